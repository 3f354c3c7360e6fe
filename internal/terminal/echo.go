package terminal

import (
	"hash/crc32"
	"slices"
	"time"

	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/mcptt/transport"
)

// echoTime is ample for a datagram to come back within one host.
const echoTime = 200 * time.Millisecond

// echoes knows my recent datagrams. Multicast loops them back, as it must for
// other daemons on this host to hear them. Going by content and not by SSRC is
// what tells an echo from a collision.
type echoes struct {
	sums       [256]uint32 // five seconds of voice
	next       uint8
	formerSSRC mcptt.SSRC
	// Call control has no SSRC, and two members' probes are the same bytes, so
	// each of those that I send accounts for exactly one that comes in.
	awaited []awaitedEcho
}

type awaitedEcho struct {
	sum   uint32
	until mono.Time
}

func (e *echoes) remember(data []byte) {
	e.sums[e.next] = crc32.ChecksumIEEE(data)
	e.next++
}

func (t *Terminal) isEcho(source mcptt.SSRC, data []byte) bool {
	mine := source == t.ssrc || source == t.echoes.formerSSRC
	if mine && slices.Contains(t.echoes.sums[:], crc32.ChecksumIEEE(data)) {
		t.counters.OwnEchoes++
		return true
	}
	return false
}

func isGroupCallControl(d transport.Datagram) bool { return d.Channel == transport.Call && !d.Unicast }

func (e *echoes) await(now mono.Time, sent []transport.Datagram) {
	for _, d := range sent {
		if isGroupCallControl(d) {
			e.awaited = slices.DeleteFunc(e.awaited, func(a awaitedEcho) bool { return a.until < now })
			e.awaited = append(e.awaited, awaitedEcho{crc32.ChecksumIEEE(d.Data), now.Add(echoTime)})
		}
	}
}

func (e *echoes) wasAwaited(now mono.Time, d transport.Datagram) bool {
	if !isGroupCallControl(d) {
		return false
	}
	sum := crc32.ChecksumIEEE(d.Data)
	i := slices.IndexFunc(e.awaited, func(a awaitedEcho) bool { return a.sum == sum && now <= a.until })
	if i >= 0 {
		e.awaited = slices.Delete(e.awaited, i, i+1)
	}
	return i >= 0
}
