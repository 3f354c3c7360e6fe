// Package transport is the datagram that the protocol packages exchange with
// whatever carries it: sockets or the simulator.
package transport

import (
	"encoding/binary"
	"net/netip"

	"mcpttd/internal/mcptt"
)

// MaxDatagram is the largest datagram that is read: one Ethernet frame.
const MaxDatagram = 1500

// Channel is a kind of traffic. In a group, each has a port of its own.
type Channel uint8

// The channels.
const (
	Media Channel = iota
	Floor
)

// Datagram is one UDP payload.
type Datagram struct {
	Channel Channel
	Data    []byte
	// Peer is where a datagram came from, or where a unicast one goes.
	Peer netip.AddrPort
	// Unicast is false for a datagram to the whole group.
	Unicast bool
}

// Source returns the SSRC in the header, which encryption leaves readable, or 0.
func (d Datagram) Source() mcptt.SSRC {
	at := 4 // RTCP
	if d.Channel == Media {
		at = 8
	}
	if len(d.Data) < at+4 {
		return 0
	}
	return mcptt.SSRC(binary.BigEndian.Uint32(d.Data[at:]))
}
