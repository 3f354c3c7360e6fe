package e2e

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"mcpttd/internal/daemon"
	"mcpttd/internal/e2e/testbed"
	"mcpttd/internal/e2e/testkit"
	"mcpttd/internal/terminal/event"
)

// addRule gives a host an nftables table with one rule, and returns what removes it.
func addRule(t *testing.T, host *testkit.Host, table, hook, rule string) (remove func()) {
	t.Helper()
	testkit.Need(t, "nft")
	text := fmt.Sprintf("table inet %s { chain only { type filter hook %s priority 0; %s; }; }", table, hook, rule)
	testkit.Start(t, host.Command("nft", text)).Expect(0)
	return func() { testkit.Start(t, host.Command("nft", "delete", "table", "inet", table)).Expect(0) }
}

func awaitNetworkFault(n *testbed.Node, texts ...string) {
	n.Await(fmt.Sprintf("has a network fault with %q", texts), func(s daemon.Status) bool {
		return slices.ContainsFunc(s.Health.Faults, func(f event.Fault) bool {
			return f.Code == daemon.FaultNetwork && !slices.ContainsFunc(texts, func(text string) bool { return !strings.Contains(f.Message, text) })
		})
	})
}

const noConnection = "no network connection"

func TestAKillSwitchDeniesThePress(t *testing.T) {
	for name, test := range map[string]struct {
		address, rule string
		args          []string
	}{
		"IPv4":         {"10.9.0.1/24", `oifname "eth0" drop`, nil},
		"IPv6":         {"", `oifname "eth0" drop`, nil},
		"radio silent": {"10.9.0.1/24", `oifname "eth0" drop`, []string{radioSilent}},
		"only voice":   {"10.9.0.1/24", "udp dport 20000 drop", nil},
	} {
		t.Run(name, func(t *testing.T) {
			bed, lan := newBed(t), testkit.NewLAN(t)
			laptop, other := hostAt(t, lan, test.address), hostAt(t, lan, "10.9.0.2/24")
			awaitLinkLocal(t, laptop, other)
			alice, bob := bed.NodeOn(laptop, "alice", test.args...), bed.NodeOn(other, "bob")
			events := follow(t, alice)

			// The press comes before the daemon has had cause to look.
			lift := addRule(t, laptop, "vpn", "output", test.rule)
			alice.Run("say", bed.WAV(shortSpeech())).Expect(3, noConnection)
			awaitNetworkFault(alice, "refuses to send on eth0", "operation not permitted", "kill switch")
			alice.Run("ptt", "press").Expect(3, noConnection)

			lift()
			alice.AwaitHealth()
			alice.Reaches(bob)
			if faults := eventsIn[event.Fault](t, events.Stdout.String()); len(faults) != 1 {
				t.Errorf("want one fault, got %v", faults)
			}
		})
	}
}

func TestAKillSwitchIsNoticedUnaskedAndEndsAPress(t *testing.T) {
	bed, laptop := newBed(t), testkit.NewLAN(t).NewHost()
	alice := bed.NodeOn(laptop, "alice", radioSilent)
	lift := addRule(t, laptop, "vpn", "output", `oifname "eth0" drop`)
	awaitNetworkFault(alice, "kill switch")
	lift()
	alice.AwaitHealth()

	events := follow(t, alice)
	alice.Talk()
	addRule(t, laptop, "vpn", "output", `oifname "eth0" drop`)
	events.Stdout.Await(t, `"reason":"no_link"`)
}

func TestALossyFirewallIsNoFault(t *testing.T) {
	bed, laptop := newBed(t), testkit.NewLAN(t).NewHost()
	addRule(t, laptop, "lossy", "output", "meta l4proto udp numgen inc mod 10 < 4 drop")
	alice := bed.NodeOn(laptop, "alice")
	events := follow(t, alice)
	alice.Do("say", bed.WAV(shortSpeech()))
	if faults := eventsIn[event.Fault](t, events.Stdout.String()); len(faults) > 0 || alice.Status().Counters.SendErrors == 0 {
		t.Errorf("want failed sends and no fault, got %v", faults)
	}
}

func TestAClientThatCannotSendToItsServerHasAFault(t *testing.T) {
	bed, laptop := newBed(t), testkit.NewLAN(t).NewHost()
	lift := addRule(t, laptop, "vpn", "output", `oifname "eth0" drop`)
	alice := bed.NodeOn(laptop, "alice", "--server=10.9.0.2:20010")
	awaitNetworkFault(alice, "cannot send to the server", "10.9.0.2:20010")
	lift()
	alice.Await("can send again", func(s daemon.Status) bool {
		return !slices.ContainsFunc(s.Health.Faults, func(f event.Fault) bool { return f.Code == daemon.FaultNetwork })
	})
}

func TestWithoutALinkAPressIsDenied(t *testing.T) {
	for _, setting := range []string{"auto", "wlan0"} {
		t.Run(setting, func(t *testing.T) {
			bed, lan, laptop := newBed(t), testkit.NewLAN(t), testkit.NewHost(t)
			port := lan.Plug(laptop, "wlan0", "10.9.0.1/24")
			lan.IP("link set %s down", port)
			alice, bob := bed.NodeOn(laptop, "alice", "--interface="+setting), bed.NodeOn(lan.NewHost(), "bob")
			awaitNetworkFault(alice, "wlan0 has no link")
			alice.Run("say", bed.WAV(shortSpeech())).Expect(3, noConnection)

			lan.IP("link set %s up", port)
			alice.AwaitHealth()
			alice.Reaches(bob)

			laptop.IP("link delete wlan0")
			awaitNetworkFault(alice, "interface")
			alice.Run("ptt", "press").Expect(3, noConnection)
		})
	}
}

func TestAMachineWithOnlyLoopbackMayTalk(t *testing.T) {
	bed := newBed(t)
	bed.NodeOn(testkit.NewHost(t), "alice").Talk()
}

func TestEchoesShowAFirewallOnThisHost(t *testing.T) {
	for name, test := range map[string]struct{ address, rule, want string }{
		"everything": {"10.9.0.1/24", "meta l4proto udp drop", "ports 20000, 20002, 8809"},
		"only voice": {"10.9.0.1/24", "udp dport 20000 drop", "port 20000,"},
		"IPv6":       {"", "meta l4proto udp drop", "ports 20000, 20002, 8809"},
	} {
		t.Run(name, func(t *testing.T) {
			bed, lan := newBed(t), testkit.NewLAN(t)
			laptop := hostAt(t, lan, test.address)
			lift := addRule(t, laptop, "wall", "input", test.rule)
			alice, bob := bed.NodeOn(laptop, "alice"), bed.NodeOn(hostAt(t, lan, "10.9.0.2/24"), "bob")
			awaitNetworkFault(alice, "a firewall on this computer drops what arrives", test.want, "UDP ports 20000,20002,8809 in the firewall")
			if health := bob.Status().Health; !health.OK {
				t.Errorf("bob has no firewall, yet %+v", health)
			}
			lift()
			alice.AwaitHealth()
			awaitEachOther(alice, bob)
			bob.Reaches(alice)
		})
	}
}

func TestABlockedCallPortIsAWarning(t *testing.T) {
	bed, laptop := newBed(t), testkit.NewLAN(t).NewHost()
	addRule(t, laptop, "wall", "input", "udp dport 8809 drop")
	bed.NodeOn(laptop, "alice").Await("is warned", func(s daemon.Status) bool {
		return s.Health.OK && slices.ContainsFunc(s.Health.Warnings, func(w event.Warning) bool { return strings.Contains(w.Message, "port 8809") })
	})
}

func TestStrictReversePathFilterWithTwoInterfacesOnOneSubnet(t *testing.T) {
	bed, lan := newBed(t), testkit.NewLAN(t)
	laptop := lan.NewHost()
	lan.Plug(laptop, "wlan0", "10.9.0.2/24")
	setSysctl(t, laptop, "net.ipv4.conf.all.rp_filter=1")
	wired, wireless := bed.NodeOn(laptop, "wired", "--interface=eth0"), bed.NodeOn(laptop, "wireless", "--interface=wlan0")
	bob := bed.NodeOn(lan.NewHost(), "bob")
	awaitNetworkFault(wireless, "rp_filter", "--interface eth0", "sysctl net/ipv4/conf/wlan0/rp_filter=2")
	if health := wired.Status().Health; !health.OK {
		t.Errorf("the route leads through eth0, yet %+v", health)
	}

	setSysctl(t, laptop, "net/ipv4/conf/wlan0/rp_filter=2")
	wireless.AwaitHealth()
	bob.Reaches(wireless)
}
