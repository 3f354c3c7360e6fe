package testbed

import (
	"encoding/binary"
	"fmt"
	"math/rand/v2"

	"mcpttd/internal/config"
	"mcpttd/internal/e2e/testkit"
	"mcpttd/internal/floorctl/floormsg"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/transport"
	"mcpttd/internal/rtpmedia"
	"mcpttd/internal/secure"
	"mcpttd/internal/sidelink"
)

// Outsider is a program on the bed's group, on loopback, that is not mcpttd.
type Outsider struct{ link *sidelink.Link }

// Outsider joins the group. Deliver, which may be nil, is called from several goroutines.
func (b *Bed) Outsider(deliver func(transport.Datagram)) Outsider {
	b.tb.Helper()
	link := testkit.Must(sidelink.Open(sidelink.Params{
		Group: config.GroupAddress(b.Group), Ports: []uint16{20000, 20002}, Interface: sidelink.Loopback,
		Changed: func(sidelink.Choice) {},
		Deliver: func(d sidelink.Datagram) {
			if deliver != nil {
				deliver(transport.Datagram{Channel: transport.Channel(d.Port), Data: d.Data})
			}
		},
	}))
	b.tb.Cleanup(link.Close)
	return Outsider{link}
}

// Send sends to the group.
func (o Outsider) Send(channel transport.Channel, data []byte) { o.link.Send(int(channel), data) }

// Unsent returns how many datagrams could not be sent.
func (o Outsider) Unsent() uint64 { return o.link.Counters().Unsent }

// Junk returns a datagram of an abuser: noise, a well-formed packet with a random
// SSRC and name, or one dressed up as encrypted with the group's key.
func Junk(random *rand.Rand, key secure.Fingerprint) transport.Datagram {
	ssrc, noise := mcptt.SSRC(random.Uint32()), make([]byte, 1+random.IntN(200))
	for i := range noise {
		noise[i] = byte(random.Uint32())
	}
	d := transport.Datagram{Channel: transport.Channel(random.IntN(2)), Data: noise}
	if random.IntN(4) == 0 {
		return d
	}
	if d.Channel == transport.Media {
		packet := rtpmedia.Packet{SSRC: ssrc, Sequence: uint16(random.Uint32()), Payload: append([]byte{0x48}, noise...)}
		d.Data = testkit.Must(packet.Marshal())
	} else {
		types := []floormsg.Type{floormsg.Request, floormsg.Granted, floormsg.Taken, floormsg.Release}
		user := mcptt.UserID(fmt.Sprintf("sip:%x", noise[:min(len(noise), 100)]))
		m := floormsg.Message{Type: types[random.IntN(len(types))], Sender: ssrc, SSRC: ssrc, User: user, Priority: 255}
		d.Data = testkit.Must(m.Marshal())
	}
	if random.IntN(3) == 0 {
		d.Data = append(binary.BigEndian.AppendUint64(d.Data, random.Uint64()), 0, 1, key[0], key[1], 'M', 'C', 'K', '1')
	}
	return d
}
