package audio

import (
	"slices"
	"time"

	"mcpttd/internal/rtpmedia/pcm"
)

// phaseSpan is how much audio the phase of the channels is judged on at a time.
const phaseSpan = 10 * time.Millisecond

// downmixer takes a microphone's raw channels in pieces of any size, and delivers them as one.
// The sound system could mix them, but channels in opposite phase would then cancel.
type downmixer struct {
	channels int
	downmix  *pcm.Downmix
	deliver  func([]int16)
	waiting  []byte
}

func newDownmixer(channels int, deliver func([]int16)) *downmixer {
	return &downmixer{channels: channels, downmix: pcm.NewDownmix(channels), deliver: deliver}
}

func (d *downmixer) add(data []byte) { d.waiting = append(d.waiting, data...) }

// flush delivers all that is whole.
func (d *downmixer) flush() {
	whole := len(d.waiting) - len(d.waiting)%(d.channels*pcm.BytesPerSample)
	if whole == 0 {
		return
	}
	samples := pcm.Decode(d.waiting[:whole])
	d.waiting = slices.Delete(d.waiting, 0, whole)
	if d.channels > 1 {
		mono := samples[:0]
		for span := range slices.Chunk(samples, d.channels*pcm.Samples(phaseSpan)) {
			mono = append(mono, pcm.Mono(d.downmix, span)...)
		}
		samples = mono
	}
	d.deliver(samples)
}
