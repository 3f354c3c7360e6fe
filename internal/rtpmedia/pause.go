package rtpmedia

import "mcpttd/internal/rtpmedia/pcm"

// A frame is quiet if it is near the background noise. The threshold is capped
// well below speech, so a steady sound is never taken for background.
const (
	minQuietLevel  = -60.0 // dBFS
	maxQuietLevel  = -36.0
	quietMargin    = 6.0 // dB above the background
	backgroundRise = 0.1 // dB a frame; it falls at once

	// pauseFrames of quiet are left alone, because stops and soft endings of
	// words are that long.
	pauseFrames = 3
)

// pauseFinder finds where speech can be shortened without anyone noticing.
type pauseFinder struct {
	background float64
	quietRun   int
}

// newPauseFinder starts inside a pause, as a talk burst does.
func newPauseFinder() pauseFinder {
	return pauseFinder{background: minQuietLevel - quietMargin, quietRun: pauseFrames}
}

// learn follows the background noise.
func (f *pauseFinder) learn(level float64) {
	f.background = max(min(level, f.background+backgroundRise), minQuietLevel-quietMargin)
}

func (f *pauseFinder) isQuiet(level float64) bool {
	return level < min(f.background+quietMargin, maxQuietLevel)
}

// inPause takes the next frame and reports whether it is well inside a pause.
func (f *pauseFinder) inPause(frame []int16) bool {
	level := pcm.Level(frame)
	f.learn(level)
	if !f.isQuiet(level) {
		f.quietRun = 0
		return false
	}
	f.quietRun++
	return f.quietRun > pauseFrames
}
