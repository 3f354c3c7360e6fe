// Package testkit holds what the tests and benchmarks of several packages share.
package testkit

import (
	"math"
	"math/cmplx"
	"slices"
	"time"

	"gonum.org/v1/gonum/dsp/fourier"

	"mcpttd/internal/rtpmedia/pcm"
)

// Sine returns a tone at a quarter of full scale.
func Sine(hz float64, d time.Duration) []int16 {
	samples := make([]int16, pcm.Samples(d))
	for i := range samples {
		samples[i] = pcm.FromFloat(0.25 * math.Sin(2*math.Pi*hz*float64(i)/pcm.Rate))
	}
	return samples
}

// Silence returns that much digital silence.
func Silence(d time.Duration) []int16 { return make([]int16, pcm.Samples(d)) }

// ToneDuration returns for how long a pitch sounds loudly, to the nearest 5 ms.
func ToneDuration(samples []int16, hz float64) time.Duration {
	const window = 80
	var total time.Duration
	for ; len(samples) >= window; samples = samples[window:] {
		var sum complex128
		for i, sample := range samples[:window] {
			sum += cmplx.Rect(pcm.ToFloat(sample), 2*math.Pi*hz*float64(i)/pcm.Rate)
		}
		if amplitude := 2 * cmplx.Abs(sum) / window; amplitude > 0.1 {
			total += pcm.Duration(window)
		}
	}
	return total
}

// Correlate finds where want fits best in got. The match is 1 for the same
// waveform and near 0 for unrelated sound; what is missing from got lowers it.
func Correlate(want, got []int16) (match float64, at time.Duration) {
	size := 1
	for size < len(want)+len(got) {
		size *= 2
	}
	a, b := spectrum(want, size), spectrum(got, size)
	for i := range a {
		a[i] *= cmplx.Conj(b[i])
	}
	products := fourier.CoefficientsRadix2(a) // of the conjugate, which gives the inverse times size

	wantEnergy, gotEnergy := runningEnergy(want), runningEnergy(got)
	for lag := -len(want) + 1; lag < len(got); lag++ {
		energy := wantEnergy[len(want)] * (gotEnergy[min(len(got), lag+len(want))] - gotEnergy[max(0, lag)])
		if energy < 1e-6 {
			continue
		}
		if m := real(products[(lag+size)%size]) / float64(size) / math.Sqrt(energy); m > match {
			match, at = m, pcm.Duration(lag)
		}
	}
	return match, at
}

func runningEnergy(samples []int16) []float64 {
	sums := make([]float64, len(samples)+1)
	for i, sample := range samples {
		sums[i+1] = sums[i] + pcm.ToFloat(sample)*pcm.ToFloat(sample)
	}
	return sums
}

func spectrum(samples []int16, size int) []complex128 {
	x := make([]complex128, size)
	for i, sample := range samples {
		x[i] = complex(pcm.ToFloat(sample), 0)
	}
	return fourier.CoefficientsRadix2(x)
}

// PiecewiseMatch is the median match of the loud 200 ms pieces of want, each
// placed on its own. It suits live sound, whose pauses may have been resized.
func PiecewiseMatch(want, got []int16) float64 {
	var matches []float64
	for piece := range slices.Chunk(want, pcm.Samples(200*time.Millisecond)) {
		if pcm.Level(piece) > -35 {
			match, _ := Correlate(piece, got)
			matches = append(matches, match)
		}
	}
	slices.Sort(matches)
	return matches[len(matches)/2]
}
