package doctor

import (
	"fmt"
	"maps"
	"net"
	"net/netip"
	"slices"
	"strings"
	"time"

	"mcpttd/internal/daemon"
	"mcpttd/internal/daemon/lobby"
	"mcpttd/internal/sidelink"
)

// ownAddresses returns the test for whether a sender is this machine. On loopback
// there is no other, so there every sender counts as somebody else.
func ownAddresses(ifi sidelink.Interface) func(netip.Addr) bool {
	// Without the list, this machine is merely listed too.
	own, _ := net.InterfaceAddrs()
	return func(from netip.Addr) bool {
		return !ifi.IsLoopback() && slices.ContainsFunc(own, func(a net.Addr) bool {
			prefix, _ := netip.ParsePrefix(a.String())
			return prefix.Addr() == from.WithZone("")
		})
	}
}

// daemonsMembers returns those who report, or who have talked while the doctor listened.
func daemonsMembers(status *daemon.Status, listened time.Duration) (names []string) {
	for _, member := range status.Members {
		if member.Present || member.LastHeard.Duration() <= listened {
			names = append(names, member.Label())
		}
	}
	slices.Sort(names)
	return names
}

func (d *Diagnosis) checkMembers(names []string, listened time.Duration, try ...string) {
	if len(names) > 0 {
		d.add("members", OK, "heard "+strings.Join(names, ", "))
	} else {
		d.add("members", Warning, fmt.Sprintf("nobody heard in %v", listened), try...)
	}
}

// checkDoctors proves the network between two machines, whatever their groups.
func (d *Diagnosis) checkDoctors(h *hearing, isOwn func(netip.Addr) bool) {
	for _, id := range slices.Sorted(maps.Keys(h.doctors)) {
		other := h.doctors[id]
		if isOwn(other.from) {
			continue
		}
		d.add("multicast", OK, fmt.Sprintf("arrives from a doctor at %v", other.from))
		if other.fingerprint != h.own.fingerprint {
			d.add("key", Warning, fmt.Sprintf("the doctor at %v has %s, and this node %s",
				other.from, nameKey(other.fingerprint), nameKey(h.own.fingerprint)), keyAdvice)
		}
	}
}

func (d *Diagnosis) checkNeighbours(found []lobby.Neighbour, own lobby.Group, alone bool) {
	for _, n := range found {
		level := Info
		if n.IsMistake(own, alone) {
			level = Warning
		}
		d.add(daemon.WarningOtherGroup, level, n.Explain(own, alone))
	}
}
