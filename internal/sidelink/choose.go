package sidelink

import (
	"cmp"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
)

// Names for sidelink.interface that are not an interface's own.
const (
	Auto = "auto"
	// Loopback also finds lo0 and Windows' loopback interface.
	Loopback = "lo"
)

// Interface is a network interface of this host.
type Interface struct {
	net.Interface
	// Address is its IPv4 address, if it has one, and Subnet is that with its prefix length.
	Address netip.Addr
	Subnet  netip.Prefix
	// LinkLocal is its IPv6 address that needs no DHCP, once that can be used.
	LinkLocal    netip.Addr
	DefaultRoute bool

	addresses []netip.Addr
	// isPort is set for part of a bridge or a bond.
	isPort bool
}

// Interfaces lists this host's interfaces.
func Interfaces() ([]Interface, error) {
	system, err := net.Interfaces()
	if err != nil {
		return nil, fmt.Errorf("list network interfaces: %w", err)
	}
	all := make([]Interface, len(system))
	for i, ifi := range system {
		all[i] = Interface{Interface: ifi}
		all[i].readAddresses()
	}
	addSystemDetail(all)
	return all, nil
}

func (i *Interface) readAddresses() {
	// An interface that has just been removed simply has no address.
	addresses, _ := i.Addrs()
	for _, a := range addresses {
		prefix, _ := netip.ParsePrefix(a.String())
		address := prefix.Addr()
		i.addresses = append(i.addresses, address)
		switch {
		case address.Is4() && (!i.Address.IsValid() || i.Address.IsLinkLocalUnicast()):
			i.Address, i.Subnet = address, prefix
		case address.Is6() && address.IsLinkLocalUnicast() && !i.IsLoopback():
			i.LinkLocal = address
		}
	}
}

// owns reports whether a datagram from an address, arriving on this interface, is this host's.
func (i Interface) owns(address netip.Addr) bool {
	return address.IsLoopback() || slices.Contains(i.addresses, address.WithZone(""))
}

func (i Interface) sameAddresses(other Interface) bool {
	return i.Index == other.Index && i.Subnet == other.Subnet && i.LinkLocal == other.LinkLocal
}

// MainAddress returns the IPv4 address, or else the link-local IPv6 one.
func (i Interface) MainAddress() netip.Addr { return cmp.Or(i.Address, i.LinkLocal) }

// sourceFor asks which of its addresses the system would use to reach another.
// Connecting a UDP socket sends nothing.
func sourceFor(destination netip.Addr) netip.Addr {
	const discardPort = 9
	conn, err := net.DialUDP("udp4", nil, net.UDPAddrFromAddrPort(netip.AddrPortFrom(destination, discardPort)))
	if err != nil {
		return netip.Addr{}
	}
	defer conn.Close()
	local, _ := conn.LocalAddr().(*net.UDPAddr)
	return local.AddrPort().Addr().Unmap()
}

// virtualPrefixes are the names that container, VM and VPN software give their
// interfaces, in lower case.
var virtualPrefixes = []string{
	"docker", "br-", "podman", "cni", "flannel", "cali", "cilium", "kube", "weave", "lxc", "lxd", "incus",
	"virbr", "vnet", "vmnet", "vmware", "vboxnet", "virtualbox", "mpqemubr", "vmenet", "bridge1", "vethernet",
	"tun", "tap", "utun", "wg", "tailscale", "zt", "zerotier", "nordlynx", "proton", "vpn", "openvpn", "cscotun", "ipsec",
	"awdl", "llw", "anpi",
}

// IsLoopback reports whether the interface reaches only this machine.
func (i Interface) IsLoopback() bool { return i.Flags&net.FlagLoopback != 0 }

func (i Interface) isVirtual() bool {
	name := strings.ToLower(i.Name)
	if name == "br-lan" { // OpenWrt's real LAN
		return false
	}
	return i.Flags&net.FlagPointToPoint != 0 ||
		slices.ContainsFunc(virtualPrefixes, func(prefix string) bool { return strings.HasPrefix(name, prefix) })
}

// isForLAN reports whether the interface could carry a call if it were connected.
func (i Interface) isForLAN() bool {
	return !i.IsLoopback() && !i.isVirtual() && !i.isPort && i.Flags&net.FlagMulticast != 0
}

// Problem says why the interface cannot carry a call now, or is empty.
func (i Interface) Problem() string {
	switch {
	case i.Flags&net.FlagUp == 0:
		return "is down"
	case i.IsLoopback():
		// Linux's loopback carries multicast although it lacks the flag.
		return ""
	case i.Flags&net.FlagRunning == 0:
		return "has no link"
	case i.isPort && !i.Address.IsValid():
		return "is part of a bridge or a bond"
	case !i.MainAddress().IsValid():
		return "has no IPv4 address and no IPv6 link-local address"
	case i.Flags&net.FlagMulticast == 0:
		return "does not support multicast"
	default:
		return ""
	}
}

// PassedOver says why auto would not take the interface as a LAN, or is empty.
func (i Interface) PassedOver() string {
	switch {
	case i.IsLoopback():
		return "reaches only this machine"
	case i.isVirtual():
		return "belongs to a container, VM or VPN"
	default:
		return i.Problem()
	}
}

// Summary says what the interface is good for, as a phrase after its name.
func (i Interface) Summary() string { return cmp.Or(i.PassedOver(), "could carry a call") }

// preference ranks LAN interfaces; the lowest wins.
func (i Interface) preference() int {
	switch {
	case i.DefaultRoute:
		return 0
	case !i.Address.IsValid() && strings.HasPrefix(i.Name, "veth"):
		return 5
	case !i.Address.IsValid():
		return 4
	case strings.HasPrefix(i.Name, "veth"):
		// With an address it is the inside end of a container's link.
		return 3
	case i.Address.IsLinkLocalUnicast():
		return 2
	default:
		return 1
	}
}

// Choice is the interface to use, or the reason that there is none.
type Choice struct {
	// Interface is zero if there is none to use.
	Interface Interface
	Reason    string
	// Fault is empty if the group can be reached as configured.
	Fault string
	// Stranded is set if auto has fallen back on loopback although this host has an interface for a LAN.
	Stranded bool
}

// Usable reports whether there is an interface.
func (c Choice) Usable() bool { return c.Interface.Index != 0 }

func (c Choice) equal(other Choice) bool {
	return c.Interface.sameAddresses(other.Interface) && c.Interface.Name == other.Interface.Name && c.Fault == other.Fault
}

// Choose picks the interface for a sidelink.interface setting. It never puts
// another in place of one that was asked for by name.
func Choose(setting string, all []Interface) Choice {
	if strings.EqualFold(setting, Auto) {
		return chooseLAN(all)
	}
	var names []string
	for _, i := range all {
		names = append(names, i.Name)
		if i.Name != setting && (setting != Loopback || !i.IsLoopback()) {
			continue
		}
		if problem := i.Problem(); problem != "" {
			return Choice{Fault: fmt.Sprintf("interface %s %s; waiting for it", i.Name, problem)}
		}
		return Choice{Interface: i, Reason: "set by sidelink.interface"}
	}
	return Choice{Fault: fmt.Sprintf("interface %s does not exist; waiting for it (this host has %s)", setting, strings.Join(names, ", "))}
}

func chooseLAN(all []Interface) Choice {
	lans := slices.DeleteFunc(slices.Clone(all), func(i Interface) bool { return i.PassedOver() != "" })
	if len(lans) == 0 {
		choice := Choose(Loopback, all)
		if !choice.Usable() {
			return Choice{Fault: "there is no LAN interface and loopback is down; waiting for a network"}
		}
		choice.Reason = "there is no LAN"
		choice.Fault = "there is no LAN interface; using loopback, which reaches only this machine, until one appears"
		if i := slices.IndexFunc(all, Interface.isForLAN); i >= 0 {
			choice.Stranded = true
			choice.Fault += fmt.Sprintf(" (%s %s); connect a cable or Wi-Fi", all[i].Name, all[i].Problem())
		}
		return choice
	}
	best := slices.MinFunc(lans, func(a, b Interface) int { return cmp.Compare(a.preference(), b.preference()) })
	switch {
	case len(lans) == 1:
		return Choice{Interface: best, Reason: "the only LAN interface"}
	case best.DefaultRoute:
		return Choice{Interface: best, Reason: "the LAN interface with the default route; --interface chooses another"}
	case best.Address.IsValid() && !slices.ContainsFunc(lans, func(i Interface) bool { return i.Index != best.Index && i.Address.IsValid() }):
		return Choice{Interface: best, Reason: "the only LAN interface with an IPv4 address; --interface chooses another"}
	default:
		return Choice{Interface: best, Reason: fmt.Sprintf("the first of %d LAN interfaces; --interface chooses another", len(lans))}
	}
}
