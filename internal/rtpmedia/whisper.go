package rtpmedia

import "math"

const (
	// A sound is held if for heldFrames it rises and falls no faster than this, heldMargin above the background. All are in dB.
	heldRise, heldFall, heldMargin, heldFrames = 10.0, 5.0, 6.0, 3
	// A few whispered words have fewHeld such frames, whose colours lie leastChange dB apart.
	fewHeld, leastChange = 6, 5.0
)

// whisper knows speech that has no pitch by its changes of colour. Wind and fans
// keep theirs, and clicks and knocks are not held.
type whisper struct {
	background floor
	level      float64
	// held counts the latest frames that were so, and since those that were not.
	held, since int
	// These are of the held frames since the last vowel or long gap.
	frames             int
	darkest, brightest float64
}

// isWhisper takes the next frame, and whether it is a shrill tone.
func (w *whisper) isWhisper(frame []int16, shrill bool) bool {
	// Differences of samples leave out the rumble, which would sway both figures.
	slope, curve := 1.0, 1.0
	for i, x := range frame[2:] {
		a, b := float64(x)-float64(frame[i+1]), float64(frame[i+1])-float64(frame[i])
		slope, curve = slope+a*a, curve+(a-b)*(a-b)
	}
	level, colour := 10*math.Log10(slope), 10*math.Log10(curve/slope)
	if w.held++; level < w.background.follow(level)+heldMargin || level > w.level+heldRise || level < w.level-heldFall || shrill {
		w.held = 0
	}
	w.level = level
	// No syllable is held for as long as a siren is.
	if w.since++; w.held < heldFrames-1 || w.held > droneFrames {
		if w.since == phraseGap || w.held > droneFrames {
			w.forget()
		}
		return false
	}
	if w.frames == 0 {
		w.darkest, w.brightest = colour, colour
	}
	w.since, w.frames, w.darkest, w.brightest = 0, w.frames+1, min(w.darkest, colour), max(w.brightest, colour)
	return w.frames >= fewHeld && w.brightest-w.darkest >= leastChange
}

func (w *whisper) forget() { w.frames = 0 }
