package terminal

import (
	"hash/crc32"

	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/transport"
)

// generation is ten seconds of one talker's packets.
const generation = 500

// duplicates knows the latest one or two generations of voice packets. A copy that
// came after its burst would otherwise look like a new one, and take the speaker.
type duplicates struct{ newer, older map[fingerprint]bool }

type fingerprint struct {
	source mcptt.SSRC
	sum    uint32
}

func (d *duplicates) isCopy(voice transport.Datagram) bool {
	if voice.Channel != transport.Media || voice.Source() == 0 {
		return false
	}
	packet := fingerprint{voice.Source(), crc32.ChecksumIEEE(voice.Data)}
	if d.newer[packet] || d.older[packet] {
		return true
	}
	if d.newer == nil || len(d.newer) == generation {
		d.newer, d.older = map[fingerprint]bool{}, d.newer
	}
	d.newer[packet] = true
	return false
}
