package secure

import (
	"cmp"
	"slices"
	"time"

	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/mcptt/transport"
)

const (
	// maxHeld bounds the packets that wait for their senders to prove that they
	// are live. Reports have as many places again, and never take one of these.
	maxHeld = 256

	// callGap spaces the challenges for the group's call control. Every member may
	// send that at once, and the first few answers tie all their clocks.
	callGap = firstRetry

	// meetSpread spreads the challenges for a report, so that most members overhear one first.
	meetSpread = 400 * time.Millisecond
	// deafGap spaces those for a sender that answers none.
	deafGap = 10 * time.Second
)

// heldPacket is a datagram that has been opened, and is not yet known to be fresh.
type heldPacket struct {
	transport.Datagram
	opened
	arrived mono.Time
}

func (p heldPacket) until() mono.Time { return p.arrived.Add(maxAge) }

// waiting is the packets that are held, oldest first, and when to challenge their senders.
type waiting struct {
	held, reports     []heldPacket
	callAskAt, meetAt mono.Time
}

func (w *waiting) askAt(p heldPacket) mono.Time {
	if p.Channel == transport.Call && !p.Unicast {
		return max(p.from.askAt, w.callAskAt)
	}
	return p.from.askAt
}

func (w *waiting) heldDeadline() mono.Time {
	deadline := mono.Never
	if len(w.reports) > 0 {
		deadline = min(w.reports[0].until(), w.meetAt)
	}
	for _, p := range w.held {
		deadline = min(deadline, p.until())
		if !p.Unicast {
			deadline = min(deadline, w.askAt(p))
		}
	}
	return deadline
}

func (g *Guard) showsFresh(p heldPacket) bool {
	return p.isFresh(g.now) || g.followReadings(p.from) && p.isFresh(g.now)
}

func (g *Guard) hold(p heldPacket) {
	switch {
	case !isReport(p.Data):
		g.held = g.enqueue(g.held, p)
		g.challenge(p)
	case g.silent:
		// Radio silence is not broken for a report.
	case p.Unicast:
		g.reports = g.enqueue(g.reports, p)
		g.challenge(p)
	default:
		if len(g.reports) == 0 && g.meetAt <= g.now {
			g.meetAt = g.spreadFrom(g.now)
		}
		g.reports = g.enqueue(g.reports, p)
	}
}

func (g *Guard) enqueue(queue []heldPacket, p heldPacket) []heldPacket {
	if len(queue) == maxHeld {
		g.drop(queue[0])
		queue = slices.Delete(queue, 0, 1)
	}
	return append(queue, p)
}

// releaseFresh delivers what a new tie has shown to be fresh. One tie can lead to others.
func (g *Guard) releaseFresh() { g.take(g.showsFresh, g.deliver) }

func (g *Guard) dropHeld(which func(heldPacket) bool) { g.take(which, g.drop) }

func (g *Guard) take(which func(heldPacket) bool, then func(heldPacket)) {
	taken := func(p heldPacket) bool {
		if !which(p) {
			return false
		}
		then(p)
		return true
	}
	g.held, g.reports = slices.DeleteFunc(g.held, taken), slices.DeleteFunc(g.reports, taken)
}

// advanceWaiting repeats challenges to the group only. The source of a unicast packet
// may be false, so that draws one at most; a live sender repeats it and so draws another.
func (g *Guard) advanceWaiting() {
	g.dropHeld(func(p heldPacket) bool { return p.until() <= g.now })
	for _, p := range g.held {
		if !p.Unicast {
			g.challenge(p)
		}
	}
	if len(g.reports) > 0 && g.meetAt <= g.now {
		g.meet()
	}
}

func (g *Guard) challenge(p heldPacket) {
	if g.now < g.askAt(p) {
		return
	}
	if p.Channel == transport.Call && !p.Unicast {
		g.callAskAt = g.now.Add(callGap)
	}
	g.sendHandshake(p.Datagram, handshake{target: p.from.instance, nonce: p.from.ask(g.now, g.random)}, p.from)
}

// meet challenges one sender of a held report. Members that start together all
// choose the same one, and then know each other by their readings of its clock.
func (g *Guard) meet() {
	g.meetAt = g.spreadFrom(g.now.Add(meetSpread))
	strangers := slices.DeleteFunc(slices.Clone(g.reports), func(p heldPacket) bool {
		isTied := p.from.isFresh(p.from.lastArrived, p.from.lastStamp)
		return isTied || p.Unicast || g.now < p.from.quietUntil
	})
	if len(strangers) == 0 {
		return
	}
	p := slices.MinFunc(strangers, func(a, b heldPacket) int {
		return cmp.Or(cmp.Compare(a.from.silence.asks, b.from.silence.asks), cmp.Compare(a.from.instance, b.from.instance))
	})
	g.challenge(p)
	g.leaveAlone(p.from)
}

// overhear counts another member's challenge for a report as this node's own,
// if the answer will tie the clock here too.
func (g *Guard) overhear(ask heldPacket, target instance) {
	p := g.opener.peers[target]
	if p == nil || g.now < p.quietUntil || len(ask.readings) == 0 || !ask.isFresh(g.now) {
		return
	}
	if slices.ContainsFunc(g.reports, func(report heldPacket) bool { return report.from == p }) {
		p.silence.asks++
		g.leaveAlone(p)
	}
}

func (g *Guard) leaveAlone(p *peer) {
	p.quietUntil = g.now.Add(meetSpread)
	if p.silence.asks >= deafAsks {
		p.quietUntil = g.now.Add(deafGap)
	}
}

func (g *Guard) spreadFrom(start mono.Time) mono.Time {
	return start.Add(time.Duration(g.random.Int64N(int64(meetSpread))))
}
