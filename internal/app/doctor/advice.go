package doctor

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"strings"

	"mcpttd/internal/config"
	"mcpttd/internal/sidelink"
)

// findTool also looks where an ordinary user's PATH does not. It returns "" for a tool that is not installed.
func findTool(name string) string {
	for _, candidate := range []string{name, "/usr/sbin/" + name, "/sbin/" + name} {
		if path, err := exec.LookPath(candidate); err == nil {
			return path
		}
	}
	return ""
}

// firewallAdvice opens the ports and not the address, so that the lobby gets through too.
func firewallAdvice(g config.Group, system string, isInstalled func(tool string) bool) string {
	advice := fmt.Sprintf("firewall: allow UDP on ports %s, and IGMP", g.PortList())
	ports := fmt.Sprintf("%d,%d,%d", g.MediaPort, g.FloorPort, g.CallPort)
	switch {
	case system == "darwin":
		return "firewall: in System Settings, allow mcpttd under Network > Firewall > Options, " +
			"and your terminal under Privacy & Security > Local Network"
	case system == "windows":
		return advice + "; in Windows Security, choose Allow an app through firewall and add mcpttd"
	case isInstalled("ufw"):
		return advice + "; with ufw: sudo ufw allow " + ports + "/udp"
	case isInstalled("firewall-cmd"):
		return advice + "; with firewalld: sudo firewall-cmd --add-port={" + ports + "}/udp, and again with --permanent"
	default:
		return advice
	}
}

func (d *Diagnosis) checkPowerSave(ctx context.Context, ifi sidelink.Interface) {
	if _, err := os.Stat("/sys/class/net/" + ifi.Name + "/wireless"); err != nil && !strings.HasPrefix(ifi.Name, "wl") {
		return
	}
	answer, err := exec.CommandContext(ctx, findTool("iw"), "dev", ifi.Name, "get", "power_save").Output()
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
