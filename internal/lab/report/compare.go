package report

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"mcpttd/internal/lab/scenario"
	"mcpttd/internal/lab/timeline"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/rtpmedia/pcm"
	"mcpttd/internal/terminal/event"
)

// everyLink is the scope of a whole run.
const everyLink = "all links"

// Side is one of the two things in a comparison: a run, or many trials.
type Side struct {
	Name   string   `json:"name"`
	Passed bool     `json:"passed"`
	Notes  []string `json:"notes,omitempty"`

	// scopes are the whole and each link, or each combination of swept values.
	scopes map[string]*scope
	order  []string
	// isTrials is set if each sample is the mean of a run.
	isTrials bool
}

// scope is a part of a side. Its name is as that side wrote it, and its key is the same on both.
type scope struct {
	name    string
	samples timeline.Samples
}

func (s *Side) samplesOf(key, name string) *timeline.Samples {
	if s.scopes[key] == nil {
		s.scopes[key], s.order = &scope{name: name}, append(s.order, key)
	}
	return &s.scopes[key].samples
}

// Side returns the run as one side of a comparison.
func (r *Report) Side(name string) Side {
	side := Side{Name: name, Passed: r.Passed, Notes: slices.Clone(r.Notes), scopes: map[string]*scope{}}
	for _, v := range r.Expectations {
		if v.Outcome != scenario.Passed {
			side.Notes = append(side.Notes, expected(v)+", but "+v.Happened)
		}
	}
	*side.samplesOf(everyLink, everyLink) = *r.Samples.PerRun()
	for _, l := range r.Links {
		if l.Samples != nil {
			link := l.From + " to " + l.To
			*side.samplesOf(link, link) = *l.Samples
		}
	}
	return side
}

// Change is what a comparison makes of one figure, in the second side against the first.
type Change string

// The changes.
const (
	// Same is a difference that is known to be small, and WithinChance one with a wide margin.
	Same         Change = "same"
	WithinChance Change = "within chance"
	Better       Change = "better"
	Worse        Change = "worse"
	// TooFew is a difference with too few samples to judge it.
	TooFew Change = "too few samples"
	// OneSided is for a figure that only one side has.
	OneSided Change = "one side only"
)

// Difference is one figure on both sides.
type Difference struct {
	Scope  string          `json:"scope"`
	Key    string          `json:"figure"`
	Metric timeline.Metric `json:"-"`
	// Means are nil for a side that has none.
	Means  [2]*float64 `json:"means"`
	Counts [2]int      `json:"samples"`
	// Margin is the largest difference that is not marked.
	Margin float64 `json:"margin"`
	Change Change  `json:"change"`
}

// Differs reports whether the figure differs beyond chance.
func (d Difference) Differs() bool { return d.Change == Better || d.Change == Worse }

// Cells returns the two means and their difference, for people.
func (d Difference) Cells() [3]string {
	cells := [3]string{"none", "none"}
	for i, mean := range d.Means {
		if mean != nil {
			cells[i] = d.Metric.Format(*mean)
		}
	}
	if d.Change != OneSided {
		change, sign := *d.Means[1]-*d.Means[0], "+"
		if change < 0 {
			sign = "-"
		}
		cells[2] = sign + d.Metric.Format(math.Abs(change)) + " ± " + d.Metric.Format(d.Margin)
	}
	return cells
}

// Comparison sets two runs side by side.
type Comparison struct {
	Sides   [2]Side      `json:"sides"`
	Figures []Difference `json:"figures"`
}

// Compare fails if the two have nothing in common.
func Compare(a, b Side) (*Comparison, error) {
	c := &Comparison{Sides: [2]Side{a, b}, Figures: []Difference{}}
	keys := slices.Concat(a.order, slices.DeleteFunc(slices.Clone(b.order), func(key string) bool { return a.scopes[key] != nil }))
	if a.isTrials != b.isTrials {
		keys = []string{everyLink}
	}
	if !slices.ContainsFunc(keys, func(key string) bool { return a.scopes[key] != nil && b.scopes[key] != nil }) {
		return nil, fmt.Errorf("%s and %s were not swept alike; compare two sweeps of the same values, or trials with no sweep", a.Name, b.Name)
	}
	for _, key := range keys {
		x, y := cmp.Or(a.scopes[key], new(scope)), cmp.Or(b.scopes[key], new(scope))
		for _, m := range timeline.Metrics() {
			if len(x.samples[m])+len(y.samples[m]) > 0 {
				c.Figures = append(c.Figures, c.difference(cmp.Or(x.name, y.name), m, x.samples[m], y.samples[m]))
			}
		}
	}
	return c, nil
}

func (c *Comparison) difference(scope string, m timeline.Metric, both ...timeline.Series) Difference {
	d := Difference{Scope: scope, Key: meanColumn(m), Metric: m, Change: OneSided}
	var estimates [2]timeline.Estimate
	for i, series := range both {
		if d.Counts[i] = len(series); len(series) > 0 {
			if estimates[i] = series.EstimateInOrder(); c.Sides[i].isTrials {
				estimates[i] = series.Estimate()
			}
			d.Means[i] = &estimates[i].Mean
		}
	}
	if slices.Contains(d.Counts[:], 0) {
		return d
	}
	for i, side := range c.Sides {
		// Against many trials, a single run is one more of them.
		if other := 1 - i; !side.isTrials && c.Sides[other].isTrials && d.Counts[other] > 1 {
			estimates[i].Count = 1
		}
	}
	chance, change := timeline.MarginBetween(estimates[0], estimates[1]), estimates[1].Mean-estimates[0].Mean
	if !c.Sides[0].isTrials && !c.Sides[1].isTrials {
		if paired := timeline.PairedMargin(both[0], both[1]); paired < chance {
			chance = paired
		}
	}
	if m == timeline.Delay && (!c.Sides[0].isTrials || !c.Sides[1].isTrials) {
		// In one run a listener may settle on waiting a frame longer, and keep to that.
		chance += float64(event.MillisOf(pcm.FrameDuration))
	}
	if d.Margin = m.Meaning().Negligible; chance > d.Margin {
		d.Margin = chance
	}
	switch {
	case math.Abs(change) <= d.Margin && d.Margin <= 2*m.Meaning().Negligible:
		d.Change = Same
	case math.Abs(change) <= d.Margin:
		d.Change = WithinChance
	case math.IsNaN(chance):
		d.Change = TooFew
	case change > 0 == m.Meaning().HigherIsBetter:
		d.Change = Better
	default:
		d.Change = Worse
	}
	return d
}

// Passed reports whether both sides met their expectations. A difference is no failure.
func (c *Comparison) Passed() bool { return c.Sides[0].Passed && c.Sides[1].Passed }

// Tally sums up the comparison in one line.
func (c *Comparison) Tally() string {
	counts := map[Change]int{}
	for _, d := range c.Figures {
		counts[d.Change]++
	}
	tally := fmt.Sprintf("the figures of %s: %d worse, %d better, %d within chance, %d the same",
		c.Sides[1].Name, counts[Worse], counts[Better], counts[WithinChance], counts[Same])
	if unjudged := counts[TooFew] + counts[OneSided]; unjudged > 0 {
		tally += fmt.Sprintf("; %d could not be judged", unjudged)
	}
	return tally
}

// Text returns the comparison for people to read.
func (c *Comparison) Text() string {
	var text mcptt.Lines
	for i, side := range c.Sides {
		text.Add("%c: %s", 'A'+i, side.Name)
		for _, note := range side.Notes {
			text.Add("  note: %s", note)
		}
		if !side.Passed {
			text.Add("  note: not every expectation was met")
		}
	}
	scope := ""
	for _, d := range c.Figures {
		if d.Scope != scope {
			text.Add("")
			text.Add("%-20s %11s %11s  B - A, and the margin", d.Scope, "A", "B")
			scope = d.Scope
		}
		mark, cells := " ", d.Cells()
		if d.Differs() {
			mark = "*"
		}
		text.Add("%s %-18s %11s %11s  %-24s %s", mark, d.Metric.Meaning().Label, cells[0], cells[1], cells[2], d.Change)
	}
	text.Add("")
	text.Add("* differs beyond chance, at 99 %%, and by enough to matter")
	text.Add("%s", c.Tally())
	return text.String()
}
