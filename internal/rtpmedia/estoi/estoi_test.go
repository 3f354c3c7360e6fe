package estoi

import (
	"errors"
	"math"
	"slices"
	"testing"
	"time"

	"mcpttd/internal/e2e/testkit"
	"mcpttd/internal/rtpmedia/pcm"
	"mcpttd/internal/rtpmedia/speech"
)

// noisy adds noise that any language can make alike.
func noisy(clean []int16, amplitude int) []int16 {
	sound, state := make([]int16, len(clean)), uint32(1)
	for i, sample := range clean {
		state = state*1664525 + 1013904223
		sound[i] = int16(int(sample)/2 + int(state>>16)%(2*amplitude+1) - amplitude)
	}
	return sound
}

// The figures are those of a separate implementation of the paper, in NumPy.
func TestScoresAgreeWithAnotherImplementation(t *testing.T) {
	for amplitude, want := range map[int]float64{0: 1.0000, 300: 0.9657, 3000: 0.4844, 12000: 0.1065} {
		if got := testkit.Must(Score(speech.Bob(), noisy(speech.Bob(), amplitude))); math.Abs(got-want) > 0.001 {
			t.Errorf("with noise of %d: got %.4f, want %.4f", amplitude, got, want)
		}
	}
}

func TestSilenceScoresNothingAndCannotBeScoredAgainst(t *testing.T) {
	if got := testkit.Must(Score(speech.Bob(), nil)); got != 0 {
		t.Errorf("got %v", got)
	}
	for _, spoken := range [][]int16{nil, speech.Bob()[:pcm.Rate/4], testkit.Silence(time.Second)} {
		if _, err := Score(spoken, Align(spoken, speech.Bob()).Sound); !errors.Is(err, ErrTooShort) {
			t.Errorf("%d samples: got %v", len(spoken), err)
		}
	}
}

func TestAlignFollowsADelayThatGrowsAndShrinks(t *testing.T) {
	const ms = time.Millisecond
	pause := testkit.Silence(200 * ms)
	spoken := slices.Concat(speech.Alice(), pause, speech.Bob(), pause, speech.Urgent())
	heard := slices.Concat(pause, speech.Alice(), testkit.Silence(260*ms), speech.Bob(), testkit.Silence(100*ms), speech.Urgent())
	a := Align(spoken, heard)
	if delays := slices.Compact(a.Delays); !slices.Equal(delays, []time.Duration{200 * ms, 260 * ms, 160 * ms}) {
		t.Errorf("the delays are %v", delays)
	}
	if score := testkit.Must(Score(spoken, a.Sound)); score < 0.999 {
		t.Errorf("the score is %.4f", score)
	}
}
