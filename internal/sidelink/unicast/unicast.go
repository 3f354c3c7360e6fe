// Package unicast is one UDP port that carries voice and control alike, for
// private calls and between a server and its clients. It never blocks a sender.
package unicast

import (
	"errors"
	"net"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/net/ipv4"

	"mcpttd/internal/mcptt/transport"
)

const (
	// sendQueue holds several voice packets for each member of a full server.
	sendQueue    = 4096
	socketBuffer = 1 << 20
	flushTimeout = 200 * time.Millisecond
)

// Socket is an open port.
type Socket struct {
	conn     *net.UDPConn
	outgoing chan transport.Datagram
	flushed  chan struct{}
	running  sync.WaitGroup
	unsent   atomic.Uint64
}

// Open binds HOST:PORT. Deliver gets each datagram, to keep.
func Open(address string, deliver func(transport.Datagram)) (*Socket, error) {
	local, err := net.ResolveUDPAddr("udp", address)
	if err != nil {
		return nil, err
	}
	conn, err := net.ListenUDP("udp", local)
	if err != nil {
		return nil, err
	}
	// A call works without these.
	_, _ = conn.SetReadBuffer(socketBuffer), conn.SetWriteBuffer(socketBuffer)
	_ = ipv4.NewConn(conn).SetTOS(transport.VoiceTOS)

	s := &Socket{conn: conn, outgoing: make(chan transport.Datagram, sendQueue), flushed: make(chan struct{})}
	s.running.Go(func() { s.receive(deliver) })
	s.running.Go(s.transmit)
	return s, nil
}

// Address returns where the socket is bound.
func (s *Socket) Address() netip.AddrPort {
	local, _ := s.conn.LocalAddr().(*net.UDPAddr)
	return Plain(local.AddrPort())
}

// Plain undoes the mapping of an IPv4 address into IPv6, so that equal addresses compare equal.
func Plain(address netip.AddrPort) netip.AddrPort {
	return netip.AddrPortFrom(address.Addr().Unmap(), address.Port())
}

// Send queues a datagram for its peer.
func (s *Socket) Send(d transport.Datagram) {
	select {
	case s.outgoing <- d:
	default:
		s.unsent.Add(1)
	}
}

// Unsent counts the datagrams that met a full queue or an error.
func (s *Socket) Unsent() uint64 { return s.unsent.Load() }

// Close sends what is queued. Send must not be called again.
func (s *Socket) Close() {
	close(s.outgoing)
	select {
	case <-s.flushed:
	case <-time.After(flushTimeout):
	}
	_ = s.conn.Close()
	s.running.Wait()
}

func (s *Socket) receive(deliver func(transport.Datagram)) {
	buffer := make([]byte, 2*transport.MaxDatagram)
	for {
		n, from, err := s.conn.ReadFromUDPAddrPort(buffer)
		switch {
		case errors.Is(err, net.ErrClosed):
			return
		case err != nil:
			// The pause keeps a lasting error from becoming a busy loop.
			time.Sleep(time.Millisecond)
		default:
			data := slices.Clone(buffer[:n])
			deliver(transport.Datagram{Channel: transport.ChannelOf(data), Data: data, Peer: Plain(from), Unicast: true})
		}
	}
}

func (s *Socket) transmit() {
	defer close(s.flushed)
	for d := range s.outgoing {
		if _, err := s.conn.WriteToUDPAddrPort(d.Data, d.Peer); err != nil {
			s.unsent.Add(1)
		}
	}
}
