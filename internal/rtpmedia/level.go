package rtpmedia

import (
	"math"
	"mcpttd/internal/rtpmedia/pcm"
	"slices"
)

// MaxGain is the most that a fixed gain turns speech up or down, in dB.
const MaxGain = 40

// Gain is how a talker's level is set. The zero value follows the talker.
type Gain struct {
	Fixed    bool
	Decibels float64
}

const (
	// vowelLevel is the aim, in dBFS. It leaves room for the peaks of speech.
	vowelLevel = -21.0
	// maxLift is enough for a talker at -50 dBFS.
	maxLift = 32.0
	// A phrase's level is the mean of up to phraseMemory voiced frames, and is well known after settledAfter.
	phraseMemory, settledAfter = 100, 30
	// phraseGap frames without a vowel, the next may be another talker's.
	phraseGap = 25
	// The gain goes this share of the way in each frame: while it is far out, and otherwise.
	quickly, slowly = 0.4, 0.01
)

// leveller brings a talker to a steady level. Only vowels move its gain, so noise never does.
type leveller struct {
	setting Gain
	voicing voicing
	limiter limiter

	// power is the mean of the phrase's voiced frames.
	power            float64
	voiced, unvoiced int
	// gain is in dB. It is settled once it has suited a phrase, until one is far from it.
	gain    float64
	settled bool
}

func newLeveller(setting Gain) leveller { return leveller{setting: setting, gain: setting.Decibels} }

// apply returns the frame as it is to be sent. It needs nothing of the next, so it adds no delay.
func (l *leveller) apply(frame []int16) []int16 {
	before := l.gain
	l.learn(frame)
	from, to := amplitudeOf(before), amplitudeOf(l.gain)
	loud := make([]float64, len(frame))
	for i, sample := range frame {
		loud[i] = pcm.ToFloat(sample) * (from + (to-from)*float64(i+1)/float64(len(frame)))
	}
	return l.limiter.limit(loud)
}

func amplitudeOf(decibels float64) float64 { return math.Pow(10, decibels/20) }

func (l *leveller) learn(frame []int16) {
	if l.setting.Fixed {
		return
	}
	if !l.voicing.isVowel(frame) {
		if l.unvoiced++; l.unvoiced == phraseGap {
			l.startPhrase()
		}
		return
	}
	l.voiced, l.unvoiced = min(l.voiced+1, phraseMemory), 0
	l.power += (math.Pow(10, pcm.Level(frame)/10) - l.power) / float64(l.voiced)

	shortfall := min(vowelLevel-10*math.Log10(l.power), maxLift) - l.gain
	// The first frames of a phrase say little about it.
	if doubt := 3 + 40/float64(l.voiced+1); math.Abs(shortfall) > doubt {
		l.settled = false
	} else if l.voiced >= settledAfter && math.Abs(shortfall) < 1 {
		l.settled = true
	}
	if l.settled {
		l.gain += slowly * shortfall
	} else {
		l.gain += quickly * shortfall
	}
}

func (l *leveller) startPhrase() { l.voiced = 0 }

const (
	// ceiling is -3 dBFS, since the codec's output can overshoot its input.
	ceiling = 0.7
	// The limiter's cut comes on within about 1 ms, and goes within about 50 ms.
	attack, release = 0.94, 0.9988
)

// limiter turns peaks down smoothly. It looks ahead only within the frame.
type limiter struct{ cut float64 }

func (l *limiter) limit(loud []float64) []int16 {
	cuts, ahead := make([]float64, len(loud)), 0.0
	for i, x := range slices.Backward(loud) {
		ahead = max(ahead*attack, 1-ceiling/max(math.Abs(x), ceiling))
		cuts[i] = ahead
	}
	if l.cut < 1e-4 {
		l.cut = 0
	}
	frame := make([]int16, len(loud))
	for i, x := range loud {
		l.cut = max(l.cut*release, cuts[i])
		frame[i] = pcm.FromFloat(x * (1 - l.cut))
	}
	return frame
}

// dcBlocker removes a steady offset, which would pass for sound. Its corner is at 10 Hz.
type dcBlocker struct {
	offset float64
	primed bool
}

func (b *dcBlocker) filter(samples []int16) {
	if !b.primed && len(samples) > 0 {
		for _, sample := range samples {
			b.offset += float64(sample) / float64(len(samples))
		}
		b.primed = true
	}
	if math.Abs(b.offset) < 1e-6 {
		b.offset = 0 // before it is so small that arithmetic slows down
	}
	for i, sample := range samples {
		b.offset += (float64(sample) - b.offset) / 256
		samples[i] = pcm.FromFloat((float64(sample) - b.offset) / 32768)
	}
}
