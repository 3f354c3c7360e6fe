package timeline

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"mcpttd/internal/mcptt"
	"mcpttd/internal/terminal/event"
)

// Sample is one value, which stands for Weight observations.
type Sample struct {
	Value, Weight float64
	// At is its time in the run. It means nothing once runs are pooled.
	At time.Duration
}

// Series is the samples of one metric.
type Series []Sample

// Mean is NaN if there are none.
func (s Series) Mean() float64 {
	var sum float64
	for _, sample := range s {
		sum += sample.Value * sample.Weight
	}
	return sum / s.Weight()
}

// Weight counts the observations.
func (s Series) Weight() (weight float64) {
	for _, sample := range s {
		weight += sample.Weight
	}
	return weight
}

// Max is NaN if there are no samples.
func (s Series) Max() float64 {
	if len(s) == 0 {
		return math.NaN()
	}
	return slices.MaxFunc(s, byValue).Value
}

func byValue(a, b Sample) int { return cmp.Compare(a.Value, b.Value) }

func (s Series) sorted() Series { return slices.SortedFunc(slices.Values(s), byValue) }

// thinned has about so many samples, and the same mean, least and greatest.
func (s Series) thinned(most int) Series {
	if len(s) <= 2*most {
		return s
	}
	sorted := s.sorted()
	thin := Series{sorted[0], sorted[len(s)-1]}
	for part := range slices.Chunk(sorted[1:len(s)-1], len(s)/most+1) {
		thin = append(thin, Sample{Value: part.Mean(), Weight: part.Weight()})
	}
	return thin
}

// Samples are what was measured in one run or in many.
type Samples [metricCount]Series

func (s *Samples) add(m Metric, at time.Duration, value, weight float64) {
	s[m] = append(s[m], Sample{value, weight, at})
}

func (s *Samples) addSpan(m Metric, span Span) {
	s.add(m, span.From, float64(event.MillisOf(span.Length())), 1)
}

// Measure returns the samples of a run.
func Measure(t *Timeline) *Samples {
	s := new(Samples)
	for _, access := range t.Accesses() {
		if access.Queued {
			s.addSpan(QueueWait, access.Span)
		} else {
			s.addSpan(AccessTime, access.Span)
		}
	}
	for _, handOver := range t.HandOvers() {
		s.addSpan(HandOver, handOver)
	}
	for _, overlap := range t.Overlaps() {
		s.addSpan(Overlap, overlap)
	}
	for _, listener := range t.Lanes {
		for _, d := range t.Deliveries(listener) {
			s.AddDelivery(&d, Whole)
		}
	}
	return s
}

// AddDelivery measures the pieces of a burst that lie in a window, and the whole if it begins there.
func (s *Samples) AddDelivery(d *Delivery, window Span) {
	for _, p := range d.Pieces {
		if frames, played := p.In(window); frames > 0 {
			s.add(Loss, p.At, 1-float64(played)/float64(frames), float64(frames))
		}
		if p.HasDelay && p.IsTimedIn(window) {
			s.addSpan(Delay, Span{p.At, p.At + p.Delay})
		}
		if p.HasTrip && p.IsTimedIn(window) {
			s.addSpan(NetworkDelay, Span{p.At, p.At + p.Trip})
		}
	}
	if !window.Contains(d.From) {
		return
	}
	var delivered float64
	if d.IsDelivered() {
		delivered = 1
	}
	s.add(Delivered, d.From, delivered, 1)
	if d.Heard && d.WasPrompt() && !d.JoinedLate {
		s.addSpan(FirstVoice, Span{d.Access.From, d.FirstVoice})
	}
	if d.Scored {
		s.add(Intelligibility, d.From, d.Score, 1)
	}
}

// PerRun returns the samples by which one run is set against others. Two talkers count in total, since none is a result too.
func (s *Samples) PerRun() *Samples {
	var total float64
	for _, sample := range s[Overlap] {
		total += sample.Value * sample.Weight
	}
	perRun := *s
	perRun[Overlap] = Series{{Value: total, Weight: 1}}
	return &perRun
}

// Thinned returns fewer samples that say nearly the same, so that many runs fit in memory.
func (s *Samples) Thinned() *Samples {
	thin := new(Samples)
	for m := range s {
		thin[m] = s[m].thinned(500)
	}
	return thin
}

// Pool adds the samples of another run.
func (s *Samples) Pool(other *Samples) { s.pool(other, 100_000) }

func (s *Samples) pool(other *Samples, most int) {
	for m := range s {
		s[m] = append(s[m], other[m]...)
		s[m] = s[m].thinned(most)
	}
}

// Distribution sums up durations. Percentiles are by nearest rank.
type Distribution struct {
	Count  int          `json:"count"`
	Min    event.Millis `json:"min_ms"`
	Median event.Millis `json:"median_ms"`
	Mean   event.Millis `json:"mean_ms"`
	P95    event.Millis `json:"p95_ms"`
	Max    event.Millis `json:"max_ms"`
}

// Distribution is for a series of milliseconds. With no samples it is zero.
func (s Series) Distribution() Distribution {
	if len(s) == 0 {
		return Distribution{}
	}
	sorted, count := s.sorted(), s.Weight()
	rounded := func(ms float64) event.Millis {
		return event.MillisOf(time.Duration(math.Round(ms * float64(time.Millisecond))))
	}
	percentile := func(p float64) event.Millis {
		rank, i := p*count/100, 0
		for ; i < len(sorted)-1 && rank > sorted[i].Weight; i++ {
			rank -= sorted[i].Weight
		}
		return rounded(sorted[i].Value)
	}
	return Distribution{
		Count: int(count), Min: percentile(0), Median: percentile(50), Mean: rounded(s.Mean()), P95: percentile(95), Max: percentile(100),
	}
}

func (d Distribution) String() string {
	switch d.Count {
	case 0:
		return "none"
	case 1:
		return fmt.Sprintf("%.1f ms", d.Max)
	default:
		return fmt.Sprintf("min %.1f, median %.1f, mean %.1f, p95 %.1f, max %.1f ms (of %d)", d.Min, d.Median, d.Mean, d.P95, d.Max, d.Count)
	}
}

// Figures sum up Samples.
type Figures struct {
	Access    Distribution `json:"access"`
	QueueWait Distribution `json:"queue_wait"`
	HandOver  Distribution `json:"hand_over_gap"`
	Overlap   Distribution `json:"overlap"`
	VoiceFigures
}

// VoiceFigures are those that each link has too. A mean is nil if nothing was measured.
type VoiceFigures struct {
	Delay           Distribution `json:"delay"`
	NetworkDelay    Distribution `json:"network_delay"`
	FirstVoice      Distribution `json:"first_voice"`
	VoiceLoss       *float64     `json:"loss"`
	Delivered       *float64     `json:"delivered"`
	Intelligibility *float64     `json:"intelligibility"`
}

// Figures sums up the samples.
func (s *Samples) Figures() Figures {
	mean := func(m Metric) *float64 {
		if len(s[m]) == 0 {
			return nil
		}
		return new(math.Round(s[m].Mean()*1e4) / 1e4)
	}
	return Figures{
		s[AccessTime].Distribution(), s[QueueWait].Distribution(), s[HandOver].Distribution(), s[Overlap].Distribution(),
		VoiceFigures{s[Delay].Distribution(), s[NetworkDelay].Distribution(), s[FirstVoice].Distribution(), mean(Loss), mean(Delivered), mean(Intelligibility)},
	}
}

// Describe sums up one metric for people.
func (s *Samples) Describe(m Metric) string {
	switch {
	case len(s[m]) == 0:
		return "none"
	case m.IsTime():
		return s[m].Distribution().String()
	default:
		return m.Format(s[m].Mean())
	}
}

// WriteText adds a line for each metric of the floor, and for each of the voice that was measured.
func (s *Samples) WriteText(text *mcptt.Lines) {
	for _, m := range Metrics() {
		if m <= Overlap || len(s[m]) > 0 {
			text.Add("  %-16s %s", m.Meaning().Label, s.Describe(m))
		}
	}
}
