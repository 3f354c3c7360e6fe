package rtpmedia

import (
	"math"

	"mcpttd/internal/rtpmedia/pcm"
)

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
