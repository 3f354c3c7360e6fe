package wav

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
)

// Format tags, and sizes of the format chunk.
const (
	tagPCM        = 0x0001
	tagFloat      = 0x0003
	tagExtensible = 0xfffe

	basicSize      = 16
	extensibleSize = 40
	subformatAt    = 24

	minRate, maxRate = 8000, 96000
	maxChannels      = 8
)

var compressedTags = map[uint16]string{
	0x0002: "Microsoft ADPCM",
	0x0006: "A-law",
	0x0007: "mu-law",
	0x0011: "IMA ADPCM",
	0x0031: "GSM",
	0x0055: "MP3",
}

// otherContainers are recognised only to name them in the error.
var otherContainers = []struct {
	at          int
	magic, name string
}{
	{0, "ID3", "an MP3 file"},
	{0, "\xff\xfb", "an MP3 file"},
	{0, "\xff\xf3", "an MP3 file"},
	{0, "\xff\xf1", "an AAC file"},
	{0, "OggS", "an Ogg file"},
	{0, "fLaC", "a FLAC file"},
	{0, "FORM", "an AIFF file"},
	{0, "caff", "a CAF file"},
	{0, ".snd", "an AU file"},
	{0, "#!AMR", "an AMR file"},
	{0, "RIFX", "a big-endian WAV file"},
	{0, "\x1a\x45\xdf\xa3", "a WebM or Matroska file"},
	{4, "ftyp", "an MP4 or M4A file"},
}

type format struct {
	rate, channels int
	sampleSize     int // bytes
	float          bool
}

func unsupported(what string) error {
	return fmt.Errorf("this is %s; convert it with: ffmpeg -i FILE -ar 16000 -ac 1 speech.wav", what)
}

func checkContainer(header []byte) error {
	has := func(at int, magic string) bool {
		return len(header) > at && bytes.HasPrefix(header[at:], []byte(magic))
	}
	if (has(0, "RIFF") || has(0, "RF64")) && has(8, "WAVE") {
		return nil
	}
	if len(header) == 0 {
		return errors.New("there is no audio: the input is empty")
	}
	for _, container := range otherContainers {
		if has(container.at, container.magic) {
			return unsupported(container.name)
		}
	}
	return unsupported("not a WAV file")
}

func parseFormat(body []byte) (format, error) {
	if len(body) < basicSize {
		return format{}, errCutShort
	}
	tag := binary.LittleEndian.Uint16(body)
	if tag == tagExtensible && len(body) == extensibleSize {
		tag = binary.LittleEndian.Uint16(body[subformatAt:])
	}
	bits := int(binary.LittleEndian.Uint16(body[14:]))
	f := format{
		channels:   int(binary.LittleEndian.Uint16(body[2:])),
		rate:       int(binary.LittleEndian.Uint32(body[4:])),
		sampleSize: (bits + 7) / 8,
		float:      tag == tagFloat,
	}
	var problem string
	switch {
	case compressedTags[tag] != "":
		problem = compressedTags[tag] + " audio"
	case tag != tagPCM && tag != tagFloat:
		problem = fmt.Sprintf("audio of format 0x%04x", tag)
	case f.rate < minRate || f.rate > maxRate:
		problem = fmt.Sprintf("a sample rate of %d Hz, outside %d-%d", f.rate, minRate, maxRate)
	case f.channels < 1 || f.channels > maxChannels:
		problem = fmt.Sprintf("%d channels", f.channels)
	case f.float && bits != 32 && bits != 64, !f.float && (bits < 8 || bits > 32):
		problem = fmt.Sprintf("%d-bit samples", bits)
	default:
		return f, nil
	}
	return format{}, unsupported("a WAV file with " + problem)
}
