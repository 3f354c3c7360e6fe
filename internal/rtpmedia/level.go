package rtpmedia

import (
	"math"
	"slices"

	"mcpttd/internal/rtpmedia/pcm"
)

// MaxGain is the most that a fixed gain turns speech up or down, in dB.
const MaxGain = 40

// Gain is how a talker's level is set. The zero value follows the talker.
type Gain struct {
	Fixed    bool
	Decibels float64
}

const (
	// speechLevel is the aim, in dBFS. It leaves room for the peaks of speech.
	speechLevel = -24.0
	// No frame goes out above loudestFrame, whether or not it is known for speech yet.
	// For its first frames a new gain may overshoot, and is held lower still.
	loudestFrame, loudestAtFirst, firstFrames = -13.0, -19.5, 12
	// maxLift is enough for a talker at -50 dBFS.
	maxLift = 32.0
	// A phrase's level is the mean of up to phraseMemory frames.
	phraseMemory = 40
	// Sound with under faintShare of the phrase's amplitude is no part of it.
	faintShare = 0.1
	// After maxDoubts lifts that had to be taken back, the next waits for proof of speech.
	maxDoubts     = 2
	previewFrames = 300
	// A gain that is far out goes all the way at once, half the way after quickly frames, and in the end slowly.
	quickly, slowly = 4.0, 0.04
)

// leveller brings a talker to a steady level. It takes speech to move its gain, so noise does not.
type leveller struct {
	setting Gain
	phrase  phrase
	limiter limiter

	// amplitude is the mean of the frames of speech that have been heard since the last pause.
	amplitude          float64
	heard, faintVowels int
	// gain is in dB, and trusted is what it was at the last review. It has followed this many frames since it was last far out.
	gain, trusted    float64
	followed, doubts int
	// applied is the gain at the end of the last frame.
	applied float64
}

func newLeveller(setting Gain) leveller { return leveller{setting: setting, applied: setting.Decibels} }

// apply returns the frame as it is to be sent. It needs nothing of the next, so it adds no delay.
func (l *leveller) apply(frame []int16) []int16 {
	before := l.applied
	if !l.setting.Fixed {
		level := pcm.Level(frame)
		l.learn(frame, level)
		most := l.headroom(level)
		// The ramp from the last frame's gain may begin a little too high.
		before, l.applied = min(before, most+3), min(l.gain, most)
	}
	from, to := amplitudeOf(before), amplitudeOf(l.applied)
	step := (to - from) / float64(len(frame))
	loud := make([]float64, len(frame))
	for i, sample := range frame {
		loud[i] = pcm.ToFloat(sample) * (from + step*float64(i+1))
	}
	return l.limiter.limit(loud)
}

// headroom is the most gain that a frame at this level may have.
func (l *leveller) headroom(level float64) float64 {
	switch {
	case level+l.gain > 0:
		// The gain is still that of a far quieter talker.
		return speechLevel - level
	case l.followed < firstFrames:
		return loudestAtFirst - level
	default:
		return loudestFrame - level
	}
}

func amplitudeOf(decibels float64) float64 { return math.Pow(10, decibels/20) }

func (l *leveller) learn(frame []int16, level float64) {
	amplitude := amplitudeOf(level)
	faint := amplitude <= l.amplitude*faintShare
	switch l.phrase.hear(frame, level) {
	case vowelCue:
		if l.faintVowels++; !faint {
			l.faintVowels = 0
		} else if l.faintVowels == fewVowels {
			// The talker has dropped their voice.
			l.heard = 0
		}
		if l.heard > fewVowels && l.amplitude <= amplitude*faintShare {
			// The talker has raised it, or what came before was only the room.
			l.heard = 0
		}
		l.follow(amplitude)
	case consonantCue:
		if l.heard > 0 && !faint {
			// A bang counts for no more than a loud syllable.
			l.follow(min(amplitude, 3*l.amplitude))
		}
	case blipCue:
		l.takeBack()
	case beepCue:
		l.takeBack()
		l.doubts = maxDoubts
	case pauseCue:
		l.heard = 0
	case endCue:
		l.review()
	case noCue:
	}
}

// follow moves the gain towards what suits the phrase.
func (l *leveller) follow(amplitude float64) {
	l.heard = min(l.heard+1, phraseMemory)
	l.amplitude += (amplitude - l.amplitude) / float64(l.heard)

	shortfall := min(speechLevel-20*math.Log10(l.amplitude), maxLift) - l.gain
	if shortfall > 0 && l.doubts >= maxDoubts && !l.phrase.isSpeech {
		return
	}
	// The first frames of a phrase say little about it.
	if doubt := 5 + 60/float64(l.heard+1); math.Abs(shortfall) > doubt {
		l.followed = 0
	}
	l.followed++
	share := max(quickly/float64(quickly+l.followed-1), slowly)
	if shortfall < 0 && l.followed < firstFrames {
		// The soft start of a word has made the first guess too high.
		share = min(2*share, 1)
	}
	l.gain += share * shortfall
}

// takeBack undoes a lift that a knock, a beep or a hum has caused.
func (l *leveller) takeBack() {
	if l.gain > l.trusted {
		l.gain, l.followed, l.heard, l.doubts = l.trusted, 0, 0, l.doubts+1
	}
}

// review ends a phrase, and keeps its gain if it was speech.
func (l *leveller) review() {
	if l.phrase.isSpeech {
		l.doubts = 0
	} else {
		l.takeBack()
	}
	l.trusted, l.heard = l.gain, 0
	l.phrase.restart()
}

// preview sets the gain for the first words of a recording, before they are sent.
func (l *leveller) preview(samples []int16) {
	if l.setting.Fixed {
		return
	}
	var dc dcBlocker
	for frame := range slices.Chunk(samples[:min(len(samples), previewFrames*pcm.FrameSamples)], pcm.FrameSamples) {
		frame = slices.Clone(frame)
		dc.filter(frame)
		if l.learn(frame, pcm.Level(frame)); l.phrase.isSpeech && l.followed >= phraseMemory/2 {
			break
		}
	}
	if !l.phrase.isSpeech {
		l.review()
	}
	l.applied, l.trusted = l.gain, l.gain
}

// Leveller levels speech that reaches no Sender, as a Sender levels its microphone.
type Leveller struct {
	dc    dcBlocker
	level leveller
}

// Apply returns the next frame as it is to be encoded, and may change its input.
func (l *Leveller) Apply(frame []int16) []int16 {
	l.dc.filter(frame)
	return l.level.apply(frame)
}
