package rtpmedia

import (
	"math/rand/v2"
	"testing"
)

// shareWithCopies plays 20 s to a meter, from a talker who follows it at once. The link
// passes each packet with a chance that may depend on the time and on its size.
func shareWithCopies(passes func(second int, hasCopies bool) float64) float64 {
	const frames = 1000
	var meter LinkMeter
	random, copied := rand.New(rand.NewPCG(1, 1)), 0
	for i, a := range talk(1, 0, 0, 0, frames) {
		if meter.Need().WantsCopies() {
			a.Copies = make([]Copy, 1)
			copied++
		}
		if random.Float64() < passes(i/50, a.Copies != nil) {
			meter.Observe(a.at, a.Packet)
		}
	}
	return float64(copied) / frames
}

func TestALinkThatDropsWhatIsTooMuchGetsFewCopies(t *testing.T) {
	share := shareWithCopies(func(_ int, hasCopies bool) float64 { return map[bool]float64{false: 0.75, true: 0.48}[hasCopies] })
	if share > 0.1 {
		t.Errorf("%.0f%% of the packets had copies", 100*share)
	}
}

func TestALinkThatGetsWorseKeepsItsCopies(t *testing.T) {
	share := shareWithCopies(func(second int, _ bool) float64 { return map[bool]float64{false: 0.9, true: 0.5}[second >= 5] })
	if share < 0.8 {
		t.Errorf("%.0f%% of the packets had copies", 100*share)
	}
}
