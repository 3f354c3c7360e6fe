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

// VoiceTOS is DSCP 46, expedited forwarding. Floor messages get it too, so that
// they never queue behind the voice that they control.
const VoiceTOS = 46 << 2

// Channel is a kind of traffic. In a group, each has a port of its own.
type Channel uint8

// The channels.
const (
	Media Channel = iota
	Floor
	Call
)

// ChannelOf tells the kinds apart where one port carries all: RTP and RTCP by
// their second byte (RFC 5761), and call control by lacking their version bits.
func ChannelOf(data []byte) Channel {
	switch {
	case len(data) < 2 || data[0] < 0x80:
		return Call
	case data[1] >= 192 && data[1] <= 223:
		return Floor
	default:
		return Media
	}
}

// Datagram is one UDP payload.
type Datagram struct {
	Channel Channel
	Data    []byte
	// Peer is where a datagram came from, or where a unicast one goes.
	Peer netip.AddrPort
	// Unicast is false for a datagram to the whole group.
	Unicast bool
}

// To returns a datagram for one peer.
func To(peer netip.AddrPort, channel Channel, data []byte) Datagram {
	return Datagram{Channel: channel, Data: data, Peer: peer, Unicast: true}
}

// Source returns the SSRC in the header, which encryption leaves readable, or 0.
func (d Datagram) Source() mcptt.SSRC {
	at := 4 // RTCP
	if d.Channel == Media {
		at = 8
	}
	if len(d.Data) < at+4 || ChannelOf(d.Data) == Call {
		return 0
	}
	return mcptt.SSRC(binary.BigEndian.Uint32(d.Data[at:]))
}

// HeaderSize is the bytes that Ethernet, IPv4 and UDP add to a datagram.
const HeaderSize = 42
