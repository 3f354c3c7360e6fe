package scenario

import (
	"fmt"
	"strings"

	"mcpttd/internal/lab/timeline"
)

// Expectation is one thing that must be true of a run.
type Expectation struct {
	Line int
	// Node is empty for an expectation of the whole group.
	Node   string
	window timeline.Span
	rule   rule
}

type rule interface {
	// want says what is expected, without the node or the time.
	want() string
	// check reports whether it holds, and what happened.
	check(t *timeline.Timeline, node string, window timeline.Span) (bool, string)
}

// Outcome is how an expectation turned out.
type Outcome string

// The outcomes.
const (
	Passed Outcome = "passed"
	Failed Outcome = "failed"
	// Unchecked is for an expectation whose node's log is missing or too short.
	Unchecked Outcome = "unchecked"
)

// Verdict is the result of one expectation.
type Verdict struct {
	Line     int     `json:"line"`
	Outcome  Outcome `json:"outcome"`
	Expected string  `json:"expected"`
	Happened string  `json:"happened"`
}

// Check judges a run.
func (s *Scenario) Check(t *timeline.Timeline) []Verdict {
	verdicts := make([]Verdict, len(s.Expect))
	for i, e := range s.Expect {
		verdicts[i] = e.check(t)
	}
	return verdicts
}

// AllPassed reports whether every expectation was checked and held.
func AllPassed(verdicts []Verdict) bool {
	for _, v := range verdicts {
		if v.Outcome != Passed {
			return false
		}
	}
	return true
}

func (e Expectation) check(t *timeline.Timeline) Verdict {
	v := Verdict{Line: e.Line, Outcome: Failed, Expected: strings.TrimSpace(e.Node + " " + e.rule.want() + when(e.window))}
	lane := t.Lane(e.Node)
	if e.Node != "" && (lane == nil || len(lane.Records) == 0) {
		v.Outcome, v.Happened = Unchecked, "there is no log of "+e.Node
		return v
	}
	var holds bool
	if holds, v.Happened = e.rule.check(t, e.Node, e.window); holds {
		v.Outcome = Passed
	}
	// Something seen is proof, however the log ends; something not seen is not.
	proved := holds && provedBySight(e.rule)
	if lane != nil && lane.CutOff && !proved {
		if end := lane.Records[len(lane.Records)-1].Elapsed; end < e.window.To {
			v.Outcome, v.Happened = Unchecked, fmt.Sprintf("the log of %s is cut off at %s", e.Node, seconds(end))
		}
	}
	return v
}

func provedBySight(r rule) bool {
	switch r := r.(type) {
	case stateRule:
		return !r.never && !r.throughout
	case eventRule:
		return !r.hasMaximum()
	default:
		return false
	}
}

func when(window timeline.Span) string {
	switch {
	case window == timeline.Whole:
		return ""
	case window.From == window.To:
		return fmt.Sprintf(" at %v", window.From)
	default:
		return fmt.Sprintf(" between %v and %v", window.From, window.To)
	}
}
