package secure

import (
	"encoding/binary"
	"slices"
	"time"

	"github.com/pion/rtcp"

	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/mcptt/transport"
)

const (
	handshakeName                          = "MCKY"
	subtypeAsk, subtypeReply, subtypeRider = 0, 1, 2

	// answerGap gathers the challenges that one packet draws from a whole group.
	answerGap = 2 * time.Millisecond
)

// handshake is a challenge or its answer.
type handshake struct {
	reply bool
	// target is the instance that a challenge is for.
	target instance
	nonce  uint64
}

func (h handshake) marshal(ssrc mcptt.SSRC) ([]byte, error) {
	app := rtcp.ApplicationDefined{SubType: subtypeAsk, SSRC: uint32(ssrc), Name: handshakeName}
	if h.reply {
		app.SubType = subtypeReply
	}
	app.Data = binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(nil, uint64(h.target)), h.nonce)
	return app.Marshal()
}

func parseHandshake(packet []byte) (handshake, bool) {
	var app rtcp.ApplicationDefined
	if !isRTCP(packet) || app.Unmarshal(packet) != nil || app.Name != handshakeName || len(app.Data) != 16 {
		return handshake{}, false
	}
	return handshake{app.SubType == subtypeReply, instance(binary.BigEndian.Uint64(app.Data)), binary.BigEndian.Uint64(app.Data[8:])}, true
}

// IsHandshake reports whether an opened packet is a challenge or an answer.
func IsHandshake(packet []byte) bool {
	_, ok := parseHandshake(packet)
	return ok
}

// sendHandshake goes the way that its cause came: to the group, with readings of
// some peers' clocks, or to the sender alone, and then as short as it can be.
func (g *Guard) sendHandshake(cause transport.Datagram, h handshake, about ...*peer) {
	packet, err := h.marshal(g.ssrc)
	if err != nil {
		return
	}
	d := transport.Datagram{Channel: transport.Floor, Data: packet, Peer: cause.Peer, Unicast: cause.Unicast}
	switch {
	case !d.Unicast:
		d, err = g.seal(d, g.signature(), g.readings(about...)...)
	case h.reply:
		d, err = g.seal(d, g.signature())
	default:
		d, err = g.seal(d, label{})
	}
	if err == nil {
		g.out.Send = append(g.out.Send, d)
	}
}

func (g *Guard) shake(p heldPacket, h handshake) {
	switch {
	case h.reply:
		g.takeAnswer(p, h.nonce)
	case h.target != g.sealer.session.instance:
		g.overhear(p, h.target)
	case g.silent && g.now.Sub(g.spokeAt) >= nonceLife:
		// Only a recording can have drawn this challenge.
	case p.Unicast || len(p.readings) == 0:
		// A node of the first release sends no readings, and needs its own nonce back.
		g.sendHandshake(p.Datagram, handshake{reply: true, nonce: h.nonce}, p.from)
	default:
		g.answers.add(p.from, h.nonce)
		if g.answers.deadline() <= g.now || len(g.answers.owed) == maxReadings-landmarkCount {
			g.answerGroup()
		}
	}
}

// takeAnswer finds the time of asking by the nonce, or else by a reading of this node's clock.
func (g *Guard) takeAnswer(p heldPacket, nonce uint64) {
	asked, ok := p.from.askedAt(nonce)
	for _, r := range p.readings {
		if !ok && r.of == g.sealer.session.instance {
			asked, ok = g.timeOf(r)
		}
	}
	if ok && p.from.answer(g.now, asked, p.stamp) {
		p.from.signature = p.signature
		g.releaseFresh()
		g.dropHeld(func(held heldPacket) bool { return held.from == p.from })
	}
}

// answers is the challenges from the group that one datagram will answer.
type answers struct {
	owed []*peer
	// nonce is the last one's. The others go by the readings.
	nonce  uint64
	nextAt mono.Time
}

func (a *answers) add(asker *peer, nonce uint64) {
	if !slices.Contains(a.owed, asker) {
		a.owed = append(a.owed, asker)
	}
	a.nonce = nonce
}

func (a *answers) deadline() mono.Time {
	if len(a.owed) == 0 {
		return mono.Never
	}
	return a.nextAt
}

func (g *Guard) answerGroup() {
	g.sendHandshake(transport.Datagram{}, handshake{reply: true, nonce: g.answers.nonce}, g.answers.owed...)
	g.answers = answers{nextAt: g.now.Add(answerGap)}
}
