package sidelink

import (
	"fmt"
	"net"
	"net/netip"
	"os"
	"slices"
	"sync"
	"testing"
	"time"

	"mcpttd/internal/e2e/testkit"
)

func TestMain(m *testing.M) { os.Exit(testkit.Isolate(m.Run)) }

const testPort = 20990

type member struct {
	*Link
	mu       sync.Mutex
	received []string
	choice   Choice
}

func join(t *testing.T, group int, iface string) *member {
	t.Helper()
	m := new(member)
	m.Link = testkit.Must(Open(Params{
		Group: netip.AddrFrom4([4]byte{239, 192, 0, byte(group)}), Ports: []uint16{testPort}, Interface: iface, TTL: 1,
		poll: 20 * time.Millisecond,
		Deliver: func(d Datagram) {
			m.mu.Lock()
			defer m.mu.Unlock()
			m.received = append(m.received, string(d.Data))
		},
		Changed: func(c Choice) {
			m.mu.Lock()
			defer m.mu.Unlock()
			m.choice = c
		},
	}))
	t.Cleanup(m.Close)
	return m
}

func (m *member) all() []string {
	m.mu.Lock()
	defer m.mu.Unlock()
	return slices.Clone(m.received)
}

func (m *member) index() int {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.choice.Interface.Index
}

func (m *member) await(t *testing.T, text string) {
	t.Helper()
	testkit.Eventually(t, text+" arrives", func() bool { return slices.Contains(m.all(), text) })
}

// More groups than one socket may join, all on one port in one process.
func TestGroupsOnOnePortStayApart(t *testing.T) {
	var members []*member
	for group := range 21 {
		members = append(members, join(t, group+1, Loopback))
	}
	for _, round := range []string{"first", "last"} {
		for group, m := range members {
			m.Send(0, fmt.Append(nil, round, group))
			m.await(t, fmt.Sprint(round, group))
		}
	}
	for group, m := range members {
		if got := m.all(); len(got) != 2 {
			t.Errorf("group %d received %v", group, got)
		}
	}
}

func TestUnicastToThePortIsCountedAndDropped(t *testing.T) {
	m := join(t, 1, Loopback)
	conn := testkit.Must(net.Dial("udp4", fmt.Sprint("127.0.0.1:", testPort)))
	defer conn.Close()
	testkit.Must(conn.Write([]byte("unicast")))
	testkit.Eventually(t, "it is counted", func() bool { return m.Counters().Misaddressed == 1 })
	if got := m.all(); len(got) != 0 {
		t.Errorf("received %v", got)
	}
}

func TestNothingIsSentWithoutTheInterface(t *testing.T) {
	waiting := join(t, 1, "absent0")
	waiting.Send(0, []byte("lost"))
	testkit.Eventually(t, "it is counted", func() bool { return waiting.Counters().Unsent == 1 })
}

func TestAnInterfaceRecreatedThirtyTimes(t *testing.T) {
	lan, here := testkit.NewLAN(t), testkit.Here(t)
	a, b := join(t, 1, "eth7"), join(t, 1, "eth7")
	for cycle := range 30 {
		lan.Plug(here, "eth7", "10.9.0.1/24")
		index := testkit.Must(net.InterfaceByName("eth7")).Index
		testkit.Eventually(t, "both have joined", func() bool { return a.index() == index && b.index() == index })
		a.Send(0, fmt.Append(nil, cycle))
		b.await(t, fmt.Sprint(cycle))
		here.IP("link delete eth7")
	}
}
