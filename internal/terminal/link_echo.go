package terminal

import (
	"hash/crc32"
	"slices"
	"time"

	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/mcptt/transport"
)

// echoTime is ample for a datagram to come back within one host.
const echoTime = 200 * time.Millisecond

// awaitedEcho is a call control message of mine that multicast will loop back. It
// has no SSRC, and two members' probes are the same bytes, so each that I send
// accounts for exactly one that comes in.
type awaitedEcho struct {
	sum   uint32
	until mono.Time
}

func isGroupCallControl(d transport.Datagram) bool { return d.Channel == transport.Call && !d.Unicast }

func (l *link) awaitEchoes() {
	for _, d := range l.out.Datagrams {
		if isGroupCallControl(d) {
			l.awaited = slices.DeleteFunc(l.awaited, func(a awaitedEcho) bool { return a.until < l.now })
			l.awaited = append(l.awaited, awaitedEcho{crc32.ChecksumIEEE(d.Data), l.now.Add(echoTime)})
		}
	}
}

func (l *link) wasAwaited(d transport.Datagram) bool {
	if !isGroupCallControl(d) {
		return false
	}
	sum := crc32.ChecksumIEEE(d.Data)
	i := slices.IndexFunc(l.awaited, func(a awaitedEcho) bool { return a.sum == sum && l.now <= a.until })
	if i >= 0 {
		l.awaited = slices.Delete(l.awaited, i, i+1)
	}
	return i >= 0
}
