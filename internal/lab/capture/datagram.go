// Package capture reads and writes UDP datagrams in pcap and pcapng files.
//
// gopacket would do this, but its decoder tables add several megabytes to every
// mcpttd process, and it allocates whatever length a file claims.
package capture

import (
	"cmp"
	"encoding/binary"
	"net/netip"
	"slices"
	"time"
)

// Datagram is one UDP datagram. Its addresses are of one family.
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
	linkIPv6        linkType = 229
	linkLinuxAny2   linkType = 276
)

var linkHeaderSize = map[linkType]int{
	linkBSDLoopback: 4, linkEthernet: 14, linkRaw: 0, linkLinuxAny: 16, linkIPv4: 0, linkIPv6: 0, linkLinuxAny2: 20,
}

const (
	ipv4HeaderSize, ipv6HeaderSize = 20, 40
	udpHeaderSize                  = 8
	etherTypeAt, vlanTagSize       = 12, 4
	etherTypeIPv4                  = 0x0800
	etherTypeIPv6                  = 0x86dd
	etherTypeVLAN                  = 0x8100
	protocolUDP                    = 17
	fragmentBits                   = 0x3fff
)

var network = binary.BigEndian

// decode finds the datagram in a frame. Its data aliases the frame.
func decode(frame []byte, link linkType) (Datagram, bool) {
	for link == linkEthernet && len(frame) > etherTypeAt+vlanTagSize && network.Uint16(frame[etherTypeAt:]) == etherTypeVLAN {
		frame = frame[vlanTagSize:]
	}
	from, to, udp := decodeIP(frame[min(linkHeaderSize[link], len(frame)):])
	if len(udp) < udpHeaderSize {
		return Datagram{}, false
	}
	// The length leaves out Ethernet's padding; a short snap length may have cut more.
	end := min(max(int(network.Uint16(udp[4:])), udpHeaderSize), len(udp))
	return Datagram{
		From: netip.AddrPortFrom(from, network.Uint16(udp)),
		To:   netip.AddrPortFrom(to, network.Uint16(udp[2:])),
		Data: udp[udpHeaderSize:end],
	}, true
}

// decodeIP returns no UDP for a fragment or another protocol.
func decodeIP(ip []byte) (from, to netip.Addr, udp []byte) {
	switch {
	case len(ip) >= ipv4HeaderSize && ip[0]>>4 == 4 && ip[9] == protocolUDP && network.Uint16(ip[6:])&fragmentBits == 0:
		return netip.AddrFrom4([4]byte(ip[12:])), netip.AddrFrom4([4]byte(ip[16:])), ip[min(int(ip[0]&0x0f)*4, len(ip)):]
	case len(ip) >= ipv6HeaderSize && ip[0]>>4 == 6 && ip[6] == protocolUDP:
		return netip.AddrFrom16([16]byte(ip[8:])), netip.AddrFrom16([16]byte(ip[24:])), ip[ipv6HeaderSize:]
	default:
		return from, to, nil
	}
}

// encode returns an Ethernet frame. Only its addresses and ports are real.
func encode(d Datagram) []byte {
	from, to := d.From.Addr(), d.To.Addr()
	addresses, size := slices.Concat(from.AsSlice(), to.AsSlice()), uint16(udpHeaderSize+len(d.Data))
	udp := network.AppendUint16(nil, d.From.Port())
	udp = network.AppendUint16(udp, d.To.Port())
	udp = network.AppendUint16(udp, size)
	udp = append(append(udp, 0, 0), d.Data...)

	var ip []byte
	etherType := uint16(etherTypeIPv4)
	if to.Is4() {
		ip = network.AppendUint16([]byte{0x45, 0}, ipv4HeaderSize+size)
		ip = append(ip, 0, 0, 0, 0, 1, protocolUDP, 0, 0) // ID, fragment, TTL, protocol, checksum
		ip = append(ip, addresses...)
		network.PutUint16(ip[10:], checksum(ip))
	} else {
		etherType = etherTypeIPv6
		ip = network.AppendUint16([]byte{0x60, 0, 0, 0}, size)
		ip = append(append(ip, protocolUDP, 1), addresses...)
		// UDP's checksum is optional only over IPv4, and 0 stands for none.
		pseudoHeader := network.AppendUint16(append(addresses, 0, protocolUDP), size)
		network.PutUint16(udp[6:], cmp.Or(checksum(append(pseudoHeader, udp...)), 0xffff))
	}
	return slices.Concat(macOf(to), macOf(from), network.AppendUint16(nil, etherType), ip, udp)
}

func macOf(address netip.Addr) []byte {
	whole := address.As16()
	ip := whole[12:]
	switch {
	case !address.IsMulticast():
		return append([]byte{0x02, 0x00}, ip...)
	case address.Is4():
		return []byte{0x01, 0x00, 0x5e, ip[1] & 0x7f, ip[2], ip[3]}
	default:
		return append([]byte{0x33, 0x33}, ip...)
	}
}

func checksum(data []byte) uint16 {
	var sum uint32
	for i, b := range data {
		if i%2 == 0 {
			sum += uint32(b) << 8
		} else {
			sum += uint32(b)
		}
	}
	sum = sum>>16 + sum&0xffff
	return ^uint16(sum>>16 + sum)
}
