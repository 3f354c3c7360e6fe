// Package sidelink stands in for the ProSe sidelink with IPv4 multicast, and
// has the unicast port for private calls and servers.
//
// A Link follows its interface as it comes and goes, and never blocks a sender.
// It delivers this host's own datagrams too; the terminal knows its echoes.
package sidelink

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// pollInterval finds a changed interface well within two seconds, on every system.
	pollInterval = 750 * time.Millisecond
	sendQueue    = 512
)

// Params says which group to join, and where.
type Params struct {
	Group netip.Addr
	Ports []uint16
	// UnicastPort, if it is one of Ports, also takes datagrams addressed to this host.
	UnicastPort uint16
	Interface   string
	TTL         int
	// Rejoin is how long the group may be silent before the membership is
	// announced again; 0 means never.
	Rejoin time.Duration

	// Deliver gets each datagram, to keep. It is called from several goroutines.
	Deliver func(Datagram)
	// Changed gets the first choice of interface and every later one.
	Changed func(Choice)

	// poll replaces pollInterval in tests.
	poll time.Duration
}

// Datagram is one UDP payload.
type Datagram struct {
	// Port is an index into Params.Ports.
	Port    int
	Data    []byte
	From    netip.AddrPort
	Unicast bool
}

// Counters are a link's totals.
type Counters struct {
	// Unsent datagrams met no interface, a full queue or an error.
	Unsent uint64
	// Misaddressed datagrams reached a port but were not for the group.
	Misaddressed uint64
}

// Link is membership of one multicast group.
type Link struct {
	params  Params
	sockets []*socket

	// mu keeps a send from going out between leaving and joining.
	mu     sync.Mutex
	choice Choice

	pump[Datagram]
	closing      chan struct{}
	heard        atomic.Bool
	misaddressed atomic.Uint64
}

// Open binds the ports. A missing interface is not an error: the link waits for it.
func Open(params Params) (*Link, error) {
	l := &Link{params: params, closing: make(chan struct{})}
	for _, port := range params.Ports {
		s, err := listen(netip.AddrPortFrom(params.Group, port), params.TTL)
		if err != nil {
			l.closeSockets()
			return nil, err
		}
		l.sockets = append(l.sockets, s)
	}
	params.Changed(l.move(l.choose()))
	for port := range l.sockets {
		l.startReading(func(buffer []byte) error { return l.read(port, buffer) })
	}
	l.startSending(sendQueue, l.write)
	l.running.Go(l.watch)
	return l, nil
}

// Send queues a datagram for the group.
func (l *Link) Send(port int, data []byte) { l.queue(Datagram{Port: port, Data: data}) }

// Counters returns the totals so far.
func (l *Link) Counters() Counters {
	return Counters{Unsent: l.unsent.Load(), Misaddressed: l.misaddressed.Load()}
}

// Close sends what is queued and leaves the group. Send must not be called again.
func (l *Link) Close() {
	close(l.closing)
	l.stop(l.closeSockets)
}

func (l *Link) closeSockets() {
	for _, s := range l.sockets {
		_ = s.conn.Close()
	}
}

func (l *Link) read(port int, buffer []byte) error {
	n, from, to, err := l.sockets[port].read(buffer)
	switch {
	case err != nil:
	case to.Equal(l.sockets[port].group.IP):
		l.heard.Store(true)
		l.params.Deliver(Datagram{Port: port, Data: slices.Clone(buffer[:n]), From: from})
	case l.params.Ports[port] == l.params.UnicastPort && !to.IsMulticast():
		l.params.Deliver(Datagram{Port: port, Data: slices.Clone(buffer[:n]), From: from, Unicast: true})
	default:
		l.misaddressed.Add(1)
	}
	return err
}

func (l *Link) write(d Datagram) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	// With no interface set, the system would fall back on the default route.
	if !l.choice.Usable() {
		return false
	}
	s := l.sockets[d.Port]
	_, err := s.conn.WriteTo(d.Data, nil, s.group)
	return err == nil
}

// watch follows the interface. It also rejoins a silent group, which may only
// seem silent because a snooping switch has forgotten this host. Doing that
// only in silence means that it never costs audio.
func (l *Link) watch() {
	interval := cmp.Or(l.params.poll, pollInterval)
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	var silentFor time.Duration
	for {
		select {
		case <-l.closing:
			return
		case <-ticker.C:
		}
		wanted, before := l.choose(), l.choice
		if silentFor += interval; l.heard.Swap(false) {
			silentFor = 0
		}
		if wanted.equal(before) && (l.params.Rejoin == 0 || silentFor < l.params.Rejoin) {
			continue
		}
		silentFor = 0
		if after := l.move(wanted); !after.equal(before) {
			l.params.Changed(after)
		}
	}
}

func (l *Link) choose() Choice {
	all, err := Interfaces()
	if err != nil {
		return Choice{Fault: err.Error()}
	}
	return Choose(l.params.Interface, all)
}

// move leaves the group on every socket before it joins on any, because the
// system announces a membership only when the host's first socket joins.
func (l *Link) move(to Choice) Choice {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.leave(l.choice)
	l.choice = to
	if !to.Usable() {
		return to
	}
	for _, s := range l.sockets {
		if err := s.join(&to.Interface.Interface); err != nil {
			l.leave(to)
			l.choice = Choice{Fault: fmt.Sprintf("cannot join %v on %s: %v", l.params.Group, to.Interface.Name, err)}
			break
		}
	}
	return l.choice
}

func (l *Link) leave(c Choice) {
	if !c.Usable() {
		return
	}
	for _, s := range l.sockets {
		s.leave(&c.Interface.Interface)
	}
}
