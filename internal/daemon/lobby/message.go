package lobby

import (
	"math/rand/v2"
	"net/netip"

	"github.com/pion/rtcp"
	"golang.org/x/crypto/cryptobyte"

	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/mcptt/transport"
	"mcpttd/internal/secure"
)

// A message is an RTCP APP packet whose subtype is its kind, and whose SSRC is 0:
//
//	| flags (1) | address (4) | ports (3 x 2) | length (1) | group | length (1) | user | zeros |
const (
	appName   = "MCLB"
	flagAlone = 1
	// sealedBlock rounds up what is sealed, so that its size does not tell the lengths of the names.
	clearBlock, sealedBlock = 4, 128
)

type kind uint8

const (
	question kind = iota
	answer
	// survey is a question from someone who is not a member.
	survey
	// goodbye is from a node that was alone, and is stopping.
	goodbye
)

type message struct {
	kind kind
	Neighbour
}

// codec turns messages into datagrams and back, sealed if there is a key.
type codec struct {
	// The guard only seals. To receive through it would have every holder of the key challenge each asker.
	guard  *secure.Guard
	opener *secure.Opener
}

func newCodec(now mono.Time, key *secure.Key, random *rand.Rand) codec {
	if key == nil {
		return codec{}
	}
	return codec{secure.NewGuard(now, key, "", 0, random), secure.NewOpener(key)}
}

// encode returns nil for a name that is too long, which the settings rule out.
func (c codec) encode(now mono.Time, m message) []byte {
	block := clearBlock
	if c.guard != nil {
		block = sealedBlock
	}
	packet, err := m.marshal(block)
	if err != nil || c.guard == nil {
		return packet
	}
	sealed, err := c.guard.Seal(now, transport.Datagram{Channel: transport.Floor, Data: packet}, secure.Audience{})
	if err != nil {
		return nil
	}
	return sealed.Data
}

func (c codec) decode(now mono.Time, data []byte) (message, bool) {
	if c.opener != nil {
		var err error
		if data, err = c.opener.Open(now, data); err != nil {
			return message{}, false
		}
	}
	return parse(data)
}

func (m message) marshal(block int) ([]byte, error) {
	var b cryptobyte.Builder
	var flags uint8
	if m.Alone {
		flags = flagAlone
	}
	b.AddUint8(flags)
	b.AddBytes(m.Group.Address.AsSlice())
	for _, port := range m.Group.Ports {
		b.AddUint16(port)
	}
	for _, text := range []string{m.Group.Name, string(m.User)} {
		b.AddUint8LengthPrefixed(func(b *cryptobyte.Builder) { b.AddBytes([]byte(text)) })
	}
	data, err := b.Bytes()
	if err != nil {
		return nil, err
	}
	data = append(data, make([]byte, (block-len(data)%block)%block)...)
	return rtcp.ApplicationDefined{SubType: uint8(m.kind), Name: appName, Data: data}.Marshal()
}

// parse ignores what follows the fields, which leaves room for more.
func parse(packet []byte) (m message, ok bool) {
	var app rtcp.ApplicationDefined
	if app.Unmarshal(packet) != nil || app.Name != appName || kind(app.SubType) > goodbye {
		return m, false
	}
	var flags uint8
	var address [4]byte
	var name, user cryptobyte.String
	in, ports := cryptobyte.String(app.Data), &m.Group.Ports
	ok = in.ReadUint8(&flags) && in.CopyBytes(address[:]) &&
		in.ReadUint16(&ports[0]) && in.ReadUint16(&ports[1]) && in.ReadUint16(&ports[2]) &&
		in.ReadUint8LengthPrefixed(&name) && in.ReadUint8LengthPrefixed(&user)
	m.kind, m.User, m.Alone = kind(app.SubType), mcptt.UserID(user), flags&flagAlone != 0
	m.Group.Name, m.Group.Address = string(name), netip.AddrFrom4(address)
	return m, ok && len(name) > 0 && (len(user) > 0 || m.kind == survey) && m.Group.Address.IsMulticast()
}
