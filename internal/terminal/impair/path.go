// Package impair makes a network worse in repeatable ways. It is pure: the
// caller brings the time and the randomness.
package impair

import (
	"math/rand/v2"
	"time"

	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/mcptt/transport"
)

// reorderDelay lets the next voice packet overtake.
const reorderDelay = 30 * time.Millisecond

// Range is the durations from Low up to High.
type Range struct{ Low, High time.Duration }

// Draw returns a duration in the range, to the microsecond.
func (r Range) Draw(random *rand.Rand) time.Duration {
	if r.High-r.Low < time.Microsecond {
		return r.Low
	}
	return r.Low + time.Duration(random.Int64N((r.High-r.Low).Microseconds()))*time.Microsecond
}

// Conditions describes the way to one receiver. The zero value is perfect.
type Conditions struct {
	Delay time.Duration
	// Jitter is the most that is added to Delay, for each packet on its own.
	Jitter time.Duration
	Loss   float64
	// Burst is the mean length of a run of losses; up to 1, losses are independent.
	Burst float64
	// Duplicate and Reorder are the chances for each packet.
	Duplicate, Reorder float64
	// DuplicateDelay is how much later than the packet its copy is sent.
	DuplicateDelay Range
	// Clump is how long the receiver sleeps between deliveries, as Wi-Fi does to save power.
	Clump Range
	// Rate is the capacity in bit/s, or 0 for no limit. A packet is lost if it would wait for it longer than Queue.
	Rate  int
	Queue time.Duration
}

// Path is the state of the way to one receiver.
type Path struct {
	losing  bool
	wakesAt mono.Time
	// busyUntil is when a link with a Rate has carried all that is waiting.
	busyUntil mono.Time
}

// Admit returns when a datagram has got through a link's Rate, or false if there is no room for it.
func (p *Path) Admit(now mono.Time, size int, c *Conditions) (mono.Time, bool) {
	if c.Rate == 0 {
		return now, true
	}
	if p.busyUntil.Sub(now) > c.Queue {
		return now, false
	}
	p.busyUntil = max(p.busyUntil, now).Add(time.Duration(8*(size+transport.HeaderSize)) * time.Second / time.Duration(c.Rate))
	return p.busyUntil, true
}

// Carry appends when a packet sent now arrives: never, once or twice.
func (p *Path) Carry(arrivals []mono.Time, now mono.Time, c *Conditions, random *rand.Rand) []mono.Time {
	if p.loses(c, random) {
		return arrivals
	}
	arrivals = append(arrivals, p.arrival(now, c, random))
	if chance(c.Duplicate, random) {
		// The copy must not move the receiver's sleep on, as a packet sent now would.
		arrivals = append(arrivals, p.arrival(now, c, random).Add(c.DuplicateDelay.Draw(random)))
	}
	return arrivals
}

// loses is Gilbert's model: a good and a bad state, with the given overall loss.
func (p *Path) loses(c *Conditions, random *rand.Rand) bool {
	if c.Burst <= 1 || c.Loss == 0 || c.Loss >= c.Burst/(c.Burst+1) {
		// At such a high loss, independent runs are longer than Burst already.
		return chance(c.Loss, random)
	}
	if p.losing {
		p.losing = !chance(1/c.Burst, random)
	} else {
		p.losing = chance(c.Loss/(1-c.Loss)/c.Burst, random)
	}
	return p.losing
}

func (p *Path) arrival(now mono.Time, c *Conditions, random *rand.Rand) mono.Time {
	at := now.Add(Range{c.Delay, c.Delay + c.Jitter}.Draw(random))
	if chance(c.Reorder, random) {
		at = at.Add(reorderDelay)
	}
	if c.Clump.High < time.Millisecond {
		return at
	}
	for p.wakesAt < at {
		p.wakesAt = p.wakesAt.Add(c.Clump.Draw(random))
	}
	return p.wakesAt
}

func chance(p float64, random *rand.Rand) bool { return p > 0 && random.Float64() < p }
