package rtpmedia

import "mcpttd/internal/rtpmedia/pcm"

// A frame is quiet if it is near the background noise, and also far below the talker.
// So in noise nothing is quiet, since soft speech could be hiding there.
const (
	lowestBackground = -66.0 // dBFS
	quietMargin      = 6.0   // dB above the background
	backgroundRise   = 0.1   // dB a frame; it falls at once

	// speechRange is how far a talker's softest sounds lie below the loudest, in dB.
	speechRange = 30.0
	peakFall    = 0.02 // dB a frame
	// Sound that is loweredVoice below the peak may be a talker who has become quiet, and brings it down quickly.
	loweredVoice, loweredFall = 20.0, 3.0
	// Until a burst has speech, its peak is taken from the last, but as no more than
	// highestGuess, since another person may be talking.
	highestGuess = -20.0
	// With no last burst, it is the quietest that a microphone gives, or that a listener could follow.
	quietestSpoken, quietestPlayed = -45.0, -30.0

	// pauseFrames of quiet are left alone, because stops and soft endings of
	// words are that long.
	pauseFrames = 3
)

// pauseFinder finds where speech can be shortened without anyone noticing.
type pauseFinder struct {
	background float64
	// peak is the talker's loudest recent sound. It must last three frames, which a click does not.
	peak     float64
	guessed  bool
	recent   [2]float64
	quietRun int
}

func newPauseFinder(peak float64) pauseFinder {
	f := pauseFinder{background: lowestBackground, peak: peak}
	f.startBurst()
	return f
}

// startBurst starts inside a pause, as a talk burst does.
func (f *pauseFinder) startBurst() {
	f.peak, f.guessed, f.quietRun = min(f.peak, highestGuess), true, pauseFrames
	f.recent = [...]float64{pcm.Floor, pcm.Floor}
}

// learn follows the background noise through some frames at one level.
func (f *pauseFinder) learn(level, frames float64) {
	f.background = max(min(level, f.background+frames*backgroundRise), lowestBackground)
}

func (f *pauseFinder) isQuiet(level float64) bool {
	return level == pcm.Floor || level < min(f.background+quietMargin, f.peak-speechRange)
}

// inPause takes the level of the next frame and reports whether it is well inside a pause.
func (f *pauseFinder) inPause(level float64) bool {
	f.learn(level, 1)
	f.peak -= peakFall
	lasting := min(level, f.recent[0], f.recent[1])
	switch isSound := lasting >= f.background+quietMargin; {
	case lasting > f.peak, isSound && f.guessed:
		f.peak, f.guessed = lasting, false
	case isSound && lasting < f.peak-loweredVoice:
		f.peak -= loweredFall
	}
	f.recent = [...]float64{level, f.recent[0]}
	if f.quietRun++; !f.isQuiet(level) {
		f.quietRun = 0
	}
	return f.quietRun > pauseFrames
}
