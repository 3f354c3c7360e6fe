package secure

import (
	"encoding/binary"
	"time"

	"github.com/pion/rtcp"

	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
)

// A recording of an old emergency request is authentic, and new to a node that
// has restarted since. Dates cannot expose it, because nodes' clocks may
// disagree. So a receiver challenges each new sender to echo a nonce, and the
// answer ties the sender's clock to its own. From then on every packet has an age.

const (
	// maxAge is the oldest packet that is accepted.
	maxAge = 2 * time.Second
	// A challenge is repeated after firstRetry, then ever more slowly.
	firstRetry, slowestRetry = 20 * time.Millisecond, 500 * time.Millisecond
	// nonceLife bounds the round trip of a challenge.
	nonceLife = 4 * time.Second

	handshakeName            = "MCKY"
	subtypeAsk, subtypeReply = 0, 1
)

// stamp is a sender's monotonic clock in milliseconds. It may wrap.
type stamp uint32

func stampOf(t mono.Time) stamp { return stamp(time.Duration(t).Milliseconds()) }

// liveness is what is known of a peer's clock.
type liveness struct {
	proven bool
	// The peer's clock read theirs no later than ours read ours.
	theirs stamp
	ours   mono.Time

	nonce      uint64
	nonceUntil mono.Time
	askAt      mono.Time
	retry      time.Duration
}

// isFresh reports whether a packet was sent lately, and not before notBefore.
func (l *liveness) isFresh(now mono.Time, at stamp, notBefore mono.Time) bool {
	if !l.proven {
		return false
	}
	// Measuring from now keeps a long silence from overflowing the difference.
	expected := l.theirs + stamp(now.Sub(l.ours).Milliseconds())
	age := time.Duration(int32(expected-at)) * time.Millisecond
	if age < 0 {
		// This packet came faster than the answer did, or the peer's clock runs fast.
		l.theirs, l.ours = at, now
	}
	return age <= maxAge && now.Add(time.Millisecond-age) >= notBefore
}

// handshake is a challenge or its answer.
type handshake struct {
	reply bool
	// target is the instance that a challenge is for.
	target instance
	nonce  uint64
}

func (h handshake) marshal(ssrc mcptt.SSRC) ([]byte, error) {
	app := rtcp.ApplicationDefined{SubType: subtypeAsk, SSRC: uint32(ssrc), Name: handshakeName}
	if h.reply {
		app.SubType = subtypeReply
	}
	app.Data = binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(nil, uint64(h.target)), h.nonce)
	return app.Marshal()
}

func parseHandshake(packet []byte) (handshake, bool) {
	var app rtcp.ApplicationDefined
	if !isRTCP(packet) || app.Unmarshal(packet) != nil || app.Name != handshakeName || len(app.Data) != 16 {
		return handshake{}, false
	}
	return handshake{app.SubType == subtypeReply, instance(binary.BigEndian.Uint64(app.Data)), binary.BigEndian.Uint64(app.Data[8:])}, true
}

// IsHandshake reports whether an opened packet is a challenge or an answer.
func IsHandshake(packet []byte) bool {
	_, ok := parseHandshake(packet)
	return ok
}
