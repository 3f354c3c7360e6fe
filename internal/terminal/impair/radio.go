package impair

import (
	"math/rand/v2"
	"slices"
	"time"

	"mcpttd/internal/mcptt/mono"
)

const (
	// slots is how many parts a period has, of which a transmission takes one.
	slots = 8
	// maxWaiting bounds the packets held in each direction.
	maxWaiting = 4096
)

// Emulation makes a LAN behave like the sidelink radio. The zero value is off.
type Emulation struct {
	// Scheduling holds what is sent until the next period boundary.
	Scheduling bool
	// HalfDuplex makes a node deaf for one slot, drawn at random, of each period
	// in which it sends. Deafness for the whole period would keep a talker from
	// ever hearing a request, which the real radio does not do.
	HalfDuplex bool
	// Conditions apply to what is received.
	Conditions

	Period time.Duration
	// Boundary is any instant at which a period starts.
	Boundary mono.Time
}

type waiting[P any] struct {
	packet P
	until  mono.Time
}

// Radio stands between a terminal and the network, for packets of type P.
type Radio[P any] struct {
	emulation Emulation
	random    *rand.Rand
	path      Path

	outgoing, incoming []waiting[P]
	// The node is deaf in this slot. It is drawn once for each period.
	deafPeriod, deafFrom mono.Time
}

// NewRadio returns a radio with nothing waiting.
func NewRadio[P any](emulation Emulation, random *rand.Rand) *Radio[P] {
	return &Radio[P]{emulation: emulation, random: random, deafPeriod: mono.LongAgo, deafFrom: mono.LongAgo}
}

func (r *Radio[P]) periodStart(now mono.Time) mono.Time {
	period := r.emulation.Period
	return now.Add(-(now.Sub(r.emulation.Boundary)%period + period) % period)
}

// Send reports whether a packet goes out at once. If not, Outgoing returns it later.
func (r *Radio[P]) Send(now mono.Time, packet P) bool {
	if !r.emulation.Scheduling {
		r.transmit(now)
		return true
	}
	if len(r.outgoing) < maxWaiting {
		r.outgoing = append(r.outgoing, waiting[P]{packet, r.periodStart(now - 1).Add(r.emulation.Period)})
	}
	return false
}

func (r *Radio[P]) transmit(now mono.Time) {
	if !r.emulation.HalfDuplex || r.periodStart(now) == r.deafPeriod {
		return
	}
	r.deafPeriod = r.periodStart(now)
	r.deafFrom = r.deafPeriod.Add(time.Duration(r.random.IntN(slots)) * r.emulation.Period / slots)
}

// Receive reports whether a packet is delivered at once, and whether it is
// lost. If it is neither, Incoming returns it later.
func (r *Radio[P]) Receive(now mono.Time, packet P) (delivered, lost bool) {
	if now >= r.deafFrom && now < r.deafFrom.Add(r.emulation.Period/slots) {
		return false, true
	}
	if r.emulation.Conditions == (Conditions{}) {
		return true, false
	}
	arrivals := r.path.Carry(nil, now, &r.emulation.Conditions, r.random)
	if len(arrivals) == 0 || len(r.incoming) >= maxWaiting {
		return false, true
	}
	for _, at := range arrivals {
		i := len(r.incoming)
		for i > 0 && r.incoming[i-1].until > at {
			i--
		}
		r.incoming = slices.Insert(r.incoming, i, waiting[P]{packet, at})
	}
	return false, false
}

// Outgoing returns the next packet whose period has come.
func (r *Radio[P]) Outgoing(now mono.Time) (P, bool) {
	packet, ok := pop(&r.outgoing, now)
	if ok {
		r.transmit(now)
	}
	return packet, ok
}

// Incoming returns the next packet whose delay is over.
func (r *Radio[P]) Incoming(now mono.Time) (P, bool) { return pop(&r.incoming, now) }

// Idle reports whether nothing waits to be sent.
func (r *Radio[P]) Idle() bool { return len(r.outgoing) == 0 }

// Deadline returns when Outgoing or Incoming next has a packet.
func (r *Radio[P]) Deadline() mono.Time { return min(due(r.outgoing), due(r.incoming)) }

func due[P any](queue []waiting[P]) mono.Time {
	if len(queue) == 0 {
		return mono.Never
	}
	return queue[0].until
}

func pop[P any](queue *[]waiting[P], now mono.Time) (packet P, ok bool) {
	if due(*queue) > now {
		return packet, false
	}
	packet, *queue = (*queue)[0].packet, (*queue)[1:]
	return packet, true
}
