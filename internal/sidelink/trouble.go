package sidelink

import (
	"fmt"
	"strconv"
	"strings"
	"time"

	"mcpttd/internal/mcptt/transport"
)

// filterGrace outlasts the moment in which a second interface comes up and routes settle.
const filterGrace = 3 * time.Second

// Trouble is what this host does to the group's traffic. Each message names the cause and the cure.
type Trouble struct {
	// Fault concerns voice or floor control, and Warning anything less.
	Fault, Warning string
	// CannotSend is set if talking is of no use.
	CannotSend bool
}

// diagnose names the first cause, since the others would follow from it.
func (l *Link) diagnose(now time.Time, ifi Interface, filter string) Trouble {
	l.seen.Lock()
	defer l.seen.Unlock()
	var refused, deaf portSet
	var refusal error
	for port := range l.evidence {
		p := &l.evidence[port]
		if p.advance(now); p.refusal != nil {
			refused, refusal = append(refused, port), p.refusal
		} else if l.evidence.isDeaf(now, port) {
			deaf = append(deaf, port)
		}
	}
	if filter == "" || l.filterSince.IsZero() {
		l.filterSince = now
	}

	var cure string
	if len(refused)+len(deaf) > 0 {
		cure = FirewallCure(l.params.Ports)
	}
	switch {
	case refused.stopsTalk():
		return Trouble{CannotSend: true, Fault: fmt.Sprintf("this computer refuses to send on %s (%v), so nobody can hear you; "+
			"let a VPN's kill switch allow the local network, or %s", ifi.Name, refusal, cure)}
	case deaf.stopsTalk():
		return Trouble{Fault: fmt.Sprintf("a firewall on this computer drops what arrives on UDP %s, so you cannot hear the others; %s",
			deaf.list(l.params.Ports), cure)}
	case now.Sub(l.filterSince) >= filterGrace && !l.evidence.heardSince(l.filterSince):
		return Trouble{Fault: filter}
	case len(refused)+len(deaf) > 0:
		return Trouble{Warning: fmt.Sprintf("a firewall on this computer blocks UDP %s, so alerts and calls do not get through; %s",
			append(refused, deaf...).list(l.params.Ports), cure)}
	case l.params.Manner == Silent && !ifi.Address.IsValid() && l.neighbours.anyHasIPv4(now) && !hearsIPv4WithoutAddress(ifi):
		return Trouble{Warning: fmt.Sprintf("%s has no IPv4 address and this node is radio silent, so it hears members that have one "+
			"only for an hour after each press; set group.presence to true, or give %[1]s an IPv4 address", ifi.Name)}
	default:
		return Trouble{}
	}
}

// portSet holds indexes into Params.Ports, in order.
type portSet []int

func (s portSet) stopsTalk() bool { return len(s) > 0 && s[0] <= int(transport.Floor) }

func (s portSet) list(ports []uint16) string {
	var numbers []string
	for _, port := range s {
		numbers = append(numbers, strconv.Itoa(int(ports[port])))
	}
	if len(s) == 1 {
		return "port " + numbers[0]
	}
	return "ports " + strings.Join(numbers, ", ")
}
