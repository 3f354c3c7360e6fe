// Package capture reads and writes UDP datagrams in pcap files.
package capture

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"net"
	"net/netip"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"
)

// snapLength is tcpdump's. A file that claims more is not believed, because the
// reader allocates whatever a packet's header asks for.
const snapLength = 262144

// Datagram is one UDP datagram over IPv4.
type Datagram struct {
	Time     time.Time
	From, To netip.AddrPort
	Data     []byte
}

// Writer writes a pcap file. Each packet is written whole, so a kill loses none.
type Writer struct {
	w      io.Writer
	buffer bytes.Buffer
	pcap   *pcapgo.Writer
}

// NewWriter writes the file's header.
func NewWriter(w io.Writer) (*Writer, error) {
	writer := &Writer{w: w}
	writer.pcap = pcapgo.NewWriter(&writer.buffer)
	return writer, writer.flush(writer.pcap.WriteFileHeader(snapLength, layers.LinkTypeEthernet))
}

func (w *Writer) flush(err error) error {
	if err == nil {
		_, err = w.buffer.WriteTo(w.w)
	}
	return err
}

// Write adds a datagram. Only its addresses and ports are real; the rest of the headers is made up.
func (w *Writer) Write(d Datagram) error {
	ethernet := &layers.Ethernet{SrcMAC: macOf(d.From.Addr()), DstMAC: macOf(d.To.Addr()), EthernetType: layers.EthernetTypeIPv4}
	ip := &layers.IPv4{Version: 4, TTL: 1, Protocol: layers.IPProtocolUDP, SrcIP: d.From.Addr().AsSlice(), DstIP: d.To.Addr().AsSlice()}
	udp := &layers.UDP{SrcPort: layers.UDPPort(d.From.Port()), DstPort: layers.UDPPort(d.To.Port())}
	if err := udp.SetNetworkLayerForChecksum(ip); err != nil {
		return err
	}
	frame := gopacket.NewSerializeBuffer()
	options := gopacket.SerializeOptions{FixLengths: true, ComputeChecksums: true}
	if err := gopacket.SerializeLayers(frame, options, ethernet, ip, udp, gopacket.Payload(d.Data)); err != nil {
		return err
	}
	size := len(frame.Bytes())
	return w.flush(w.pcap.WritePacket(gopacket.CaptureInfo{Timestamp: d.Time, CaptureLength: size, Length: size}, frame.Bytes()))
}

func macOf(address netip.Addr) net.HardwareAddr {
	ip := address.As4()
	if address.IsMulticast() {
		return net.HardwareAddr{0x01, 0x00, 0x5e, ip[1] & 0x7f, ip[2], ip[3]}
	}
	return net.HardwareAddr{0x02, 0x00, ip[0], ip[1], ip[2], ip[3]}
}

// Errors from Read.
var (
	ErrNotCapture = errors.New("this is not a pcap or pcapng file; record one with: tcpdump -w FILE udp")
	ErrDamaged    = errors.New("the capture is cut off or damaged")
)

// source reads the next frame, with its link type.
type source func() ([]byte, gopacket.CaptureInfo, layers.LinkType, error)

// Read yields the UDP datagrams of a pcap or pcapng file, and skips everything else.
func Read(r io.Reader, yield func(Datagram) error) (err error) {
	// The library trusts some of a file's lengths.
	defer func() {
		if fault := recover(); fault != nil {
			err = fmt.Errorf("%w: %v", ErrDamaged, fault)
		}
	}()
	next, err := open(bufio.NewReader(r))
	if err != nil {
		return ErrNotCapture
	}
	for count := 0; ; count++ {
		frame, info, linkType, err := next()
		if errors.Is(err, io.EOF) && info.CaptureLength == 0 {
			return nil
		}
		if err != nil {
			return fmt.Errorf("%w after %d packets: %w", ErrDamaged, count, err)
		}
		if d, ok := decode(frame, linkType); ok {
			d.Time = info.Timestamp
			if err := yield(d); err != nil {
				return err
			}
		}
	}
}

func open(r *bufio.Reader) (source, error) {
	if magic, _ := r.Peek(4); string(magic) == "\x0a\x0d\x0d\x0a" {
		return openNg(r)
	}
	pcap, err := pcapgo.NewReader(r)
	if err != nil {
		return nil, err
	}
	pcap.SetSnaplen(snapLength)
	return func() ([]byte, gopacket.CaptureInfo, layers.LinkType, error) {
		frame, info, err := pcap.ReadPacketData()
		return frame, info, pcap.LinkType(), err
	}, nil
}

func openNg(r io.Reader) (source, error) {
	ng, err := pcapgo.NewNgReader(r, pcapgo.NgReaderOptions{WantMixedLinkType: true})
	if err != nil {
		return nil, err
	}
	return func() ([]byte, gopacket.CaptureInfo, layers.LinkType, error) {
		frame, info, err := ng.ReadPacketData()
		var linkType layers.LinkType
		if err == nil {
			linkType, _ = info.AncillaryData[0].(layers.LinkType)
		}
		return frame, info, linkType, err
	}, nil
}

func decode(frame []byte, linkType layers.LinkType) (Datagram, bool) {
	packet := gopacket.NewPacket(frame, linkType, gopacket.DecodeOptions{Lazy: true, NoCopy: true})
	ip, isIPv4 := packet.NetworkLayer().(*layers.IPv4)
	udp, isUDP := packet.TransportLayer().(*layers.UDP)
	if !isIPv4 || !isUDP {
		return Datagram{}, false
	}
	from, _ := netip.AddrFromSlice(ip.SrcIP)
	to, _ := netip.AddrFromSlice(ip.DstIP)
	return Datagram{
		From: netip.AddrPortFrom(from, uint16(udp.SrcPort)),
		To:   netip.AddrPortFrom(to, uint16(udp.DstPort)),
		Data: udp.Payload,
	}, from.Is4() && to.Is4()
}
