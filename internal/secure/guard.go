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

	// silent is radio silence, and spokeAt is when the node last sent anything of its own.
	silent  bool
	spokeAt mono.Time

	waiting
	answers   answers
	landmarks landmarks
	counters  Counters
	out       Output
}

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
		spokeAt: mono.LongAgo,
	}
	g.opener.remembersFrom = now
	return g
}

// KeepSilent makes the guard send only what it must: a challenge to hear voice,
// floor or call control, and an answer just after the node has sent something.
func (g *Guard) KeepSilent() { g.silent = true }

// SetSSRC follows a change of the node's SSRC.
func (g *Guard) SetSSRC(ssrc mcptt.SSRC) { g.ssrc = ssrc }

// Slept reports time that has passed while the node's clock stood still.
func (g *Guard) Slept(d time.Duration) { g.slept += d }

// Counters returns the totals so far.
func (g *Guard) Counters() Counters { return g.counters }

// Seal encrypts a datagram. The audience matters only if it is unicast.
func (g *Guard) Seal(now mono.Time, d transport.Datagram, to Audience) (transport.Datagram, error) {
	g.now = now.Add(g.slept)
	g.spokeAt = g.now
	if d.Unicast {
		return g.seal(d, to.label)
	}
	if isReport(d.Data) {
		d.Data = slices.Concat(d.Data, withLabel(newRider(g.ssrc), g.signature(), g.readings()...))
	}
	return g.seal(d, label{})
}

func (g *Guard) seal(d transport.Datagram, l label, readings ...reading) (sealed transport.Datagram, err error) {
	if d.Data, err = wrap(d, g.ssrc); err == nil {
		d.Data, err = g.sealer.seal(g.now, withLabel(d.Data, l, readings...))
	}
	return d, err
}

func (g *Guard) signature() label { return label{signedBy, g.name} }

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
	if g.learn(o) {
		g.releaseFresh()
	}
	if h, ok := parseHandshake(o.packet); ok {
		g.shake(p, h)
	} else if g.showsFresh(p) {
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
	if sender.IsNamed() && !p.Unicast {
		g.landmarks.note(p)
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

// Deadline returns when Advance is next due.
func (g *Guard) Deadline() mono.Time {
	deadline := min(g.heldDeadline(), g.answers.deadline())
	if deadline == mono.Never {
		return deadline
	}
	return deadline.Add(-g.slept)
}

// Advance sends the challenges and answers that are due, and gives up on the
// packets of those who never answer.
func (g *Guard) Advance(now mono.Time) Output {
	g.now = now.Add(g.slept)
	g.advanceWaiting()
	if g.answers.deadline() <= g.now {
		g.answerGroup()
	}
	return g.done()
}

func (g *Guard) done() Output { return mcptt.Take(&g.out) }
