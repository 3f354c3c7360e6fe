package audiofile

import "encoding/binary"

// mp3Header is the first four bytes of a frame:
//
//	sync:11 version:2 layer:2 noCRC:1 bitRate:4 sampleRate:2 padded:1 private:1 mode:2 extension:2 other:4
type mp3Header uint32

const (
	mp3HeaderSize = 4

	mp3Version    mp3Header = 3 << 19
	mpeg1         mp3Header = 3 << 19
	mpeg2         mp3Header = 2 << 19
	mpeg25        mp3Header = 0
	mp3NoCRC      mp3Header = 1 << 16
	mp3BitRate    mp3Header = 15 << 12
	mp3TopBitRate mp3Header = 14 << 12
	mp3SampleRate mp3Header = 3 << 10
	mp3At16kHz    mp3Header = 2 << 10
	mp3Padded     mp3Header = 1 << 9
)

var (
	mpeg1Kilobits = [16]int{0, 32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320}
	mpeg2Kilobits = [16]int{0, 8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160}
)

// parseMP3Header reports whether data begins with a layer III frame.
func parseMP3Header(data []byte) (mp3Header, bool) {
	const syncAndLayer, layer3, reservedEmphasis = 0xffe60000, 0xffe20000, 2
	if len(data) < mp3HeaderSize {
		return 0, false
	}
	h := mp3Header(binary.BigEndian.Uint32(data))
	return h, h&syncAndLayer == layer3 && h&3 != reservedEmphasis && h.rate() != 0 && h.kilobits() != 0
}

// findMP3 returns where frames begin, or -1. MP3 has no signature, so it takes three frames in a row.
func findMP3(data []byte) int {
	for start := range data {
		first, ok := parseMP3Header(data[start:])
		for at, count := start, 1; ok; count++ {
			h, valid := parseMP3Header(data[at:])
			ok, at = valid && h.rate() == first.rate(), min(at+h.size(), len(data))
			if ok && (count == 3 || start == 0 && at == len(data)) {
				return start
			}
		}
	}
	return -1
}

func (h mp3Header) isMPEG1() bool { return h&mp3Version == mpeg1 }

func (h mp3Header) isMono() bool { return h>>6&3 == 3 }

func (h mp3Header) hasIntensityStereo() bool { return h>>6&3 == 1 && h>>4&1 == 1 }

func (h mp3Header) rate() int {
	quarter := [4]int{11025, 12000, 8000}[h&mp3SampleRate>>10]
	return quarter * [4]int{1, 0, 2, 4}[h&mp3Version>>19]
}

func (h mp3Header) kilobits() int {
	if h.isMPEG1() {
		return mpeg1Kilobits[h&mp3BitRate>>12]
	}
	return mpeg2Kilobits[h&mp3BitRate>>12]
}

func (h mp3Header) samples() int {
	if h.isMPEG1() {
		return 1152
	}
	return 576
}

// size is that of the whole frame.
func (h mp3Header) size() int {
	return h.samples()/8*h.kilobits()*1000/max(h.rate(), 1) + int(h&mp3Padded>>9)
}

// sideAt is where the side information begins.
func (h mp3Header) sideAt() int {
	if h&mp3NoCRC == 0 {
		return mp3HeaderSize + 2
	}
	return mp3HeaderSize
}

// dataAt is where the side information ends.
func (h mp3Header) dataAt() int {
	switch {
	case h.isMPEG1() && !h.isMono():
		return h.sideAt() + 32
	case !h.isMPEG1() && h.isMono():
		return h.sideAt() + 9
	default:
		return h.sideAt() + 17
	}
}
