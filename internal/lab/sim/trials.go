package sim

import (
	"fmt"
	"runtime"
	"slices"
	"strings"
	"sync/atomic"

	"mcpttd/internal/lab/scenario"
	"mcpttd/internal/lab/timeline"
	"mcpttd/internal/mcptt"
)

// pooledNodes is the largest group whose links are summed over the trials.
const pooledNodes = 100

// Summary is the outcome of one scenario over many seeds.
type Summary struct {
	Name   string `json:"name"`
	Passed bool   `json:"passed"`
	Seed   uint64 `json:"seed"`
	Trials int    `json:"trials"`
	timeline.Figures
	TrialsWithOverlap int      `json:"trials_with_overlap"`
	FailedSeeds       []uint64 `json:"failed_seeds"`
	// Notes are those of the first trial that had any.
	Notes []string `json:"notes,omitempty"`
	// Failures has one entry for each check that ever failed.
	Failures []Check `json:"failures"`
	// Links is nil for a very large group.
	Links []timeline.Link `json:"links"`

	Scenario *scenario.Scenario `json:"-"`
	// Checks has every expectation, and then each step that was ever refused.
	Checks  []Check           `json:"-"`
	Rows    []Trial           `json:"-"`
	Samples *timeline.Samples `json:"-"`
}

// Check is an expectation over all the trials. The verdict is that of Seed, the first that failed if any did.
type Check struct {
	scenario.Verdict
	Seed  uint64   `json:"seed"`
	Count int      `json:"count"`
	Seeds []uint64 `json:"seeds"`
}

// Trial is the outcome of one seed.
type Trial struct {
	Seed   uint64
	Passed bool
	// Mean and Max have a value for each metric. It is NaN if nothing was measured.
	Mean, Max []float64
}

// measured is all that is kept of a run.
type measured struct {
	verdicts []scenario.Verdict
	notes    []string
	samples  *timeline.Samples
	links    []timeline.Link
}

// Trials plays a scenario with consecutive seeds.
func Trials(s *scenario.Scenario, seed uint64, trials int) (*Summary, error) {
	summaries, err := TrialsOfEach([]*scenario.Scenario{s}, seed, trials, func(float64) {})
	if err != nil {
		return nil, err
	}
	return summaries[0], nil
}

// TrialsOfEach plays several, with the same seeds. Progress gets the share that is done, from any goroutine.
func TrialsOfEach(scenarios []*scenario.Scenario, seed uint64, trials int, progress func(float64)) ([]*Summary, error) {
	var summaries []*Summary
	cores := runtime.GOMAXPROCS(0)
	for _, s := range scenarios {
		summaries = append(summaries, &Summary{Name: s.Name, Seed: seed, Trials: trials, FailedSeeds: []uint64{}, Scenario: s, Samples: new(timeline.Samples)})
		// The runs that are under way together keep to the limit of one.
		cores = max(1, min(cores, int(maxEvents/sizeOf(s).events)))
	}
	var stagesDone atomic.Int64
	total := len(scenarios) * trials
	options := Options{Progress: func(float64) { progress(float64(stagesDone.Add(1)) / float64(stages*total)) }}
	play := func(i int) (measured, error) { return measure(scenarios[i/trials], seed+uint64(i%trials), options) }
	if err := each(cores, total, play, func(i int, m measured) { summaries[i/trials].add(seed+uint64(i%trials), m) }); err != nil {
		return nil, err
	}
	for _, s := range summaries {
		s.conclude()
	}
	return summaries, nil
}

func measure(s *scenario.Scenario, seed uint64, options Options) (measured, error) {
	r, err := Run(s, seed, options)
	if err != nil {
		return measured{}, err
	}
	m := measured{verdicts: s.Check(r.Timeline), notes: r.Notes, samples: timeline.Measure(r.Timeline).Thinned()}
	if len(s.Nodes) <= pooledNodes {
		m.links = timeline.PoolLinks(nil, r.Links())
	}
	return m, nil
}

// TrialOf gives the row of one run.
func TrialOf(seed uint64, passed bool, samples *timeline.Samples) Trial {
	row := Trial{Seed: seed, Passed: passed}
	for m, series := range samples.PerRun() {
		row.Mean, row.Max = append(row.Mean, series.Mean()), append(row.Max, samples[m].Max())
	}
	return row
}

func (s *Summary) add(seed uint64, m measured) {
	row := TrialOf(seed, scenario.AllPassed(m.verdicts), m.samples)
	if s.Rows = append(s.Rows, row); !row.Passed {
		s.FailedSeeds = append(s.FailedSeeds, seed)
	}
	if len(m.samples[timeline.Overlap]) > 0 {
		s.TrialsWithOverlap++
	}
	if s.Notes == nil {
		for _, note := range m.notes {
			s.Notes = append(s.Notes, fmt.Sprintf("with seed %d, and perhaps later ones, %s", seed, note))
		}
	}
	s.Samples.Pool(m.samples)
	s.Links = timeline.PoolLinks(s.Links, m.links)
	for i, verdict := range m.verdicts {
		if i >= len(s.Scenario.Expect) {
			i = slices.IndexFunc(s.Checks, func(c Check) bool { return c.Line == verdict.Line && c.Expected == verdict.Expected })
		}
		if i < 0 || i == len(s.Checks) {
			i, s.Checks = len(s.Checks), append(s.Checks, Check{Verdict: verdict, Seed: seed})
		}
		if c := &s.Checks[i]; verdict.Outcome != scenario.Passed {
			if c.Count, c.Seeds = c.Count+1, append(c.Seeds, seed); c.Count == 1 {
				c.Verdict, c.Seed = verdict, seed
			}
		}
	}
}

func (s *Summary) conclude() {
	s.Figures, s.Passed = s.Samples.Figures(), len(s.FailedSeeds) == 0
	s.Failures = slices.DeleteFunc(append([]Check{}, s.Checks...), func(c Check) bool { return c.Count == 0 })
	for i := range s.Links {
		s.Links[i].SumUp()
	}
}

// Tally sums up the trials in one line.
func (s *Summary) Tally() string {
	return fmt.Sprintf("%d passed, %d failed", s.Trials-len(s.FailedSeeds), len(s.FailedSeeds))
}

// SeedList writes the first few seeds.
func SeedList(seeds []uint64) string {
	const shown = 30
	list := strings.Trim(fmt.Sprint(seeds[:min(shown, len(seeds))]), "[]")
	if len(seeds) > shown {
		list += " and more; --json lists all"
	}
	return list
}

// Text returns the summary for people to read.
func (s *Summary) Text() string {
	var text mcptt.Lines
	text.Add("%s: %d trials from seed %d", s.Name, s.Trials, s.Seed)
	text.Add("")
	for _, note := range s.Notes {
		text.Add("  note: %s", note)
	}
	s.Samples.WriteText(&text)
	text.Add("  %d trials had two talkers at some time", s.TrialsWithOverlap)
	text.Add("")
	for _, f := range s.Failures {
		text.Add("  FAIL in %d trials, line %d: expected %s", f.Count, f.Line, f.Expected)
		text.Add("       with seed %d %s", f.Seed, f.Happened)
	}
	if text.Add("%s", s.Tally()); !s.Passed {
		text.Add("failed seeds: %s", SeedList(s.FailedSeeds))
		text.Add("replay one with --seed %d", s.FailedSeeds[0])
	}
	return text.String()
}
