package report

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"mcpttd/internal/lab/sim"
	"mcpttd/internal/lab/timeline"
	"mcpttd/internal/mcptt"
)

// maxCases bounds the combinations of files and swept values.
const maxCases = 1000

// Study is some scenarios, each played many times with each combination of swept values.
type Study struct {
	Passed bool    `json:"passed"`
	Sweeps []Sweep `json:"sweeps"`
	// Fixed are the overrides that every case has.
	Fixed []string `json:"set,omitempty"`
	// Cases go by file, and then by the sweeps with the last changing fastest.
	Cases []Case `json:"cases"`
}

// Case is one scenario with one combination.
type Case struct {
	File string `json:"file"`
	// Values has one for each sweep.
	Values []string `json:"values"`
	*sim.Summary
}

// NewStudy lists the cases, which have no summaries yet.
func NewStudy(files []string, sweeps []Sweep) (*Study, error) {
	s := &Study{Sweeps: append([]Sweep{}, sweeps...)}
	for _, file := range files {
		s.Cases = append(s.Cases, Case{File: file, Values: []string{}})
	}
	for i, sweep := range sweeps {
		if slices.ContainsFunc(sweeps[:i], func(earlier Sweep) bool { return earlier.Key == sweep.Key }) {
			return nil, fmt.Errorf("%s is swept twice; give all its values in one --sweep", sweep.Key)
		}
		if len(s.Cases)*len(sweep.Values) > maxCases {
			return nil, fmt.Errorf("the files and sweeps make over %d combinations; use fewer values", maxCases)
		}
		var cases []Case
		for _, c := range s.Cases {
			for _, value := range sweep.Values {
				cases = append(cases, Case{File: c.File, Values: append(slices.Clone(c.Values), value)})
			}
		}
		s.Cases = cases
	}
	return s, nil
}

// Overrides returns a case's values as KEY=VALUE.
func (s *Study) Overrides(c Case) (overrides []string) {
	for i, value := range c.Values {
		overrides = append(overrides, s.Sweeps[i].Key+"="+value)
	}
	return overrides
}

// Conclude takes a summary for each case.
func (s *Study) Conclude(summaries []*sim.Summary) {
	s.Passed = true
	for i, summary := range summaries {
		s.Cases[i].Summary, s.Passed = summary, s.Passed && summary.Passed
	}
}

// Label names a case. Two files of one name are told apart by their paths.
func (s *Study) Label(c Case) string {
	name := c.Name
	if slices.ContainsFunc(s.Cases, func(other Case) bool { return other.Name == c.Name && other.File != c.File }) {
		name = c.File
	}
	return strings.Join(append([]string{name}, s.Overrides(c)...), " ")
}

// Replay returns the arguments of sim that play one trial of a case again.
func (s *Study) Replay(c Case, seed uint64) string {
	words := []string{c.File, "--seed", strconv.FormatUint(seed, 10)}
	for _, override := range slices.Concat(s.Fixed, s.Overrides(c)) {
		words = append(words, "--set", override)
	}
	for i, word := range words {
		if strings.ContainsAny(word, " '\"[]{}$*?;&|<>()#\\`") {
			words[i] = "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
		}
	}
	return strings.Join(words, " ")
}

// Series returns a metric's mean in each of the case's trials that measured it.
func (c Case) Series(m timeline.Metric) (series timeline.Series) {
	for _, row := range c.Rows {
		if !math.IsNaN(row.Mean[m]) {
			series = append(series, timeline.Sample{Value: row.Mean[m], Weight: 1})
		}
	}
	return series
}

// Metrics lists those that any trial has measured.
func (s *Study) Metrics() []timeline.Metric {
	return slices.DeleteFunc(timeline.Metrics(), func(m timeline.Metric) bool {
		return !slices.ContainsFunc(s.Cases, func(c Case) bool { return len(c.Samples[m]) > 0 })
	})
}

// Tally sums up all the trials in one line.
func (s *Study) Tally() string {
	var trials, failed int
	for _, c := range s.Cases {
		trials, failed = trials+c.Trials, failed+len(c.FailedSeeds)
	}
	return fmt.Sprintf("%d passed, %d failed", trials-failed, failed)
}

// Text returns the study for people to read.
func (s *Study) Text() string {
	var text mcptt.Lines
	for _, c := range s.Cases {
		text.Add("%s: %s", s.Label(c), c.Tally())
		for _, note := range c.Notes {
			text.Add("  note: %s", note)
		}
		for _, m := range s.Metrics() {
			if series := c.Series(m); len(series) > 0 {
				text.Add("  %-16s %s", m.Meaning().Label, FormatEstimate(m, series.Estimate()))
			}
		}
		for _, f := range c.Failures {
			text.Add("  FAIL in %d trials, %s", f.Count, expected(f.Verdict))
			text.Add("       with seed %d %s", f.Seed, f.Happened)
		}
		if !c.Passed {
			text.Add("  failed seeds: %s", sim.SeedList(c.FailedSeeds))
			text.Add("  replay one with: mcpttd sim %s", s.Replay(c, c.FailedSeeds[0]))
		}
		text.Add("")
	}
	text.Add("Each figure is a mean over the trials, with its 95 %% confidence interval. Mouth to ear includes no sound card.")
	text.Add("%s", s.Tally())
	return text.String()
}

// FormatEstimate writes a mean, and its margin if it has one.
func FormatEstimate(m timeline.Metric, e timeline.Estimate) string {
	if math.IsNaN(e.Margin()) {
		return m.Format(e.Mean)
	}
	return m.Format(e.Mean) + " ± " + m.Format(e.Margin())
}
