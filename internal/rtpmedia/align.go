package rtpmedia

import (
	"math"
	"time"
)

const (
	// sameDelivery is the time within which pieces of audio count as one period's.
	sameDelivery = 2 * time.Millisecond
	// alignEvery is how many frames are watched before each correction.
	alignEvery = 8
	// Samples left over after a frame: the aim, and the range that is left alone.
	idealSpare, minSpare, maxSpare = 16, 4, 40
	// maxPaddings keeps a device whose periods never fit from being padded without end.
	maxPaddings = 3
)

// aligner makes frames end just before a sound device's periods do. A frame that
// is one sample short waits a whole period, which is a quarter of the delay from
// mouth to ear; one that is only just complete sometimes does, which is jitter.
type aligner struct {
	frames, leastSpare, paddings int
}

// observe takes the samples that were left over by a period which completed a frame.
func (a *aligner) observe(spare int) {
	if a.frames == 0 {
		a.leastSpare = math.MaxInt
	}
	a.frames++
	a.leastSpare = min(a.leastSpare, spare)
}

// correct shortens or pads the start of the next frame. Call it only in a pause.
func (a *aligner) correct(partial []int16) []int16 {
	if a.frames < alignEvery {
		return partial
	}
	a.frames = 0
	switch {
	case a.leastSpare > maxSpare:
		return partial[a.leastSpare-idealSpare:]
	case a.leastSpare < minSpare && a.paddings < maxPaddings:
		a.paddings++
		return append(make([]int16, idealSpare), partial...)
	default:
		return partial
	}
}
