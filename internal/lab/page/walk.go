package page

import (
	"fmt"
	"math"
	"strings"

	g "maragu.dev/gomponents"
	h "maragu.dev/gomponents/html"

	"mcpttd/internal/lab/report"
	"mcpttd/internal/lab/scenario"
)

// The map's layout, in pixels.
const (
	mapWidth, mapHeight, mapMargin = 540.0, 320.0, 44.0
	// mostNamed is the largest group that has its names on the map before a script has found room for them.
	mostNamed = 16
)

// walkSection is nil if no node has a position.
func walkSection(r *report.Report, plan *scenario.Plan) g.Node {
	tracks := map[string]scenario.Track{}
	for i, track := range plan.Tracks {
		if len(track) > 0 {
			tracks[r.Scenario.Nodes[i].Name] = track
		}
	}
	if len(tracks) == 0 {
		return nil
	}
	answer, losses := distancePlot(r, tracks)
	return section("Where they were, and how far the voice carried", answer, h.Div(h.Class("plots"), mapFigure(r, tracks), losses))
}

// projection turns metres into pixels, with y upwards.
type projection struct {
	middle scenario.Point
	scale  float64
}

func fitted(tracks map[string]scenario.Track, radioRange float64) projection {
	low, high := scenario.Point{X: math.Inf(1), Y: math.Inf(1)}, scenario.Point{X: math.Inf(-1), Y: math.Inf(-1)}
	for _, track := range tracks {
		for _, p := range track {
			low, high = scenario.Point{X: min(low.X, p.X), Y: min(low.Y, p.Y)}, scenario.Point{X: max(high.X, p.X), Y: max(high.Y, p.Y)}
		}
	}
	width, height := max(high.X-low.X, 1), max(high.Y-low.Y, 1)
	// There is room for the edge of the range to be seen, unless that would shrink the group to a dot.
	width = max(width, min(2*radioRange, 6*max(width, height)))
	return projection{scenario.Point{X: (low.X + high.X) / 2, Y: (low.Y + high.Y) / 2}, min((mapWidth-2*mapMargin)/width, (mapHeight-2*mapMargin)/height)}
}

func (p projection) of(at scenario.Point) (x, y float64) {
	round := func(pixels float64) float64 { return math.Round(pixels*10) / 10 }
	return round(mapWidth/2 + (at.X-p.middle.X)*p.scale), round(mapHeight/2 - (at.Y-p.middle.Y)*p.scale)
}

// walker is a node on the map, as its script reads it.
type walker struct {
	// Row is its place in the timeline, and Track has a time, an x and a y for each waypoint.
	Row   int          `json:"row"`
	Track [][3]float64 `json:"track"`
}

func mapFigure(r *report.Report, tracks map[string]scenario.Track) g.Node {
	link := &r.Scenario.Link
	view := fitted(tracks, link.Range)
	var walkers []walker
	var ways, dots g.Group
	for row, lane := range r.Timeline.Lanes {
		if tracks[lane.Node] == nil {
			continue
		}
		w := walker{Row: row}
		var way strings.Builder
		for _, p := range tracks[lane.Node] {
			x, y := view.of(p.Point)
			w.Track = append(w.Track, [3]float64{millis(p.At), x, y})
			fmt.Fprintf(&way, "%g,%g ", x, y)
		}
		ways = append(ways, shape("polyline", "points", way.String(), "fill", "none", "stroke", colour(row), "stroke-width", 2, "opacity", 0.4))
		dots = append(dots, g.El("g", h.Class("walker"), w.start(), g.El("title", text(lane.Node)),
			shape("circle", "r", 6, "fill", colour(row)), svgText(0, -13, "middle", shortened(lane.Node, longestLabel))))
		walkers = append(walkers, w)
	}
	if len(walkers) == 0 {
		return nil
	}
	caption := "A ring marks whoever is talking."
	if link.Range > 0 {
		caption += fmt.Sprintf(" The shading is the latest talker's reach, which fades to nothing at the usual range of %s m.", decimal(link.Range))
	}
	return h.Figure(h.Class("plot"), g.If(len(walkers) > mostNamed, h.Data("crowded", "")),
		drawing("map", "Map", mapWidth, mapHeight, g.If(link.Range > 0, reach(link, view, walkers[0])), ways, dots, scaleBar(view)),
		h.Div(h.Class("controls"),
			button("play", "Play"),
			h.Input(h.Type("range"), h.ID("time"), h.Min("0"), h.Value("0"), h.Aria("label", "Time")),
			g.El("output", h.ID("now")),
		),
		h.FigCaption(text(caption)),
		data("map-data", walkers),
	)
}

func (w walker) start() g.Node {
	return attrs("transform", fmt.Sprintf("translate(%g %g)", w.Track[0][1], w.Track[0][2]))
}

func reach(link *scenario.Link, view projection, first walker) g.Node {
	const steps = 12.0
	var stops g.Group
	for i := 0.0; i <= steps; i++ {
		stops = append(stops, shape("stop", "offset", i/steps, "stop-color", looks[talk].Colour, "stop-opacity", 0.16*(1-link.Fading(link.Range*i/steps))))
	}
	return g.Group{
		g.El("radialGradient", h.ID("fading"), stops),
		g.El("circle", first.start(), attrs("id", "reach", "r", link.Range*view.scale, "fill", "url(#fading)", "stroke", faint, "stroke-dasharray", "4 4")),
	}
}

func scaleBar(view projection) g.Node {
	metres := roundStep(mapWidth/view.scale, 10)
	return g.Group{
		shape("path", "d", fmt.Sprintf("M14 %gv5h%.1fv-5", mapHeight-18, metres*view.scale), "fill", "none", "stroke", faint),
		svgText(20+metres*view.scale, mapHeight-11, "start", decimal(metres)+" m"),
	}
}
