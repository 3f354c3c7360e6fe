package timeline

import (
	"cmp"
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
	// Preempts is set if a server queued it only while it took the floor from that talker.
	Preempts bool
}

// IsPrompt reports whether it did not have to wait its turn.
func (a Access) IsPrompt() bool { return !a.Queued || a.Preempts }

// Accesses lists a node's presses that got the floor.
func (l *Lane) Accesses() []Access {
	var accesses []Access
	queuedUntil := Whole.From
	for _, r := range l.Records {
		switch e := r.Event.(type) {
		case event.State:
			if e.From == floorctl.Queued {
				queuedUntil = r.Elapsed
			}
		case event.Granted:
			span := Span{r.Elapsed - e.Access.Duration(), r.Elapsed}
			accesses = append(accesses, Access{span, l.Node, queuedUntil >= span.From, slices.Contains(l.preemptions, r.Elapsed)})
		}
	}
	return accesses
}

// Accesses lists those of every node, in the order in which they got it.
func (t *Timeline) Accesses() []Access {
	var accesses []Access
	for _, lane := range t.Lanes {
		accesses = append(accesses, lane.Accesses()...)
	}
	slices.SortStableFunc(accesses, func(a, b Access) int { return cmp.Compare(a.To, b.To) })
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
		waiting := slices.ContainsFunc(t.Lane(taker.Node).staysAt(giver.To), func(s Stay) bool {
			return s.State == floorctl.Queued || s.State == floorctl.PendingRequest
		})
		if waiting && giver.To <= taker.From {
			handOvers = append(handOvers, Span{giver.To, t.Lane(taker.Node).waitedUntil(giver.To, taker.From)})
		}
	}
	return handOvers
}

// waitedUntil ends a wait early if the node let its turn pass.
func (l *Lane) waitedUntil(from, to time.Duration) time.Duration {
	first, _ := slices.BinarySearchFunc(l.Records, from, func(r Entry, at time.Duration) int { return cmp.Compare(r.Elapsed, at) })
	offered := false
	for _, r := range l.Records[first:] {
		if r.Elapsed >= to {
			break
		}
		switch e := r.Event.(type) {
		case event.Offered:
			offered = true
		case event.State:
			if offered && e.From == floorctl.Queued && e.To == floorctl.Silence {
				return r.Elapsed
			}
		}
	}
	return to
}
