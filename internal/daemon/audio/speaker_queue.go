package audio

import (
	"slices"
	"time"

	"mcpttd/internal/rtpmedia/pcm"
)

const (
	// leastLateness is more than a frame's way from the terminal to a device that is awake.
	leastLateness = 3 * time.Millisecond
	// startDoubt is how much later than a device's start the news of it may come.
	startDoubt = 2 * time.Millisecond
	// Silence after a sound is written in pieces, because the next sound waits behind it. The
	// first is due when one piece is left to play. A tone's next frame comes before then.
	tailPiece = 15 * time.Millisecond
	// maxTailDepth keeps a go-ahead tone prompt after a burst on a rough link.
	maxTailDepth = 90 * time.Millisecond
	// voiceMargin is for a burst that may go on. The terminal fills a gap in it before then.
	voiceMargin = 500 * time.Microsecond
)

// deviceQueue follows when a device will run dry: as the terminal has planned it,
// and in fact. The two differ once the device has started late, which the terminal cannot see.
type deviceQueue struct {
	planned, actual time.Time
	// filledAt is when a dry device got sound, until it has said that it plays.
	filledAt time.Time
	// tail is the silence that the device needs after a sound, and owed is what is left of it.
	tail, owed time.Duration
	// depth is how full the last sound kept the device. Its tail does the same, since the next sound's lead will be as long.
	depth time.Duration
	// margin is how long before the device would run dry the next silence is due.
	margin time.Duration
}

// fit returns a frame's sound, less the silence or pause that it can spare to make up for lateness.
func (q *deviceQueue) fit(frame queuedFrame, now time.Time) []int16 {
	samples := frame.Live()
	if len(samples) > 0 && q.actual.Before(now) {
		q.filledAt = now
	}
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
	if len(samples) > 0 {
		q.owed, q.depth, q.margin = q.tail, min(max(q.actual.Sub(now), 2*tailPiece), maxTailDepth), tailPiece
		if frame.Voice != nil {
			q.margin = voiceMargin
		}
	}
	return samples
}

// start notes the device's wait for its next period, which would otherwise be added to the whole burst.
func (q *deviceQueue) start(now time.Time) {
	if !q.filledAt.IsZero() {
		q.actual = q.actual.Add(max(0, min(now.Sub(q.filledAt), pulsePeriod)-startDoubt))
		q.filledAt = time.Time{}
	}
}

// exact returns a frame's sound unchanged, for a pipe whose reader is taken to play it as it comes.
func (q *deviceQueue) exact(frame queuedFrame, now time.Time) []int16 {
	samples := frame.Exact()
	q.actual = later(q.actual, now).Add(pcm.Duration(len(samples)))
	return samples
}

// finish says that no more voice is expected, so its tail need not wait for the last moment.
func (q *deviceQueue) finish() {
	if q.margin == voiceMargin {
		q.margin = q.depth - tailPiece
	}
}

// padAt returns when pad is next due, if it is.
func (q *deviceQueue) padAt() (at time.Time, due bool) { return q.actual.Add(-q.margin), q.owed > 0 }

// pad returns the silence that is due after a sound.
func (q *deviceQueue) pad(now time.Time) []int16 {
	if at, due := q.padAt(); !due || now.Before(at) {
		return nil
	}
	length := now.Add(q.depth).Sub(later(q.actual, now)).Truncate(time.Millisecond)
	if now.After(q.actual) && q.margin != voiceMargin {
		// This machine is too busy for pieces. A card that has run dry starts again
		// at the top of its buffer, so only a whole tail reaches all of it.
		length = q.tail
	}
	q.actual, q.owed, q.margin = later(q.actual, now).Add(length), q.owed-length, q.depth-tailPiece
	return make([]int16, pcm.Samples(length))
}

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}
