package page

import (
	"cmp"
	"fmt"
	"io"
	"slices"

	g "maragu.dev/gomponents"
	h "maragu.dev/gomponents/html"

	"mcpttd/internal/lab/report"
	"mcpttd/internal/lab/timeline"
)

// maxScopes bounds the tables, since 100 nodes have 9,900 links.
const maxScopes = 200

// scope is the figures of the whole, of one link, or of one combination of swept values.
type scope []report.Difference

func (s scope) count(change report.Change) (n int) {
	for _, d := range s {
		if d.Change == change {
			n++
		}
	}
	return n
}

// WriteComparison writes two runs side by side.
func WriteComparison(w io.Writer, c *report.Comparison) error {
	var scopes []scope
	for i, d := range c.Figures {
		if i == 0 || d.Scope != c.Figures[i-1].Scope {
			scopes = append(scopes, nil)
		}
		scopes[len(scopes)-1] = append(scopes[len(scopes)-1], d)
	}
	metrics := slices.DeleteFunc(byInterest(), func(m timeline.Metric) bool {
		return !slices.ContainsFunc(c.Figures, func(d report.Difference) bool { return d.Metric == m })
	})
	title := c.Sides[0].Name + " against " + c.Sides[1].Name
	return write(w, title,
		header(judgeComparison(c), c.Tally(), "Two runs compared", "",
			"A figure is marked worse or better if it differs beyond chance, at 99 %, and by enough to matter."),
		h.Div(h.Class("sides"), side("A", c.Sides[0]), side("B", c.Sides[1])),
		scopeList(scopes),
		meanings(metrics),
	)
}

// judgeComparison is never green, since a side that passed may have had no expectations.
func judgeComparison(c *report.Comparison) verdict {
	all := scope(c.Figures)
	worse, better := all.count(report.Worse), all.count(report.Better)
	var v verdict
	switch {
	case worse > 0 && better > 0:
		v = verdict{unsure, "B is worse in part"}
	case worse > 0:
		v = verdict{unsure, "B is worse"}
	case better > 0:
		v = verdict{neutral, "B is better"}
	case all.count(report.Same)+all.count(report.WithinChance) == 0:
		v = verdict{unsure, "Too little to compare"}
	case all.count(report.TooFew)+all.count(report.OneSided) > 0:
		v = verdict{neutral, "No difference in what could be judged"}
	default:
		v = verdict{neutral, "No difference was found"}
	}
	if !c.Passed() {
		return verdict{bad, v.word + "; not every check passed"}
	}
	return v
}

func side(letter string, s report.Side) g.Node {
	v := verdict{neutral, "No check failed"}
	if !s.Passed {
		v = verdict{bad, "Not every check passed"}
	}
	return h.Div(h.P(h.Strong(text(letter+": "+s.Name+" ")), v.badge()), notes(s.Notes))
}

// scopeList keeps the first scope first, since that is the whole if there is one. The worst follow.
func scopeList(scopes []scope) g.Node {
	if len(scopes) == 0 {
		return hint("Nothing was measured.")
	}
	slices.SortStableFunc(scopes[1:], func(a, b scope) int {
		return cmp.Or(cmp.Compare(b.count(report.Worse), a.count(report.Worse)), cmp.Compare(b.count(report.Better), a.count(report.Better)))
	})
	var differing, others []g.Node
	for i, s := range scopes[:min(maxScopes, len(scopes))] {
		if i == 0 || slices.ContainsFunc(s, report.Difference.Differs) {
			differing = append(differing, s.view())
		} else {
			others = append(others, s.view())
		}
	}
	return h.Div(h.Class("comparison"),
		firstFew(8, "table", differing),
		g.If(len(others) > 0, fold(counted(len(others), "table")+" with no difference beyond chance", others...)),
		g.If(len(scopes) > maxScopes, notes([]string{fmt.Sprintf("only the %d that differ most are shown, of %d; --json lists all", maxScopes, len(scopes))})),
	)
}

func (s scope) view() g.Node {
	return section(s[0].Scope, table([]string{"Figure", "#A", "#B", "#B − A, and the margin", "#Samples", "In B"}, s, func(d report.Difference) g.Group {
		cells, change := d.Cells(), text(string(d.Change))
		switch d.Change {
		case report.Worse:
			change = verdict{bad, "Worse"}.badge()
		case report.Better:
			change = verdict{good, "Better"}.badge()
		default:
		}
		return g.Group{h.Th(text(label(d.Metric))), g.Map(cells[:], number), number(fmt.Sprintf("%d and %d", d.Counts[0], d.Counts[1])), h.Td(change)}
	}))
}
