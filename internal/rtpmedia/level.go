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
	loudestFrame, loudestAtFirst, firstFrames = -12.0, -19.0, 12
	// maxLift is enough for a talker at -50 dBFS.
	maxLift = 32.0
	// A phrase's level is the mean of up to phraseMemory frames.
	phraseMemory = 40
	// Sound this soon after a vowel, with this share of the phrase's amplitude, is speech too.
	consonantFrames, consonantShare = 10, 0.1
	// phraseGap frames without a vowel, the next may be another talker's.
	phraseGap     = 25
	previewFrames = 150
	// A gain that is far out goes all the way at once, half the way after quickly frames, and in the end slowly.
	quickly, slowly = 4.0, 0.04
)

// leveller brings a talker to a steady level. It takes a vowel to move its gain, so noise never does.
type leveller struct {
	setting Gain
	voicing voicing
	limiter limiter

	// amplitude is the mean of the frames of speech that have been heard in this phrase.
	amplitude         float64
	heard, sinceVowel int
	// gain is in dB. It has followed this many frames since it was last far out.
	gain     float64
	followed int
	// applied is the gain at the end of the last frame.
	applied float64
}

func newLeveller(setting Gain) leveller { return leveller{setting: setting, applied: setting.Decibels} }

// apply returns the frame as it is to be sent. It needs nothing of the next, so it adds no delay.
func (l *leveller) apply(frame []int16) []int16 {
	before := l.applied
	if l.applied = l.setting.Decibels; !l.setting.Fixed {
		l.learn(frame)
		most := loudestFrame - pcm.Level(frame)
		if 0 < l.followed && l.followed < firstFrames {
			most = loudestAtFirst - pcm.Level(frame)
		}
		before, l.applied = min(before, most+3), min(l.gain, most)
	}
	from, to := amplitudeOf(before), amplitudeOf(l.applied)
	loud := make([]float64, len(frame))
	for i, sample := range frame {
		loud[i] = pcm.ToFloat(sample) * (from + (to-from)*float64(i+1)/float64(len(frame)))
	}
	return l.limiter.limit(loud)
}

func amplitudeOf(decibels float64) float64 { return math.Pow(10, decibels/20) }

func (l *leveller) learn(frame []int16) {
	if l.sinceVowel++; l.voicing.isVowel(frame) {
		l.sinceVowel = 0
	} else if l.sinceVowel == phraseGap {
		l.startPhrase()
	}
	amplitude := amplitudeOf(pcm.Level(frame))
	if isConsonant := l.heard > 0 && l.sinceVowel <= consonantFrames && amplitude > l.amplitude*consonantShare; l.sinceVowel > 0 && !isConsonant {
		return
	}
	l.heard = min(l.heard+1, phraseMemory)
	l.amplitude += (amplitude - l.amplitude) / float64(l.heard)

	shortfall := min(speechLevel-20*math.Log10(l.amplitude), maxLift) - l.gain
	// The first frames of a phrase say little about it.
	if doubt := 5 + 60/float64(l.heard+1); math.Abs(shortfall) > doubt {
		l.followed = 0
	}
	l.followed++
	l.gain += max(quickly/float64(quickly+l.followed-1), slowly) * shortfall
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
		if l.learn(frame); l.followed == phraseMemory/2 {
			break
		}
	}
	l.applied = l.gain
}

func (l *leveller) startPhrase() { l.heard = 0 }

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
