package audiofile

import (
	"bufio"
	"errors"
	"io"
	"math"

	"github.com/thesyncim/gopus/container/ogg"
)

// An oggCodec decodes each packet after a stream's first to interleaved samples. A header gives none.
type oggCodec func(packet []byte) ([]float32, error)

// oggStream is the audio in an Ogg file, which may also hold video.
type oggStream struct {
	serial  uint32
	decode  oggCodec
	skip    int    // samples of each channel that are still to be dropped from the start
	granule uint64 // the position in samples at the end of the last page
	packet  []byte // so far
	ended   bool
}

// decodeOgg walks the pages itself, because the libraries' readers take a damaged
// page, or the joint in a file made of several, for the end.
func decodeOgg(in *bufio.Reader, out *converter) error {
	var stream *oggStream
	for {
		page, err := readOggPage(in)
		switch {
		case err != nil && stream != nil && stream.ended && !errors.Is(err, ogg.ErrBadCRC):
			return nil // Tags may follow the audio.
		case err != nil:
			return err
		case page.IsBOS() && (stream == nil || stream.ended || stream.granule > 0):
			stream, err = openOggStream(page, out)
		case stream == nil:
			return unsupported("an Ogg file with neither Vorbis nor Opus audio")
		case page.SerialNumber == stream.serial:
			err = stream.take(page, out)
		}
		if err != nil {
			return err
		}
	}
}

func readOggPage(in *bufio.Reader) (*ogg.Page, error) {
	const headerSize = 27 // The last byte counts the segments, whose sizes follow.
	data, err := in.Peek(headerSize)
	if err != nil {
		return nil, err
	}
	if !hasAt(data, 0, "OggS") {
		return nil, errors.New("a page is missing")
	}
	if data, err = in.Peek(headerSize + int(data[headerSize-1])); err != nil {
		return nil, err
	}
	size := len(data)
	for _, segment := range data[headerSize:] {
		size += int(segment)
	}
	data = make([]byte, size)
	if _, err := io.ReadFull(in, data); err != nil {
		return nil, err
	}
	page, _, err := ogg.ParsePage(data)
	return page, err
}

// openOggStream returns nil for a stream of another kind.
func openOggStream(first *ogg.Page, out *converter) (s *oggStream, err error) {
	s = &oggStream{serial: first.SerialNumber}
	switch {
	case hasAt(first.Payload, 0, "OpusHead"):
		s.decode, s.skip, err = openOpus(first.Payload, out)
	case hasAt(first.Payload, 0, "\x01vorbis"):
		s.decode, err = openVorbis(first.Payload, out)
	default:
		return nil, nil
	}
	return s, err
}

func (s *oggStream) take(page *ogg.Page, out *converter) error {
	// The last page's position cuts off the encoder's padding.
	left := math.MaxInt32
	if s.ended = page.IsEOS(); s.ended {
		left = int(min(page.GranulePos-s.granule, math.MaxInt32))
	}
	if page.GranulePos != math.MaxUint64 { // That marks a page on which no packet ends.
		s.granule = page.GranulePos
	}
	if !page.IsContinuation() {
		s.packet = s.packet[:0]
	}
	payload := page.Payload
	for _, size := range page.Segments {
		s.packet, payload = append(s.packet, payload[:size]...), payload[size:]
		if len(s.packet) > maxTags {
			return errTags
		}
		if size == math.MaxUint8 || len(s.packet) == 0 {
			continue
		}
		samples, err := s.decode(s.packet)
		if err != nil {
			return err
		}
		end := min(len(samples)/out.channels, left)
		start := min(s.skip, end)
		s.packet, s.skip, left = s.packet[:0], s.skip-start, left-end
		if err := out.add(samples[start*out.channels : end*out.channels]); err != nil {
			return err
		}
	}
	return nil
}
