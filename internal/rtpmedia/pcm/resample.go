package pcm

import "math"

const (
	// zeroCrossings on each side of the sinc keep its transition band near 1 kHz.
	zeroCrossings = 32
	// kernelSteps is the table's resolution between two zero crossings.
	kernelSteps = 256
	// passband leaves that transition band below the Nyquist frequency.
	passband = 0.93
)

// Resample converts a mono signal with full scale 1 from another sample rate.
// It filters with a Blackman-windowed sinc, so nothing above 8 kHz folds back.
func Resample(in []float32, rate int) []int16 {
	out := make([]int16, int64(len(in))*Rate/int64(rate))
	if rate == Rate {
		for i, x := range in {
			out[i] = FromFloat(float64(x))
		}
		return out
	}
	kernel := sincKernel()
	step := float64(rate) / Rate
	cutoff := passband * min(1, 1/step)
	reach := zeroCrossings / cutoff
	for i := range out {
		centre := float64(i) * step
		first := max(0, int(math.Ceil(centre-reach)))
		last := min(len(in)-1, int(centre+reach))
		var sum float64
		for j := first; j <= last; j++ {
			sum += float64(in[j]) * kernel[int(math.Abs(float64(j)-centre)*cutoff*kernelSteps+0.5)]
		}
		out[i] = FromFloat(sum * cutoff)
	}
	return out
}

// sincKernel tabulates the right half of the filter.
func sincKernel() []float64 {
	kernel := make([]float64, zeroCrossings*kernelSteps+1)
	kernel[0] = 1
	for i := 1; i < len(kernel); i++ {
		x := math.Pi * float64(i) / kernelSteps
		window := 0.42 + 0.5*math.Cos(x/zeroCrossings) + 0.08*math.Cos(2*x/zeroCrossings)
		kernel[i] = window * math.Sin(x) / x
	}
	return kernel
}
