package rtpmedia

import (
	"math/rand/v2"
	"testing"
)

// shareWithCopies plays 20 s to a meter, from a talker who follows it at once.
func shareWithCopies(passes func(second int, hasCopies bool) bool) float64 {
	const frames = 1000
	var meter LinkMeter
	var copied float64
	for i, a := range talk(1, 0, 0, 0, frames) {
		if meter.Need().WantsCopies() {
			a.Copies = make([]Copy, 1)
			copied++
		}
		if passes(i/50, a.Copies != nil) {
			meter.Observe(a.at, a.Packet)
		}
	}
	return copied / frames
}

func TestALinkThatDropsWhatIsTooMuchGetsFewCopies(t *testing.T) {
	// A token bucket, in bytes for each frame: 32 and 42 kbit/s.
	for _, rate := range []int{80, 105} {
		random, tokens := rand.New(rand.NewPCG(1, 1)), 0
		share := shareWithCopies(func(_ int, hasCopies bool) bool {
			size := 100 + random.IntN(30)
			if hasCopies {
				size += 50 + random.IntN(30)
			}
			if tokens = min(tokens+rate, 1500); tokens < size {
				return false
			}
			tokens -= size
			return true
		})
		if share > 0.15 {
			t.Errorf("at %d bytes a frame, %.0f%% of the packets had copies", rate, 100*share)
		}
	}
}

func TestALinkThatGetsWorseKeepsItsCopies(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	share := shareWithCopies(func(second int, _ bool) bool {
		if second < 5 {
			return random.Float64() > 0.1
		}
		return random.Float64() > 0.5
	})
	if share < 0.8 {
		t.Errorf("%.0f%% of the packets had copies", 100*share)
	}
}
