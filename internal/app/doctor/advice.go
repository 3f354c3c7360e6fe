package doctor

import (
	"context"
	"os"
	"os/exec"
	"strings"

	"mcpttd/internal/sidelink"
)

func (d *Diagnosis) checkPowerSave(ctx context.Context, ifi sidelink.Interface) {
	if _, err := os.Stat("/sys/class/net/" + ifi.Name + "/wireless"); err != nil && !strings.HasPrefix(ifi.Name, "wl") {
		return
	}
	answer, err := exec.CommandContext(ctx, sidelink.FindTool("iw"), "dev", ifi.Name, "get", "power_save").Output()
	switch {
	case err != nil:
		d.add("wi-fi", Info, "cannot tell whether power save delays voice on "+ifi.Name+"; that takes the program iw")
	case strings.HasSuffix(strings.TrimSpace(string(answer)), ": on"):
		d.add("wi-fi", Warning, "power save is on, and holds multicast back for up to 300 ms",
			"turn it off with: sudo iw dev "+ifi.Name+" set power_save off")
	default:
		d.add("wi-fi", OK, "power save is off")
	}
}

func whyNobody(ifi sidelink.Interface) []string {
	if ifi.IsLoopback() {
		return []string{"loopback reaches only this machine; name a LAN interface with --interface"}
	}
	return []string{
		"a member with group.presence off, or with the first release, is heard only when it talks",
		"run mcpttd doctor --listen 30s here and on another machine at once; each should list the other",
		"compare the group line on both: the name's letter case matters, and both must be on one network",
		"firewall: the other machine's may be the one that blocks",
		"Wi-Fi: turn off client (AP) isolation on the access point",
		"IGMP snooping: give the LAN a querier, or turn snooping off on the switch",
	}
}
