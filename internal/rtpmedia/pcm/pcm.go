// Package pcm is the one audio format used inside mcpttd: 16 kHz mono, 16-bit.
package pcm

import (
	"encoding/binary"
	"math"
	"time"
)

// The format, and the frame that one voice packet carries.
const (
	Rate           = 16000
	BytesPerSample = 2
	FrameDuration  = 20 * time.Millisecond
	FrameSamples   = 320

	sampleDuration = time.Second / Rate
)

// Samples returns how many samples last d.
func Samples(d time.Duration) int { return int(d / sampleDuration) }

// Duration returns how long n samples last.
func Duration(n int) time.Duration { return time.Duration(n) * sampleDuration }

// FromFloat converts a sample with full scale 1, clipping it.
func FromFloat(x float64) int16 {
	if math.IsNaN(x) {
		return 0
	}
	return int16(math.Round(min(max(x*32768, math.MinInt16), math.MaxInt16)))
}

// ToFloat is the inverse of FromFloat.
func ToFloat(sample int16) float64 { return float64(sample) / 32768 }

// Encode returns samples as little-endian bytes.
func Encode(samples []int16) []byte {
	data := make([]byte, 0, len(samples)*BytesPerSample)
	for _, sample := range samples {
		data = binary.LittleEndian.AppendUint16(data, uint16(sample))
	}
	return data
}

// Decode is the inverse of Encode.
func Decode(data []byte) []int16 {
	samples := make([]int16, len(data)/BytesPerSample)
	for i := range samples {
		samples[i] = int16(binary.LittleEndian.Uint16(data[i*BytesPerSample:]))
	}
	return samples
}

// Mix returns the sum of two signals, as long as the longer.
func Mix(a, b []int16) []int16 {
	sum := make([]int16, max(len(a), len(b)))
	copy(sum, a)
	for i, sample := range b {
		sum[i] = FromFloat(ToFloat(sum[i]) + ToFloat(sample))
	}
	return sum
}

// Floor is the Level of digital silence.
const Floor = -96.0

// Level returns the RMS level in dB below full scale.
func Level(samples []int16) float64 {
	var energy int64
	for _, sample := range samples {
		energy += int64(sample) * int64(sample)
	}
	if energy == 0 {
		return Floor
	}
	return max(Floor, 10*math.Log10(float64(energy)/float64(len(samples))/(32768*32768)))
}
