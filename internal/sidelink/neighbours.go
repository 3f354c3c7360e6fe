package sidelink

import (
	"maps"
	"math/rand/v2"
	"net/netip"
	"time"
)

const (
	// helloInterval is for a whole subnet: a node that hears one from its own keeps quiet.
	helloInterval = 4 * time.Second
	// A newcomer says hello several times, in case of loss.
	introductions, introductionGap = 3, 100 * time.Millisecond
	// answerSpread lets the first answer to a newcomer spare the others theirs.
	answerSpread = 30 * time.Millisecond

	rememberFor       = 20 * time.Second
	rememberSilentFor = time.Hour
	// lingerFor keeps IPv6 going after a lease has arrived, until those who still need it have said so.
	lingerFor = time.Second
	// maxNeighbours bounds a table that anyone on the link can fill.
	maxNeighbours = 512
)

// Manner says when a link may send its hellos.
type Manner uint8

// The manners.
const (
	// Visiting is for a tool. It says hello only along with what it sends.
	Visiting Manner = iota
	// Present also says hello unprompted.
	Present
	// Silent is like Visiting, and asks to be remembered for long.
	Silent
)

// neighbours decides whether anyone needs IPv6, and when to say hello. It has
// no sockets and no clock.
type neighbours struct {
	manner Manner
	random *rand.Rand
	// own is this node's IPv4 address and subnet, if it has one.
	own netip.Prefix
	// known is by link-local address.
	known       map[netip.Addr]neighbour
	lingerUntil time.Time

	helloAt           time.Time
	introductionsLeft int
}

type neighbour struct {
	ipv4  netip.Prefix
	until time.Time
}

// isApart reports whether IPv4 cannot be relied on between this node and another.
func (n *neighbours) isApart(other netip.Prefix) bool {
	return !n.own.Contains(other.Addr()) || !other.Contains(n.own.Addr())
}

// readdress follows a change of this node's addresses. WasOnIPv6 says that it had no other until now.
func (n *neighbours) readdress(now time.Time, own netip.Prefix, wasOnIPv6 bool) {
	if wasOnIPv6 {
		n.lingerUntil = now.Add(lingerFor)
	}
	n.own, n.helloAt, n.introductionsLeft = own, now, introductions
}

// needIPv6 reports whether the group's datagrams must go out on IPv6.
func (n *neighbours) needIPv6(now time.Time) bool {
	for _, other := range n.known {
		if now.Before(other.until) && n.isApart(other.ipv4) {
			return true
		}
	}
	return !n.own.IsValid() || now.Before(n.lingerUntil)
}

// anyHasIPv4 reports whether a member that has IPv4 is on the link.
func (n *neighbours) anyHasIPv4(now time.Time) bool {
	for _, other := range n.known {
		if now.Before(other.until) && other.ipv4.IsValid() {
			return true
		}
	}
	return false
}

// nextHello returns a hello if one is due.
func (n *neighbours) nextHello(now time.Time) (hello, bool) {
	if now.Before(n.helloAt) {
		return hello{}, false
	}
	h := hello{ipv4: n.own, asks: n.introductionsLeft > 0, silent: n.manner == Silent}
	if n.introductionsLeft = max(0, n.introductionsLeft-1); n.introductionsLeft > 0 {
		n.helloAt = now.Add(introductionGap)
	} else {
		n.putOffHello(now)
	}
	return h, true
}

func (n *neighbours) putOffHello(now time.Time) {
	n.helloAt = now.Add(helloInterval + n.upTo(helloInterval/4))
}

func (n *neighbours) upTo(limit time.Duration) time.Duration {
	return time.Duration(n.random.Int64N(int64(limit)))
}

func (n *neighbours) hearHello(now time.Time, from netip.Addr, h hello) {
	if before := n.known[from]; now.Before(before.until) && n.isApart(before.ipv4) {
		n.lingerUntil = now.Add(lingerFor)
	}
	memory := rememberFor
	if h.silent {
		memory = rememberSilentFor
	}
	n.remember(now, from, neighbour{h.ipv4, now.Add(memory)})

	switch speaksForMe := h.ipv4.Masked() == n.own.Masked(); {
	case speaksForMe && n.introductionsLeft == 0 && n.manner != Silent:
		n.putOffHello(now)
	case !speaksForMe && h.asks:
		if answerAt := now.Add(n.upTo(answerSpread)); answerAt.Before(n.helloAt) {
			n.helloAt = answerAt
		}
	}
}

// hearIPv6 keeps a neighbour whose hellos are lost, or are left to another.
func (n *neighbours) hearIPv6(now time.Time, from netip.Addr) {
	if other := n.known[from]; now.Before(other.until) && other.until.Sub(now) < rememberFor {
		n.known[from] = neighbour{other.ipv4, now.Add(rememberFor)}
	}
}

// hearTwins learns that two addresses are one node's. Its subnet stays unknown.
func (n *neighbours) hearTwins(now time.Time, ipv4, ipv6 netip.Addr) {
	if !now.Before(n.known[ipv6].until) && !n.own.Contains(ipv4) {
		n.remember(now, ipv6, neighbour{netip.PrefixFrom(ipv4, 0), now.Add(rememberFor)})
	}
}

func (n *neighbours) remember(now time.Time, address netip.Addr, other neighbour) {
	maps.DeleteFunc(n.known, func(a netip.Addr, old neighbour) bool { return a == address || !now.Before(old.until) })
	if len(n.known) < maxNeighbours {
		n.known[address] = other
	}
}

// returnAddress is where a sender can be answered. IPv4 multicast can come from a
// subnet to which this node has no route.
func (n *neighbours) returnAddress(now time.Time, from netip.Addr) netip.Addr {
	if from.Is6() || n.own.Contains(from) {
		return from
	}
	for address, other := range n.known {
		if other.ipv4.Addr() == from && now.Before(other.until) {
			return address
		}
	}
	return from
}
