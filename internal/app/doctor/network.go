package doctor

import (
	"context"
	"fmt"
	"maps"
	"os"
	"slices"
	"strings"
	"time"

	"mcpttd/internal/config"
	"mcpttd/internal/daemon"
	"mcpttd/internal/sidelink"
)

func (d *Diagnosis) checkInterfaces(c *config.Config) sidelink.Choice {
	all, err := sidelink.Interfaces()
	if err != nil {
		d.add("interface", Problem, err.Error())
		return sidelink.Choice{}
	}
	choice := sidelink.Choose(c.Sidelink.Interface, all)
	if choice.Fault != "" {
		d.add("interface", Problem, choice.Fault, "connect to the LAN, or name another interface with --interface")
	} else {
		d.add("interface", OK, fmt.Sprintf("%s (%v): %s", choice.Interface.Name, choice.Interface.Address, choice.Reason))
	}
	for _, other := range all {
		if other.Index != choice.Interface.Index {
			d.add("interface", Info, "not used: "+other.Name+" "+other.Summary())
		}
	}
	return choice
}

func (d *Diagnosis) checkMulticast(ctx context.Context, c *config.Config, ifi sidelink.Interface, status *daemon.Status, listen time.Duration) {
	firewall := fmt.Sprintf("firewall: allow UDP to %v on ports %s, and IGMP; with ufw: sudo ufw allow proto udp to %[1]v",
		c.Group.Address, c.Group.PortList())
	fingerprint := d.ownKey(c, status)
	heard, err := probe(ctx, c, fingerprint, listen)
	switch {
	case err != nil:
		d.add("multicast", Problem, err.Error())
		return
	case heard.unsent > 0:
		d.add("multicast", Problem, "this host refuses to send to the group", firewall)
	case slices.Contains(heard.cameBack, false):
		d.add("multicast", Problem, "packets go out but do not come back in, so this host would hear nobody", firewall)
	default:
		d.add("multicast", OK, "goes out and comes back on every port")
	}

	d.checkKeys(fingerprint, heard.keys)
	if status != nil {
		for _, member := range status.Members {
			heard.members[member.Label()] = true
		}
	}
	if names := slices.Sorted(maps.Keys(heard.members)); len(names) > 0 {
		d.add("members", OK, "heard "+strings.Join(names, ", "))
	} else {
		d.add("members", Warning, fmt.Sprintf("nobody heard in %v; a member sends nothing until it presses", listen), whyNobody(ifi)...)
	}
	if isWireless(ifi) {
		d.add("wi-fi", Info, "power save holds multicast back for up to 300 ms; turn it off with: sudo iw dev "+ifi.Name+" set power_save off")
	}
}

func whyNobody(ifi sidelink.Interface) []string {
	if ifi.IsLoopback() {
		return []string{"loopback reaches only this machine; name a LAN interface with --interface"}
	}
	return []string{
		"run mcpttd doctor --listen 30s here and on another machine at once; each should list the other",
		"compare the group line on both: the name's letter case matters, and both must be on one subnet",
		"firewall: the other machine's may be the one that blocks",
		"Wi-Fi: turn off client (AP) isolation on the access point, and power save on both machines",
		"IGMP snooping: give the LAN a querier, or turn snooping off on the switch",
	}
}

func isWireless(ifi sidelink.Interface) bool {
	_, err := os.Stat("/sys/class/net/" + ifi.Name + "/wireless")
	return err == nil || strings.HasPrefix(ifi.Name, "wl")
}
