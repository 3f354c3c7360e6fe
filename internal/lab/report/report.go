// Package report merges the logs of a run, checks them, and writes the result
// as text, JSON, JUnit XML or a web page.
package report

import (
	"fmt"
	"slices"

	"mcpttd/internal/lab/scenario"
	"mcpttd/internal/lab/timeline"
	"mcpttd/internal/terminal/event"
)

// Report is the result of one run.
type Report struct {
	Name   string `json:"name"`
	Passed bool   `json:"passed"`
	// Notes are about logs that are missing or damaged.
	Notes   []string `json:"notes"`
	Nodes   []Node   `json:"nodes"`
	Talkers []string `json:"talkers"`
	timeline.Figures
	Links        []timeline.Link    `json:"links"`
	Expectations []scenario.Verdict `json:"expectations"`

	timeline *timeline.Timeline
}

// Node is one node's log.
type Node struct {
	Name   string `json:"name"`
	Events int    `json:"events"`
	// ClockOffset is how far its clock was ahead. It has been taken off its times.
	ClockOffset event.Millis `json:"clock_offset_ms"`
	ClockBasis  Basis        `json:"clock_basis"`
}

// Merge puts logs from several clocks on one, and reports on them. The scenario may be nil.
func Merge(s *scenario.Scenario, logs Logs) *Report {
	if s == nil {
		s = &scenario.Scenario{Name: "run"}
	}
	nodes := s.NodeNames()
	simulated := true
	for _, r := range logs.Records {
		simulated = simulated && r.Time.IsZero()
		if !slices.Contains(nodes, r.Node) {
			nodes = append(nodes, r.Node)
		}
	}
	var clocks map[string]clock
	if !simulated {
		clocks = estimateClocks(nodes, logs.Records)
		for i, r := range logs.Records {
			logs.Records[i].Elapsed -= clocks[r.Node].offset
		}
	}

	report := New(s, timeline.New(nodes, logs.Records))
	report.Notes = append(slices.Clone(logs.Notes), report.Notes...)
	for i, node := range report.Nodes {
		if c, ok := clocks[node.Name]; ok {
			report.Nodes[i].ClockOffset, report.Nodes[i].ClockBasis = event.MillisOf(c.offset), c.basis
		}
	}
	if report.Notes == nil {
		report.Notes = []string{}
	}
	return report
}

// New reports on a run that had one clock.
func New(s *scenario.Scenario, t *timeline.Timeline) *Report {
	var samples timeline.Samples
	samples.Add(t)
	r := &Report{
		Name: s.Name, Notes: []string{}, Talkers: t.Talkers(), Figures: samples.Figures(),
		Links: t.Links(), Expectations: s.Check(t), timeline: t,
	}
	r.Passed = scenario.AllPassed(r.Expectations)
	for _, lane := range t.Lanes {
		r.Nodes = append(r.Nodes, Node{Name: lane.Node, Events: len(lane.Records), ClockBasis: SharedClock})
		if len(lane.Records) == 0 {
			r.Notes = append(r.Notes, "the log of "+lane.Node+" is missing")
		} else if end := lane.Records[len(lane.Records)-1].Elapsed; lane.CutOff {
			r.Notes = append(r.Notes, fmt.Sprintf("the log of %s is cut off at %.3fs", lane.Node, end.Seconds()))
		}
	}
	return r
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
