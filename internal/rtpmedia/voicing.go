package rtpmedia

import (
	"math"

	"mcpttd/internal/rtpmedia/pcm"
)

const (
	// Vowels are looked for below 1 kHz, in two frames thinned to 4 kHz.
	thinning  = 4
	thinFrame = pcm.FrameSamples / thinning
	// A voice's pitch lies from 70 to 400 Hz.
	shortestPeriod, longestPeriod = 10, 57
	// A vowel repeats itself this well, and stands this many dB above the background. At clearMargin its pitch can be trusted.
	vowelLikeness, vowelMargin, clearMargin = 0.5, 6.0, 9.0
	// A pure tone leaves less than toneResidue of its power unexplained.
	toneResidue = 0.003
	// A voice has harmonics below 400 Hz, which come within lowShare of the band and lowMargin above their background.
	lowShare, lowMargin = -15.0, 6.0
	// A drone stays within droneRange, in dB, for droneFrames.
	droneRange, droneFrames = 2.0, 25
)

// voicing tells vowels from noise by their pitch, and from hum by their coming and going.
type voicing struct {
	band    [2 * thinFrame]float64
	lastSum float64
	rumble  float64
	// These are levels of the band.
	background  floor
	steadyLevel float64
	// period is the latest vowel's, in thinned samples.
	period int
	// low is the same sound below 400 Hz.
	low lowBand
	// margin is how far the latest frame stands above the background.
	margin float64
	// shrill is set if it has a pitch, but one too high for a voice.
	shrill bool
	// sounding, voiced and steady count the latest frames that were so.
	sounding, voiced, steady int
}

// isVowel takes the next frame, and its level.
func (v *voicing) isVowel(frame []int16, frameLevel float64) bool {
	if frameLevel == pcm.Floor {
		v.sounding, v.voiced, v.steady, v.margin = 0, 0, 0, 0
		return false
	}
	v.take(frame)
	if v.sounding++; v.sounding < 2 {
		return false
	}
	level := 10 * math.Log10(dot(v.band[:], v.band[:])+1)
	v.background.follow(level)
	if v.steady++; math.Abs(level-v.steadyLevel) > droneRange {
		v.steady, v.steadyLevel = 0, level
	} else if v.isDrone() {
		v.background.level = max(v.background.level, level-droneRange)
	}
	low := v.low.level(v.band[thinFrame:])
	hasLow := low > v.low.background.follow(low)+lowMargin && low > level+lowShare
	v.margin = level - v.background.level
	isLoud := v.margin >= vowelMargin
	isTone := isLoud && v.isTone()
	hasPitch := isLoud && !isTone && v.findPitch()
	if v.voiced++; !hasPitch {
		v.voiced = 0
	}
	v.shrill = isTone || hasPitch && !hasLow
	return v.voiced >= 2
}

// isDrone reports whether the level has stood still for longer than any vowel's does.
func (v *voicing) isDrone() bool { return v.steady == droneFrames }

func (v *voicing) take(frame []int16) {
	copy(v.band[:], v.band[thinFrame:])
	for i := range thinFrame {
		var sum float64
		for _, sample := range frame[i*thinning:][:thinning] {
			sum += float64(sample)
		}
		x := sum + v.lastSum
		v.lastSum, v.rumble = sum, v.rumble+(x-v.rumble)/4
		v.band[thinFrame+i] = x - v.rumble
	}
}

// isTone uses that in a sine wave, each sample's two neighbours add up to a fixed multiple of it.
func (v *voicing) isTone() bool {
	latest := v.band[thinFrame:]
	var power, product, sums float64
	for i, x := range latest[1 : len(latest)-1] {
		sum := latest[i] + latest[i+2]
		power, product, sums = power+x*x, product+x*sum, sums+sum*sum
	}
	return sums-product*product/power < toneResidue*power
}

// findPitch looks for the first lag at which the sound repeats itself well.
func (v *voicing) findPitch() bool {
	latest := v.band[longestPeriod:]
	energy, before, rising := dot(latest, latest), 1.0, false
	for period := shortestPeriod - 1; period <= longestPeriod; period++ {
		earlier := v.band[longestPeriod-period:][:len(latest)]
		likeness := dot(latest, earlier) / math.Sqrt(energy*dot(earlier, earlier)+1)
		if rising && likeness < before && before > vowelLikeness {
			v.period = period - 1
			return true
		}
		before, rising = likeness, likeness > before
	}
	return false
}

func dot(a, b []float64) (sum float64) {
	for i, x := range a {
		sum += x * b[i]
	}
	return sum
}

// lowBand is a fourth-order Butterworth filter that passes the thinned sound below 400 Hz.
type lowBand struct {
	state      [2][2]float64
	background floor
}

func (b *lowBand) level(samples []float64) float64 {
	sections := [...]struct{ gain, a1, a2 float64 }{{0.06189, -1.04860, 0.29614}, {0.07796, -1.32091, 0.63274}}
	energy := 1.0
	for _, x := range samples {
		for i, s := range sections {
			z := &b.state[i]
			w := x - s.a1*z[0] - s.a2*z[1]
			x, z[0], z[1] = s.gain*(w+2*z[0]+z[1]), w, z[0]
		}
		energy += x * x
	}
	return 10 * math.Log10(energy)
}

// floor is the lowest level of late, in dB.
type floor struct {
	level float64
	known bool
}

func (f *floor) follow(level float64) float64 {
	if f.level = min(level, f.level+backgroundRise); !f.known {
		f.level, f.known = level, true
	}
	return f.level
}
