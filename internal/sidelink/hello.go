package sidelink

import (
	"net/netip"

	"github.com/pion/rtcp"
)

// The link's own datagrams are RTCP APP packets, which other programs skip.
const (
	helloName, helloSize = "MCL6", 20
	probeName, probeSize = "MCL0", 12
)

// The bits of a hello's subtype.
const (
	helloAsks = 1 << iota
	helloSilent
)

// hello tells the link, over IPv6, which IPv4 subnet its sender is in. Its data
// is the address, the prefix length and three zeros; 0.0.0.0 stands for none.
type hello struct {
	ipv4 netip.Prefix
	// asks is set by a newcomer, which those outside its subnet answer at once.
	asks bool
	// silent is set by a node that will not repeat its hello before its next press.
	silent bool
}

func (h hello) marshal() []byte {
	app := rtcp.ApplicationDefined{Name: helloName, Data: make([]byte, helloSize-probeSize)}
	if h.ipv4.IsValid() {
		copy(app.Data, append(h.ipv4.Addr().AsSlice(), byte(h.ipv4.Bits())))
	}
	if h.asks {
		app.SubType |= helloAsks
	}
	if h.silent {
		app.SubType |= helloSilent
	}
	// Only a name or data of another size could fail.
	data, _ := app.Marshal()
	return data
}

func parseHello(data []byte) (hello, bool) {
	app, ok := parseApp(data, helloName, helloSize)
	if !ok {
		return hello{}, false
	}
	h := hello{asks: app.SubType&helloAsks != 0, silent: app.SubType&helloSilent != 0}
	if address := netip.AddrFrom4([4]byte(app.Data)); !address.IsUnspecified() {
		h.ipv4 = netip.PrefixFrom(address, int(app.Data[4]))
	}
	return h, true
}

// probe tests this host's firewall, and never leaves the host.
var probe, _ = rtcp.ApplicationDefined{Name: probeName}.Marshal()

func parseApp(data []byte, name string, size int) (app rtcp.ApplicationDefined, ok bool) {
	ok = len(data) == size && app.Unmarshal(data) == nil && app.Name == name && len(app.Data) == size-probeSize
	return app, ok
}

// IsHousekeeping reports whether a datagram is one that links keep to themselves.
func IsHousekeeping(data []byte) bool {
	_, isHello := parseHello(data)
	_, isProbe := parseApp(data, probeName, probeSize)
	return isHello || isProbe
}
