package sidelink

import (
	"os/exec"
	"runtime"
	"strconv"
	"strings"
)

// FindTool also looks where an ordinary user's PATH does not. It returns "" for a tool that is not installed.
func FindTool(name string) string {
	for _, candidate := range []string{name, "/usr/sbin/" + name, "/sbin/" + name} {
		if path, err := exec.LookPath(candidate); err == nil {
			return path
		}
	}
	return ""
}

// FirewallCure says how to let the group's traffic through this computer's firewall.
func FirewallCure(ports []uint16) string {
	return firewallCure(ports, runtime.GOOS, func(tool string) bool { return FindTool(tool) != "" })
}

// firewallCure goes by ports and not by address, so that one rule serves both families and the lobby.
func firewallCure(ports []uint16, system string, isInstalled func(tool string) bool) string {
	var numbers []string
	for _, port := range ports {
		numbers = append(numbers, strconv.Itoa(int(port)))
	}
	list := strings.Join(numbers, ",")
	cure := "allow IGMP and UDP ports " + list + " in the firewall"
	switch {
	case system == "darwin":
		return "in System Settings, allow mcpttd under Network > Firewall > Options, and your terminal under Privacy & Security > Local Network"
	case system == "windows":
		return cure + " (in Windows Security, choose Allow an app through firewall and add mcpttd)"
	case isInstalled("ufw"):
		return cure + " (with ufw: sudo ufw allow " + list + "/udp)"
	case isInstalled("firewall-cmd"):
		return cure + " (with firewalld: sudo firewall-cmd --add-port={" + list + "}/udp, and again with --permanent)"
	default:
		return cure
	}
}
