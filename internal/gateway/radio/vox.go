package radio

import (
	"cmp"
	"math/bits"
	"slices"
	"time"

	"mcpttd/internal/rtpmedia/pcm"
)

const (
	// A frame is loud only if it differs from the quietest of the last second.
	backgroundFrames = 50
	// A loud frame moves if it differs from a loud one moveLag before, with which it shares no sound.
	moveLag = 3
	// Moves are counted over moveFrames, the length of a word.
	moveFrames = 20
	// Loud frames belong to one utterance until there have been none for utteranceGap frames.
	utteranceGap = 20
)

// proof is what a sound must show to be speech.
type proof struct {
	// slack is how far below the threshold it may be, in dB.
	slack float64
	// Two spectra differ if they have this contrast, in dB. Those of a steady noise seldom do.
	contrast float64
	// Sound that is switched on and off makes fewer moves than this.
	moves int
}

// Less proves that speech goes on than that it has begun.
var (
	proofOfStart = proof{contrast: 4, moves: 5}
	proofOfMore  = proof{slack: 6, contrast: 3.5, moves: 3}
)

// detector tells speech by its spectrum, which keeps moving. Noise, hum and tones stand still, however loud they are.
type detector struct {
	threshold float64 // dBFS
	analyser  *analyser
	partial   []int16
	// spectra has the newest last. The others have a bit for each frame, and the newest lowest.
	spectra     []*spectrum
	loud, moves uint32
	// utterance counts the frames since the present sound began, and quiet those since it was last loud.
	utterance, quiet int
}

func newDetector(threshold float64) *detector {
	d := &detector{threshold: threshold, analyser: newAnalyser(), quiet: utteranceGap}
	silence := d.analyser.take(make([]int16, pcm.FrameSamples))
	d.spectra = slices.Repeat([]*spectrum{silence}, backgroundFrames)
	return d
}

// hear reports whether there is speech in the samples.
func (d *detector) hear(samples []int16, goesOn bool) (speech bool) {
	needed := proofOfStart
	if goesOn {
		needed = proofOfMore
	}
	for d.partial = append(d.partial, samples...); len(d.partial) >= pcm.FrameSamples; d.partial = d.partial[pcm.FrameSamples:] {
		d.take(d.analyser.take(d.partial[:pcm.FrameSamples]), needed)
		speech = speech || d.moves&1 != 0 && bits.OnesCount32(d.moves) >= needed.moves
	}
	return speech
}

func (d *detector) take(s *spectrum, needed proof) {
	background := slices.MinFunc(d.spectra, func(a, b *spectrum) int { return cmp.Compare(a.mean, b.mean) })
	loud := s.level >= d.threshold-needed.slack && contrast(s, background) >= needed.contrast

	d.loud, d.moves = d.loud<<1, d.moves<<1&(1<<moveFrames-1)
	if loud {
		d.loud |= 1
	}
	if wasLoud := d.loud>>moveLag&1 != 0; loud && wasLoud && contrast(s, d.spectra[len(d.spectra)-moveLag]) >= needed.contrast {
		d.moves |= 1
	}
	d.spectra = append(d.spectra[1:], s)

	d.utterance++
	switch {
	case !loud:
		d.quiet++
	case d.quiet >= utteranceGap:
		d.utterance, d.quiet = 1, 0
	default:
		d.quiet = 0
	}
}

// forget keeps earlier speech from counting for the sound that follows a break.
func (d *detector) forget() { d.loud, d.moves = 0, 0 }

// sinceOnset returns how long ago the sound began that has turned out to be speech.
func (d *detector) sinceOnset() time.Duration {
	return pcm.Duration(d.utterance*pcm.FrameSamples + len(d.partial))
}
