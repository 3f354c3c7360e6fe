package audiofile

import (
	"bufio"
	"encoding/binary"
	"io"
	"math"

	"github.com/zaf/g711"

	"mcpttd/internal/rtpmedia/pcm"
)

var le = binary.LittleEndian

// Format tags, and sizes of the chunks.
const (
	tagPCM        = 0x0001
	tagFloat      = 0x0003
	tagALaw       = 0x0006
	tagMuLaw      = 0x0007
	tagExtensible = 0xfffe

	riffHeaderSize  = 12
	chunkHeaderSize = 8
	basicSize       = 16
	extensibleSize  = 40
	subformatAt     = 24

	// A program that writes to a pipe cannot know the length. It puts 0 or a
	// huge number there: 0x7ffff000 for sox, 0xffffffff for ffmpeg.
	unknownLength = 0x7f000000
)

var compressedTags = map[uint16]string{0x0002: "Microsoft ADPCM", 0x0011: "IMA ADPCM", 0x0031: "GSM", 0x0055: "MP3"}

type wavFormat struct {
	tag                  uint16
	rate, channels, bits int
}

func decodeWAV(in *bufio.Reader, out *converter) error {
	if _, err := in.Discard(riffHeaderSize); err != nil {
		return err
	}
	preamble := &io.LimitedReader{R: in, N: maxTags}
	f, size, err := findWAVAudio(preamble)
	if preamble.N == 0 {
		return errTags
	} else if err != nil {
		return err
	}
	if err := out.begin(f.rate, f.channels); err != nil {
		return err
	}
	var audio io.Reader = in
	if size != 0 && size < unknownLength {
		audio = io.LimitReader(in, size)
	}
	width := (f.bits + 7) / 8
	block := make([]float32, 1024)
	raw := make([]byte, len(block)*width)
	for err == nil {
		var n int
		n, err = io.ReadFull(audio, raw)
		for i := range n / width {
			block[i] = float32(f.sample(raw[i*width:][:width]))
		}
		if err := out.add(block[:n/width]); err != nil {
			return err
		}
	}
	return err
}

// findWAVAudio walks the chunks up to the audio, and returns its format and size.
func findWAVAudio(in io.Reader) (wavFormat, int64, error) {
	var f wavFormat
	for {
		var header [chunkHeaderSize]byte
		if _, err := io.ReadFull(in, header[:]); err != nil {
			return f, 0, err
		}
		size := int64(le.Uint32(header[4:]))
		chunk := io.LimitReader(in, size+size%2)
		switch string(header[:4]) {
		case "data":
			if f.tag == 0 {
				return f, 0, unsupported("a WAV file with no format chunk before its audio")
			}
			return f, size, nil
		case "fmt ":
			body, err := io.ReadAll(io.LimitReader(chunk, extensibleSize))
			if err != nil {
				return f, 0, err
			}
			if f, err = parseWAVFormat(body); err != nil {
				return f, 0, err
			}
		}
		if _, err := io.Copy(io.Discard, chunk); err != nil {
			return f, 0, err
		}
	}
}

func parseWAVFormat(body []byte) (wavFormat, error) {
	if len(body) < basicSize {
		return wavFormat{}, io.ErrUnexpectedEOF
	}
	f := wavFormat{tag: le.Uint16(body), channels: int(le.Uint16(body[2:])), rate: int(le.Uint32(body[4:])), bits: int(le.Uint16(body[14:]))}
	if f.tag == tagExtensible && len(body) == extensibleSize {
		f.tag = le.Uint16(body[subformatAt:])
	}
	var fits bool
	switch f.tag {
	case tagPCM:
		fits = f.bits >= 8 && f.bits <= 32
	case tagFloat:
		fits = f.bits == 32 || f.bits == 64
	case tagALaw, tagMuLaw:
		fits = f.bits == 8
	default:
		if name := compressedTags[f.tag]; name != "" {
			return f, unsupported("a WAV file with %s audio", name)
		}
		return f, unsupported("a WAV file with audio of format 0x%04x", f.tag)
	}
	if !fits {
		return f, unsupported("a WAV file with %d-bit samples", f.bits)
	}
	return f, nil
}

// sample decodes one value to full scale 1.
func (f wavFormat) sample(b []byte) float64 {
	switch {
	case f.tag == tagALaw:
		return pcm.ToFloat(g711.DecodeAlawFrame(b[0]))
	case f.tag == tagMuLaw:
		return pcm.ToFloat(g711.DecodeUlawFrame(b[0]))
	case f.tag == tagFloat && len(b) == 4:
		return float64(math.Float32frombits(le.Uint32(b)))
	case f.tag == tagFloat:
		return math.Float64frombits(le.Uint64(b))
	case len(b) == 1:
		return (float64(b[0]) - 128) / 128
	default:
		var word [4]byte
		copy(word[len(word)-len(b):], b)
		return float64(int32(le.Uint32(word[:]))) / (1 << 31)
	}
}
