package scenario

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"mcpttd/internal/floorctl"
	"mcpttd/internal/lab/timeline"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/terminal/event"
)

func outcomeOf(holds bool) Outcome {
	if holds {
		return Passed
	}
	return Failed
}

func seconds(d time.Duration) string { return fmt.Sprintf("%.3fs", d.Seconds()) }

// Some joins the first few items, or returns none.
func Some(items []string, none string) string {
	const shown = 8
	switch {
	case len(items) == 0:
		return none
	case len(items) > shown:
		return fmt.Sprintf("%s and %d more", strings.Join(items[:shown], ", "), len(items)-shown)
	default:
		return strings.Join(items, ", ")
	}
}

// stateRule holds if the node is in the state at some moment of the window.
type stateRule struct {
	state             floorctl.State
	throughout, never bool
}

func (r stateRule) want() string {
	switch {
	case r.never:
		return "is never in " + r.state.String()
	case r.throughout:
		return "stays in " + r.state.String()
	default:
		return "is in " + r.state.String()
	}
}

func (r stateRule) check(t *timeline.Timeline, node string, window timeline.Span) (Outcome, string) {
	var seen []string
	sometimes, always := false, false
	for _, stay := range t.Lane(node).Stays {
		if _, inside := stay.Clip(window); !inside {
			continue
		}
		seen = append(seen, fmt.Sprintf("%v from %s", stay.State, seconds(stay.From)))
		if stay.State == r.state {
			sometimes = true
			always = always || (stay.Contains(window.From) && stay.Contains(window.To))
		}
	}
	holds := sometimes != r.never
	if r.throughout && !r.never {
		holds = always
	}
	return outcomeOf(holds), node + " was " + Some(seen, "not running")
}

// eventRule counts a node's events of one name that have certain fields.
type eventRule struct {
	action          string // for people
	name            string
	fields          map[string]string
	talker          string
	atLeast, atMost int
}

func (r eventRule) hasMaximum() bool { return r.atMost != math.MaxInt }

func (r eventRule) want() string {
	switch {
	case r.atMost == 0:
		return "never " + r.action
	case !r.hasMaximum():
		return r.action
	case r.atLeast == r.atMost:
		return r.action + " " + times(r.atMost)
	default:
		return fmt.Sprintf("%s %d to %s", r.action, r.atLeast, times(r.atMost))
	}
}

func times(n int) string {
	if n == 1 {
		return "once"
	}
	return fmt.Sprint(n, " times")
}

func (r eventRule) check(t *timeline.Timeline, node string, window timeline.Span) (Outcome, string) {
	var inside, outside []string
	for _, record := range t.Lane(node).Records {
		switch {
		case !r.matches(t, record.Event):
		case window.Contains(record.Elapsed):
			inside = append(inside, seconds(record.Elapsed))
		default:
			outside = append(outside, seconds(record.Elapsed))
		}
	}
	happened := "it never happened"
	if len(inside) > 0 {
		happened = fmt.Sprintf("it happened %s, at %s", times(len(inside)), Some(inside, ""))
	} else if len(outside) > 0 {
		happened = "it happened only at " + Some(outside, "")
	}
	return outcomeOf(r.atLeast <= len(inside) && len(inside) <= r.atMost), happened
}

func (r eventRule) matches(t *timeline.Timeline, e event.Event) bool {
	if e.Name() != r.name {
		return false
	}
	if start, ok := e.(event.VoiceStart); ok && r.talker != "" && t.NodeOf(start.Talker) != r.talker {
		return false
	}
	actual := event.Fields(e)
	for key, want := range r.fields {
		// A user may be given by name.
		if actual[key] != want && mcptt.UserID(actual[key]).Name() != want {
			return false
		}
	}
	return true
}

// talkersRule is the order in which nodes get the floor.
type talkersRule []string

func (r talkersRule) want() string { return "the talkers are " + Some(r, "none") }

func (r talkersRule) check(t *timeline.Timeline, _ string, window timeline.Span) (Outcome, string) {
	var talkers []string
	for _, talk := range t.Talks() {
		if _, inside := talk.Clip(window); inside {
			talkers = append(talkers, talk.Node)
		}
	}
	return outcomeOf(slices.Equal(talkers, r)), "they were " + Some(talkers, "none")
}

// accessRule limits the time from a press in the window to the floor. At least
// one press must get it.
type accessRule struct {
	limit time.Duration
	// prompt leaves out the presses that were queued.
	prompt bool
}

func (r accessRule) want() string {
	if r.prompt {
		return fmt.Sprint("gets the floor within ", r.limit, " of a press that is not queued")
	}
	return fmt.Sprint("gets the floor within ", r.limit, " of a press")
}

func (r accessRule) check(t *timeline.Timeline, node string, window timeline.Span) (Outcome, string) {
	accesses := t.Accesses
	if node != "" {
		accesses = t.Lane(node).Accesses
	}
	var spans []timeline.Span
	blamesQueue := false
	for _, access := range accesses() {
		if access.IsPrompt() || !r.prompt {
			spans = append(spans, access.Span)
			blamesQueue = blamesQueue || !access.IsPrompt() && access.Length() > r.limit && window.Contains(access.From)
		}
	}
	outcome, happened := longestWithin(spans, window, r.limit, "no press got the floor")
	if blamesQueue {
		happened += "; this counts the wait in the queue, unless you add queued: false"
	}
	return outcome, happened
}

// gapRule limits the dead air of a hand-over. There must be one.
type gapRule time.Duration

func (r gapRule) want() string { return fmt.Sprint("each hand-over takes at most ", time.Duration(r)) }

func (r gapRule) check(t *timeline.Timeline, _ string, window timeline.Span) (Outcome, string) {
	return longestWithin(t.HandOvers(), window, time.Duration(r), "there was no hand-over")
}

func longestWithin(spans []timeline.Span, window timeline.Span, limit time.Duration, none string) (Outcome, string) {
	spans = slices.DeleteFunc(spans, func(s timeline.Span) bool { return !window.Contains(s.From) })
	if len(spans) == 0 {
		return Failed, none
	}
	longest := slices.MaxFunc(spans, func(a, b timeline.Span) int { return cmp.Compare(a.Length(), b.Length()) })
	return outcomeOf(longest.Length() <= limit), fmt.Sprintf("the longest took %v, from %s", longest.Length().Round(time.Microsecond), seconds(longest.From))
}

// overlapRule limits the total time with two talkers.
type overlapRule time.Duration

func (r overlapRule) want() string {
	return fmt.Sprint("two talk at once for at most ", time.Duration(r))
}

func (r overlapRule) check(t *timeline.Timeline, _ string, window timeline.Span) (Outcome, string) {
	var starts []string
	for _, overlap := range t.Overlaps() {
		if part, inside := overlap.Clip(window); inside {
			starts = append(starts, seconds(part.From))
		}
	}
	if len(starts) == 0 {
		return Passed, "they never did"
	}
	total := t.Overlap(window)
	return outcomeOf(total <= time.Duration(r)), fmt.Sprintf("they did for %v, from %s", total.Round(time.Microsecond), Some(starts, ""))
}
