// Package capture reads and writes UDP datagrams in pcap and pcapng files.
//
// gopacket would do this, but its decoder tables add several megabytes to every
// mcpttd process, and it allocates whatever length a file claims.
package capture

import (
	"encoding/binary"
	"net/netip"
	"time"
)

// Datagram is one UDP datagram over IPv4.
type Datagram struct {
	Time     time.Time
	From, To netip.AddrPort
	Data     []byte
}

// linkType says what comes before the IP header (tcpdump.org/linktypes.html).
type linkType uint16

const (
	linkBSDLoopback linkType = 0
	linkEthernet    linkType = 1
	linkRaw         linkType = 101
	linkLinuxAny    linkType = 113
	linkIPv4        linkType = 228
	linkLinuxAny2   linkType = 276
)

var linkHeaderSize = map[linkType]int{
	linkBSDLoopback: 4, linkEthernet: 14, linkRaw: 0, linkLinuxAny: 16, linkIPv4: 0, linkLinuxAny2: 20,
}

const (
	ipHeaderSize, udpHeaderSize = 20, 8
	etherTypeAt, vlanTagSize    = 12, 4
	etherTypeIPv4               = 0x0800
	etherTypeVLAN               = 0x8100
	protocolUDP                 = 17
	fragmentBits                = 0x3fff
)

var network = binary.BigEndian

// decode finds the datagram in a frame. Its data aliases the frame.
func decode(frame []byte, link linkType) (Datagram, bool) {
	for link == linkEthernet && len(frame) > etherTypeAt+vlanTagSize && network.Uint16(frame[etherTypeAt:]) == etherTypeVLAN {
		frame = frame[vlanTagSize:]
	}
	ip := frame[min(linkHeaderSize[link], len(frame)):]
	if len(ip) < ipHeaderSize || ip[0]>>4 != 4 || ip[9] != protocolUDP || network.Uint16(ip[6:])&fragmentBits != 0 {
		return Datagram{}, false
	}
	udp := ip[min(int(ip[0]&0x0f)*4, len(ip)):]
	if len(udp) < udpHeaderSize {
		return Datagram{}, false
	}
	// The length leaves out Ethernet's padding; a short snap length may have cut more.
	end := min(max(int(network.Uint16(udp[4:])), udpHeaderSize), len(udp))
	return Datagram{
		From: netip.AddrPortFrom(netip.AddrFrom4([4]byte(ip[12:])), network.Uint16(udp)),
		To:   netip.AddrPortFrom(netip.AddrFrom4([4]byte(ip[16:])), network.Uint16(udp[2:])),
		Data: udp[udpHeaderSize:end],
	}, true
}

// encode returns an Ethernet frame. Only its addresses and ports are real.
func encode(d Datagram) []byte {
	from, to := d.From.Addr().As4(), d.To.Addr().As4()
	ip := network.AppendUint16([]byte{0x45, 0}, uint16(ipHeaderSize+udpHeaderSize+len(d.Data)))
	ip = append(ip, 0, 0, 0, 0, 1, protocolUDP, 0, 0) // ID, fragment, TTL, protocol, checksum
	ip = append(append(ip, from[:]...), to[:]...)
	network.PutUint16(ip[10:], checksum(ip))

	frame := network.AppendUint16(append(macOf(d.To.Addr()), macOf(d.From.Addr())...), etherTypeIPv4)
	frame = network.AppendUint16(append(frame, ip...), d.From.Port())
	frame = network.AppendUint16(frame, d.To.Port())
	frame = network.AppendUint16(frame, uint16(udpHeaderSize+len(d.Data)))
	return append(append(frame, 0, 0), d.Data...) // UDP's checksum is optional
}

func macOf(address netip.Addr) []byte {
	ip := address.As4()
	if address.IsMulticast() {
		return []byte{0x01, 0x00, 0x5e, ip[1] & 0x7f, ip[2], ip[3]}
	}
	return []byte{0x02, 0x00, ip[0], ip[1], ip[2], ip[3]}
}

func checksum(header []byte) uint16 {
	var sum uint32
	for i := 0; i < len(header); i += 2 {
		sum += uint32(network.Uint16(header[i:]))
	}
	sum = sum>>16 + sum&0xffff
	return ^uint16(sum>>16 + sum)
}
