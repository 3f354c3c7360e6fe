package scenario

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"mcpttd/internal/lab/timeline"
	"mcpttd/internal/terminal/event"
)

// voiceRule limits a figure of the voice on every link to a node. Something must have been measured.
type voiceRule struct {
	metric timeline.Metric
	limit  float64
	// from is the talkers, who must each have talked, or empty for any.
	from []string
}

// voiceKinds gives the metric of each such expectation.
var voiceKinds = map[string]timeline.Metric{
	"max_delay": timeline.Delay, "max_network_delay": timeline.NetworkDelay, "max_first_voice": timeline.FirstVoice, "max_loss": timeline.Loss,
	"min_delivered": timeline.Delivered, "min_intelligibility": timeline.Intelligibility,
}

func (r voiceRule) want() string {
	meaning, bound := r.metric.Meaning(), "at most"
	if meaning.HigherIsBetter {
		bound = "at least"
	}
	return fmt.Sprintf("has %s %s %s%s", meaning.Label, bound, r.metric.Format(r.limit), direction(r.from, nil))
}

// linkFigure is what was measured on one link.
type linkFigure struct {
	talker, listener *timeline.Lane
	samples          timeline.Samples
	// unheard counts the bursts of which nothing was played.
	unheard int
}

func (l *linkFigure) String() string { return l.talker.Node + " to " + l.listener.Node }

// figure is the longest of times, and the mean of anything else. It is NaN if nothing was measured.
func (r voiceRule) figure(l *linkFigure) float64 {
	if r.metric.IsTime() {
		return l.samples[r.metric].Max()
	}
	return l.samples[r.metric].Mean()
}

// excess is by how much a link is worse than the limit.
func (r voiceRule) excess(l *linkFigure) float64 {
	if r.metric.Meaning().HigherIsBetter {
		return r.limit - r.figure(l)
	}
	return r.figure(l) - r.limit
}

func (r voiceRule) check(t *timeline.Timeline, node string, window timeline.Span) (Outcome, string) {
	var links []*linkFigure
	for _, listener := range t.Lanes {
		if node == "" || listener.Node == node {
			links = append(links, r.measure(t, listener, window)...)
		}
	}
	if len(links) == 0 {
		return Failed, "there was no such burst to measure"
	}
	for _, talker := range r.from {
		if talker != node && !slices.ContainsFunc(links, func(l *linkFigure) bool { return l.talker.Node == talker }) {
			return Failed, "there was no such burst of " + talker + " to measure"
		}
	}
	// The links with no figure come last.
	slices.SortStableFunc(links, func(a, b *linkFigure) int { return cmp.Compare(r.excess(b), r.excess(a)) })
	const rounding = 1e-9
	worst, last := links[0], links[len(links)-1]
	unheard := slices.IndexFunc(links, func(l *linkFigure) bool { return l.unheard > 0 })
	switch {
	case r.excess(worst) > rounding:
		return Failed, fmt.Sprintf("it was %s from %v", r.metric.Format(r.figure(worst)), worst)
	case r.metric == timeline.FirstVoice && unheard >= 0:
		return Failed, fmt.Sprintf("a press was never heard from %v; that happened %s", links[unheard], times(links[unheard].unheard))
	case math.IsNaN(r.figure(last)):
		return Unchecked, fmt.Sprintf("it could not be measured from %v: %s", last, unmeasurable[r.metric])
	default:
		return r.allowForClocks(links, fmt.Sprintf("the worst was %s, from %v", r.metric.Format(r.figure(worst)), worst))
	}
}

// allowForClocks says if a pass rests on them. Clocks are believed until one is proved wrong.
func (r voiceRule) allowForClocks(links []*linkFigure, happened string) (Outcome, string) {
	outcome, caveat := Passed, ""
	for _, l := range links {
		if doubt := event.MillisOf(l.talker.ClockDoubt + l.listener.ClockDoubt); !r.metric.IsTime() || r.excess(l)+float64(doubt) <= 0 || doubt == 0 {
			continue
		}
		caveat = fmt.Sprintf(", if the clocks are right; the logs cannot show that for %v", l)
		if l.talker.ClockCorrected || l.listener.ClockCorrected {
			outcome = Unchecked
			break
		}
	}
	return outcome, happened + caveat
}

const untimed = "no voice arrived, or the logs are not from sim or field and so have no timing of it"

var unmeasurable = map[timeline.Metric]string{
	timeline.Delay:           untimed,
	timeline.NetworkDelay:    untimed,
	timeline.Intelligibility: "the listener scored nothing; it needs the spoken file, and must run from the start of a burst to its end",
}

// measure has an entry for each talker who sent the listener something that the rule is about.
func (r voiceRule) measure(t *timeline.Timeline, listener *timeline.Lane, window timeline.Span) (links []*linkFigure) {
	byTalker := map[string]*linkFigure{}
	for _, d := range t.Deliveries(listener) {
		if !among(r.from, d.Node) || !r.isAbout(&d, window) {
			continue
		}
		l := byTalker[d.Node]
		if l == nil {
			l = &linkFigure{talker: t.Lane(d.Node), listener: listener}
			links, byTalker[d.Node] = append(links, l), l
		}
		if l.samples.AddDelivery(&d, window); !d.Heard {
			l.unheard++
		}
	}
	return links
}

func (r voiceRule) isAbout(d *timeline.Delivery, window timeline.Span) bool {
	switch r.metric {
	case timeline.Loss:
		return slices.ContainsFunc(d.Pieces, func(p timeline.Piece) bool {
			frames, _ := p.In(window)
			return frames > 0
		})
	case timeline.Delay, timeline.NetworkDelay:
		return slices.ContainsFunc(d.Pieces, func(p timeline.Piece) bool { return p.IsTimedIn(window) })
	case timeline.FirstVoice:
		return window.Contains(d.From) && d.WasPrompt() && !d.JoinedLate
	case timeline.Intelligibility:
		return window.Contains(d.From) && d.MayBeFile()
	default:
		return window.Contains(d.From)
	}
}
