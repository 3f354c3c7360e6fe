package terminal

import (
	"hash/crc32"

	"mcpttd/internal/mcptt"
)

// generation is ten seconds of one talker's packets.
const generation = 500

// duplicates knows the latest one or two generations of voice packets and numbered floor
// messages. A copy that came late would otherwise look like a new burst, or a new request.
type duplicates struct{ newer, older map[fingerprint]bool }

type fingerprint struct {
	source mcptt.SSRC
	sum    uint32
}

// isCopy is only for datagrams whose sender never repeats the same bytes.
func (d *duplicates) isCopy(source mcptt.SSRC, data []byte) bool {
	packet := fingerprint{source, crc32.ChecksumIEEE(data)}
	if d.newer[packet] || d.older[packet] {
		return true
	}
	if d.newer == nil || len(d.newer) == generation {
		d.newer, d.older = map[fingerprint]bool{}, d.newer
	}
	d.newer[packet] = true
	return false
}
