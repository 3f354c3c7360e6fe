package audio

import (
	"slices"
	"time"

	"mcpttd/internal/rtpmedia/pcm"
)

// leastLateness is more than a frame's way from the terminal to a device that is awake.
const leastLateness = 3 * time.Millisecond

// deviceQueue follows when a device will run dry: as the terminal has planned it,
// and in fact. The two differ once the device has started late, which the terminal cannot see.
type deviceQueue struct{ planned, actual time.Time }

// fit returns a frame's sound, less the silence or pause that it can spare to make up for lateness.
func (q *deviceQueue) fit(frame queuedFrame, now time.Time) []int16 {
	samples := frame.Live()
	q.planned, q.actual = later(q.planned, frame.at), later(q.actual, now)
	late := q.actual.Sub(q.planned)
	q.planned = q.planned.Add(pcm.Duration(len(samples)))
	if late > leastLateness {
		spare := pcm.Samples(frame.Lead)
		// The rests in a tone are part of it.
		if frame.Tone == nil && (frame.Pause || !slices.ContainsFunc(samples, func(sample int16) bool { return sample != 0 })) {
			spare = len(samples)
		}
		samples = samples[min(spare, pcm.Samples(late)):]
	}
	q.actual = q.actual.Add(pcm.Duration(len(samples)))
	return samples
}

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}
