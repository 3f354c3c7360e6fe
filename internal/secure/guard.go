package secure

import (
	"errors"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/mcptt/transport"
)

// maxHeld bounds the packets that wait for their senders to prove that they are live.
const maxHeld = 256

// Counters are a guard's totals.
type Counters struct {
	// Clear and WrongKey datagrams show a node with other settings.
	Clear, WrongKey  uint64
	Forged, Replayed uint64
	// Misdirected datagrams were sealed for another audience.
	Misdirected uint64
	Echoes      uint64
}

// Guard stands between a node and the network. What comes out of it was sent
// just now, by a holder of the key, for this node, and has not come out before.
type Guard struct {
	sealer sealer
	opener *Opener
	random *rand.Rand
	name   name
	// ssrc is for the guard's own packets.
	ssrc mcptt.SSRC
	// The guard's clock is the node's plus the time slept, since packets age in a suspend too.
	slept time.Duration
	now   mono.Time

	held     []heldPacket
	counters Counters
	out      Output
}

// heldPacket is a datagram that has been opened, and is not yet known to be fresh.
type heldPacket struct {
	transport.Datagram
	opened
	arrived mono.Time
}

func (p heldPacket) until() mono.Time { return p.arrived.Add(maxAge) }

// Delivery is a datagram that can be trusted.
type Delivery struct {
	transport.Datagram
	Sender Sender
}

// Output is what a guard has to deliver to the node, and to send, already sealed.
type Output struct {
	Deliver []Delivery
	Send    []transport.Datagram
	// Deaf is the address of a sender whose packets are being dropped because it
	// answers no challenge in time, if there is one.
	Deaf netip.AddrPort
}

// NewGuard returns a user's guard. The randomness must be unpredictable.
func NewGuard(now mono.Time, key *Key, user mcptt.UserID, ssrc mcptt.SSRC, random *rand.Rand) *Guard {
	g := &Guard{
		sealer: sealer{key: key, session: session{instance: instance(random.Uint64())}, instanceUntil: now.Add(instanceLife)},
		opener: NewOpener(key), random: random, name: nameOf(user), ssrc: ssrc,
	}
	g.opener.remembersFrom = now
	return g
}

// SetSSRC follows a change of the node's SSRC.
func (g *Guard) SetSSRC(ssrc mcptt.SSRC) { g.ssrc = ssrc }

// Slept reports time that has passed while the node's clock stood still.
func (g *Guard) Slept(d time.Duration) { g.slept += d }

// Counters returns the totals so far.
func (g *Guard) Counters() Counters { return g.counters }

// Seal encrypts a datagram. The audience matters only if it is unicast.
func (g *Guard) Seal(now mono.Time, d transport.Datagram, to Audience) (transport.Datagram, error) {
	g.now = now.Add(g.slept)
	if !d.Unicast {
		return g.seal(d, label{})
	}
	return g.seal(d, to.label)
}

func (g *Guard) seal(d transport.Datagram, l label) (sealed transport.Datagram, err error) {
	if d.Data, err = wrap(d, g.ssrc); err == nil {
		d.Data, err = g.sealer.seal(g.now, withLabel(d.Data, l))
	}
	return d, err
}

// Receive takes a datagram from the network. The error says why it was dropped.
func (g *Guard) Receive(now mono.Time, d transport.Datagram) (Output, error) {
	g.now = now.Add(g.slept)
	if e, ok := parseEnvelope(d.Data); ok && e.instance.process() == g.sealer.session.instance.process() {
		g.counters.Echoes++
		return Output{}, nil
	}
	o, err := g.opener.open(g.now, d.Data)
	if err != nil {
		g.count(err)
		return Output{}, err
	}
	d.Channel, d.Data = unwrap(o.packet)
	p := heldPacket{d, o, g.now}
	if h, ok := parseHandshake(o.packet); ok {
		g.shake(p, h)
	} else if p.isFresh(g.now) {
		g.deliver(p)
	} else {
		g.hold(p)
	}
	return g.done(), nil
}

func (g *Guard) count(err error) {
	switch {
	case errors.Is(err, ErrClear):
		g.counters.Clear++
	case errors.Is(err, ErrWrongKey):
		g.counters.WrongKey++
	case errors.Is(err, ErrReplayed):
		g.counters.Replayed++
	default:
		g.counters.Forged++
	}
}

// deliver takes a fresh packet. A label from a sender without a name is one that
// a server of the first release has relayed, and was meant for that server.
func (g *Guard) deliver(p heldPacket) {
	p.from.silence = silence{}
	sender := Sender{p.from.instance.process(), p.from.signature}
	if sender.IsNamed() && !p.label.admits(g.name, p.Unicast) {
		g.counters.Misdirected++
		return
	}
	g.out.Deliver = append(g.out.Deliver, Delivery{p.Datagram, sender})
}

// drop gives up on a packet that has not been shown to be fresh.
func (g *Guard) drop(p heldPacket) {
	g.counters.Replayed++
	if p.from.silence.noteDrop(p.stamp, p.arrived) {
		g.out.Deaf = p.Peer
	}
}

func (g *Guard) hold(p heldPacket) {
	if len(g.held) == maxHeld {
		g.drop(g.held[0])
		g.held = slices.Delete(g.held, 0, 1)
	}
	g.held = append(g.held, p)
	g.challenge(p)
}

func (g *Guard) challenge(p heldPacket) {
	if nonce, due := p.from.ask(g.now, g.random); due {
		g.sendHandshake(p.Datagram, handshake{target: p.from.instance, nonce: nonce}, label{})
	}
}

// sendHandshake answers the way that a datagram came: to the group, or to its sender.
func (g *Guard) sendHandshake(cause transport.Datagram, h handshake, l label) {
	packet, err := h.marshal(g.ssrc)
	if err != nil {
		return
	}
	d, err := g.seal(transport.Datagram{Channel: transport.Floor, Data: packet, Peer: cause.Peer, Unicast: cause.Unicast}, l)
	if err == nil {
		g.out.Send = append(g.out.Send, d)
	}
}

func (g *Guard) shake(p heldPacket, h handshake) {
	switch {
	case !h.reply && h.target == g.sealer.session.instance:
		g.sendHandshake(p.Datagram, handshake{reply: true, nonce: h.nonce}, label{signedBy, g.name})
	case h.reply && p.from.answer(g.now, h.nonce, p.stamp):
		p.from.signature = p.label
		g.release(p.from)
	}
}

// release judges the packets of a peer that has just answered.
func (g *Guard) release(from *peer) {
	g.held = slices.DeleteFunc(g.held, func(p heldPacket) bool {
		switch {
		case p.from != from:
			return false
		case p.isFresh(g.now):
			g.deliver(p)
		default:
			g.drop(p)
		}
		return true
	})
}

// Deadline returns when Advance is next due.
func (g *Guard) Deadline() mono.Time {
	if len(g.held) == 0 {
		return mono.Never
	}
	deadline := g.held[0].until()
	for _, p := range g.held {
		if !p.Unicast {
			deadline = min(deadline, p.from.askAt)
		}
	}
	return deadline.Add(-g.slept)
}

// Advance gives up on the packets of those who never answer, and repeats challenges
// to the group. The source of a unicast packet may be false, so that draws one
// challenge at most; a live sender repeats its message and so draws another.
func (g *Guard) Advance(now mono.Time) Output {
	g.now = now.Add(g.slept)
	for len(g.held) > 0 && g.held[0].until() <= g.now {
		g.drop(g.held[0])
		g.held = slices.Delete(g.held, 0, 1)
	}
	for _, p := range g.held {
		if !p.Unicast {
			g.challenge(p)
		}
	}
	return g.done()
}

func (g *Guard) done() Output { return mcptt.Take(&g.out) }
