package audiofile

import (
	"bufio"
	"encoding/binary"
	"errors"

	"github.com/mewkiz/flac/frame"
)

// flacInfo is the STREAMINFO block (RFC 9639, section 8.2).
type flacInfo struct {
	rate, channels, bits int
	length               int64 // in samples, or 0 if the file was written to a pipe
}

func decodeFLAC(in *bufio.Reader, out *converter) error {
	info, err := readFLACInfo(in)
	if err != nil {
		return err
	}
	if info.bits > 24 {
		return unsupported("a FLAC file with %d-bit samples", info.bits)
	}
	if err := out.begin(info.rate, info.channels); err != nil {
		return err
	}
	var block []float32
	// Tags may follow the audio.
	for done := int64(0); (info.length == 0 || done < info.length) && !hasAt(peek(in, 3), 0, "TAG"); {
		f, err := frame.New(in)
		if err != nil {
			return err
		}
		if f.Channels.Count() != info.channels || f.SampleRate != 0 && int(f.SampleRate) != info.rate {
			return errors.New("a frame is not in the format that the header gives")
		}
		f.BitsPerSample = uint8(info.bits) // A frame may leave it out.
		if err := f.Parse(); err != nil {
			return err
		}
		block = block[:0]
		for i := range f.BlockSize {
			for _, channel := range f.Subframes {
				block = append(block, float32(channel.Samples[i])/float32(int(1)<<(info.bits-1)))
			}
		}
		if err := out.add(block); err != nil {
			return err
		}
		done += int64(f.BlockSize)
	}
	return nil
}

// readFLACInfo reads up to the audio. The library's own reader of metadata allocates whatever a block claims.
func readFLACInfo(in *bufio.Reader) (flacInfo, error) {
	const magicSize, headerSize, formatAt, lastFlag = 4, 4, 18, 1 << 31
	start, err := in.Peek(formatAt + 8)
	if err != nil {
		return flacInfo{}, err
	}
	x := binary.BigEndian.Uint64(start[formatAt:])
	info := flacInfo{rate: int(x >> 44), channels: int(x>>41&7) + 1, bits: int(x>>36&31) + 1, length: int64(x & (1<<36 - 1))}
	_, err = in.Discard(magicSize)
	for total, header := 0, uint32(0); err == nil && header&lastFlag == 0; {
		if err := binary.Read(in, binary.BigEndian, &header); err != nil {
			return info, err
		}
		size := int(header & (1<<24 - 1))
		if total += headerSize + size; total > maxTags {
			return info, errTags
		}
		_, err = in.Discard(size)
	}
	return info, err
}
