package impair

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"mcpttd/internal/mcptt/mono"
)

const (
	ms      = time.Millisecond
	packets = 50_000
)

func seeded() *rand.Rand { return rand.New(rand.NewPCG(1, 2)) }

// carry sends a packet every 20 ms, and returns the delays of each one's copies.
func carry(c Conditions) [][]time.Duration {
	var path Path
	random, all := seeded(), make([][]time.Duration, packets)
	for i := range all {
		now := mono.Time(time.Duration(i) * 20 * ms)
		for _, at := range path.Carry(nil, now, &c, random) {
			all[i] = append(all[i], at.Sub(now))
		}
	}
	return all
}

func near(t *testing.T, what string, got, want float64) {
	t.Helper()
	if math.Abs(got-want) > want/20 {
		t.Errorf("%s is %.3f, want %.3f", what, got, want)
	}
}

func TestLossHasItsRateAndRunLength(t *testing.T) {
	for burst, meanRun := range map[float64]float64{0: 1.25, 5: 5} {
		var lost, runs float64
		all := carry(Conditions{Loss: 0.2, Burst: burst})
		for i, copies := range all {
			if len(copies) == 0 {
				lost++
				if i == 0 || len(all[i-1]) > 0 {
					runs++
				}
			}
		}
		near(t, "the loss", lost/packets, 0.2)
		near(t, "the mean run", lost/runs, meanRun)
	}
}

func TestDelayDuplicatesAndReordering(t *testing.T) {
	var copies, late, sum float64
	for _, delays := range carry(Conditions{Delay: 5 * ms, Jitter: 4 * ms, Duplicate: 0.25, Reorder: 0.1}) {
		for _, delay := range delays {
			copies++
			if delay > 20*ms {
				late++
			} else {
				sum += delay.Seconds()
			}
		}
	}
	near(t, "copies of a packet", copies/packets, 1.25)
	near(t, "the share overtaken", late/copies, 0.1)
	near(t, "the mean delay", sum/(copies-late), 0.007)
}

func TestClumps(t *testing.T) {
	wakes := map[time.Duration]bool{}
	for i, delays := range carry(Conditions{Clump: Range{100 * ms, 300 * ms}}) {
		wakes[time.Duration(i)*20*ms+delays[0]] = true
	}
	near(t, "packets in a clump", packets/float64(len(wakes)), 10)
}

func TestSchedulingSendsOnBoundariesInOrder(t *testing.T) {
	r := NewRadio[int](Emulation{Scheduling: true, Period: 40 * ms, Boundary: mono.Time(95 * ms)}, seeded())
	for i, at := range []time.Duration{0, 15 * ms, 16 * ms} {
		if r.Send(mono.Time(at), i) {
			t.Fatal("a packet went out at once")
		}
	}
	for i, want := range []time.Duration{15 * ms, 15 * ms, 55 * ms} {
		at := r.Deadline()
		if packet, ok := r.Outgoing(at); !ok || packet != i || at != mono.Time(want) {
			t.Errorf("packet %d went at %v, want packet %d at %v", packet, at, i, want)
		}
	}
}

func TestHalfDuplexIsDeafOnlyInPeriodsWhenItSends(t *testing.T) {
	r := NewRadio[int](Emulation{HalfDuplex: true, Period: 40 * ms}, seeded())
	var missed [2]float64
	for period := range packets {
		start := mono.Time(time.Duration(period) * 40 * ms)
		if period%2 == 1 {
			r.Send(start, 0)
		}
		if _, lost := r.Receive(start.Add(ms), 0); lost {
			missed[period%2]++
		}
	}
	near(t, "the share missed while sending", missed[1]/(packets/2), 1.0/slots)
	near(t, "the share missed while listening", missed[0], 0)
}
