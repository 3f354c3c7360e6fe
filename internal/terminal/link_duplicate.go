package terminal

import (
	"encoding/binary"
	"hash/crc32"

	"mcpttd/internal/mcptt/transport"
)

// rtpHeaderSize covers the sequence number, the timestamp and the SSRC.
const rtpHeaderSize = 12

// duplicates knows the voice packets of the last several seconds. A copy that came
// after its burst would otherwise look like a new one, and take the speaker.
type duplicates struct{ sums [1024]uint32 }

func (d *duplicates) isCopy(voice transport.Datagram) bool {
	if voice.Channel != transport.Media || len(voice.Data) <= rtpHeaderSize {
		return false
	}
	sequence, sum := binary.BigEndian.Uint16(voice.Data[2:]), crc32.ChecksumIEEE(voice.Data)
	slot := &d.sums[(uint32(sequence)+uint32(voice.Source()))%uint32(len(d.sums))]
	seen := *slot == sum
	*slot = sum
	return seen
}
