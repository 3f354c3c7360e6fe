package audiofile

import (
	"bytes"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"testing"

	"mcpttd/internal/rtpmedia/pcm"
)

func chunk(id string, body []byte) []byte {
	c := append(le.AppendUint32([]byte(id), uint32(len(body))), body...)
	return append(c, make([]byte, len(body)%2)...)
}

func formatChunk(tag uint16, rate, channels, bits int, extensible bool) []byte {
	body := le.AppendUint16(le.AppendUint16(nil, tag), uint16(channels))
	body = le.AppendUint32(le.AppendUint32(body, uint32(rate)), uint32(rate*channels*bits/8))
	body = le.AppendUint16(le.AppendUint16(body, uint16(channels*bits/8)), uint16(bits))
	if extensible {
		le.PutUint16(body, tagExtensible)
		body = append(body, make([]byte, extensibleSize-basicSize)...)
		le.PutUint16(body[subformatAt:], tag)
	}
	return chunk("fmt ", body)
}

func riff(chunks ...[]byte) []byte {
	return chunk("RIFF", append([]byte("WAVE"), slices.Concat(chunks...)...))
}

func sine(i, rate int) float64 { return 0.5 * math.Sin(2*math.Pi*440*float64(i)/float64(rate)) }

// sineChunk is 100 ms of the sine.
func sineChunk(tag uint16, rate, channels, bits int) []byte {
	var data []byte
	for i := range rate / 10 * channels {
		switch x := sine(i/channels, rate); {
		case tag == tagFloat && bits == 32:
			data = le.AppendUint32(data, math.Float32bits(float32(x)))
		case tag == tagFloat:
			data = le.AppendUint64(data, math.Float64bits(x))
		case bits == 8:
			data = append(data, byte(math.Round(128+x*128)))
		default:
			data = append(data, le.AppendUint32(nil, uint32(int32(x*(1<<31))))[4-bits/8:]...)
		}
	}
	return chunk("data", data)
}

func wantSine(t *testing.T, file []byte) {
	t.Helper()
	samples, err := Read(struct{ io.Reader }{bytes.NewReader(file)})
	if err != nil || len(samples) != pcm.Rate/10 {
		t.Fatalf("Read() gave %d samples and %v, want %d", len(samples), err, pcm.Rate/10)
	}
	for i := 100; i < len(samples)-100; i++ {
		if got, want := pcm.ToFloat(samples[i]), sine(i, pcm.Rate); math.Abs(got-want) > 0.01 {
			t.Fatalf("sample %d is %.3f, want %.3f", i, got, want)
		}
	}
}

func TestEverySampleFormat(t *testing.T) {
	encodings := []struct {
		tag  uint16
		bits int
	}{{tagPCM, 8}, {tagPCM, 16}, {tagPCM, 24}, {tagPCM, 32}, {tagFloat, 32}, {tagFloat, 64}}
	for _, e := range encodings {
		for i, rate := range []int{8000, 16000, 22050, 44100, 48000, 96000} {
			channels, extensible := 1+i%2, i%3 == 0
			t.Run(fmt.Sprint(e, rate, channels, extensible), func(t *testing.T) {
				wantSine(t, riff(formatChunk(e.tag, rate, channels, e.bits, extensible), sineChunk(e.tag, rate, channels, e.bits)))
			})
		}
	}
}

func TestLayouts(t *testing.T) {
	format, audio := formatChunk(tagPCM, 16000, 1, 16, false), sineChunk(tagPCM, 16000, 1, 16)
	claiming := func(size uint32) []byte {
		return riff(format, append(le.AppendUint32([]byte("data"), size), audio[chunkHeaderSize:]...))
	}
	for name, file := range map[string][]byte{
		"extra chunks":     riff(chunk("JUNK", []byte("odd")), format, chunk("LIST", []byte("INFO")), audio, chunk("id3 ", []byte("tag"))),
		"piped by ffmpeg":  claiming(0xffffffff),
		"piped by sox":     claiming(0x7ffff000),
		"never finished":   claiming(0),
		"cut off mid-file": append(claiming(1<<20), 0x55),
	} {
		t.Run(name, func(t *testing.T) { wantSine(t, file) })
	}
}

func TestErrorsNameTheFormatAndTheFix(t *testing.T) {
	audio := chunk("data", make([]byte, 64))
	for want, file := range map[string][]byte{
		"an AAC file; convert it with: ffmpeg":      append(id3(20), "\xff\xf1 and so on"...),
		"over 16 MiB of tags":                       []byte("ID3\x04\x00\x00\x7f\x7f\x7f\x7f"),
		"an MP4 or M4A file; convert":               []byte("\x00\x00\x00\x20ftypM4A "),
		"not a WAV, MP3, Ogg or FLAC file; convert": []byte("hello"),
		"the input is empty":                        nil,
		"IMA ADPCM audio; convert":                  riff(formatChunk(0x11, 8000, 1, 4, false), audio),
		"192000 Hz, outside 8000-96000":             riff(formatChunk(tagPCM, 192000, 1, 16, false), audio),
		"0 channels":                                riff(formatChunk(tagPCM, 8000, 0, 16, false), audio),
		"16-bit samples":                            riff(formatChunk(tagFloat, 8000, 1, 16, false), audio),
		"no format chunk":                           riff(audio),
		"ends before any audio":                     riff(formatChunk(tagPCM, 8000, 1, 16, false), chunk("data", nil)),
	} {
		if _, err := Read(bytes.NewReader(file)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("the error is %q, want it to say %q", err, want)
		}
	}
}
