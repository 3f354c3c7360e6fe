// Package estoi scores how intelligible speech is, by the measure of J. Jensen and
// C. H. Taal: "An Algorithm for Predicting the Intelligibility of Speech Masked by
// Modulated Noise Maskers", IEEE/ACM TASLP 24(11), 2016.
//
// A score is 1 for the speech itself and near 0 for noise. It ignores level, and
// hears only 150 Hz to 4.3 kHz.
package estoi

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/floats"

	"mcpttd/internal/rtpmedia/pcm"
)

// The paper's constants.
const (
	rate                = 10000
	frameSize, hop      = 256, 128
	fftSize             = 512
	bands, lowestCentre = 15, 150.0 // third octaves, in Hz
	segmentFrames       = 30
	// dynamicRange below the loudest frame, in dB, the speech counts as silent.
	dynamicRange = 40.0
)

// ErrTooShort is for speech that does not fill one segment.
var ErrTooShort = errors.New("there is less than 0.4 s of speech to score")

// Score compares what was heard with what was spoken. The two must be aligned, as Align leaves them.
func Score(spoken, heard []int16) (float64, error) {
	fitted := make([]int16, len(spoken))
	copy(fitted, heard)
	x, y := withoutSilence(framesOf(resample(spoken)), framesOf(resample(fitted)))
	spokenBands, heardBands := envelopes(x), envelopes(y)
	segments := len(spokenBands[0]) - segmentFrames + 1
	if segments < 1 {
		return 0, ErrTooShort
	}
	var sum float64
	for start := range segments {
		a, b := segment(spokenBands, start), segment(heardBands, start)
		for i := range a {
			sum += floats.Dot(a[i][:], b[i][:])
		}
	}
	return sum / float64(segments*segmentFrames), nil
}

// resample cuts the spectrum off at the new rate. Whole seconds make the ratio exact.
func resample(samples []int16) []float64 {
	seconds := len(samples)/pcm.Rate + 1
	signal := make([]float64, seconds*pcm.Rate)
	for i, sample := range samples {
		signal[i] = pcm.ToFloat(sample)
	}
	spectrum := fourier.NewFFT(len(signal)).Coefficients(nil, signal)
	size := seconds * rate
	return fourier.NewFFT(size).Sequence(nil, spectrum[:size/2+1])[:int64(len(samples))*rate/pcm.Rate]
}

var window = func() (hann [frameSize]float64) {
	for i := range hann {
		hann[i] = 0.5 - 0.5*math.Cos(2*math.Pi*float64(i+1)/(frameSize+1))
	}
	return hann
}()

func framesOf(signal []float64) (frames [][]float64) {
	for start := 0; start+frameSize <= len(signal); start += hop {
		frames = append(frames, floats.MulTo(make([]float64, frameSize), signal[start:start+frameSize], window[:]))
	}
	return frames
}

// withoutSilence joins up the frames in which the first signal has speech.
func withoutSilence(spoken, heard [][]float64) (x, y []float64) {
	var loudest float64
	for _, frame := range spoken {
		loudest = max(loudest, floats.Norm(frame, 2))
	}
	x, y = make([]float64, hop), make([]float64, hop)
	for i, frame := range spoken {
		if floats.Norm(frame, 2) > loudest*math.Pow(10, -dynamicRange/20) {
			x, y = overlapAdd(x, frame), overlapAdd(y, heard[i])
		}
	}
	return x, y
}

func overlapAdd(signal, frame []float64) []float64 {
	floats.Add(signal[len(signal)-hop:], frame[:hop])
	return append(signal, frame[hop:]...)
}

// envelopes returns the amplitude of each band in each frame.
func envelopes(signal []float64) (amplitudes [bands][]float64) {
	edge := func(band int) int {
		return int(math.Round(lowestCentre * math.Exp2((float64(band)-0.5)/3) * fftSize / rate))
	}
	fft, padded, spectrum := fourier.NewFFT(fftSize), make([]float64, fftSize), make([]complex128, fftSize/2+1)
	for _, frame := range framesOf(signal) {
		copy(padded, frame)
		fft.Coefficients(spectrum, padded)
		for band := range bands {
			var power float64
			for _, c := range spectrum[edge(band):edge(band+1)] {
				power += real(c)*real(c) + imag(c)*imag(c)
			}
			amplitudes[band] = append(amplitudes[band], math.Sqrt(power))
		}
	}
	return amplitudes
}

// segment returns 384 ms of envelopes, normalised first over time and then across the bands.
func segment(amplitudes [bands][]float64, start int) (spectra [segmentFrames][bands]float64) {
	for band := range bands {
		envelope := [segmentFrames]float64(amplitudes[band][start:])
		normalise(envelope[:])
		for i, amplitude := range envelope {
			spectra[i][band] = amplitude
		}
	}
	for i := range spectra {
		normalise(spectra[i][:])
	}
	return spectra
}

func normalise(values []float64) {
	floats.AddConst(-floats.Sum(values)/float64(len(values)), values)
	floats.Scale(1/(floats.Norm(values, 2)+1e-12), values)
}
