package sidelink

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"syscall"

	"golang.org/x/net/ipv4"

	"mcpttd/internal/mcptt/transport"
)

// socketBuffer rides out a burst of requests or junk; the system may grant less.
const socketBuffer = 1 << 20

// socket is one port of a group.
type socket struct {
	conn  *ipv4.PacketConn
	group *net.UDPAddr
}

func listen(group netip.AddrPort, ttl int) (*socket, error) {
	// Given a multicast address, Go binds the wildcard and lets others share the port.
	config := net.ListenConfig{Control: onlyJoinedGroups}
	conn, err := config.ListenPacket(context.Background(), "udp4", group.String())
	if errors.Is(err, syscall.EADDRINUSE) {
		return nil, fmt.Errorf("another program has UDP port %d to itself; stop it, or give the whole group other ports", group.Port())
	}
	if err != nil {
		return nil, err
	}
	s := &socket{conn: ipv4.NewPacketConn(conn), group: net.UDPAddrFromAddrPort(group)}

	// Not every system has these, and a call works without them.
	if udp, ok := conn.(*net.UDPConn); ok {
		_ = udp.SetReadBuffer(socketBuffer)
	}
	_ = s.conn.SetTOS(transport.VoiceTOS)
	_ = s.conn.SetControlMessage(ipv4.FlagDst, true)

	// Loopback lets other daemons on this host hear this one.
	if err := errors.Join(s.conn.SetMulticastTTL(ttl), s.conn.SetMulticastLoopback(true)); err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	return s, nil
}

func (s *socket) join(ifi *net.Interface) error {
	err := s.conn.JoinGroup(ifi, s.group)
	if errors.Is(err, syscall.ENOBUFS) {
		return fmt.Errorf("%w; raise the sysctl net.ipv4.igmp_max_memberships", err)
	}
	if err != nil {
		return err
	}
	return s.conn.SetMulticastInterface(ifi)
}

// leave matters even for an interface that has gone: its membership would
// still count towards the socket's limit of 20.
func (s *socket) leave(ifi *net.Interface) { _ = s.conn.LeaveGroup(ifi, s.group) }

// read returns one datagram, and where it was addressed. The port also gets
// unicast and broadcast.
func (s *socket) read(buffer []byte) (n int, from netip.AddrPort, to net.IP, err error) {
	n, control, source, err := s.conn.ReadFrom(buffer)
	if udp, ok := source.(*net.UDPAddr); ok {
		from = Plain(udp.AddrPort())
	}
	// Linux gives multicast on loopback no source address.
	if from.Addr().IsUnspecified() {
		from = netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, 1}), from.Port())
	}
	if control == nil {
		return n, from, s.group.IP, err
	}
	return n, from, control.Dst, err
}
