package radio

import (
	"bytes"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"mcpttd/internal/e2e/testkit"
	"mcpttd/internal/rtpmedia/audiofile"
	"mcpttd/internal/rtpmedia/pcm"
)

// recordings returns up to 6 s of each of Debian's recordings of speech, by name.
func recordings(t *testing.T) map[string][]int16 {
	t.Helper()
	all := map[string][]int16{}
	for _, pattern := range []string{
		"pocketsphinx/test/data/librivox/*.wav", "pocketsphinx/test/data/cards/*.wav",
		"codec2/wav/hts?a.wav", "codec2/wav/?orig.wav", "codec2/wav/big_dog.wav", "codec2/wav/vk5qi.wav", "codec2/raw/speech_orig_16k.wav",
	} {
		paths := testkit.Must(filepath.Glob("/usr/share/" + pattern))
		if paths == nil {
			testkit.Skip(t, "there is no recorded speech; install pocketsphinx-testdata and codec2-examples")
		}
		for _, path := range paths {
			speech := testkit.Must(audiofile.Read(bytes.NewReader(testkit.Must(os.ReadFile(path)))))
			all[filepath.Base(path)] = speech[:min(len(speech), 6*pcm.Rate)]
		}
	}
	return all
}

func atLevel(sound []int16, level float64) []int16 {
	gain := math.Pow(10, (level-pcm.Level(sound))/20)
	scaled := make([]int16, len(sound))
	for i, sample := range sound {
		scaled[i] = pcm.FromFloat(pcm.ToFloat(sample) * gain)
	}
	return scaled
}

func synthesize(d time.Duration, wave func(second float64) float64) []int16 {
	sound := make([]int16, pcm.Samples(d))
	for i := range sound {
		sound[i] = pcm.FromFloat(wave(float64(i)/pcm.Rate) / 5)
	}
	return sound
}

// noise is white with a memory of 0, and a rumble near 1.
func noise(seed uint64, memory float64, d time.Duration) []int16 {
	random, value := rand.New(rand.NewPCG(seed, 0)), 0.0
	return synthesize(d, func(float64) float64 {
		value = memory*value + math.Sqrt(1-memory*memory)*random.NormFloat64()
		return value
	})
}

// bandNoise is white noise through a resonator, whose level wanders the more the narrower it is.
func bandNoise(hz, width float64, d time.Duration) []int16 {
	random, radius := rand.New(rand.NewPCG(5, 0)), math.Exp(-math.Pi*width/pcm.Rate)
	angle := 2 * math.Pi * hz / pcm.Rate
	gain := math.Sqrt(1-radius) * math.Sin(angle)
	var y1, y2 float64
	return synthesize(d, func(float64) float64 {
		y1, y2 = gain*random.NormFloat64()+2*radius*math.Cos(angle)*y1-radius*radius*y2, y1
		return y1
	})
}

func steadySounds(d time.Duration) map[string][]int16 {
	sounds := map[string][]int16{
		"hiss": noise(1, 0, d), "dull noise": noise(2, 0.8, d), "rumble": noise(3, 0.99, d),
		"offset":    synthesize(d, func(float64) float64 { return 1 }),
		"two tones": pcm.Mix(testkit.Sine(697, d), testkit.Sine(1209, d)),
	}
	for _, hz := range []float64{50, 60, 88.5, 440, 1000, 1750, 5000} {
		sounds[fmt.Sprint(hz, " Hz")] = testkit.Sine(hz, d)
	}
	for _, band := range [][2]float64{{400, 50}, {700, 300}, {700, 500}, {1000, 1000}, {2000, 100}} {
		sounds[fmt.Sprint(band[1], " Hz of noise at ", band[0], " Hz")] = bandNoise(band[0], band[1], d)
	}
	for _, hz := range []float64{50, 60, 120} {
		sounds[fmt.Sprint(hz, " Hz buzz")] = synthesize(d, func(second float64) float64 { return math.Mod(second*hz, 1) - 0.5 })
	}
	return sounds
}

// speechSpan returns the first and the last sample of the frames within 20 dB of the loudest. Breaths are fainter.
func speechSpan(speech []int16) (from, to int) {
	var levels []float64
	for frame := range slices.Chunk(speech, pcm.FrameSamples) {
		// Some recordings have an offset.
		offsetFree := make([]int16, len(frame))
		for i := range frame {
			offsetFree[i] = frame[i]/2 - frame[max(i-4, 0)]/2
		}
		levels = append(levels, pcm.Level(offsetFree))
	}
	threshold := slices.Max(levels) - 20
	isSpeech := func(level float64) bool { return level > threshold }
	from = slices.IndexFunc(levels, isSpeech)
	slices.Reverse(levels)
	return from * pcm.FrameSamples, min(len(speech), (len(levels)-slices.IndexFunc(levels, isSpeech))*pcm.FrameSamples)
}

func contains(sound, part []int16) bool {
	for i := range len(sound) - len(part) + 1 {
		if slices.Equal(sound[i:i+len(part)], part) {
			return true
		}
	}
	return false
}

func TestVOXSendsEveryWordWhole(t *testing.T) {
	var attacks []time.Duration
	for name, speech := range recordings(t) {
		from, to := speechSpan(speech)
		for _, c := range []struct{ speech, noise float64 }{{-15, -90}, {-35, -90}, {-25, -45}, {-25, -35}} {
			lead := 2 * pcm.Rate
			sound := slices.Concat(make([]int16, lead), atLevel(speech, c.speech), testkit.Silence(2*time.Second))
			sound = pcm.Mix(sound, atLevel(noise(4, 0.5, pcm.Duration(len(sound))), c.noise))
			r := newRig(usualVOX)
			r.hear(sound)
			// A soft consonant may lie on either side.
			soft := pcm.Samples(150 * ms)
			if !contains(r.sent, sound[lead+from-soft:lead+to+soft]) || len(r.presses) != 1 || r.State(r.now) != Quiet {
				t.Errorf("%s at %+v, from %v to %v: presses at %v sent %v, and it is %v",
					name, c, pcm.Duration(lead+from), pcm.Duration(lead+to), r.presses, pcm.Duration(len(r.sent)), r.State(r.now))
				continue
			}
			attacks = append(attacks, time.Duration(r.presses[0])-pcm.Duration(lead+from))
		}
	}
	slices.Sort(attacks)
	t.Logf("%d utterances pressed after %v in the median, and %v at most", len(attacks), attacks[len(attacks)/2], slices.Max(attacks))
}

func TestVOXHearsASentenceOverASteadySound(t *testing.T) {
	const lead, length = 2 * pcm.Rate, 10 * time.Second
	speech := recordings(t)["sense_and_sensibility_01_austen_64kb-0870.wav"]
	from, to := speechSpan(speech)
	for name, background := range map[string][]int16{
		"a tone as loud": atLevel(testkit.Sine(1000, length), -22),
		"narrow noise":   atLevel(bandNoise(700, 300, length), -28),
		"hiss":           atLevel(noise(1, 0, length), -28),
	} {
		sound := pcm.Mix(slices.Concat(make([]int16, lead), atLevel(speech, -22)), background)
		r := newRig(usualVOX)
		if r.hear(sound); !contains(r.sent, sound[lead+from:lead+to]) || r.State(r.now) != Quiet {
			t.Errorf("over %s, presses at %v sent %v, and it is %v", name, r.presses, pcm.Duration(len(r.sent)), r.State(r.now))
		}
	}
}

func TestVOXTellsOneSyllableFromOneBeep(t *testing.T) {
	presses := func(lead time.Duration, sound []int16) int {
		r := newRig(usualVOX)
		r.hear(slices.Concat(testkit.Silence(lead), sound, testkit.Silence(100*ms)))
		return len(r.presses)
	}
	for name, speech := range recordings(t) {
		if from, _ := speechSpan(speech); presses(100*ms, speech[max(0, from-pcm.FrameSamples):][:pcm.Samples(270*ms)]) != 1 {
			t.Errorf("the first syllable of %s does not press", name)
		}
	}
	for length := 5 * ms; length < 500*ms; length += 13 * ms {
		for lead := 100 * ms; lead < 120*ms; lead += 3 * ms {
			if presses(lead, testkit.Sine(1000, length)) != 0 {
				t.Errorf("a beep of %v at %v presses", length, lead)
			}
		}
	}
}

func TestVOXIgnoresSteadySoundAsItComesAndGoes(t *testing.T) {
	for name, sound := range steadySounds(5 * time.Second) {
		for level := -60.0; level <= 0; level += 10 {
			r := newRig(usualVOX)
			r.hear(slices.Concat(testkit.Silence(1007*ms), atLevel(sound, level), testkit.Silence(time.Second)))
			if len(r.presses) > 0 {
				t.Errorf("%s at %v dBFS presses at %v", name, level, r.presses)
			}
		}
	}
}

func TestVOXLetsGoOfSteadySoundAfterSpeech(t *testing.T) {
	speech := atLevel(recordings(t)["hts1a.wav"], -25)
	for name, sound := range steadySounds(usualVOX.Hang + 200*ms) {
		for _, level := range []float64{-40, -10} {
			r := newRig(usualVOX)
			r.hear(slices.Concat(speech, atLevel(sound, level)))
			if len(r.presses) != 1 || r.State(r.now) != Quiet {
				t.Errorf("with %s at %v dBFS it pressed at %v, and is %v", name, level, r.presses, r.State(r.now))
			}
		}
	}
}

func TestVOXIgnoresSpeechBelowItsLevel(t *testing.T) {
	r := newRig(usualVOX)
	if r.hear(atLevel(recordings(t)["hts1a.wav"], -60)); len(r.presses) > 0 {
		t.Errorf("it pressed at %v", r.presses)
	}
}

func TestVOXLetsGoWhenAPipeFallsSilent(t *testing.T) {
	r := newRig(usualVOX)
	r.hear(recordings(t)["hts1a.wav"][:pcm.Rate])
	if r.State(r.now) != Talking || r.Deadline() > r.now.Add(usualVOX.Hang) {
		t.Fatalf("at %v it is %v, until %v", r.now, r.State(r.now), r.Deadline())
	}
	r.now = r.Deadline()
	if r.follow(); r.State(r.now) != Quiet {
		t.Errorf("it is %v", r.State(r.now))
	}
}

func TestVOXIgnoresTheSpeakerAndKeepsNoneOfIt(t *testing.T) {
	speech := recordings(t)["hts1a.wav"]
	r := newRig(usualVOX)
	r.ExpectTone(r.now.Add(pcm.Duration(len(speech))))
	r.hear(speech)
	r.Deafen(r.now, r.now.Add(pcm.Duration(len(speech))))
	if r.hear(speech); len(r.presses) > 0 {
		t.Fatalf("it pressed at %v", r.presses)
	}
	answer := recordings(t)["hts2a.wav"]
	from, _ := speechSpan(answer)
	if r.hear(answer[from:]); !slices.Equal(r.sent, answer[from:]) {
		t.Errorf("%v were said in answer, and %v sent", pcm.Duration(len(answer)-from), pcm.Duration(len(r.sent)))
	}
}

func TestVOXDoesNotCountSpeechFromBeforeABreak(t *testing.T) {
	speech := recordings(t)["hts1a.wav"][:pcm.Rate]
	for _, deafened := range []bool{true, false} {
		r := newRig(usualVOX)
		if r.hear(speech); deafened {
			r.Deafen(r.now, r.now.Add(time.Second))
		}
		r.now = r.now.Add(2 * time.Second)
		r.follow()
		if r.hear(testkit.Sine(1000, time.Second)); len(r.presses) != 1 {
			t.Errorf("deafened %v: it pressed at %v", deafened, r.presses)
		}
	}
}
