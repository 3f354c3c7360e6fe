package audiofile

import (
	"math"
	"time"

	"mcpttd/internal/rtpmedia/pcm"
)

// stretch is how many seconds are resampled at once.
const stretch = 20

// A converter turns what a decoder gives into 16 kHz mono as it comes, so that
// memory does not grow with the file's sample rate or its channels.
type converter struct {
	name           string // of the format, for errors
	rate, channels int
	downmix        *pcm.Downmix
	block          []float32 // interleaved, waiting to be mixed
	mono           []float32 // waiting to be resampled
	lead           int       // seconds at the start of mono that are already in samples
	samples        []int16
}

// begin sets the format of what follows.
func (c *converter) begin(rate, channels int) error {
	if rate < minRate || rate > maxRate {
		return unsupported("%s with a sample rate of %d Hz, outside %d-%d", c.name, rate, minRate, maxRate)
	}
	if channels < 1 || channels > maxChannels {
		return unsupported("%s with %d channels", c.name, channels)
	}
	c.finish()
	c.rate, c.channels, c.downmix = rate, channels, pcm.NewDownmix(channels)
	return nil
}

// add takes interleaved samples with full scale 1.
func (c *converter) add(interleaved []float32) error {
	blockSize := c.rate / 100 * c.channels
	for _, x := range interleaved {
		if math.IsNaN(float64(x)) {
			x = 0
		}
		if c.block = append(c.block, min(max(x, -1), 1)); len(c.block) == blockSize {
			c.mix()
		}
	}
	if c.length() > maxDuration {
		return errTooLong
	}
	return nil
}

func (c *converter) mix() {
	c.mono, c.block = append(c.mono, pcm.Mono(c.downmix, c.block)...), c.block[:0]
	// Stretches overlap, so that the filter sees both sides of a joint. Only whole
	// seconds begin on a sample at both rates.
	if len(c.mono) >= (stretch+1)*c.rate {
		c.samples = append(c.samples, pcm.Resample(c.mono, c.rate)[c.lead*pcm.Rate:stretch*pcm.Rate]...)
		c.mono, c.lead = append(c.mono[:0], c.mono[(stretch-1)*c.rate:]...), 1
	}
}

// finish converts what is waiting, and returns everything so far.
func (c *converter) finish() []int16 {
	if len(c.block)+len(c.mono) > 0 {
		c.mix()
		c.samples = append(c.samples, pcm.Resample(c.mono, c.rate)[c.lead*pcm.Rate:]...)
		c.mono, c.lead = c.mono[:0], 0
	}
	return c.samples
}

func (c *converter) length() time.Duration {
	waiting := time.Duration(len(c.mono)-c.lead*c.rate) * time.Second
	return pcm.Duration(len(c.samples)) + waiting/time.Duration(max(c.rate, 1))
}
