// Package report merges the logs of a run, checks them, and writes the result
// as text, JSON, JUnit XML or CSV. It does the same for many runs, and compares two.
package report

import (
	"cmp"
	"fmt"
	"slices"

	"mcpttd/internal/lab/scenario"
	"mcpttd/internal/lab/timeline"
	"mcpttd/internal/terminal/event"
)

// Report is the result of one run.
type Report struct {
	Name        string `json:"name"`
	Description string `json:"description,omitempty"`
	// Seed is nil if the logs do not give it.
	Seed *uint64 `json:"seed,omitempty"`
	// RealLinks is set if the scenario's link conditions were left out.
	RealLinks bool `json:"real_links,omitempty"`
	Passed    bool `json:"passed"`
	// Notes are about what the logs lack, and what they cannot tell.
	Notes   []string `json:"notes"`
	Nodes   []Node   `json:"nodes"`
	Talkers []string `json:"talkers"`
	timeline.Figures
	Links []timeline.Link `json:"links"`
	// Expectations has those of the scenario, and then any other check that has failed.
	Expectations []scenario.Verdict `json:"expectations"`

	// Scenario has only a name if none was given.
	Scenario *scenario.Scenario `json:"-"`
	Timeline *timeline.Timeline `json:"-"`
	Samples  *timeline.Samples  `json:"-"`
}

// Node is one node's log.
type Node struct {
	Name   string `json:"name"`
	Events int    `json:"events"`
	// ClockOffset is how far its clock was ahead. It has been taken off its times.
	ClockOffset event.Millis `json:"clock_offset_ms"`
	ClockBasis  Basis        `json:"clock_basis"`
	// ClockDoubt is how far that may be wrong. It is nil if the logs set no bound.
	ClockDoubt *event.Millis `json:"clock_doubt_ms"`
}

// Merge puts logs from several clocks on one, and reports on them. The scenario may be nil.
func Merge(s *scenario.Scenario, logs Logs) *Report {
	if s == nil {
		s = &scenario.Scenario{Name: "run"}
	}
	nodes, simulated := s.NodeNames(), true
	for _, log := range summarise(logs.Records) {
		if simulated = simulated && log.simulated; !slices.Contains(nodes, log.node) {
			nodes = append(nodes, log.node)
		}
	}
	mismatch := findMismatch(s, logs.Records)
	var clocks clocks
	if !simulated && mismatch == "" {
		clocks = estimateClocks(nodes, logs.Records)
		for i, r := range logs.Records {
			logs.Records[i].Elapsed -= clocks.of[r.Node].offset
		}
	}

	t := timeline.New(nodes, logs.Records)
	for node, c := range clocks.of {
		t.Lane(node).ClockDoubt, t.Lane(node).ClockCorrected = c.doubt, c.offset.Abs() >= noticeableDoubt
	}
	report := New(s, t)
	report.Notes = append([]string{}, slices.Concat(logs.Notes, report.Notes, clocks.notes)...)
	for i, node := range report.Nodes {
		if c, ok := clocks.of[node.Name]; ok {
			report.Nodes[i] = c.describe(node)
		}
	}
	if least := report.NetworkDelay.Min; least.Duration() < -noticeableDoubt {
		report.fail("the clocks keep their rate", fmt.Sprintf("some voice seems to arrive %.0f ms before it was sent, so a clock has jumped and the delays are wrong", -least))
	}
	if missed := findMissedBurst(t); missed != "" {
		report.fail("the nodes play at the same time", missed)
	}
	if mismatch != "" {
		report.reject(mismatch)
	}
	if logs.TooLong {
		report.fail("the logs can be read whole", fmt.Sprintf("they have over %d events", maxRecords))
	}
	return report
}

// New reports on a run that had one clock.
func New(s *scenario.Scenario, t *timeline.Timeline) *Report {
	r := &Report{
		Name: s.Name, Description: s.Description, Notes: []string{}, Talkers: t.Talkers(), Links: t.Links(), Expectations: s.Check(t),
		Scenario: s, Timeline: t, Samples: timeline.Measure(t),
	}
	r.Figures, r.Passed = r.Samples.Figures(), scenario.AllPassed(r.Expectations)
	conditions, otherLinks := s.Conditions(), false
	for _, lane := range t.Lanes {
		r.Nodes = append(r.Nodes, Node{Name: lane.Node, Events: len(lane.Records), ClockBasis: SharedClock, ClockDoubt: new(event.Millis)})
		if len(lane.Records) == 0 {
			r.Notes = append(r.Notes, "the log of "+lane.Node+" is missing")
			continue
		}
		if lane.Headless {
			r.Notes = append(r.Notes, fmt.Sprintf("the log of %s lacks its start, up to %.3fs", lane.Node, lane.Records[0].Elapsed.Seconds()))
		}
		if lane.CutOff {
			r.Notes = append(r.Notes, fmt.Sprintf("the log of %s is cut off at %.3fs", lane.Node, lane.LoggedUntil().Seconds()))
		}
		if lane.Run != nil {
			r.Seed, r.RealLinks = &lane.Run.Seed, r.RealLinks || lane.Run.RealLinks
			otherLinks = otherLinks || len(s.Nodes) > 0 && lane.Run.Conditions != conditions
		}
	}
	if r.Seed != nil {
		r.Notes = append(r.Notes, s.Plan(*r.Seed).Notes()...)
	}
	r.noteTuning()
	switch {
	case r.RealLinks:
		r.Notes = append(r.Notes, "this run had --real-links, so the scenario's link conditions were left out")
	case otherLinks:
		r.Notes = append(r.Notes, "this run had other link conditions than the scenario has now, as from --set or an older copy of the file")
	}
	return r
}

// noteTuning has one note for the nodes that differ from the scenario in the same way.
func (r *Report) noteTuning() {
	var differences []string
	nodes := map[string][]string{}
	for _, node := range r.Scenario.Nodes {
		lane := r.Timeline.Lane(node.Name)
		if lane == nil || lane.Run == nil || cmp.Or(lane.Run.Tuning, node.Tuning) == node.Tuning {
			continue
		}
		difference := fmt.Sprintf("played with %s, but the scenario now has %s", lane.Run.Tuning, node.Tuning)
		if nodes[difference] = append(nodes[difference], node.Name); len(nodes[difference]) == 1 {
			differences = append(differences, difference)
		}
	}
	for _, difference := range differences {
		r.Notes = append(r.Notes, scenario.Some(nodes[difference], "")+" "+difference)
	}
}

// reject is for logs that are not of one run. What they seem to show together never happened.
func (r *Report) reject(why string) {
	for i := range r.Expectations {
		r.Expectations[i].Outcome, r.Expectations[i].Happened = scenario.Unchecked, "the logs are not of one run"
	}
	r.Links, r.Samples = []timeline.Link{}, new(timeline.Samples)
	r.Figures, r.Notes = r.Samples.Figures(), append(r.Notes, "nothing was measured, since the logs are not of one run: "+why)
	r.fail("the logs are of one run", why)
}

func (r *Report) fail(expected, happened string) {
	r.Passed = false
	r.Expectations = append(r.Expectations, scenario.Verdict{Outcome: scenario.Failed, Expected: expected, Happened: happened})
}

func (r *Report) count(outcome scenario.Outcome) int {
	n := 0
	for _, v := range r.Expectations {
		if v.Outcome == outcome {
			n++
		}
	}
	return n
}

// Tally sums up the expectations in one line.
func (r *Report) Tally() string {
	if len(r.Expectations) == 0 {
		return "no expectations"
	}
	tally := fmt.Sprintf("%d passed, %d failed", r.count(scenario.Passed), r.count(scenario.Failed))
	if unchecked := r.count(scenario.Unchecked); unchecked > 0 {
		tally += fmt.Sprintf(", %d unchecked", unchecked)
	}
	return tally
}
