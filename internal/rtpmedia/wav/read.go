// Package wav reads WAV files as people have them, and writes plain ones.
package wav

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"path"
	"strings"
	"time"

	"mcpttd/internal/rtpmedia/pcm"
)

// Limits on what Read takes into memory.
const (
	MaxDuration = 10 * time.Minute
	// maxPreamble bounds the chunks before the audio, such as cover art.
	maxPreamble = 16 << 20
)

const (
	riffHeaderSize  = 12
	chunkHeaderSize = 8
	// A program that writes to a pipe cannot know the length. It puts 0 or a
	// huge number there: 0x7ffff000 for sox, 0xffffffff for ffmpeg.
	unknownLength = 0x7f000000
)

// IsPath reports whether a name ends in .wav, which is how settings tell a file from a device.
func IsPath(name string) bool { return strings.EqualFold(path.Ext(name), ".wav") }

// Read converts a whole WAV stream to 16 kHz mono. It never seeks.
func Read(r io.Reader) ([]int16, error) {
	in := bufio.NewReader(r)
	header, err := in.Peek(riffHeaderSize)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, err
	}
	if err := checkContainer(header); err != nil {
		return nil, err
	}
	if _, err := in.Discard(riffHeaderSize); err != nil {
		return nil, err
	}
	f, size, err := findAudio(io.LimitReader(in, maxPreamble))
	if err != nil {
		return nil, err
	}
	var audio io.Reader = in
	if size != 0 && size < unknownLength {
		audio = io.LimitReader(in, size)
	}
	return readAudio(audio, f)
}

// findAudio walks the chunks up to the audio, and returns its format and size.
func findAudio(in io.Reader) (format, int64, error) {
	var f format
	for {
		var header [chunkHeaderSize]byte
		if _, err := io.ReadFull(in, header[:]); err != nil {
			return f, 0, cutShort(err)
		}
		size := int64(binary.LittleEndian.Uint32(header[4:]))
		chunk := &io.LimitedReader{R: in, N: size + size%2}
		switch string(header[:4]) {
		case "data":
			if f.rate == 0 {
				return f, 0, unsupported("a WAV file with no format chunk before its audio")
			}
			return f, size, nil
		case "fmt ":
			body, err := io.ReadAll(io.LimitReader(chunk, extensibleSize))
			if err != nil {
				return f, 0, err
			}
			if f, err = parseFormat(body); err != nil {
				return f, 0, err
			}
		}
		if _, err := io.Copy(io.Discard, chunk); err != nil {
			return f, 0, err
		}
	}
}

func cutShort(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return errCutShort
	}
	return err
}

var errCutShort = errors.New("the WAV file ends before any audio; copy or record it again")

// readAudio mixes down to mono. A last frame that is cut off is left out.
func readAudio(audio io.Reader, f format) ([]int16, error) {
	limit := f.rate * int(MaxDuration/time.Second)
	frame := make([]byte, f.channels*f.sampleSize)
	var mono []float32
	for {
		if _, err := io.ReadFull(audio, frame); err != nil {
			if err := cutShort(err); len(mono) == 0 || !errors.Is(err, errCutShort) {
				return nil, err
			}
			return pcm.Resample(mono, f.rate), nil
		}
		if len(mono) == limit {
			return nil, fmt.Errorf("the audio is longer than %v; cut it with: ffmpeg -i FILE -t 30 short.wav", MaxDuration)
		}
		var sum float64
		for at := 0; at < len(frame); at += f.sampleSize {
			sum += f.sample(frame[at : at+f.sampleSize])
		}
		mono = append(mono, float32(sum/float64(f.channels)))
	}
}

// sample decodes one value to full scale 1.
func (f format) sample(b []byte) float64 {
	switch {
	case f.float && len(b) == 4:
		return finite(float64(math.Float32frombits(binary.LittleEndian.Uint32(b))))
	case f.float:
		return finite(math.Float64frombits(binary.LittleEndian.Uint64(b)))
	case len(b) == 1:
		return (float64(b[0]) - 128) / 128
	default:
		var word [4]byte
		copy(word[len(word)-len(b):], b)
		return float64(int32(binary.LittleEndian.Uint32(word[:]))) / (1 << 31)
	}
}

func finite(x float64) float64 {
	if math.IsNaN(x) {
		return 0
	}
	return min(max(x, -1), 1)
}
