package sidelink

import (
	"encoding/hex"
	"math/rand/v2"
	"net/netip"
	"testing"
	"time"
)

var (
	start          = time.Unix(1_800_000_000, 0)
	bob4, bob6     = netip.MustParseAddr("10.0.0.2"), netip.MustParseAddr("fe80::2%eth0")
	home, bobsHome = netip.MustParsePrefix("10.0.0.1/24"), netip.PrefixFrom(bob4, 24)
)

func at(d time.Duration) time.Time { return start.Add(d) }

func newNeighbours(seed uint64, own netip.Prefix) *neighbours {
	n := &neighbours{manner: Present, random: rand.New(rand.NewPCG(seed, 0)), known: map[netip.Addr]neighbour{}}
	n.readdress(start, own, false)
	return n
}

func TestTheWire(t *testing.T) {
	group := netip.MustParseAddr("239.192.0.1")
	if got := GroupIPv6(group); got.String() != "ff12::6d63:efc0:1" || GroupOf(got) != group || GroupOf(bob6) != bob6 {
		t.Errorf("the IPv6 group is %v", got)
	}
	for want, h := range map[string]hello{
		"81cc0004000000004d434c360a00000118000000": {ipv4: home, asks: true},
		"82cc0004000000004d434c360000000000000000": {silent: true},
	} {
		data := h.marshal()
		if parsed, ok := parseHello(data); hex.EncodeToString(data) != want || !ok || parsed != h {
			t.Errorf("%+v is %x, and reads as %+v", h, data, parsed)
		}
	}
}

func FuzzParseHello(f *testing.F) {
	f.Add(hello{ipv4: home}.marshal())
	f.Add([]byte("\xa0\xcc\x00\x04\x00\x00\x00\x00MCL6\x0a\x00\x00\x01\xff\x00\x00\x08"))
	f.Fuzz(func(t *testing.T, data []byte) {
		if h, ok := parseHello(data); ok && !IsHousekeeping(h.marshal()) {
			t.Errorf("%+v does not survive", h)
		}
	})
}

func TestWhoNeedsIPv6AndForHowLong(t *testing.T) {
	for name, test := range map[string]struct {
		hello hello
		want  time.Duration
	}{
		"my subnet":          {hello{ipv4: bobsHome}, 0},
		"no IPv4":            {hello{}, rememberFor},
		"another subnet":     {hello{ipv4: netip.MustParsePrefix("169.254.1.1/16")}, rememberFor},
		"a narrower netmask": {hello{ipv4: netip.MustParsePrefix("10.0.0.200/25")}, rememberFor},
		"radio silent":       {hello{silent: true}, rememberSilentFor},
	} {
		n := newNeighbours(1, home)
		n.hearHello(start, bob6, test.hello)
		if n.needIPv6(at(test.want)) || test.want > 0 && !n.needIPv6(at(test.want-1)) {
			t.Errorf("%s: IPv6 is not needed for exactly %v", name, test.want)
		}
	}
}

func TestCopiesDoNotKeepEachOtherGoing(t *testing.T) {
	n := newNeighbours(1, home)
	n.hearIPv6(start, bob6)
	n.hearTwins(start, bob4, bob6)
	if n.needIPv6(start) {
		t.Error("a neighbour's copies make this node send copies")
	}
}

func TestIPv6OutlastsALeaseOnlyBriefly(t *testing.T) {
	n := newNeighbours(1, home)
	n.hearHello(start, bob6, hello{silent: true})
	n.hearHello(start, bob6, hello{ipv4: bobsHome, silent: true})
	if !n.needIPv6(at(lingerFor-1)) || n.needIPv6(at(lingerFor)) {
		t.Errorf("IPv6 does not linger for %v", lingerFor)
	}
}

func TestASenderOutsideTheSubnetIsAnsweredOverIPv6(t *testing.T) {
	for own, want := range map[netip.Prefix]netip.Addr{home: bob4, {}: bob6, netip.MustParsePrefix("192.168.0.1/24"): bob6} {
		n := newNeighbours(1, own)
		n.hearTwins(start, bob4, bob6)
		if got := n.returnAddress(start, bob4); got != want {
			t.Errorf("from %v, bob is at %v, want %v", own, got, want)
		}
	}
}

func TestOneNodeSpeaksForItsSubnet(t *testing.T) {
	var nodes []*neighbours
	join := func(now time.Time, own netip.Prefix) *neighbours {
		n := newNeighbours(uint64(len(nodes)), own)
		n.readdress(now, own, false)
		nodes = append(nodes, n)
		return n
	}
	play := func(from, to time.Duration) (hellos int) {
		for now := at(from); now.Before(at(to)); now = now.Add(5 * time.Millisecond) {
			for i, sender := range nodes {
				h, due := sender.nextHello(now)
				if !due {
					continue
				}
				hellos++
				for _, n := range nodes {
					if n != sender {
						n.hearHello(now, netip.AddrFrom16([16]byte{0xfe, 0x80, 15: byte(i)}), h)
					}
				}
			}
		}
		return hellos
	}
	for range 50 {
		join(start, netip.Prefix{})
	}
	play(0, time.Second)
	if hellos := play(time.Second, 41*time.Second); hellos < 8 || hellos > 10 {
		t.Errorf("50 nodes said hello %d times in 40 s", hellos)
	}
	newcomer := join(at(41*time.Second), home)
	answered := 41*time.Second + 2*answerSpread
	if hellos := play(41*time.Second, answered); hellos != 2 || !newcomer.needIPv6(at(answered)) {
		t.Errorf("a newcomer's hello and its answers were %d", hellos)
	}
}

func TestTheTableOfNeighboursIsBounded(t *testing.T) {
	n := newNeighbours(1, home)
	for i := range 2 * maxNeighbours {
		n.hearHello(start, netip.AddrFrom16([16]byte{0xfe, 0x80, 14: byte(i >> 8), byte(i)}), hello{})
	}
	if len(n.known) != maxNeighbours {
		t.Errorf("it holds %d", len(n.known))
	}
}
