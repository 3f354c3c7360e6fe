package testkit

import (
	"slices"
	"testing"
	"time"

	"mcpttd/internal/rtpmedia/speech"
)

// The other tests trust Correlate to fail on the wrong sound.
func TestCorrelateTellsSpeechApart(t *testing.T) {
	alice := speech.Alice()
	if match, at := Correlate(alice, slices.Concat(Silence(time.Second), alice, speech.Bob())); match < 0.999 || at != time.Second {
		t.Errorf("the same speech: match %.3f at %v, want 1 at 1s", match, at)
	}
	if match, _ := Correlate(alice, speech.Bob()); match > 0.3 {
		t.Errorf("other speech: match %.3f", match)
	}
	if match, _ := Correlate(alice, alice[:len(alice)/2]); match > 0.85 {
		t.Errorf("half of the speech: match %.3f", match)
	}
}

func TestPiecewiseMatchForgivesOnlyTiming(t *testing.T) {
	alice := speech.Alice()
	if match := PiecewiseMatch(alice, slices.Concat(alice[:20000], Silence(7*time.Millisecond), alice[20000:])); match < 0.99 {
		t.Errorf("the same speech with a gap: match %.3f", match)
	}
	if match := PiecewiseMatch(alice, speech.Bob()); match > 0.6 {
		t.Errorf("other speech: match %.3f", match)
	}
}
