package e2e

import (
	"strings"
	"testing"

	"mcpttd/internal/e2e/testkit"
)

func TestDoctor(t *testing.T) {
	bed := newBed(t)
	testkit.Need(t, "nft")
	lan := testkit.NewLAN(t)
	laptop, other := lan.NewHost(), lan.NewHost()
	testkit.NewLAN(t).Plug(laptop, "docker0", "172.17.0.1/16")
	doctor := func(host *testkit.Host, args ...string) *testkit.Process {
		return bed.RunOn(host, append([]string{"doctor", "--group", bed.Group, "--input=none", "--output=none", "--listen=1s"}, args...)...)
	}
	doctor(laptop).Expect(0, "eth0 (10.9.0.1)", "docker0 belongs to a container", "goes out and comes back",
		"nobody heard", "firewall", "isolation", "power save", "IGMP snooping")
	doctor(laptop, "--output=pulse:").Expect(1, "PROBLEM  speaker", "mcpttd devices")
	doctor(laptop, "--interface=wlan0").Expect(1, "wlan0 does not exist")

	bob := bed.NodeOn(other, "bob")
	bob.Talk()
	remote := doctor(other, "--listen=20s")
	doctor(laptop, "--listen=3s").Expect(0, "a doctor at 10.9.0.2")
	remote.Stop()
	if s := bob.Status(); s.Counters.Grants != 1 || s.Counters.FloorReceived != 0 || len(s.Held) != 1 {
		t.Errorf("the probes disturbed the call: %+v", s)
	}

	nft := laptop.Command("nft", "-f", "-")
	nft.Stdin = strings.NewReader("table inet wall { chain input { type filter hook input priority 0; udp dport 20002 drop; }; }")
	testkit.Start(t, nft).Expect(0)
	doctor(laptop).Expect(1, "do not come back in", "ports 20000, 20002 and 8809")
}

func TestDevices(t *testing.T) {
	bed := newBed(t)
	newHeadset(t, bed)
	bed.RunOn(testkit.NewLAN(t).NewHost(), "devices").Expect(0, "pulse:mouth.monitor", "pulse:ear ", "10.9.0.1", "chosen by auto")
}
