package voice

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/dsp/fourier"

	"mcpttd/internal/e2e/testkit"
	"mcpttd/internal/rtpmedia"
	"mcpttd/internal/rtpmedia/estoi"
	"mcpttd/internal/rtpmedia/pcm"
)

func TestTalkersArriveAtOneLevelFromTheirFirstSecond(t *testing.T) {
	for _, says := range []bool{false, true} {
		var first, whole []float64
		for _, r := range everyone {
			for _, level := range []float64{-50, -30, -10} {
				speech := r.at(t, level)[:3*pcm.Rate]
				// The first second counts from the first word.
				start := slices.IndexFunc(frameLevels(speech), func(l float64) bool { return l > level-10 }) * pcm.FrameSamples
				heard := call{speech: speech, says: says}.play().speakers[0][pcm.Samples(pressAt+130*ms):]
				first, whole = append(first, activeLevel(heard[start:][:pcm.Rate])), append(whole, activeLevel(heard))
				if peak := max(int(slices.Max(heard)), -int(slices.Min(heard))); peak > 30000 {
					t.Errorf("%s at %v dBFS has a peak of %d", r.name, level, peak)
				}
			}
		}
		for _, levels := range [][]float64{first, whole} {
			if t.Logf("%.1f", levels); slices.Max(levels)-slices.Min(levels) > 6 {
				t.Errorf("with say %v, those levels are over 6 dB apart", says)
			}
		}
	}
}

func TestAQuietTalkerFollowsALoudOneAtOneMicrophone(t *testing.T) {
	turn := func(r recording, level float64) []int16 {
		return slices.Concat(r.at(t, level)[:2*pcm.Rate], testkit.Silence(time.Second))
	}
	played := call{speech: slices.Concat(turn(tuning[0], -10), turn(tuning[1], -50), turn(heldOut[0], -10))}.play().speakers[0]
	var levels []float64
	for i := range 3 {
		levels = append(levels, activeLevel(played[pcm.Samples(pressAt)+3*i*pcm.Rate:][:pcm.Samples(1300*ms)]))
	}
	if slices.Max(levels)-slices.Min(levels) > 6 {
		t.Errorf("the levels are %.1f", levels)
	}
}

// whispered keeps the colour and the rhythm of speech, and puts noise in the place of its pitch.
func whispered(speech []int16) []int16 {
	const window = 128
	fft, random := fourier.NewFFT(window), rand.New(rand.NewPCG(1, 1))
	sum, piece := make([]float64, len(speech)), make([]float64, window)
	taper := func(i int) float64 { return math.Sin(math.Pi * float64(i) / window) }
	for at := 1; at+window < len(speech); at += window / 2 {
		for i := range piece {
			piece[i] = taper(i) * (pcm.ToFloat(speech[at+i]) - pcm.ToFloat(speech[at+i-1]))
		}
		spectrum := fft.Coefficients(nil, piece)
		for i, c := range spectrum {
			spectrum[i] = cmplx.Rect(cmplx.Abs(c), 2*math.Pi*random.Float64())
		}
		for i, x := range fft.Sequence(nil, spectrum) {
			sum[at+i] += taper(i) * x / window
		}
	}
	whisper := make([]int16, len(sum))
	for i, x := range sum {
		whisper[i] = pcm.FromFloat(x)
	}
	return whisper
}

func TestAWhisperIsTurnedUp(t *testing.T) {
	for _, r := range everyone {
		whisper := whispered(r.at(t, -20)[:4*pcm.Rate])
		played := call{speech: louder(whisper, -50-activeLevel(whisper))}.play().speakers[0]
		if level := activeLevel(played[pcm.Samples(pressAt)+pcm.Rate:]); level < -30 {
			t.Errorf("%s arrives at %.1f dBFS after its first second", r.name, level)
		}
	}
}

func TestTalkersInNoiseArriveAtOneLevelFromTheirFirstSecond(t *testing.T) {
	var first []float64
	for _, r := range everyone {
		for _, level := range []float64{-50, -20} {
			speech := r.at(t, level)[:2*pcm.Rate]
			start := slices.IndexFunc(frameLevels(speech), func(l float64) bool { return l > level-10 }) * pcm.FrameSamples
			heard := call{speech: speech, room: noise(pcm.Samples(pressAt)+len(speech), level-5, 0.9)}.play().speakers[0]
			first = append(first, activeLevel(heard[pcm.Samples(pressAt+130*ms)+start:][:pcm.Rate]))
		}
	}
	if t.Logf("%.1f", first); slices.Max(first)-slices.Min(first) > 6 {
		t.Error("those levels are over 6 dB apart")
	}
}

func TestNoiseAloneIsNotTurnedUp(t *testing.T) {
	const length = 4 * pcm.Rate
	for name, sound := range map[string][]int16{
		"hiss":              noise(length, -55, 0),
		"rumble":            noise(length, -50, 0.98),
		"hum":               pcm.Mix(louder(testkit.Sine(100, 4*time.Second), -35), noise(length, -70, 0)),
		"a fan that starts": slices.Concat(noise(length/4, -70, 0.9), noise(length, -50, 0.9)),
	} {
		for _, says := range []bool{false, true} {
			played := call{speech: sound, says: says}.play().speakers[0]
			if gain := percentile(frameLevels(played), 90) - percentile(frameLevels(sound), 90); gain > 1 {
				t.Errorf("%s, with say %v, is turned up by %.1f dB", name, says, gain)
			}
		}
	}
}

func TestATalkerWhoRaisesTheirVoiceInMidPhraseIsNotTooLoud(t *testing.T) {
	for _, r := range everyone {
		soft, loud := r.at(t, -50), r.at(t, -15)
		start := slices.IndexFunc(frameLevels(loud), func(l float64) bool { return l > -25 }) * pcm.FrameSamples
		var leveller rtpmedia.Leveller
		var sent []int16
		for frame := range slices.Chunk(slices.Concat(soft[start:][:pcm.Rate/2], loud[start:][:pcm.Rate]), pcm.FrameSamples) {
			sent = append(sent, leveller.Apply(frame)...)
		}
		level := activeLevel(sent[pcm.Rate/2:])
		if t.Logf("%.1f", level); math.Abs(level+24) > 4 {
			t.Errorf("the loud second is at %.1f dBFS", level)
		}
	}
}

func TestAGustThatPassesForAVowelIsTurnedUpOnlyForAMoment(t *testing.T) {
	wind := noise(28*pcm.Rate, -54, 0.97)
	for i := range wind {
		seconds := float64(i) / pcm.Rate
		wind[i] = int16(float64(wind[i]) * math.Pow(10, 0.4*math.Sin(2*math.Pi*0.7*seconds)+0.2*math.Sin(2*math.Pi*2.3*seconds)))
	}
	var leveller rtpmedia.Leveller
	longest, raised := 0, 0
	for frame := range slices.Chunk(wind, pcm.FrameSamples) {
		level := pcm.Level(frame)
		if raised++; pcm.Level(leveller.Apply(frame)) < level+6 {
			raised = 0
		}
		longest = max(longest, raised)
	}
	if got := time.Duration(longest) * pcm.FrameDuration; got == 0 || got > 300*ms {
		t.Errorf("the wind was turned up for %v on end; with 0 this wind is too tame to test", got)
	}
}

func TestASoundThatPassesForAVowelLeavesTheNoiseAsItWas(t *testing.T) {
	knock := testkit.Sine(180, 300*ms)
	for i := range knock {
		knock[i] = int16(float64(knock[i]) * 0.04 * math.Exp(-float64(i)/500))
	}
	siren := make([]int16, 5*pcm.Rate)
	for i := range siren {
		seconds := float64(i) / pcm.Rate
		siren[i] = pcm.FromFloat(0.005 * math.Sin(2*math.Pi*900*seconds-120*math.Cos(2*math.Pi*3*seconds)))
	}
	// A drill's speed and its level both wander.
	drill, phase := make([]int16, pcm.Samples(1200*ms)), 0.0
	for i := range drill {
		wander := math.Sin(2 * math.Pi * 1.3 * float64(i) / pcm.Rate)
		phase += (220 + 50*wander) / pcm.Rate
		drill[i] = pcm.FromFloat((0.01 + 0.0025*wander) * (math.Mod(phase, 1) - 0.5))
	}
	beep := slices.Concat(louder(testkit.Sine(1000, 150*ms), -30), testkit.Silence(250*ms))
	for name, sound := range map[string][]int16{
		"three knocks": slices.Repeat(knock, 3), "endless knocks": slices.Repeat(knock, 16),
		"three beeps": slices.Repeat(beep, 3), "endless beeps": slices.Repeat(beep, 12),
		"endless soft beeps": slices.Repeat(louder(beep, -20), 12), "a siren": siren,
		"a reversing alarm": slices.Repeat(slices.Concat(louder(testkit.Sine(1000, 500*ms), -40), testkit.Silence(500*ms)), 5),
		"a drill":           slices.Repeat(slices.Concat(drill, testkit.Silence(300*ms)), 3),
		"a hum":             louder(testkit.Sine(100, 5*time.Second), -40),
	} {
		room := pcm.Mix(noise(6*pcm.Rate, -65, 0.9), slices.Concat(testkit.Silence(time.Second), sound))
		for _, says := range []bool{false, true} {
			played := call{speech: room, says: says}.play().speakers[0][pcm.Samples(pressAt):]
			if gain := pcm.Level(played[4*pcm.Rate:][:pcm.Rate]) - pcm.Level(room[4*pcm.Rate:][:pcm.Rate]); gain > 1 {
				t.Errorf("after %s, with say %v, the room is turned up by %.1f dB", name, says, gain)
			}
		}
	}
}

func TestAQuietTalkerInHissKeepsTheGainThroughAPause(t *testing.T) {
	words := heldOut[0].at(t, -50)[:2*pcm.Rate]
	speech := slices.Concat(words, testkit.Silence(2*time.Second))
	hiss := noise(pcm.Samples(pressAt)+len(speech), -68, 0)
	played := call{speech: speech, room: hiss}.play().speakers[0][pcm.Samples(pressAt):]
	if gain := pcm.Level(played[3*pcm.Rate:][:pcm.Rate/2]) + 68; gain < 15 {
		t.Errorf("in the pause the gain is %.1f dB", gain)
	}
}

func TestAFixedGainIsKept(t *testing.T) {
	speech := tuning[0].at(t, -45)[:2*pcm.Rate]
	for setting, want := range map[string]float64{"0dB": -45, "12dB": -33} {
		played := call{speech: speech, settings: []string{"audio.gain=" + setting}}.play().speakers[0]
		if gain := activeLevel(estoi.Align(speech, played).Sound) - activeLevel(speech); math.Abs(gain-45-want) > 1.5 {
			t.Errorf("%s changed the level by %.1f dB", setting, gain)
		}
	}
}
