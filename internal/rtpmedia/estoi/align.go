package estoi

import (
	"math"
	"math/bits"
	"math/cmplx"
	"slices"
	"time"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/floats"

	"mcpttd/internal/rtpmedia/pcm"
)

const (
	// Waveforms are matched at a quarter of the rate, which keeps the pitch and is quick.
	thinning  = 4
	pieceSize = 80 * pcm.Rate / 1000 / thinning
	// reach is how far one piece's delay may lie from the usual one: about half a second.
	windowSize = 4096
	reach      = (windowSize - pieceSize) / 2
	// A piece is speech if it has this share of the loudest one's amplitude.
	speechShare = 0.01
	// changeCost is the match that a change of delay must gain, so that it does not chase the pitch.
	changeCost = 0.8
)

// Alignment is heard sound, moved back to where it was spoken.
type Alignment struct {
	Sound []int16
	// Delays has one entry for each 80 ms of speech.
	Delays []time.Duration
}

// Align follows a delay that changes, as that of live voice does.
func Align(spoken, heard []int16) Alignment {
	x, y := thin(spoken), thin(heard)
	if len(x) == 0 || len(y) == 0 {
		return Alignment{Sound: make([]int16, len(spoken))}
	}
	earliest := usualLag(x, y) - reach
	pieces := slices.Collect(slices.Chunk(x, pieceSize))
	var loudest float64
	for _, piece := range pieces {
		loudest = max(loudest, floats.Norm(piece, 2))
	}
	isSpeech := func(piece []float64) bool { return floats.Norm(piece, 2) > speechShare*loudest }

	fft, path := fourier.NewFFT(windowSize), lagPath{scores: make([]float64, 2*reach)}
	for i, piece := range pieces {
		if path.step(); isSpeech(piece) {
			floats.Add(path.scores, matches(fft, piece, cut(y, i*pieceSize+earliest, windowSize)))
		}
	}
	a, lags := Alignment{Sound: make([]int16, len(spoken))}, path.best(earliest)
	var changes []int
	for i, lag := range lags {
		if isSpeech(pieces[i]) {
			a.Delays = append(a.Delays, pcm.Duration(lag*thinning))
		}
		if i > 0 && lag != lags[i-1] {
			changes = append(changes, i)
		}
	}
	from, lag := 0, lags[0]
	for i, piece := range changes {
		limit := len(x)
		if i+1 < len(changes) {
			limit = changes[i+1] * pieceSize
		}
		until, next := findChange(x[:limit], y, from, lag, lags[piece])
		copy(a.Sound[from*thinning:], cut(heard, (from+lag)*thinning, (until-from)*thinning))
		from, lag = next, lags[piece]
	}
	copy(a.Sound[from*thinning:], cut(heard, (from+lag)*thinning, len(spoken)))
	return a
}

// findChange returns just where one lag ends and the next begins, no earlier than from.
// If the lag has shrunk, what lies between the two was left out.
func findChange(x, y []float64, from, before, after int) (until, next int) {
	skipped := max(0, before-after)
	size := max(0, len(x)-skipped-from)
	early, late := cut(y, from+before, size), cut(y, from+skipped+after, size)
	var gain, best float64
	until = from
	for i := range size {
		if gain += x[from+i]*early[i] - x[from+skipped+i]*late[i]; gain > best {
			best, until = gain, from+i+1
		}
	}
	return until, min(until+skipped, len(x))
}

// thin also turns the lowest notes down, since a codec shifts their phase.
func thin(samples []int16) []float64 {
	thinned := make([]float64, len(samples)/thinning)
	for i, sample := range samples[:len(thinned)*thinning] {
		thinned[i/thinning] += pcm.ToFloat(sample)
	}
	for i := len(thinned) - 1; i > 0; i-- {
		thinned[i] -= thinned[i-1]
	}
	return thinned
}

// cut copies a part of a signal, with silence where that lies outside it.
func cut[S int16 | float64](signal []S, from, size int) []S {
	part := make([]S, size)
	if -size < from && from < len(signal) {
		copy(part[max(0, -from):], signal[max(0, from):])
	}
	return part
}

// correlate returns the products of x with y at each lag, around a circle.
func correlate(fft *fourier.FFT, x, y []float64) []float64 {
	a, b := fft.Coefficients(nil, cut(x, 0, fft.Len())), fft.Coefficients(nil, cut(y, 0, fft.Len()))
	for i := range a {
		a[i] = cmplx.Conj(a[i]) * b[i] / complex(float64(fft.Len()), 0)
	}
	return fft.Sequence(nil, a)
}

func usualLag(x, y []float64) int {
	size := 1 << bits.Len(uint(len(x)+len(y)))
	lag := floats.MaxIdx(correlate(fourier.NewFFT(size), x, y))
	if lag >= len(y) {
		lag -= size
	}
	return lag
}

// matches returns how well a piece fits at each place in a window, from -1 to 1.
func matches(fft *fourier.FFT, piece, window []float64) []float64 {
	products, norm := correlate(fft, piece, window)[:2*reach], floats.Norm(piece, 2)
	energy := floats.Dot(window[:len(piece)], window[:len(piece)])
	for lag := range products {
		products[lag] /= norm * math.Sqrt(max(energy, 1e-9))
		energy += window[lag+len(piece)]*window[lag+len(piece)] - window[lag]*window[lag]
	}
	return products
}

// lagPath finds the lags that match best together, by Viterbi's algorithm.
type lagPath struct {
	scores []float64
	// For each piece, the best lag before it, and which lags are best reached from that one.
	leaders []int
	changed [][]bool
}

func (p *lagPath) step() {
	leader, changed := floats.MaxIdx(p.scores), make([]bool, len(p.scores))
	for lag, score := range p.scores {
		if afterChange := p.scores[leader] - changeCost; afterChange > score {
			p.scores[lag], changed[lag] = afterChange, true
		}
	}
	p.leaders, p.changed = append(p.leaders, leader), append(p.changed, changed)
}

// best returns a lag for each piece, given the one that the first score stands for.
func (p *lagPath) best(earliest int) []int {
	lags, lag := make([]int, len(p.leaders)), floats.MaxIdx(p.scores)
	for i := range slices.Backward(lags) {
		if lags[i] = earliest + lag; p.changed[i][lag] {
			lag = p.leaders[i]
		}
	}
	return lags
}
