package secure

import (
	"math/rand/v2"
	"time"

	"mcpttd/internal/mcptt/mono"
)

// A recording of an old emergency request is authentic, and new to a node that
// has restarted since. Dates cannot expose it, because nodes' clocks may
// disagree. So a receiver challenges each new sender to echo a nonce, and the
// answer ties the sender's clock to its own. From then on every packet has an age.

const (
	// maxAge is the oldest packet that is accepted.
	maxAge = 2 * time.Second
	// Two clocks are taken to drift apart by at most one part in driftParts. So a
	// tie wears out after some hours, and is made again.
	driftParts = 10_000
	// maxLead is how far a packet may seem to come from the future.
	maxLead = 100 * time.Millisecond

	// A challenge is repeated after firstRetry, then ever more slowly.
	firstRetry, slowestRetry = 20 * time.Millisecond, 500 * time.Millisecond
	// nonceLife bounds the round trip of a challenge.
	nonceLife = 4 * time.Second

	// A sender counts as deaf after so many challenges in vain that loss does not
	// explain it, and more dropped packets than a late duplicate or two.
	deafAsks, deafDrops = 16, 3
)

// stamp is a sender's clock in milliseconds. It may wrap.
type stamp uint32

func stampOf(t mono.Time) stamp { return stamp(time.Duration(t).Milliseconds()) }

// since is right for stamps within 24 days of each other.
func (s stamp) since(earlier stamp) time.Duration {
	return time.Duration(int32(s-earlier)) * time.Millisecond
}

// liveness is what is known of a peer's clock.
type liveness struct {
	proven bool
	// The peer's clock read theirs no earlier than ours read ours.
	theirs stamp
	ours   mono.Time
	// A packet sent before notBefore may have been delivered, and forgotten since.
	notBefore mono.Time

	// asks await an answer. Each has its own nonce, so the answer tells when it was asked for.
	asks  []ask
	askAt mono.Time
	retry time.Duration

	silence silence
}

type ask struct {
	nonce uint64
	at    mono.Time
}

// isFresh reports whether a packet is sure to have been sent lately. One that is
// not may be old, or either clock may have slipped; a new tie tells which.
func (l *liveness) isFresh(now mono.Time, at stamp) bool {
	if !l.proven {
		return false
	}
	sent := l.ours.Add(at.since(l.theirs))
	age, drift := now.Sub(sent), now.Sub(l.ours)/driftParts
	// Stamps are rounded down to a millisecond.
	return age >= -maxLead && age+drift <= maxAge && sent.Add(time.Millisecond) >= l.notBefore
}

// earliest is the first moment at which the peer's clock can have read a stamp.
func (l *liveness) earliest(at stamp) mono.Time {
	elapsed := at.since(l.theirs)
	return l.ours.Add(elapsed - elapsed.Abs()/driftParts)
}

// improve takes a tie that is closer than the present one, or replaces one that is
// plainly wrong. Both are lower bounds, so a recorded tie can do no harm.
func (l *liveness) improve(now mono.Time, theirs stamp, ours mono.Time) bool {
	if l.proven && ours <= l.earliest(theirs) && l.ours.Add(theirs.since(l.theirs)) <= now.Add(maxLead) {
		return false
	}
	l.proven, l.theirs, l.ours, l.retry = true, theirs, ours, 0
	return true
}

// ask returns the nonce of a new challenge.
func (l *liveness) ask(now mono.Time, random *rand.Rand) uint64 {
	for len(l.asks) > 0 && now.Sub(l.asks[0].at) >= nonceLife {
		l.asks = l.asks[1:]
	}
	nonce := random.Uint64()
	l.asks = append(l.asks, ask{nonce, now})
	l.retry = min(max(l.retry*3/2, firstRetry), slowestRetry)
	l.askAt = now.Add(l.retry)
	l.silence.asks++
	return nonce
}

// askedAt returns when a nonce was sent, if it still awaits its answer.
func (l *liveness) askedAt(nonce uint64) (mono.Time, bool) {
	for _, asked := range l.asks {
		if asked.nonce == nonce {
			return asked.at, true
		}
	}
	return 0, false
}

// answer ties the clocks, if a challenge was open at the time of asking. The tie
// is to that time, so delaying either message makes no packet look younger.
func (l *liveness) answer(now, asked mono.Time, at stamp) bool {
	roundTrip := now.Sub(asked)
	if len(l.asks) == 0 || asked.Add(time.Millisecond) < l.asks[0].at || roundTrip >= nonceLife {
		return false
	}
	l.proven, l.theirs, l.ours = true, at, asked
	l.asks, l.askAt, l.retry = nil, 0, 0
	if roundTrip <= maxAge/2 {
		l.silence = silence{}
	}
	return true
}

// silence is what has happened since a peer last showed that it hears this node.
type silence struct {
	asks, drops int
	// The first packet that was dropped.
	sent    stamp
	arrived mono.Time
}

// noteDrop reports whether the peer has gone on sending long after it was asked.
// One that has stopped or restarted does not, however late its last packets come.
func (s *silence) noteDrop(sent stamp, arrived mono.Time) (deaf bool) {
	if s.drops == 0 {
		s.sent, s.arrived = sent, arrived
	}
	s.drops++
	persists := sent.since(s.sent) >= maxAge && arrived.Sub(s.arrived) >= maxAge
	return persists && s.asks >= deafAsks && s.drops >= deafDrops
}
