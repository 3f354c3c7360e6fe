package secure

import (
	"errors"
	"math/rand/v2"
	"slices"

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
	Echoes           uint64
}

// Guard stands between a node and the network. What comes out of it was sent
// just now, by a holder of the key, and has not come out before.
type Guard struct {
	sealer  sealer
	opener  *Opener
	random  *rand.Rand
	started mono.Time
	// ssrc is for the guard's own packets.
	ssrc     mcptt.SSRC
	held     []heldPacket
	counters Counters
	out      Output
}

type heldPacket struct {
	transport.Datagram
	from  *peer
	stamp stamp
	until mono.Time
}

// Output is what a guard has to deliver to the node, and to send, already sealed.
type Output struct{ Deliver, Send []transport.Datagram }

// NewGuard returns a guard. The randomness must be unpredictable.
func NewGuard(now mono.Time, key *Key, ssrc mcptt.SSRC, random *rand.Rand) *Guard {
	return &Guard{
		sealer: sealer{key: key, random: random, session: session{instance: instance(random.Uint64())}},
		opener: NewOpener(key), random: random, started: now, ssrc: ssrc,
	}
}

// SetSSRC follows a change of the node's SSRC.
func (g *Guard) SetSSRC(ssrc mcptt.SSRC) { g.ssrc = ssrc }

// Counters returns the totals so far.
func (g *Guard) Counters() Counters { return g.counters }

// Seal encrypts a datagram that holds one packet.
func (g *Guard) Seal(now mono.Time, d transport.Datagram) (sealed transport.Datagram, err error) {
	if d.Data, err = wrap(d, g.ssrc); err == nil {
		d.Data, err = g.sealer.seal(d.Data, stampOf(now))
	}
	return d, err
}

// Receive takes a datagram from the network. The error says why it was dropped.
func (g *Guard) Receive(now mono.Time, d transport.Datagram) (Output, error) {
	if e, ok := parseEnvelope(d.Data); ok && e.instance == g.sealer.session.instance {
		g.counters.Echoes++
		return Output{}, nil
	}
	packet, at, from, err := g.opener.open(now, d.Data)
	if err != nil {
		g.count(err)
		return Output{}, err
	}
	d.Channel, d.Data = unwrap(packet)
	if h, ok := parseHandshake(packet); ok {
		g.shake(now, d, h, from, at)
	} else if from.isFresh(now, at, g.started) {
		g.out.Deliver = append(g.out.Deliver, d)
	} else {
		g.hold(now, heldPacket{d, from, at, now.Add(maxAge)})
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

// hold also covers a peer whose clock has slipped, as across a suspend: the
// challenge ties the clocks again.
func (g *Guard) hold(now mono.Time, p heldPacket) {
	if len(g.held) == maxHeld {
		g.held = slices.Delete(g.held, 0, 1)
		g.counters.Replayed++
	}
	g.held = append(g.held, p)
	g.challenge(now, p)
}

func (g *Guard) challenge(now mono.Time, p heldPacket) {
	from := p.from
	if now < from.askAt {
		return
	}
	if now >= from.nonceUntil {
		from.nonce, from.nonceUntil = g.random.Uint64(), now.Add(nonceLife)
	}
	from.retry = min(max(from.retry*3/2, firstRetry), slowestRetry)
	from.askAt = now.Add(from.retry)
	g.sendHandshake(now, p.Datagram, handshake{target: from.instance, nonce: from.nonce})
}

// sendHandshake answers the way that a datagram came: to the group, or to its sender.
func (g *Guard) sendHandshake(now mono.Time, cause transport.Datagram, h handshake) {
	packet, err := h.marshal(g.ssrc)
	if err != nil {
		return
	}
	d, err := g.Seal(now, transport.Datagram{Channel: transport.Floor, Data: packet, Peer: cause.Peer, Unicast: cause.Unicast})
	if err == nil {
		g.out.Send = append(g.out.Send, d)
	}
}

func (g *Guard) shake(now mono.Time, d transport.Datagram, h handshake, from *peer, at stamp) {
	switch {
	case !h.reply && h.target == g.sealer.session.instance:
		g.sendHandshake(now, d, handshake{reply: true, nonce: h.nonce})
	case h.reply && h.nonce == from.nonce && now < from.nonceUntil:
		from.liveness = liveness{proven: true, theirs: at, ours: now}
		g.held = slices.DeleteFunc(g.held, func(p heldPacket) bool {
			if p.from == from {
				g.release(now, p)
			}
			return p.from == from
		})
	}
}

func (g *Guard) release(now mono.Time, p heldPacket) {
	if p.from.isFresh(now, p.stamp, g.started) {
		g.out.Deliver = append(g.out.Deliver, p.Datagram)
	} else {
		g.counters.Replayed++
	}
}

// Deadline returns when Advance is next due.
func (g *Guard) Deadline() mono.Time {
	deadline := mono.Never
	for _, p := range g.held {
		deadline = min(deadline, p.until, p.from.askAt)
	}
	return deadline
}

// Advance repeats challenges, and gives up on the packets of those who never answer.
func (g *Guard) Advance(now mono.Time) Output {
	before := len(g.held)
	g.held = slices.DeleteFunc(g.held, func(p heldPacket) bool { return p.until <= now })
	g.counters.Replayed += uint64(before - len(g.held))
	for _, p := range g.held {
		g.challenge(now, p)
	}
	return g.done()
}

func (g *Guard) done() Output { return mcptt.Take(&g.out) }
