package sim

import (
	"io"
	"net/netip"
	"time"

	"mcpttd/internal/config"
	"mcpttd/internal/lab/capture"
	"mcpttd/internal/lab/scenario"
)

// WritePcap writes datagrams as a capture that starts at the Unix epoch. The
// nodes are at 10.0.0.1, 10.0.0.2 and so on.
func WritePcap(w io.Writer, s *scenario.Scenario, sent []Sent) error {
	pcap, err := capture.NewWriter(w)
	for _, d := range sent {
		if err != nil {
			break
		}
		group := s.Nodes[d.Node].Settings.Group
		port := group.Ports()[d.Channel]
		from, to := netip.AddrPortFrom(addressOf(d.Node), port), netip.AddrPortFrom(group.Address, port)
		if d.Unicast {
			from, to = unicastOf(d.Node, s.Nodes[d.Node]), d.Peer
		}
		err = pcap.Write(capture.Datagram{Time: time.Unix(0, 0).Add(d.At), From: from, To: to, Data: d.Data})
	}
	return err
}

func unicastOf(index int, node scenario.Node) netip.AddrPort {
	if node.IsServer {
		return netip.AddrPortFrom(addressOf(index), netip.MustParseAddrPort(config.DefaultServer).Port())
	}
	return netip.AddrPortFrom(addressOf(index), node.Settings.Sidelink.UnicastPort)
}

func addressOf(node int) netip.Addr {
	return netip.AddrFrom4([4]byte{10, 0, byte((node + 1) >> 8), byte(node + 1)})
}
