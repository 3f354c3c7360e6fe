package sidelink

import (
	"strings"
	"testing"
)

func TestFirewallAdviceFitsTheSystem(t *testing.T) {
	for _, test := range []struct{ system, tool, want string }{
		{"linux", "ufw", "sudo ufw allow 1,2,3/udp"},
		{"linux", "firewall-cmd", "--add-port={1,2,3}/udp"},
		{"linux", "", "ports 1,2,3 in the firewall"},
		{"darwin", "ufw", "System Settings"},
		{"windows", "ufw", "Windows Security"},
	} {
		got := firewallCure([]uint16{1, 2, 3}, test.system, func(tool string) bool { return tool == test.tool })
		if !strings.Contains(got, test.want) || strings.Contains(got, "ufw") != strings.Contains(test.want, "ufw") {
			t.Errorf("%+v: %s", test, got)
		}
	}
}
