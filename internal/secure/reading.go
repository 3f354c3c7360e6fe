package secure

import (
	"encoding/binary"
	"math"
	"slices"
	"time"

	"mcpttd/internal/mcptt/mono"
)

// A challenge for each pair of nodes would swamp a large group. So handshakes and
// reports to the group carry readings of other nodes' clocks:
//
//	| instance (8) | stamp (4) |
//
// A reading says "when I sealed this, that clock had reached this stamp". It is the
// last stamp heard plus the time since, so any delay makes it lower, and the sender's
// packets older. It ties the sender's clock for the node that it names, and for
// every node that has already tied the clock that it names.

const (
	readingSize = 8 + stampSize
	// maxReadings fit in padding, whose count is one byte.
	maxReadings = (math.MaxUint8 - labelSize) / readingSize
)

type reading struct {
	of    instance
	stamp stamp
}

func appendReadings(packet []byte, readings []reading) []byte {
	for _, r := range readings {
		packet = binary.BigEndian.AppendUint64(packet, uint64(r.of))
		packet = binary.BigEndian.AppendUint32(packet, uint32(r.stamp))
	}
	return packet
}

func parseReadings(data []byte) (readings []reading) {
	for ; len(data) >= readingSize; data = data[readingSize:] {
		readings = append(readings, reading{instance(binary.BigEndian.Uint64(data)), stamp(binary.BigEndian.Uint32(data[8:]))})
	}
	return readings
}

// acquaintance is what a peer has sent that helps nodes to meet. None of it need be fresh.
type acquaintance struct {
	// lastStamp is its highest, which arrived at lastArrived.
	heard       bool
	lastStamp   stamp
	lastArrived mono.Time
	// Its last readings were sealed at readAt. The clocks that they name may be tied later.
	readings []reading
	readAt   stamp

	hasReported bool
	// quietUntil holds back challenges for its reports.
	quietUntil mono.Time
}

// landmarks are the peers whose clocks every packet with readings names.
type landmarks struct {
	// newest may have tied no other clock yet. Most nodes will have tied the
	// latest's, and it keeps changing, so each tie is renewed before it wears out.
	newest, latest *peer
}

const landmarkCount = 2

// note takes a fresh packet to the group.
func (l *landmarks) note(p heldPacket) {
	l.latest = p.from
	if isReport(p.Data) && !p.from.hasReported {
		l.newest, p.from.hasReported = p.from, true
	}
}

// readings reads the clocks of some peers, and of the landmarks.
func (g *Guard) readings(of ...*peer) (readings []reading) {
	peers := slices.Concat(of, []*peer{g.landmarks.newest, g.landmarks.latest})
	for i, p := range peers {
		if p != nil && !slices.Contains(peers[:i], p) {
			held := g.now.Sub(p.lastArrived)
			readings = append(readings, reading{p.instance, p.lastStamp + stamp((held - held/driftParts).Milliseconds())})
		}
	}
	return readings
}

// learn takes what any packet says about clocks, and reports whether its sender's tie has improved.
func (g *Guard) learn(o opened) bool {
	p := o.from
	if !p.heard || o.stamp.since(p.lastStamp) > 0 {
		p.heard, p.lastStamp, p.lastArrived = true, o.stamp, g.now
	}
	if len(o.readings) == 0 {
		return false
	}
	p.signature, p.readings, p.readAt = o.signature, o.readings, o.stamp
	return g.followReadings(p)
}

// followReadings reports whether a peer's last readings improve its tie.
func (g *Guard) followReadings(p *peer) (improved bool) {
	for _, r := range p.readings {
		if sealed, ok := g.timeOf(r); ok && p.improve(g.now, p.readAt, sealed) {
			improved = true
		}
	}
	return improved
}

// timeOf returns the earliest time at which a reading can have been taken.
func (g *Guard) timeOf(r reading) (at mono.Time, known bool) {
	switch p := g.opener.peers[r.of]; {
	case r.of == g.sealer.session.instance && g.now < g.sealer.instanceUntil:
		at = mono.Time(time.Duration(g.now).Truncate(time.Millisecond) - stampOf(g.now).since(r.stamp))
	case p != nil && p.proven && p.signature.kind == signedBy:
		// A clock of the first release stops in a suspend, so it is no use here.
		// The millisecond is what the rounding of stamps could gain at each step.
		at = p.earliest(r.stamp).Add(-time.Millisecond)
	default:
		return 0, false
	}
	return at, at <= g.now
}
