// Package lobby notices a group whose name is nearly this node's.
//
// Two such groups have different addresses and never hear each other. So each node
// also joins one well-known address, where a node that is alone asks who else is
// there, and groups with a similar name answer. The package is pure.
package lobby

import (
	"math"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/secure"
)

// Address is outside 239.192.0.0/14, so no group's name leads to it.
var Address = netip.AddrFrom4([4]byte{239, 255, 77, 67})

// usualPort is the default floor port, where groups with other ports meet the rest.
const usualPort = 20002

// Ports returns where a node listens and sends. The first is its group's floor
// port, which the firewall already admits.
func Ports(floorPort uint16) []uint16 { return slices.Compact([]uint16{floorPort, usualPort}) }

const (
	// grace lets members list each other before a node takes itself to be alone.
	grace = 3 * time.Second
	// A node that is alone asks at intervals that double from the first to the last.
	firstInterval, lastInterval = 2 * time.Second, 15 * time.Second
	// groupInterval is the least time between the questions of a group with members.
	groupInterval = time.Minute
	// answerWindow is the longest wait before an answer, and the least time between two.
	answerWindow = time.Second
)

// Params describes this node.
type Params struct {
	Group Group
	User  mcptt.UserID
	// Key may be nil. With one, nothing is sent or believed that is not sealed with it.
	Key *secure.Key
	// Silent nodes only listen.
	Silent bool
}

// Lobby is one node's part in the lobby.
type Lobby struct {
	Params
	codec  codec
	random *rand.Rand

	// others is the number of members present, and aloneAt is Never while there are any.
	others  int
	aloneAt mono.Time
	// saidAlone is set while other groups may believe that this node is alone.
	saidAlone bool

	interval                    time.Duration
	askAt, answerAt, answeredAt mono.Time
	neighbours                  neighbours
}

// New returns the lobby of a node that has just started. The randomness must be unpredictable.
func New(now mono.Time, params Params, random *rand.Rand) *Lobby {
	l := &Lobby{Params: params, codec: newCodec(now, params.Key, random), random: random, answerAt: mono.Never, answeredAt: mono.LongAgo}
	l.loseCompany(now)
	return l
}

func (l *Lobby) loseCompany(now mono.Time) {
	l.aloneAt, l.interval = now.Add(grace), firstInterval
	l.askAt = l.aloneAt.Add(l.upTo(answerWindow))
}

func (l *Lobby) upTo(d time.Duration) time.Duration { return time.Duration(l.random.Int64N(int64(d))) }

// SetCompany says how many other members are present.
func (l *Lobby) SetCompany(now mono.Time, others int) {
	switch {
	case others == 0 && l.others > 0:
		l.loseCompany(now)
	case others > 0 && l.others == 0:
		l.aloneAt = mono.Never
		l.askAt = now.Add(grace + l.upTo(time.Duration(others)*answerWindow))
		if l.saidAlone {
			l.askAt = now // to take that back
		}
	}
	l.others = others
}

// Receive takes a datagram from the lobby, and drops whatever is not a good message.
func (l *Lobby) Receive(now mono.Time, data []byte) {
	m, ok := l.codec.decode(now, data)
	switch {
	case !ok:
	case m.Group == l.Group:
		l.hearOwnGroup(now, m)
	case !l.Group.resembles(m.Group):
	case m.kind == survey:
		l.planAnswer(now)
	case m.kind == goodbye:
		l.neighbours.remove(m.Group)
	default:
		isNew := l.neighbours.hear(now, m.Neighbour, m.Alone || (l.others == 0 && !l.Silent))
		// A node that is alone asks so often that it need answer only newcomers.
		if m.kind == question && (isNew || l.others > 0) && m.IsMistake(l.Group, l.others == 0) {
			l.planAnswer(now)
		}
	}
}

// hearOwnGroup leaves unsaid what another member has just said.
func (l *Lobby) hearOwnGroup(now mono.Time, m message) {
	if l.others == 0 || m.Alone || (m.kind != question && m.kind != answer) {
		return
	}
	l.answerAt, l.answeredAt = mono.Never, now
	if m.kind == question {
		l.askAt = now.Add(groupInterval + l.upTo(groupInterval/2))
	}
}

// planAnswer draws a wait that is seldom short in a big group, so that the first
// answer reaches the other members before theirs are due, even over slow Wi-Fi.
func (l *Lobby) planAnswer(now mono.Time) {
	if l.answerAt != mono.Never {
		return
	}
	size := float64(l.others + 1)
	wait := time.Duration(float64(answerWindow) * math.Log1p(l.random.Float64()*size) / math.Log1p(size))
	l.answerAt = max(now, l.answeredAt.Add(answerWindow)).Add(wait)
	if l.others == 0 {
		// Until then, the node cannot say whether it is alone.
		l.answerAt = max(l.answerAt, l.aloneAt)
	}
}

// Deadline returns when Advance is next due.
func (l *Lobby) Deadline() mono.Time { return min(l.askAt, l.answerAt) }

// Advance returns the question or the answer that is due, or nil.
func (l *Lobby) Advance(now mono.Time) []byte {
	if now < l.Deadline() {
		return nil
	}
	// A question tells all that an answer does.
	l.answerAt, l.answeredAt = mono.Never, now
	if now < l.askAt {
		return l.say(now, answer)
	}
	wait := groupInterval
	if l.others == 0 {
		wait, l.interval = l.interval, min(2*l.interval, lastInterval)
	}
	l.askAt = now.Add(wait + l.upTo(wait/8))
	return l.say(now, question)
}

// Leave returns the datagram that ends the warnings about this node, or nil if none is needed.
func (l *Lobby) Leave(now mono.Time) []byte {
	if l.others > 0 || l.answeredAt == mono.LongAgo {
		return nil
	}
	return l.say(now, goodbye)
}

func (l *Lobby) say(now mono.Time, k kind) []byte {
	if l.Silent {
		return nil
	}
	l.saidAlone = now >= l.aloneAt
	return l.codec.encode(now, message{k, Neighbour{Group: l.Group, User: l.User, Alone: l.saidAlone}})
}

// Warning describes the neighbour that was first heard among those that look like
// a mistake. It is empty if there is none.
func (l *Lobby) Warning(now mono.Time) string {
	alone := now >= l.aloneAt
	for _, n := range l.neighbours.current(now) {
		if n.IsMistake(l.Group, alone) {
			return n.Explain(l.Group, l.others == 0)
		}
	}
	return ""
}
