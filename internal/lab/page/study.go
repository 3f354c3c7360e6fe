package page

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"strings"

	g "maragu.dev/gomponents"
	h "maragu.dev/gomponents/html"

	"mcpttd/internal/lab/report"
	"mcpttd/internal/lab/scenario"
	"mcpttd/internal/lab/timeline"
)

// WriteStudy writes the page of many trials. If there is one case, example is the run of
// its first seed that failed, or of its first seed; otherwise it is nil.
func WriteStudy(w io.Writer, s *report.Study, example *report.Report) error {
	first := s.Cases[0]
	name, description := first.Name, first.Scenario.Description
	if files := filesOf(s); len(files) > 1 {
		name, description = counted(len(files), "scenario"), ""
	}
	facts := fmt.Sprintf("%s from seed %d", counted(first.Trials, "trial"), first.Seed)
	if len(s.Cases) > 1 {
		facts = counted(len(s.Cases), "case") + ", each with " + facts
	}
	for _, sweep := range s.Sweeps {
		facts += " · " + sweep.Key + ": " + shortened(strings.Join(sweep.Values, ", "), 60)
	}
	v, tally := judgeStudy(s)
	head := header(v, tally, name, description, facts)
	if len(s.Cases) > 1 {
		return write(w, name, head, ranges(s), caseList(s), studyPlots(s), studyTable(s), meanings(studied(s)))
	}
	return write(w, name, head, headlines(first.Samples), caseChecks(s, first), exampleStory(example),
		matrixSection("Links, over all trials", first.Scenario.NodeNames(), first.Links), figureTable(first.Samples))
}

func filesOf(s *report.Study) (files []string) {
	for _, c := range s.Cases {
		if !slices.Contains(files, c.File) {
			files = append(files, c.File)
		}
	}
	return files
}

func studied(s *report.Study) []timeline.Metric {
	measured := s.Metrics()
	return slices.DeleteFunc(byInterest(), func(m timeline.Metric) bool { return !slices.Contains(measured, m) })
}

func judgeCase(c report.Case) verdict {
	switch {
	case !c.Passed:
		return failed
	case len(c.Checks) == 0:
		return notChecked
	default:
		return passed
	}
}

func judgeStudy(s *report.Study) (v verdict, tally string) {
	var trials, failures, idle int
	for _, c := range s.Cases {
		if trials, failures = trials+c.Trials, failures+len(c.FailedSeeds); judgeCase(c) == notChecked {
			idle += c.Trials
		}
	}
	all := counted(trials, "trial")
	switch {
	case failures > 0:
		return failed, fmt.Sprintf("%d of %s failed", failures, all)
	case idle == trials:
		return notChecked, all + " with no expectations"
	case idle > 0:
		return verdict{neutral, "Partly checked"}, fmt.Sprintf("%d of %s passed, and %d had no expectations", trials-idle, all, idle)
	default:
		return passed, fmt.Sprintf("%d of %s passed", trials, all)
	}
}

// ranges has the least and the greatest of the cases' means.
func ranges(s *report.Study) g.Node {
	return tiles("Each figure is the mean in its worst case.", g.Map(studied(s), func(m timeline.Metric) g.Node {
		var means []float64
		for _, c := range s.Cases {
			if series := c.Series(m); len(series) > 0 {
				means = append(means, series.Mean())
			}
		}
		best, worst := slices.Min(means), slices.Max(means)
		if m.Meaning().HigherIsBetter {
			best, worst = worst, best
		}
		return tile(m, brief(m, worst), "best "+brief(m, best))
	}))
}

// caseList has a line for each case, which opens to its checks. Those that failed come first.
func caseList(s *report.Study) g.Node {
	var failures, others []g.Node
	for _, c := range s.Cases {
		summary := g.Group{judgeCase(c).badge(), text(" " + s.Label(c))}
		if c.Passed {
			others = append(others, h.Details(h.Class("case"), h.Summary(summary), caseChecks(s, c)))
			continue
		}
		const shown = 6
		tally := fmt.Sprintf(" %d of %d failed, with %s", len(c.FailedSeeds), c.Trials, seedList(c.FailedSeeds, shown))
		failures = append(failures, h.Details(h.Class("case"), h.Summary(summary, h.Small(text(tally))), caseChecks(s, c)))
	}
	return g.Group{
		firstFew(4, "failed case", failures),
		g.If(len(failures) > 0, hint("Open a case for what failed, and the command that replays it.")),
		g.If(len(others) > 0, fold(counted(len(others), "case")+" with no failure", others...)),
	}
}

func caseChecks(s *report.Study, c report.Case) g.Node {
	var checks []scenario.Verdict
	for _, check := range c.Checks {
		v := check.Verdict
		if v.Happened = "held in every trial"; check.Count > 0 {
			const shown = 10
			v.Happened = fmt.Sprintf("in %d of %d trials (%s); with seed %d %s", check.Count, c.Trials, seedList(check.Seeds, shown), check.Seed, check.Happened)
		}
		checks = append(checks, v)
	}
	if c.Passed {
		return g.Group{notes(c.Notes), checkList(checks)}
	}
	const mostSeeds = 1000
	return g.Group{
		h.Div(h.Class("replay"),
			h.P(h.Class("seeds"), text("Failed with "+seedList(c.FailedSeeds, mostSeeds)), g.If(len(c.FailedSeeds) > mostSeeds, text("; --csv lists all"))),
			h.P(text("Replay one with "), h.Code(text("mcpttd sim "+s.Replay(c, c.FailedSeeds[0])))),
		),
		notes(c.Notes),
		checkList(checks),
	}
}

func seedList(seeds []uint64, most int) string {
	list := strings.ReplaceAll(strings.Trim(fmt.Sprint(seeds[:min(most, len(seeds))]), "[]"), " ", ", ")
	switch {
	case len(seeds) == 1:
		return "seed " + list
	case len(seeds) > most:
		return fmt.Sprintf("seeds %s and %d more", list, len(seeds)-most)
	default:
		return "seeds " + list
	}
}

func exampleStory(r *report.Report) g.Node {
	if r == nil {
		return nil
	}
	title := fmt.Sprint("One trial: seed ", *cmp.Or(r.Seed, new(uint64(1))))
	if !r.Passed {
		title += ", which failed"
	}
	return story(title, r)
}

func studyTable(s *report.Study) g.Node {
	metrics, hasFiles := studied(s), len(filesOf(s)) > 1
	var headings []string
	if hasFiles {
		headings = append(headings, "Scenario")
	}
	for _, sweep := range s.Sweeps {
		headings = append(headings, sweep.Key)
	}
	headings = append(headings, "#Trials passed")
	for _, m := range metrics {
		headings = append(headings, "#"+label(m))
	}
	rows := table(headings, s.Cases, func(c report.Case) g.Group {
		v := judgeCase(c)
		if v.word = "not checked"; len(c.Checks) > 0 {
			v.word = fmt.Sprintf("%d of %d", c.Trials-len(c.FailedSeeds), c.Trials)
		}
		figures := g.Map(metrics, func(m timeline.Metric) g.Node {
			series := c.Series(m)
			if len(series) == 0 {
				return number("none")
			}
			mean, margin, hasMargin := strings.Cut(report.FormatEstimate(m, series.Estimate()), " ± ")
			return h.Td(h.Class("number"), text(mean), g.If(hasMargin, h.Small(text(" ± "+margin))))
		})
		return g.Group{g.If(hasFiles, cell(c.File)), g.Map(c.Values, cell), h.Td(h.Class("number"), v.badge()), figures}
	})
	return section("Every case", hint("Each figure is a mean over the trials that measured it, with its 95 % confidence interval."), rows)
}
