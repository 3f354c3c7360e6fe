package report

import (
	"cmp"
	_ "embed"
	"fmt"
	"html/template"
	"io"
	"slices"
	"time"

	"mcpttd/internal/floorctl"
	"mcpttd/internal/lab/timeline"
	"mcpttd/internal/terminal/event"
)

//go:embed page.html
var pageTemplate string

// The chart's layout, in pixels. Times become percentages, so it can be zoomed with CSS alone.
const (
	axisHeight = 26
	laneHeight = 64
	// maxMarks keeps the page of a large run small enough to open.
	maxMarks = 20_000
)

var zooms = []int{1, 4, 16, 64}

type page struct {
	*Report
	Zooms    []int
	States   []string
	Height   int
	Lanes    []laneView
	Ticks    []tick
	Overlaps []bar
	Messages []messageView
	LeftOut  int

	length time.Duration
}

type laneView struct {
	Name    string
	Y       int
	Stays   []bar
	Presses []mark
}

type bar struct{ X, Width, Class, Title string }

type mark struct {
	X     string
	Y     int
	Title string
}

type tick struct {
	X, Label string
	Zoom     int
}

type messageView struct {
	*timeline.Transmission
	From             mark
	Reached, Dropped []mark
}

// WriteHTML writes one page that needs no other file and runs no script.
func (r *Report) WriteHTML(w io.Writer) error {
	t, err := template.New("page").Funcs(template.FuncMap{
		"seconds": func(d time.Duration) string { return fmt.Sprintf("%.3f s", d.Seconds()) },
		"percent": func(share float64) string { return fmt.Sprintf("%.1f %%", 100*share) },
	}).Parse(pageTemplate)
	if err != nil {
		return err
	}
	return t.Execute(w, newPage(r))
}

func newPage(r *Report) *page {
	t := r.timeline
	p := &page{
		Report: r, Zooms: zooms, States: floorctl.StateNames(),
		Height: axisHeight + laneHeight*len(t.Lanes), length: max(t.End, time.Millisecond),
	}
	laneY := map[string]int{}
	for i, lane := range t.Lanes {
		laneY[lane.Node] = axisHeight + laneHeight*i + laneHeight/2
		p.Lanes = append(p.Lanes, p.laneView(lane, laneY[lane.Node]))
	}
	for _, overlap := range t.Overlaps() {
		p.Overlaps = append(p.Overlaps, p.bar(overlap, "overlap", "two talkers"))
	}
	p.addTicks()
	p.addMessages(t.Transmissions(), laneY)
	return p
}

func (p *page) percent(d time.Duration) string {
	return fmt.Sprintf("%.4f%%", 100*float64(max(d, 0))/float64(p.length))
}

func (p *page) bar(s timeline.Span, class, what string) bar {
	title := fmt.Sprintf("%s: %.3f s to %.3f s", what, s.From.Seconds(), s.To.Seconds())
	return bar{p.percent(s.From), p.percent(s.To - max(s.From, 0)), class, title}
}

func (p *page) laneView(lane *timeline.Lane, y int) laneView {
	view := laneView{Name: lane.Node, Y: y}
	for _, stay := range lane.Stays {
		view.Stays = append(view.Stays, p.bar(stay.Span, stay.State.String(), stay.State.String()))
	}
	for _, r := range lane.Records {
		if _, ok := r.Event.(event.PTT); ok {
			view.Presses = append(view.Presses, mark{p.percent(r.Elapsed), y, event.Describe(r.Event)})
		}
	}
	return view
}

// addTicks gives each zoom about ten ticks a screen, at round times.
func (p *page) addTicks() {
	for _, zoom := range zooms {
		step := time.Millisecond
		for i := 0; step*12 < p.length/time.Duration(zoom); i++ {
			step = step * [...]time.Duration{4, 5, 4}[i%3] / 2 // 1, 2, 5, 10
		}
		for at := time.Duration(0); at < p.length; at += step {
			p.Ticks = append(p.Ticks, tick{p.percent(at), fmt.Sprintf("%g s", float64(at.Milliseconds())/1000), zoom})
		}
	}
}

func (p *page) addMessages(all []*timeline.Transmission, laneY map[string]int) {
	marks := 0
	for i, sent := range all {
		if marks += 1 + len(sent.Arrivals) + len(sent.LostAt); marks > maxMarks {
			p.LeftOut = len(all) - i
			return
		}
		title := fmt.Sprintf("%.3f s, %s: %v", sent.At.Seconds(), sent.Node, sent.Message)
		view := messageView{Transmission: sent, From: mark{p.percent(sent.At), laneY[sent.Node], title}}
		for _, lane := range p.Lanes {
			if at, ok := sent.Arrivals[lane.Name]; ok {
				view.Reached = append(view.Reached, mark{X: p.percent(at), Y: lane.Y})
			}
		}
		for _, node := range sent.LostAt {
			view.Dropped = append(view.Dropped, mark{p.percent(sent.At), laneY[node], "lost: " + title})
		}
		p.Messages = append(p.Messages, view)
	}
}

// ShownLinks returns the links, or the worst of them if there are many.
func (p *page) ShownLinks() []timeline.Link {
	const most = 200
	if len(p.Links) <= most {
		return p.Links
	}
	worstFirst := func(a, b timeline.Link) int { return cmp.Compare(b.Loss(), a.Loss()) }
	return slices.SortedStableFunc(slices.Values(p.Links), worstFirst)[:most]
}
