package sim

import (
	"fmt"
	"runtime"
	"slices"
	"strings"
	"sync"

	"mcpttd/internal/lab/scenario"
	"mcpttd/internal/lab/timeline"
	"mcpttd/internal/mcptt"
)

// Summary is the outcome of one scenario over many seeds.
type Summary struct {
	Name   string `json:"name"`
	Passed bool   `json:"passed"`
	Seed   uint64 `json:"seed"`
	Trials int    `json:"trials"`
	timeline.Figures
	TrialsWithOverlap int      `json:"trials_with_overlap"`
	FailedSeeds       []uint64 `json:"failed_seeds"`
	// Failures has one entry for each expectation that ever failed.
	Failures []Failure `json:"failures"`
}

// Failure is an expectation, with what happened in the first seed where it failed.
type Failure struct {
	scenario.Verdict
	Seed  uint64 `json:"seed"`
	Count int    `json:"count"`
}

// batch bounds the results that are held at once.
const batch = 64

// Each plays trials on every core, and yields their results in order.
func Each(trials int, play func(trial int) (*Result, error), yield func(trial int, r *Result)) error {
	for first := 0; first < trials; first += batch {
		results, errs := make([]*Result, min(batch, trials-first)), make([]error, batch)
		var workers sync.WaitGroup
		cores := runtime.GOMAXPROCS(0)
		for worker := range cores {
			workers.Go(func() {
				for i := worker; i < len(results); i += cores {
					results[i], errs[i] = play(first + i)
				}
			})
		}
		workers.Wait()
		for i, result := range results {
			if errs[i] != nil {
				return errs[i]
			}
			yield(first+i, result)
		}
	}
	return nil
}

// Trials plays a scenario with consecutive seeds.
func Trials(s *scenario.Scenario, seed uint64, trials int) (*Summary, error) {
	summary := &Summary{Name: s.Name, Seed: seed, Trials: trials, FailedSeeds: []uint64{}}
	failures := make([]Failure, len(s.Expect))
	var samples timeline.Samples
	play := func(trial int) (*Result, error) { return Run(s, seed+uint64(trial), Options{}) }
	err := Each(trials, play, func(trial int, r *Result) {
		samples.Add(r.Timeline)
		if len(r.Overlaps()) > 0 {
			summary.TrialsWithOverlap++
		}
		verdicts := s.Check(r.Timeline)
		if !scenario.AllPassed(verdicts) {
			summary.FailedSeeds = append(summary.FailedSeeds, seed+uint64(trial))
		}
		for i, verdict := range verdicts {
			if verdict.Outcome == scenario.Passed {
				continue
			}
			if failures[i].Count++; failures[i].Count == 1 {
				failures[i].Verdict, failures[i].Seed = verdict, seed+uint64(trial)
			}
		}
	})
	summary.Figures, summary.Passed = samples.Figures(), len(summary.FailedSeeds) == 0
	summary.Failures = slices.DeleteFunc(failures, func(f Failure) bool { return f.Count == 0 })
	return summary, err
}

// Text returns the summary for people to read.
func (s *Summary) Text() string {
	var text strings.Builder
	fmt.Fprintf(&text, "%s: %d trials from seed %d\n\n", mcptt.Printable(s.Name), s.Trials, s.Seed)
	for _, row := range s.Rows() {
		fmt.Fprintf(&text, "  %-14s %v\n", row.Label, row.Distribution)
	}
	fmt.Fprintf(&text, "  %d trials had two talkers at some time\n\n", s.TrialsWithOverlap)
	for _, f := range s.Failures {
		fmt.Fprintf(&text, "  FAIL in %d trials, line %d: expected %s\n       with seed %d %s\n",
			f.Count, f.Line, mcptt.Printable(f.Expected), f.Seed, mcptt.Printable(f.Happened))
	}
	fmt.Fprintf(&text, "%d passed, %d failed\n", s.Trials-len(s.FailedSeeds), len(s.FailedSeeds))
	if !s.Passed {
		const shown = 30
		seeds := strings.Trim(fmt.Sprint(s.FailedSeeds[:min(shown, len(s.FailedSeeds))]), "[]")
		if len(s.FailedSeeds) > shown {
			seeds += " and more; --json lists all"
		}
		fmt.Fprintf(&text, "failed seeds: %s\nreplay one with --seed %d\n", seeds, s.FailedSeeds[0])
	}
	return text.String()
}
