package timeline

import (
	"fmt"
	"math"
	"slices"
	"time"

	"mcpttd/internal/floorctl"
	"mcpttd/internal/terminal/event"
)

// Overlaps lists the times when two or more nodes had permission.
func (t *Timeline) Overlaps() []Span {
	var overlaps []Span
	talkedUntil := time.Duration(math.MinInt64)
	for _, talk := range t.Talks() {
		shared := Span{talk.From, min(talk.To, talkedUntil)}
		talkedUntil = max(talkedUntil, talk.To)
		switch last := len(overlaps) - 1; {
		case shared.To <= shared.From:
		case last >= 0 && shared.From <= overlaps[last].To:
			overlaps[last].To = max(overlaps[last].To, shared.To)
		default:
			overlaps = append(overlaps, shared)
		}
	}
	return overlaps
}

// Overlap returns the total time with two talkers inside a window.
func (t *Timeline) Overlap(window Span) time.Duration {
	var total time.Duration
	for _, overlap := range t.Overlaps() {
		if part, ok := overlap.Clip(window); ok {
			total += part.Length()
		}
	}
	return total
}

// Whole is the window that holds every run.
var Whole = Span{math.MinInt64 / 2, math.MaxInt64 / 2}

// Access is the time from a press to the floor.
type Access struct {
	Span
	Node string
	// Queued is set if part of it was spent waiting for another talker.
	Queued bool
}

// Accesses lists the presses that got the floor.
func (t *Timeline) Accesses() []Access {
	var accesses []Access
	queuedUntil := map[string]time.Duration{}
	for _, r := range t.Records {
		switch e := r.Event.(type) {
		case event.State:
			if e.From == floorctl.Queued {
				queuedUntil[r.Node] = r.Elapsed
			}
		case event.Granted:
			span := Span{r.Elapsed - e.Access.Duration(), r.Elapsed}
			until, queued := queuedUntil[r.Node]
			accesses = append(accesses, Access{span, r.Node, queued && until >= span.From})
		}
	}
	return accesses
}

// HandOvers lists the dead air between each talker and one who was already waiting.
func (t *Timeline) HandOvers() []Span {
	var handOvers []Span
	talks := t.Talks()
	for i, last := 1, 0; i < len(talks); i++ {
		// After an overlap, the giver is whoever talked longest.
		if talks[i-1].To > talks[last].To {
			last = i - 1
		}
		giver, taker := talks[last], talks[i]
		waiting := slices.ContainsFunc(t.Lane(taker.Node).Stays, func(s Stay) bool {
			return (s.State == floorctl.Queued || s.State == floorctl.PendingRequest) && s.Contains(giver.To)
		})
		if waiting && giver.To <= taker.From {
			handOvers = append(handOvers, Span{giver.To, taker.From})
		}
	}
	return handOvers
}

// Distribution sums up durations. Percentiles are by nearest rank.
type Distribution struct {
	Count  int          `json:"count"`
	Min    event.Millis `json:"min_ms"`
	Median event.Millis `json:"median_ms"`
	Mean   event.Millis `json:"mean_ms"`
	P95    event.Millis `json:"p95_ms"`
	Max    event.Millis `json:"max_ms"`
}

// DistributionOf sums up samples; with none it is zero.
func DistributionOf(samples []time.Duration) Distribution {
	if len(samples) == 0 {
		return Distribution{}
	}
	sorted := slices.Sorted(slices.Values(samples))
	percentile := func(p int) event.Millis { return event.MillisOf(sorted[max(0, (p*len(sorted)+99)/100-1)]) }
	var sum time.Duration
	for _, sample := range sorted {
		sum += sample
	}
	return Distribution{
		Count: len(sorted), Min: percentile(0), Median: percentile(50),
		Mean: event.MillisOf(sum / time.Duration(len(sorted))), P95: percentile(95), Max: percentile(100),
	}
}

func (d Distribution) String() string {
	switch d.Count {
	case 0:
		return "none"
	case 1:
		return fmt.Sprintf("%.1f ms", d.Max)
	default:
		return fmt.Sprintf("min %.1f, median %.1f, mean %.1f, p95 %.1f, max %.1f ms (of %d)", d.Min, d.Median, d.Mean, d.P95, d.Max, d.Count)
	}
}

// Samples are the durations measured in one run or in many.
type Samples struct {
	// Access leaves out the presses that were queued; QueueWait has those.
	Access, QueueWait, HandOver, Overlap []time.Duration
}

// Add measures a run.
func (s *Samples) Add(t *Timeline) {
	for _, access := range t.Accesses() {
		if access.Queued {
			s.QueueWait = append(s.QueueWait, access.Length())
		} else {
			s.Access = append(s.Access, access.Length())
		}
	}
	for _, handOver := range t.HandOvers() {
		s.HandOver = append(s.HandOver, handOver.Length())
	}
	for _, overlap := range t.Overlaps() {
		s.Overlap = append(s.Overlap, overlap.Length())
	}
}

// Figures are the distributions of Samples.
type Figures struct {
	Access    Distribution `json:"access"`
	QueueWait Distribution `json:"queue_wait"`
	HandOver  Distribution `json:"hand_over_gap"`
	Overlap   Distribution `json:"overlap"`
}

// Figures sums up the samples.
func (s *Samples) Figures() Figures {
	return Figures{DistributionOf(s.Access), DistributionOf(s.QueueWait), DistributionOf(s.HandOver), DistributionOf(s.Overlap)}
}

// Figure is one distribution with its name for people.
type Figure struct {
	Label string
	Distribution
}

// Rows lists the figures for a table.
func (f Figures) Rows() []Figure {
	return []Figure{{"access time", f.Access}, {"wait in queue", f.QueueWait}, {"hand-over gap", f.HandOver}, {"two talkers", f.Overlap}}
}
