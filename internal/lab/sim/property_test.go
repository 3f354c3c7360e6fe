package sim

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"mcpttd/internal/floorctl"
	"mcpttd/internal/lab/scenario"
	"mcpttd/internal/lab/timeline"
	"mcpttd/internal/mcptt/transport"
	"mcpttd/internal/terminal/event"
)

var schedules = flag.Int("schedules", 300, "how many random schedules the property test plays")

// A schedule is random presses and faults until healed, then a clean network.
// Buttons may stay down for ever; a short talk limit keeps the floor moving.
const (
	healed = 6 * time.Second
	// inFlight covers the packets that the worst fault still holds when it ends.
	inFlight = 400 * ms
)

func oneOf[T any](random *rand.Rand, options ...T) T { return options[random.IntN(len(options))] }

// randomSchedule returns a scenario file, so that a failure can be replayed with mcpttd sim.
func randomSchedule(seed uint64) string {
	random := rand.New(rand.NewPCG(seed, 99))
	var file strings.Builder
	fmt.Fprintf(&file, "duration: 50s\nsettings: {floor: {transmit_timeout: 3s}, group: {queueing: %v, queue_size: %d}}\nnodes:\n",
		random.IntN(5) > 0, oneOf(random, 1, 2, 10))
	names := []string{"a", "b", "c", "d", "e", "f"}[:2+random.IntN(5)]
	standardShare := oneOf(random, 0, 0, 0.4)
	for _, name := range names {
		profile := floorctl.Robust
		if random.Float64() < standardShare {
			profile = floorctl.Standard
		}
		fmt.Fprintf(&file, "  %s: {settings: {floor: {profile: %v}, user: {priority: %d}}}\n", name, profile, oneOf(random, 0, 0, 1, 2))
	}
	file.WriteString("steps:\n")
	for range 3 + random.IntN(25) {
		at := time.Duration(random.IntN(int(healed/ms))) * ms
		length := min(time.Duration(1+random.IntN(oneOf(random, 100, 3000)))*ms, healed-at)
		fmt.Fprintf(&file, "  - {at: %v, %s}\n", at, randomStep(random, names, length))
	}
	return file.String()
}

func randomStep(random *rand.Rand, names []string, length time.Duration) string {
	node, other := oneOf(random, names...), oneOf(random, names...)
	kind := oneOf(random, "any", "voice", "floor_granted", "floor_release", "floor_taken", "floor_request", "floor_queue_position_info")
	return oneOf(random,
		fmt.Sprintf("node: %s, do: press", node),
		fmt.Sprintf("node: [%s, %s], do: press", node, other),
		fmt.Sprintf("node: %s, do: press, for: %v", node, length),
		fmt.Sprintf("node: %s, do: press, for: %v, type: %s", node, length, oneOf(random, "normal", "emergency", "imminent_peril")),
		fmt.Sprintf("node: %s, do: %s", node, oneOf(random, "release", "release", "cancel", "position")),
		fmt.Sprintf("node: %s, do: stop, for: %v", node, length),
		fmt.Sprintf("drop: {from: %s, to: %s, what: %s, for: %v}", node, oneOf(random, other, "all"), kind, length),
		fmt.Sprintf("partition: {groups: [[%s, %s]], for: %v}", node, other, length),
		fmt.Sprintf("link: {loss: %v, burst: %d, jitter: %s, duplicate: 0.1, reorder: 0.1, clump: %s, for: %v}",
			oneOf(random, 0, 0.1, 0.3, 0.6), oneOf(random, 1, 4), oneOf(random, "0s", "60ms"), oneOf(random, "0s", "[100ms, 300ms]"), length),
	)
}

// violations checks the promises of floor control on one run.
func violations(s *scenario.Scenario, r *Result, voice []Sent) []string {
	var found []string
	report := func(format string, args ...any) { found = append(found, fmt.Sprintf(format, args...)) }

	talks := r.Talks()
	for _, sent := range voice {
		node := s.Nodes[sent.Node].Name
		if !slices.ContainsFunc(talks, func(talk timeline.Stay) bool { return talk.Node == node && talk.Contains(sent.At) }) {
			report("%s sent voice without the floor at %v", node, sent.At)
		}
	}
	for i, a := range talks {
		for _, b := range talks[i+1:] {
			both, _ := b.Clip(timeline.Span{From: max(a.From, healed+inFlight), To: a.To})
			if limit, bounded := overlapLimit(s, a.Node, b.Node); bounded && both.Length() > limit {
				report("%s and %s both talked from %v to %v", a.Node, b.Node, both.From, both.To)
			}
		}
	}
	for _, lane := range r.Lanes {
		if status := r.Final[lane.Node]; status.State != floorctl.Silence || len(status.Held) > 0 {
			report("%s is stuck in %v, holding %v", lane.Node, status.State, status.Held)
		}
		if at, unanswered := unansweredPress(lane); unanswered {
			report("%s's press at %v had no answer", lane.Node, at)
		}
	}
	return found
}

// overlapLimit is how long two nodes may both talk on a healed network. Among
// robust nodes that is the few milliseconds in which one hears the other.
func overlapLimit(s *scenario.Scenario, a, b string) (limit time.Duration, bounded bool) {
	standard := 0
	for _, node := range s.Nodes {
		if (node.Name == a || node.Name == b) && node.Settings.Floor.Profile == floorctl.Standard {
			standard++
		}
	}
	return [...]time.Duration{25 * ms, 1050 * ms, 0}[standard], standard < 2
}

// unansweredPress finds a press that was still held, with no grant, denial or loss.
func unansweredPress(lane *timeline.Lane) (at time.Duration, waiting bool) {
	for _, r := range lane.Records[:len(lane.Records)-1] {
		switch e := r.Event.(type) {
		case event.PTT:
			if e.Action != event.Position {
				at, waiting = r.Elapsed, e.Action == event.Press
			}
		case event.Denied:
			waiting = waiting && e.Retrying
		case event.FloorLost:
			waiting = e.Retrying
		case event.Granted, event.VoiceSent, event.Stopped:
			waiting = false
		}
	}
	return at, waiting
}

func TestRandomSchedules(t *testing.T) {
	err := Each(*schedules, func(trial int) (*Result, error) {
		file := randomSchedule(uint64(trial))
		s := parse(file)
		var voice []Sent
		r, err := Run(s, 1, Options{Tap: func(d Sent) {
			if d.Channel == transport.Media {
				voice = append(voice, d)
			}
		}})
		if err != nil {
			return nil, err
		}
		if found := violations(s, r, voice); len(found) > 0 {
			t.Errorf("schedule %d: %s\n%s", trial, strings.Join(found, "; "), file)
		}
		return r, nil
	}, func(int, *Result) {})
	if err != nil {
		t.Fatal(err)
	}
}
