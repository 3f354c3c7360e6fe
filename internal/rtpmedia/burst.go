package rtpmedia

import (
	"cmp"
	"slices"

	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
)

const (
	// maxGap is the longest outage inside one burst: the maximum of T203.
	maxGap = 300
	// maxReorder is how far behind the others a packet can still be a straggler.
	maxReorder = 25
	// maxHeld bounds the packets that wait for a missing one.
	maxHeld = 50
)

// index numbers the frames of a burst. Unlike a sequence number it never wraps.
type index int64

// Stats counts what became of the frames of a talk burst.
type Stats struct {
	// Frames is the length of the burst; the rest count parts of it.
	Frames int
	// Recovered frames were missing and rebuilt from the FEC of the next.
	Recovered int
	// Concealed frames were missing and guessed.
	Concealed int
	// Underruns counts the times that the speaker ran dry inside the burst.
	Underruns int
}

// Lost returns how many packets did not arrive in time.
func (s Stats) Lost() int { return s.Recovered + s.Concealed }

type heldPacket struct {
	Packet
	index index
}

// burst puts the packets of one talk burst in order.
type burst struct {
	ssrc   mcptt.SSRC
	newest heldPacket // which places the others
	held   []heldPacket
	next   index // to be played
	stats  Stats
	span   Span

	// started is set once the first frame is chosen. Without the marker that
	// waits until startBy, in case earlier packets were overtaken.
	started bool
	startBy mono.Time
	// endAt is when a burst that the floor has stopped takes no more packets.
	endAt mono.Time
}

// place returns a packet's index, if it belongs to this burst. Inside a burst
// timestamp and sequence number move together; between bursts they do not.
func (b *burst) place(p Packet) (index, bool) {
	if b == nil || p.SSRC != b.ssrc {
		return 0, false
	}
	frames := int32(int16(p.Sequence - b.newest.Sequence))
	drift := int32(p.Timestamp-b.newest.Timestamp) - frames*ticksPerFrame
	belongs := -maxGap <= frames && frames <= maxGap && -ticksPerFrame < drift && drift < ticksPerFrame
	return b.newest.index + index(frames), belongs
}

// restartedBy reports whether a talker has begun again with the same numbers.
func (b *burst) restartedBy(p heldPacket) bool {
	return p.Marker && b.started && p.index < b.next && (b.endAt != mono.Never || b.next-p.index > maxReorder)
}

// hold keeps a packet until its turn. It reports false if that has passed or
// the packet is a duplicate.
func (b *burst) hold(p heldPacket) bool {
	at, duplicate := slices.BinarySearchFunc(b.held, p.index, func(h heldPacket, i index) int {
		return cmp.Compare(h.index, i)
	})
	if duplicate || (b.started && p.index < b.next) {
		return false
	}
	b.held = slices.Insert(b.held, at, p)
	if p.index > b.newest.index {
		b.newest = p
	}
	return true
}

func (b *burst) pop() {
	b.held = slices.Delete(b.held, 0, 1)
}
