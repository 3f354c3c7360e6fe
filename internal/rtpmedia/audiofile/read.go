// Package audiofile reads sound files as people have them: WAV, MP3, Ogg Vorbis, Ogg Opus and FLAC.
package audiofile

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"time"
)

// Limits on what Read takes.
const (
	maxDuration = 10 * time.Minute
	// maxTags bounds what is not audio, such as cover art.
	maxTags = 16 << 20

	minRate, maxRate = 8000, 96000
	maxChannels      = 8
)

// lookAhead holds the largest Ogg page.
const lookAhead = 64 << 10

// A decoder reads one format to its end. It returns io.EOF or io.ErrUnexpectedEOF
// for a file that is cut short, which is played as far as it goes.
type decoder func(in *bufio.Reader, out *converter) error

// formats without a decoder are recognised only to name them in the error.
var formats = []struct {
	at          int
	magic, name string
	decode      decoder
}{
	{0, "RIFX", "a big-endian WAV file", nil},
	{8, "WAVE", "a WAV file", decodeWAV},
	{0, "OggS", "an Ogg file", decodeOgg},
	{0, "fLaC", "a FLAC file", decodeFLAC},
	{0, "\xff\xf1", "an AAC file", nil},
	{0, "\xff\xf9", "an AAC file", nil},
	{0, "\xff\xfd", "an MP2 file", nil},
	{0, "\xff\xf5", "an MP2 file", nil},
	{0, "FORM", "an AIFF file", nil},
	{0, "caff", "a CAF file", nil},
	{0, ".snd", "an AU file", nil},
	{0, "#!AMR", "an AMR file", nil},
	{0, "RIFF", "an AVI or other RIFF file", nil},
	{0, "\x1a\x45\xdf\xa3", "a WebM or Matroska file", nil},
	{4, "ftyp", "an MP4 or M4A file", nil},
}

// A refusal is an error that already names its cause and its cure.
type refusal string

func (r refusal) Error() string { return string(r) }

var (
	errNoAudio = refusal("the file ends before any audio; copy or record it again")
	errTooLong = refusal(fmt.Sprintf("the audio is longer than %v; cut it with: ffmpeg -i FILE -t 30 short.wav", maxDuration))
	errTags    = unsupported("a file with over %d MiB of tags or other data", maxTags>>20)
)

func unsupported(format string, args ...any) error {
	return refusal("this is " + fmt.Sprintf(format, args...) + "; convert it with: ffmpeg -i FILE -ar 16000 -ac 1 speech.wav")
}

// Read converts a whole stream to 16 kHz mono. It tells the format from the content, and never seeks.
func Read(r io.Reader) ([]int16, error) {
	src := &source{Reader: r}
	in := bufio.NewReaderSize(src, lookAhead)
	var out converter
	decode, err := identify(in, &out.name)
	if err == nil {
		err = decode.contained(in, &out)
	}
	if src.failure != nil {
		return nil, src.failure
	}
	if _, refused := errors.AsType[refusal](err); refused {
		return nil, err
	}
	samples := out.finish()
	switch {
	case err != nil && !errors.Is(err, io.EOF) && !errors.Is(err, io.ErrUnexpectedEOF):
		return nil, fmt.Errorf("this is %s that is damaged at %.1f s (%w); copy it again, or save what is left with: ffmpeg -i FILE speech.wav",
			out.name, out.length().Seconds(), err)
	case len(samples) == 0:
		return nil, errNoAudio
	}
	return samples, nil
}

// source keeps a failure to read, which a decoder would take for damage or for the end.
type source struct {
	io.Reader
	failure error
}

func (s *source) Read(p []byte) (int, error) {
	n, err := s.Reader.Read(p)
	if err != nil && !errors.Is(err, io.EOF) {
		s.failure = err
	}
	return n, err
}

func identify(in *bufio.Reader, name *string) (decoder, error) {
	if len(peek(in, 1)) == 0 {
		return nil, refusal("there is no audio: the input is empty")
	}
	if err := skipID3(in); err != nil {
		return nil, err
	}
	head := peek(in, lookAhead)
	for _, f := range formats {
		if !hasAt(head, f.at, f.magic) {
			continue
		}
		if *name = f.name; f.decode == nil {
			return nil, unsupported("%s", f.name)
		}
		return f.decode, nil
	}
	if start := findMP3(head); start >= 0 {
		*name = "an MP3 file"
		_, err := in.Discard(start)
		return decodeMP3, err
	}
	return nil, unsupported("not a WAV, MP3, Ogg or FLAC file")
}

// contained turns a panic into an error, since the libraries trust parts of their input.
func (d decoder) contained(in *bufio.Reader, out *converter) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("the decoder failed: %v", cause)
		}
	}()
	return d(in, out)
}

// skipID3 passes any ID3 tags, of either version. Taggers put them on files of every format.
func skipID3(in *bufio.Reader) error {
	const headerSize, footerFlag, version1Size = 10, 0x10, 128
	for total := 0; ; {
		var size int
		switch h := peek(in, headerSize); {
		case hasAt(h, 0, "TAG"):
			size = version1Size
		case hasAt(h, 0, "ID3") && len(h) == headerSize:
			size = headerSize + (int(h[6])<<21 | int(h[7])<<14 | int(h[8])<<7 | int(h[9]))
			if h[5]&footerFlag != 0 {
				size += headerSize
			}
		default:
			return nil
		}
		if total += size; total > maxTags {
			return errTags
		}
		if _, err := in.Discard(size); err != nil {
			return err
		}
	}
}

// peek returns the next n bytes, or as many as there are.
func peek(in *bufio.Reader, n int) []byte {
	next, _ := in.Peek(n)
	return next
}

func hasAt(data []byte, at int, magic string) bool {
	return len(data) > at && bytes.HasPrefix(data[at:], []byte(magic))
}
