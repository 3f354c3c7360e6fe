package rtpmedia

import (
	"time"

	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/rtpmedia/pcm"
)

const (
	// The delay follows the worst arrival of the last two to three seconds:
	// many Wi-Fi clumps, but soon back down after one hiccup.
	bucketFrames = 50
	buckets      = 3
	// For this many frames a burst assumes the jitter of the one before.
	warmUpFrames = 25
	// maxJitter is the most delay that waiting for the network may add.
	maxJitter = 600 * time.Millisecond
)

// delayEstimator says when each frame should be played.
//
// A packet's origin is its arrival less its place in the burst. On a perfect
// network all origins are equal, and the latest recent one is the schedule that
// every recent packet would have met. A sliding window follows clock drift too.
type delayEstimator struct {
	window  [buckets]span
	samples int
	// first is the origin of the first packet, and carried the allowance of the burst before.
	first   mono.Time
	carried time.Duration
}

type span struct{ earliest, latest mono.Time }

var emptySpan = span{earliest: mono.Never, latest: mono.LongAgo}

func origin(i index, arrival mono.Time) mono.Time {
	return arrival.Add(-time.Duration(i) * pcm.FrameDuration)
}

// restart begins a burst. Only the network's jitter carries over, no backlog.
// The first packet is no sample, because it leaves off the beat.
func (e *delayEstimator) restart(first index, arrival mono.Time) {
	e.first, e.carried = origin(first, arrival), e.allowance()
	e.samples = 0
	for i := range e.window {
		e.window[i] = emptySpan
	}
}

// observe notes when a frame became playable.
func (e *delayEstimator) observe(i index, arrival mono.Time) {
	bucket := &e.window[e.samples/bucketFrames%buckets]
	if e.samples%bucketFrames == 0 {
		*bucket = emptySpan
	}
	e.samples++
	o := origin(i, arrival)
	*bucket = span{min(bucket.earliest, o), max(bucket.latest, o)}
}

func (e *delayEstimator) span() span {
	all := emptySpan
	for _, bucket := range e.window {
		all = span{min(all.earliest, bucket.earliest), max(all.latest, bucket.latest)}
	}
	return all
}

// jitter is the spread of recent arrivals.
func (e *delayEstimator) jitter() time.Duration {
	if e.samples == 0 {
		return 0
	}
	s := e.span()
	return min(s.latest.Sub(s.earliest), maxJitter)
}

// isRough reports whether packets are being lost or held up, and not just unevenly scheduled.
func (e *delayEstimator) isRough() bool { return e.jitter() >= pcm.FrameDuration-tolerance }

// allowance is the delay to add for that. On a smooth link half of the device's
// margin is spare, and takes up the scheduling noise of a busy computer.
func (e *delayEstimator) allowance() time.Duration {
	if e.isRough() {
		return e.jitter() + tolerance
	}
	return max(0, e.jitter()-deviceMargin/2)
}

// playAt returns the earliest safe time to play a frame.
func (e *delayEstimator) playAt(i index) mono.Time {
	earliest, allowance := e.first, e.allowance()
	if e.samples > 0 {
		earliest = e.span().earliest
	}
	if e.samples < warmUpFrames {
		allowance = max(allowance, e.carried)
	}
	return earliest.Add(allowance + time.Duration(i)*pcm.FrameDuration)
}
