package pcm

import "math"

const (
	// likenessMemory is how many samples of each channel a Downmix weighs: a fifth of a second at 48 kHz.
	likenessMemory = 10000
	// clearLikeness is a correlation that chance does not give.
	clearLikeness = 0.5
)

// Downmix averages channels into one. It turns over a channel that is in opposite
// phase to the first, as a miswired microphone's is, since the two would cancel.
type Downmix struct{ channels []channel }

type channel struct {
	energy, product float64 // with itself, and with the first channel
	inverted        bool
}

// NewDownmix returns a Downmix for one stream.
func NewDownmix(channels int) *Downmix { return &Downmix{make([]channel, channels)} }

// Mono takes the next whole frames, interleaved. It judges the phase once for each call, so give it 10 ms or so.
func Mono[S int16 | float32](d *Downmix, interleaved []S) []S {
	count := len(d.channels)
	mono := make([]S, len(interleaved)/count)
	for c := range d.channels {
		ch := &d.channels[c]
		kept := math.Exp(-float64(len(mono)) / likenessMemory)
		ch.energy, ch.product = ch.energy*kept, ch.product*kept
		for i := range mono {
			x := float64(interleaved[i*count+c])
			ch.energy += x * x
			ch.product += x * float64(interleaved[i*count])
		}
		if math.Abs(ch.product) > clearLikeness*math.Sqrt(ch.energy*d.channels[0].energy) {
			ch.inverted = ch.product < 0
		}
	}
	for i := range mono {
		var sum float64
		for c, ch := range d.channels {
			if ch.inverted {
				sum -= float64(interleaved[i*count+c])
			} else {
				sum += float64(interleaved[i*count+c])
			}
		}
		mono[i] = S(sum / float64(count))
	}
	return mono
}
