package e2e

import (
	"os"
	"strings"
	"testing"

	"mcpttd/internal/daemon"
	"mcpttd/internal/e2e/testbed"
	"mcpttd/internal/e2e/testkit"
	"mcpttd/internal/terminal"
)

func doctorOn(bed *testbed.Bed, host *testkit.Host, args ...string) *testkit.Process {
	return bed.RunOn(host, append([]string{"doctor", "--group", bed.Group, "--input=none", "--output=none"}, args...)...)
}

func filterInput(t *testing.T, host *testkit.Host, rule string) {
	t.Helper()
	testkit.Need(t, "nft")
	nft := host.Command("nft", "-f", "-")
	nft.Stdin = strings.NewReader("flush ruleset\ntable inet wall { chain input { type filter hook input priority 0; " + rule + "; }; }")
	testkit.Start(t, nft).Expect(0)
}

func wantUnsaid(t *testing.T, output string, texts ...string) {
	t.Helper()
	for _, text := range texts {
		if strings.Contains(output, text) {
			t.Errorf("%q is in:\n%s", text, output)
		}
	}
}

func TestDoctorChecksThisHost(t *testing.T) {
	bed := newBed(t)
	laptop := testkit.NewLAN(t).NewHost()
	testkit.NewLAN(t).Plug(laptop, "docker0", "172.17.0.1/16")
	doctor := func(args ...string) *testkit.Process { return doctorOn(bed, laptop, append(args, "--listen=1s")...) }
	output := doctor().Expect(0, "eth0 (10.9.0.1)", "docker0 belongs to a container", "goes out and comes back",
		"nobody heard", "firewall", "isolation", "IGMP snooping")
	wantUnsaid(t, output, "power save")
	doctor("--output=pulse:").Expect(1, "PROBLEM  speaker", "mcpttd devices")
	doctor("--interface=wlan0").Expect(1, "wlan0 does not exist")

	filterInput(t, laptop, "udp dport 20002 drop")
	doctor().Expect(1, "do not come back in on UDP 20002", "ports 20000, 20002 and 8809")
	filterInput(t, laptop, "ip daddr 239.255.77.67 drop")
	doctor().Expect(0, "goes out and comes back", "similar name go unnoticed")
}

func TestDoctorAsksWhetherPowerSaveIsOn(t *testing.T) {
	bed := newBed(t)
	laptop := testkit.NewHost(t)
	testkit.NewLAN(t).Plug(laptop, "wlan0", "10.9.0.1/24")
	bed.Env = append(bed.Env, "PATH="+bed.Dir)
	if err := os.Chmod(bed.File("iw", "#!/bin/sh\necho Power save: $POWER_SAVE\n"), 0o700); err != nil {
		t.Fatal(err)
	}
	bed.Env = append(bed.Env, "POWER_SAVE=on")
	doctorOn(bed, laptop, "--listen=250ms").Expect(0, "iw dev wlan0 set power_save off")
	bed.Env = append(bed.Env, "POWER_SAVE=off")
	wantUnsaid(t, doctorOn(bed, laptop, "--listen=250ms").Expect(0, "power save is off"), "power_save")
}

func TestDoctorListsWhoIsThereNow(t *testing.T) {
	for name, args := range map[string][]string{"clear": nil, "keyed": {"--key=ops.key"}} {
		t.Run(name, func(t *testing.T) {
			bed := newBed(t)
			bed.Run("keygen", "ops.key").Expect(0)
			lan := testkit.NewLAN(t)
			laptop, other := lan.NewHost(), lan.NewHost()
			alice, bob := bed.NodeOn(laptop, "alice", args...), bed.NodeOn(other, "Bob Ray", args...)
			bob.Reaches(alice)
			// Without --socket, the doctor does not find alice, who is on its machine.
			both := func(texts ...string) string {
				with, without := doctorOn(bed, laptop, "--socket", alice.Socket), doctorOn(bed, laptop, args...)
				return with.Expect(0, append(texts, "running as alice")...) + without.Expect(0, texts...)
			}
			bob.Talk()
			wantUnsaid(t, both("heard Bob Ray\n"), "a doctor at")

			bob.Stop()
			alice.Await("is alone", func(s daemon.Status) bool { return len(s.Health.Warnings) > 0 })
			if output := both("nobody heard"); !strings.Contains(output, alice.Status().Health.Warnings[0].Message) {
				t.Errorf("the daemon's warning is not in:\n%s", output)
			}
		})
	}
}

func setReversePathFilter(t *testing.T, host *testkit.Host) {
	t.Helper()
	testkit.Start(t, host.Command("sh", "-c", "echo 1 >/proc/sys/net/ipv4/conf/all/rp_filter")).Expect(0)
}

func TestDoctorFindsAStrictReversePathFilter(t *testing.T) {
	bed := newBed(t)
	lan := testkit.NewLAN(t)
	laptop := lan.NewHost()
	lan.Plug(laptop, "eth1", "10.9.0.100/24")
	setReversePathFilter(t, laptop)
	doctorOn(bed, laptop, "--interface=eth1", "--listen=250ms").Expect(1, "rp_filter", "--interface eth0")
}

func TestDoctorNeedsNoIPv4(t *testing.T) {
	bed := newBed(t)
	lan := testkit.NewLAN(t)
	laptop := lan.NewHost()
	laptop.IP("address del 10.9.0.1/24 dev eth0")
	setReversePathFilter(t, laptop)
	bob, _ := bed.NodeOn(lan.NewHost(), "bob"), bed.NodeOn(lan.NewHost(), "carol")
	ann := bed.NodeOn(laptop, "ann", "--group="+bed.Group+"x")
	awaitOtherGroup(ann, "to join them")
	awaitOtherGroup(bob, "ann is alone")
	doctorOn(bed, laptop).Expect(0, "eth0 (fe80::", "goes out and comes back", "heard bob, carol\n", "ann is alone")
}

func TestDoctorsLeaveNoTrace(t *testing.T) {
	bed := newBed(t)
	lan := testkit.NewLAN(t)
	laptop, other := lan.NewHost(), lan.NewHost()
	bob := bed.NodeOn(other, "bob")
	bob.Talk()
	remote := doctorOn(bed, other, "--listen=60s")
	doctorOn(bed, laptop).Expect(0, "a doctor at 10.9.0.2", "heard bob\n")
	remote.Stop()
	s := bob.Status()
	if s.Counters.Grants != 1 || s.Counters.FloorReceived != 0 || len(s.Held) != 1 || len(s.Members) > 0 || s.Counters.Dropped != (terminal.Dropped{}) {
		t.Errorf("the probes disturbed the call: %+v", s)
	}
}

func TestDevices(t *testing.T) {
	bed := newBed(t)
	newHeadset(t, bed)
	bed.RunOn(testkit.NewLAN(t).NewHost(), "devices").Expect(0, "pulse:mouth.monitor", "pulse:ear ", "10.9.0.1", "chosen by auto")
}
