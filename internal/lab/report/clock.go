package report

import (
	"maps"
	"slices"
	"time"

	"mcpttd/internal/lab/timeline"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/terminal/event"
)

// Basis says how a node's clock offset was found.
type Basis string

// The bases, best first.
const (
	// SharedClock is for a simulation, or nodes in one process.
	SharedClock Basis = "shared clock"
	// BothWays cancels the network's delay, as NTP does.
	BothWays Basis = "messages both ways"
	// OneWay takes the fastest message to have had no delay.
	OneWay Basis = "messages one way"
	// NoBasis leaves the node's clock as it is.
	NoBasis Basis = "no shared message"
)

type clock struct {
	offset time.Duration // by which it is ahead
	basis  Basis
}

type pair struct{ from, to string }

// fastestTrips returns, for each pair of nodes, the least time from a send on
// one's clock to its receive on the other's.
func fastestTrips(records []event.Record) map[pair]time.Duration {
	sends, receives := map[string][]event.Record{}, map[string]map[string][]time.Duration{}
	for _, r := range records {
		switch e := r.Event.(type) {
		case event.Send:
			// Call control names no sender, and a server sends alike to each member.
			if key := timeline.MessageKey(e.Message); e.Sender != 0 && (e.To == "" || e.To == mcptt.Server) {
				sends[key] = append(sends[key], r)
			}
		case event.Receive:
			key := timeline.MessageKey(e.Message)
			if receives[key] == nil {
				receives[key] = map[string][]time.Duration{}
			}
			receives[key][r.Node] = append(receives[key][r.Node], r.Elapsed)
		}
	}
	// Repeats of a message look alike. Pairing them in order is exact if none
	// was lost, and otherwise makes a trip look slower, never faster; so the
	// fastest is the truest. Only duplicates could mislead, and are left out.
	trips := map[pair]time.Duration{}
	for key, sent := range sends {
		for node, arrivals := range receives[key] {
			if len(arrivals) > len(sent) {
				continue
			}
			for i, arrival := range arrivals {
				p, trip := pair{sent[i].Node, node}, arrival-sent[i].Elapsed
				if best, ok := trips[p]; !ok || trip < best {
					trips[p] = trip
				}
			}
		}
	}
	return trips
}

// estimateClocks ties each node to one that is already placed, by the best
// basis there is. The median clock of those tied together is taken as right.
func estimateClocks(nodes []string, records []event.Record) map[string]clock {
	trips, clocks := fastestTrips(records), map[string]clock{}
	for _, root := range nodes {
		if _, placed := clocks[root]; placed {
			continue
		}
		tied := map[string]clock{root: {basis: NoBasis}}
		for more := true; more; {
			more = tieOne(nodes, trips, tied, BothWays) || tieOne(nodes, trips, tied, OneWay)
		}
		offsets := []time.Duration{}
		for _, c := range tied {
			offsets = append(offsets, c.offset)
		}
		slices.Sort(offsets)
		// Of two middle clocks, the one nearer the first node's.
		median := offsets[len(offsets)/2]
		if other := offsets[(len(offsets)-1)/2]; other.Abs() < median.Abs() {
			median = other
		}
		for node, c := range tied {
			tied[node] = clock{c.offset - median, c.basis}
		}
		maps.Copy(clocks, tied)
	}
	return clocks
}

func tieOne(nodes []string, trips map[pair]time.Duration, tied map[string]clock, basis Basis) bool {
	for _, known := range nodes {
		anchor, placed := tied[known]
		if !placed {
			continue
		}
		for _, node := range nodes {
			offset, ok := offsetBetween(trips, known, node, basis)
			if _, placed := tied[node]; placed || !ok {
				continue
			}
			tied[node] = clock{anchor.offset + offset, basis}
			if anchor.basis == NoBasis {
				tied[known] = clock{anchor.offset, basis}
			}
			return true
		}
	}
	return false
}

func offsetBetween(trips map[pair]time.Duration, a, b string, basis Basis) (time.Duration, bool) {
	there, hasThere := trips[pair{a, b}]
	back, hasBack := trips[pair{b, a}]
	switch {
	case basis == BothWays:
		return (there - back) / 2, hasThere && hasBack
	case hasThere:
		return there, true
	default:
		return -back, hasBack
	}
}
