package audiofile

import (
	"bufio"
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"io"
	"slices"
	"time"

	"github.com/hajimehoshi/go-mp3"

	"mcpttd/internal/rtpmedia/pcm"
)

// decodeMP3 finds the frames itself, because the library plays tags and damage as noise.
func decodeMP3(in *bufio.Reader, out *converter) error {
	first, _ := parseMP3Header(peek(in, mp3HeaderSize))
	if first.rate() == 8000 {
		return unsupported("an MP3 file at 8 kHz")
	}
	// The library gives stereo for mono too.
	if err := out.begin(first.rate(), 2); err != nil {
		return err
	}
	frames, ending := readMP3Frames(in, first)
	if _, refused := errors.AsType[refusal](ending); refused {
		return ending
	}
	if !first.isMPEG1() {
		var err error
		if frames, err = repack(frames); err != nil {
			return err
		}
	}
	// A MultiReader cannot seek, which spares the library a pass to count the frames.
	decoder, err := mp3.NewDecoder(io.MultiReader(bytes.NewReader(slices.Concat(frames...))))
	block := make([]float32, 2*first.samples())
	raw := make([]byte, len(block)*pcm.BytesPerSample)
	for i := 0; err == nil && i < len(frames); i++ {
		if _, err = io.ReadFull(decoder, raw); err != nil {
			break
		}
		for i, sample := range pcm.Decode(raw) {
			block[i] = float32(pcm.ToFloat(sample))
		}
		err = out.add(block)
	}
	return cmp.Or(err, ending)
}

// readMP3Frames returns the frames up to the end or the first fault.
func readMP3Frames(in *bufio.Reader, first mp3Header) (frames [][]byte, err error) {
	reservoir := 0
	for {
		if err := skipID3(in); err != nil {
			return frames, err
		}
		h, ok := parseMP3Header(peek(in, mp3HeaderSize))
		switch {
		case !ok:
			// Only tags may follow the last frame.
			if rest, _ := io.ReadAll(io.LimitReader(in, maxTags)); findMP3(rest) >= 0 {
				return frames, errors.New("a frame is missing")
			}
			return frames, nil
		case h.rate() != first.rate() || h.isMono() != first.isMono():
			return nil, unsupported("an MP3 file whose sample rate or channels change")
		case h.hasIntensityStereo() && !h.isMPEG1():
			return nil, unsupported("an MP3 file with intensity stereo below 32 kHz")
		case len(frames)*h.samples() > h.rate()*int(maxDuration/time.Second):
			return nil, errTooLong
		}
		frame := make([]byte, h.size())
		if _, err := io.ReadFull(in, frame); err != nil {
			return frames, err
		}
		reservoir = muteOrphan(h, frame[h.sideAt():h.dataAt()], reservoir) + len(frame) - h.dataAt()
		frames = append(frames, frame)
	}
}

// muteOrphan returns how far back in earlier frames a frame's data begins. In a piece cut
// from a longer file those frames are gone, and the frame is made silent rather than noise.
func muteOrphan(h mp3Header, side []byte, reservoir int) int {
	shift := 8
	if h.isMPEG1() {
		shift = 7
	}
	back := int(binary.BigEndian.Uint16(side) >> shift)
	if back > reservoir {
		clear(side)
		binary.BigEndian.PutUint16(side, uint16(reservoir<<shift))
	}
	return min(back, reservoir)
}

// repack moves the data of MPEG-2 and 2.5 frames, unchanged, into MPEG-2 frames of the
// largest size. The library loses a byte of padded frames at 22.05 kHz, which makes noise.
// It also refuses 11.025 and 12 kHz, whose bands are those of 16 kHz.
func repack(frames [][]byte) ([][]byte, error) {
	const farthestBack = 255
	var data []byte
	var room int
	for i, frame := range frames {
		h, _ := parseMP3Header(frame)
		large := h&^(mp3BitRate|mp3Padded) | mp3TopBitRate | mp3NoCRC
		if h&mp3Version == mpeg25 {
			large = large&^mp3SampleRate | mpeg2 | mp3At16kHz
		}
		room = large.size() - large.dataAt()
		side := frame[h.sideAt():h.dataAt()]
		start := len(data) - int(side[0])
		gap := max(0, i*room-start-farthestBack)
		data = append(slices.Insert(data, start, make([]byte, gap)...), frame[h.dataAt():]...)
		if len(data) > (i+1)*room {
			return nil, unsupported("an MP3 file of %d kbit/s at %d Hz", h.kilobits(), h.rate())
		}
		side[0] = byte(i*room - start - gap)
		frames[i] = append(binary.BigEndian.AppendUint32(nil, uint32(large)), side...)
	}
	data = append(data, make([]byte, len(frames)*room-len(data))...)
	for i := range frames {
		frames[i] = append(frames[i], data[i*room:][:room]...)
	}
	return frames, nil
}
