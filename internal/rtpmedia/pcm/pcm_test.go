package pcm

import (
	"math"
	"slices"
	"testing"
)

func TestResampleKeepsSpeechAndStopsAliases(t *testing.T) {
	const inputLevel = -9.03 // a sine of half scale
	for _, test := range []struct {
		rate      int
		hz        float64
		low, high float64
	}{
		{8000, 3000, -0.1, 0.1},
		{11025, 440, -0.1, 0.1},
		{16000, 7000, -0.1, 0.1},
		{44100, 6500, -0.1, 0.1},
		{96000, 1000, -0.1, 0.1},
		{48000, 9000, -99, -50},
		{44100, 15000, -99, -50},
	} {
		in := make([]float32, test.rate)
		for i := range in {
			in[i] = float32(0.5 * math.Sin(2*math.Pi*test.hz*float64(i)/float64(test.rate)))
		}
		out := Resample(in, test.rate)
		if len(out) != Rate {
			t.Fatalf("one second at %d Hz became %d samples", test.rate, len(out))
		}
		if gain := Level(out[1000:15000]) - inputLevel; gain < test.low || gain > test.high {
			t.Errorf("%v Hz at %d Hz: gain %.2f dB, want %v to %v", test.hz, test.rate, gain, test.low, test.high)
		}
	}
}

func TestMixClips(t *testing.T) {
	got := Mix([]int16{30000, -30000}, []int16{30000, -30000, 7})
	if want := []int16{32767, -32768, 7}; !slices.Equal(got, want) {
		t.Errorf("Mix() = %v, want %v", got, want)
	}
}

func TestChannelsInOppositePhaseDoNotCancel(t *testing.T) {
	for name, test := range map[string]struct{ stereo, want []int16 }{
		"the same":   {[]int16{100, 100, -50, -50}, []int16{100, -50}},
		"opposite":   {[]int16{32767, -32768, -50, 50}, []int16{32767, -50}},
		"left only":  {[]int16{100, 0, -50, 0}, []int16{50, -25}},
		"right only": {[]int16{0, 100, 0, -50}, []int16{50, -25}},
	} {
		if got := Mono(NewDownmix(2), test.stereo); !slices.Equal(got, test.want) {
			t.Errorf("%s: got %v, want %v", name, got, test.want)
		}
	}
}
