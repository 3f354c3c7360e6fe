package voice

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"mcpttd/internal/rtpmedia"
)

// BenchmarkIntelligibility prints ESTOI for each talker, through the microphone and with say.
func BenchmarkIntelligibility(b *testing.B) {
	for _, says := range []bool{true, false} {
		fmt.Printf("\nwith say: %v\n%-10s %8s %9s %8s %8s %9s %s\n", says, "", "no loss", "-50 dBFS", "fall 30%", "20% runs", "wideband", "delay in runs")
		for _, r := range everyone {
			c := call{speech: r.at(b, -26), says: says}
			o := c.play()
			clean, _ := o.score()
			wideband := 100 * len(slices.DeleteFunc(o.packets(), func(p rtpmedia.Packet) bool { return !isWideband(p) })) / len(o.voice)
			quiet, _ := call{speech: r.at(b, -50), says: says}.play().score()
			random, _ := c.meanOver(atRandom)
			runs, delays := c.meanOver(inRuns)
			fmt.Printf("%-10s %8.3f %9.3f %8.3f %8.3f %8d%% %v, at most %v\n",
				r.name, clean, quiet, clean-random, clean-runs, wideband, percentile(delays, 50), slices.Max(delays))
		}
	}
	fmt.Println("\nspeech removed by trimming, at worst:", worstTrim(b))
}

// meanOver has one listener at a time, who never gets more than one copy.
func (c call) meanOver(link string) (mean float64, delays []time.Duration) {
	const seeds = 8
	for c.link, c.seed = link, 1; c.seed <= seeds; c.seed++ {
		score, more := c.play().score()
		mean, delays = mean+score/seeds, append(delays, more...)
	}
	return mean, delays
}
