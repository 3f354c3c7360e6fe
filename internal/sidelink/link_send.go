package sidelink

import (
	"time"

	"mcpttd/internal/mcptt/transport"
)

// sentDatagram is a datagram and when it went out.
type sentDatagram struct {
	Datagram
	at time.Time
}

func (l *Link) write(d Datagram) bool {
	l.sending.Lock()
	defer l.sending.Unlock()
	// With no interface set, the system would fall back on the default route.
	if !l.choice.Usable() {
		return false
	}
	now, main := time.Now(), l.main(l.choice.Interface)
	l.sayHello(now)
	err := main.sockets[d.Port].send(d.Data)
	l.noteSend(now, d.Port, err, false)
	switch {
	case main == &l.ipv6:
	case l.usesIPv6(now):
		// Those who miss the copy say so in their reports.
		_ = l.ipv6.sockets[d.Port].send(d.Data)
	case d.Port != int(transport.Media):
		l.ipv4Only = sentDatagram{d, now}
	}
	if err != nil {
		l.probe(d.Port)
	}
	return err == nil
}

func (l *Link) hasIPv6() bool { return l.ipv6.joined != nil && l.choice.Interface.LinkLocal.IsValid() }

func (l *Link) usesIPv6(now time.Time) bool {
	l.seen.Lock()
	defer l.seen.Unlock()
	return l.hasIPv6() && l.neighbours.needIPv6(now)
}

// noteSend keeps the outcome of a send as evidence, and wakes the watcher when sends have begun to fail.
func (l *Link) noteSend(began time.Time, port int, err error, isProbe bool) {
	l.seen.Lock()
	defer l.seen.Unlock()
	p := &l.evidence[port]
	before := p.refusal
	if p.noteSend(began, err, isProbe); before == nil && p.refusal != nil {
		l.lookAgain.raise()
	}
}

// probe tries until a send works, so that a refusal is certain before a press can get its go-ahead.
func (l *Link) probe(port int) {
	if !probesStayOnHost || l.params.Troubled == nil || l.choice.Interface.IsLoopback() {
		return
	}
	s := l.main(l.choice.Interface).sockets[port]
	for range refusalLimit {
		began := time.Now()
		err := s.sendToThisHost(probe)
		if l.noteSend(began, port, err, true); err == nil {
			return
		}
	}
}

// sayHello sends a hello if one is due. The next makes up for one that fails.
func (l *Link) sayHello(now time.Time) {
	if !l.hasIPv6() {
		return
	}
	l.seen.Lock()
	h, due := l.neighbours.nextHello(now)
	l.seen.Unlock()
	if due {
		_ = l.ipv6.sockets[min(int(transport.Floor), len(l.params.Ports)-1)].send(h.marshal())
	}
}

// greet acts on hellos that have arrived, and sends those that do not wait for other traffic.
func (l *Link) greet() {
	var due <-chan time.Time
	for {
		select {
		case <-l.closing:
			return
		case <-l.greetAgain:
		case <-due:
		}
		due = l.greetOnce(time.Now())
	}
}

// greetOnce returns when the next hello is due, or nil.
func (l *Link) greetOnce(now time.Time) <-chan time.Time {
	l.sending.Lock()
	defer l.sending.Unlock()
	// A newcomer's first message goes out before anyone can have asked for IPv6.
	if missed := l.ipv4Only; now.Sub(missed.at) < twinWindow/2 && l.usesIPv6(now) {
		_ = l.ipv6.sockets[missed.Port].send(missed.Data)
		l.ipv4Only = sentDatagram{}
	}
	if l.params.Manner != Present || !l.hasIPv6() {
		return nil
	}
	l.sayHello(now)
	l.seen.Lock()
	defer l.seen.Unlock()
	return time.After(l.neighbours.helloAt.Sub(now))
}
