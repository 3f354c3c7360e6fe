package terminal_test

import (
	"math/rand/v2"
	"net/netip"
	"testing"
	"time"

	"mcpttd/internal/config"
	"mcpttd/internal/e2e/testkit"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/mcptt/transport"
	"mcpttd/internal/rtpmedia"
	"mcpttd/internal/secure"
	"mcpttd/internal/terminal"
	"mcpttd/internal/terminal/event"
)

// keyNetwork joins hosts in steps of a millisecond, and lets a test copy,
// readdress or delay any datagram.
type keyNetwork struct {
	t        *testing.T
	key      *secure.Key
	random   *rand.Rand
	now      mono.Time
	hosts    []*keyHost
	inFlight []parcel
	// tap sees each parcel as it is sent, and may change it.
	tap func(*parcel)
}

// parcel is a datagram on its way to one host.
type parcel struct {
	transport.Datagram
	from, to netip.AddrPort
	arrives  mono.Time
}

type keyHost struct {
	terminal.Node
	network *keyNetwork
	// terminal is nil on a server.
	terminal *terminal.Terminal
	address  netip.AddrPort
	events   []event.Event
}

const oneWay = 10 * time.Millisecond

func newKeyNetwork(t *testing.T, keyed bool, seed uint64) *keyNetwork {
	t.Helper()
	n := &keyNetwork{t: t, random: rand.New(rand.NewPCG(seed, 0)), tap: func(*parcel) {}}
	if keyed {
		n.key = secure.NewKey([32]byte{1})
	}
	return n
}

func configOf(settings ...string) *config.Config {
	b := config.NewBuilder()
	for _, setting := range settings {
		b.Assignment("test", setting)
	}
	return testkit.Must(b.Build())
}

func (n *keyNetwork) addHost() (*keyHost, *rand.Rand) {
	h := &keyHost{network: n, address: netip.AddrPortFrom(netip.AddrFrom4([4]byte{10, 0, 0, byte(len(n.hosts) + 1)}), 1)}
	n.hosts = append(n.hosts, h)
	return h, rand.New(rand.NewPCG(n.random.Uint64(), 0))
}

func (n *keyNetwork) addServer() *keyHost {
	h, random := n.addHost()
	setup := testkit.Must(configOf("user.id=hub", "server.open=true").ServerSetup())
	setup.Key = n.key
	h.Node = terminal.NewServer(setup, random)
	h.take(h.Start(n.now))
	return h
}

func (n *keyNetwork) addMember(user string, settings ...string) *keyHost {
	h, random := n.addHost()
	params := testkit.Must(configOf(append(settings, "user.id="+user)...).Terminal())
	params.Encoder, params.Key = rtpmedia.Mute{}, n.key
	h.terminal = terminal.New(params, random)
	h.terminal.SetLocal(h.address)
	h.terminal.SetServer(n.hosts[0].address)
	h.Node = h.terminal
	h.take(h.Start(n.now))
	return h
}

// addClients starts a server and three clients, and lets them attach.
func (n *keyNetwork) addClients() (hub, alice, bob, carol *keyHost) {
	hub = n.addServer()
	server := "server.address=" + hub.address.String()
	alice, bob, carol = n.addMember("alice", server), n.addMember("bob", server), n.addMember("carol", server)
	n.run(2 * time.Second)
	return hub, alice, bob, carol
}

func (h *keyHost) take(out terminal.Output) {
	n := h.network
	h.events = append(h.events, out.Events...)
	for _, d := range out.Datagrams {
		if d.Unicast {
			n.post(parcel{d, h.address, d.Peer, n.now.Add(oneWay)})
			continue
		}
		for _, other := range n.hosts {
			n.post(parcel{d, h.address, other.address, n.now.Add(oneWay)})
		}
	}
}

func (n *keyNetwork) post(p parcel) {
	n.tap(&p)
	n.inFlight = append(n.inFlight, p)
}

func (n *keyNetwork) run(d time.Duration) {
	for range d / time.Millisecond {
		n.now = n.now.Add(time.Millisecond)
		parcels := n.inFlight
		n.inFlight = nil
		for _, p := range parcels {
			n.carry(p)
		}
		for _, h := range n.hosts {
			if h.Deadline() <= n.now {
				h.take(h.Advance(n.now))
			}
		}
	}
}

func (n *keyNetwork) carry(p parcel) {
	if p.arrives > n.now {
		n.inFlight = append(n.inFlight, p)
		return
	}
	p.Peer = p.from
	for _, h := range n.hosts {
		if h.address == p.to {
			h.take(h.Receive(n.now, p.Datagram))
		}
	}
}

// copyEach sends a changed copy of each parcel that change accepts, and returns their count so far.
func (n *keyNetwork) copyEach(change func(*parcel) bool) *int {
	copies := new(int)
	n.tap = func(p *parcel) {
		if changed := *p; change(&changed) {
			*copies++
			n.inFlight = append(n.inFlight, changed)
		}
	}
	return copies
}

func (h *keyHost) press() {
	h.take(testkit.Must(h.terminal.Press(h.network.now, terminal.Press{Input: "key"})))
}

func (h *keyHost) release() { h.take(h.terminal.Release(h.network.now, "key")) }

func (h *keyHost) talk(length time.Duration) {
	h.press()
	h.network.run(length)
	h.release()
	h.network.run(2 * time.Second)
}

func (h *keyHost) counters() terminal.Counters { return h.terminal.Counters() }

func seenAt[E event.Event](h *keyHost) (found []E) {
	for _, e := range h.events {
		if e, ok := e.(E); ok {
			found = append(found, e)
		}
	}
	return found
}
