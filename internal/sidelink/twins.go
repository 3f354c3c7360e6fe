package sidelink

import (
	"hash/maphash"
	"net/netip"
	"time"
)

const (
	// twinWindow is the least that a datagram waits for its twin. Wi-Fi holds multicast back for less.
	twinWindow = 500 * time.Millisecond
	// maxTwins bounds a generation during a flood.
	maxTwins = 4096
)

// Twins finds the second arrival of a datagram that was sent over both IPv4 and
// IPv6. Each arrival accounts for only one in the other family, so a message that
// its sender repeats still comes through each time. The zero value is ready.
type Twins struct {
	newer, older map[uint64]single
	newerSince   time.Time
}

// single counts the arrivals of the same bytes in one family that have had no twin.
type single struct {
	from  netip.Addr
	count int
}

var twinSeed = maphash.MakeSeed()

// Match reports whether a datagram has already come in the other family, and from where.
func (t *Twins) Match(now time.Time, from netip.Addr, data []byte) (first netip.Addr, isTwin bool) {
	if age := now.Sub(t.newerSince); t.newer == nil || age >= twinWindow || len(t.newer) == maxTwins {
		t.newer, t.older, t.newerSince = map[uint64]single{}, t.newer, now
		if age >= 2*twinWindow {
			t.older = nil
		}
	}
	sum := maphash.Bytes(twinSeed, data)
	for _, generation := range []map[uint64]single{t.older, t.newer} {
		if waiting := generation[sum]; waiting.count > 0 && waiting.from.Is4() != from.Is4() {
			generation[sum] = single{waiting.from, waiting.count - 1}
			return waiting.from, true
		}
	}
	t.newer[sum] = single{from, t.newer[sum].count + 1}
	return netip.Addr{}, false
}
