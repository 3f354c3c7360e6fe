//go:build !linux

package sidelink

import (
	"net"
	"net/netip"
	"syscall"
)

// onlyJoinedGroups has nothing to do: only Linux shares groups between sockets.
func onlyJoinedGroups(_, _ string, _ syscall.RawConn) error { return nil }

// markDefaultRoute asks which source address the system would use for a
// documentation address. Connecting a UDP socket sends nothing.
func markDefaultRoute(all []Interface) {
	conn, err := net.Dial("udp4", "192.0.2.1:9")
	if err != nil {
		return
	}
	defer conn.Close()
	local, err := netip.ParseAddrPort(conn.LocalAddr().String())
	for i := range all {
		all[i].DefaultRoute = err == nil && all[i].Address == local.Addr()
	}
}
