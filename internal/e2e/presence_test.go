package e2e

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"mcpttd/internal/daemon"
	"mcpttd/internal/e2e/testbed"
	"mcpttd/internal/e2e/testkit"
	"mcpttd/internal/terminal"
	"mcpttd/internal/terminal/event"
)

// awaitWarning waits for a warning, and checks that status and the log both give these words.
func awaitWarning(t *testing.T, n *testbed.Node, code string, words ...string) {
	t.Helper()
	n.Await("warns of "+code, func(s daemon.Status) bool {
		return slices.ContainsFunc(s.Health.Warnings, func(w event.Warning) bool { return w.Code == code })
	})
	n.Run("status").Expect(0, words...)
	for _, word := range words {
		n.Stderr.Await(t, word)
	}
}

func awaitCompany(n *testbed.Node) {
	n.Await("is heard by one member", func(s daemon.Status) bool { return len(s.Members) == 1 && s.Members[0].Present && s.Members[0].HearsMe })
}

// dropArrivals is a firewall on a host's LAN interface.
func dropArrivals(t *testing.T, host *testkit.Host, match string) {
	t.Helper()
	testkit.Need(t, "nft")
	const rules = "add table inet wall; add chain inet wall in { type filter hook input priority 0; }; add rule inet wall in %s drop"
	testkit.Start(t, host.Command("nft", fmt.Sprintf(rules, match))).Expect(0)
}

func TestMembersComeAndGo(t *testing.T) {
	bed := newBed(t)
	alice := bed.Node("alice")
	clip := bed.WAV(shortSpeech())
	awaitWarning(t, alice, "alone", "nobody else is here")
	alice.Run("say", clip).Expect(0)
	alice.Run("say", "--confirm", clip).Expect(3, "heard by NOBODY")

	bob := bed.Node("bob")
	awaitCompany(alice)
	awaitCompany(bob)
	alice.Run("say", "--confirm", clip).Expect(0, "heard by bob")
	alice.Await("has no warning", func(s daemon.Status) bool { return len(s.Health.Warnings) == 0 })

	bob.Stop()
	alice.Stderr.Await(t, "bob has left")
	if members := alice.Status().Members; len(members) > 0 {
		t.Errorf("alice still lists %v", members)
	}
}

func TestAFirewallThatDropsWhatArrives(t *testing.T) {
	bed, lan := newBed(t), testkit.NewLAN(t)
	walled := lan.NewHost()
	dropArrivals(t, walled, "udp dport 20000-20002")
	alice, bob := bed.NodeOn(lan.NewHost(), "alice"), bed.NodeOn(walled, "bob")
	awaitWarning(t, bob, "alone", "firewall")
	awaitWarning(t, alice, "unheard", "not heard by bob", "firewall")
	alice.Run("say", "--confirm", bed.WAV(shortSpeech())).Expect(3, "missed by bob")
}

func TestAFirewallThatDropsOnlyVoice(t *testing.T) {
	bed, lan := newBed(t), testkit.NewLAN(t)
	walled := lan.NewHost()
	dropArrivals(t, walled, "udp dport 20000")
	alice, bob := bed.NodeOn(lan.NewHost(), "alice"), bed.NodeOn(walled, "bob")
	awaitCompany(alice)
	alice.Run("say", "--confirm", bed.WAV(testkit.Silence(time.Second))).Expect(3, "missed by bob")
	awaitWarning(t, bob, "no_voice", "alice talked", "open UDP port 20000")
	awaitWarning(t, alice, "unheard", "voice does not reach bob")
}

func TestSettingsThatDiffer(t *testing.T) {
	bed := newBed(t)
	alice, bob := bed.Node("alice"), bed.Node("bob", "--set=sidelink.period=80ms", "--set=group.call_control=announced")
	awaitWarning(t, alice, "mismatch", "bob", "sidelink.period is 80ms there and 40ms here", "group.call_control is announced there")
	awaitWarning(t, bob, "mismatch", "alice", "sidelink.period is 40ms there")
}

func TestOneUserTwice(t *testing.T) {
	bed := newBed(t)
	alice, twin, bob := bed.Node("alice"), bed.Node("twin", "--user=alice"), bed.Node("bob")
	awaitWarning(t, alice, "duplicate_user", "also called alice", "--user")
	awaitWarning(t, twin, "duplicate_user", "also called alice")
	awaitWarning(t, bob, "duplicate_user", "two nodes are called alice")
}

func TestBothEndsOfAKeyMistakeAreTold(t *testing.T) {
	bed, lan := newBed(t), testkit.NewLAN(t)
	bed.Run("keygen", "ops.key").Expect(0)
	alice, bob := bed.NodeOn(lan.NewHost(), "alice", "--key=ops.key"), bed.NodeOn(lan.NewHost(), "bob")
	for n, want := range map[*testbed.Node]string{alice: "bob at 10.9.0.2 has no key", bob: "the node at 10.9.0.1 uses a key"} {
		if fault := n.AwaitFault(terminal.FaultKey); !strings.Contains(fault, want) {
			t.Errorf("%s is told %q, want %q", n.Name, fault, want)
		}
	}
}

func TestTsharkDecodesTheReports(t *testing.T) {
	bed, host := newBed(t), testkit.NewHost(t)
	seen := dissect(t, host, "udp port 20002 and udp[9] != 204", []string{"20002,rtcp"}, "rtcp.pt", "rtcp.sdes.text", "rtcp.app.subtype")
	alice, bob := bed.NodeOn(host, "alice", "--user=a@x"), bed.NodeOn(host, "bob", "--user=bo@x")
	awaitCompany(alice)
	alice.Run("say", "--confirm", bed.WAV(shortSpeech())).Expect(0)
	want := []string{
		"201,202,204,207 sip:bo@x 1", // hello
		"201,202,204 sip:bo@x 2",     // answer
		"200,202,204,207 sip:a@x",    // sender report
		"201,202,204,203 sip:bo@x 0", // goodbye
	}
	bob.Stop()
	for _, start := range want {
		testkit.Eventually(t, "tshark shows "+start, func() bool {
			return slices.ContainsFunc(seen(), func(line string) bool { return strings.HasPrefix(line, start) })
		})
	}
	for _, line := range seen() {
		if len(strings.Fields(line)) != 3 {
			t.Errorf("tshark finds fault with: %s", line)
		}
	}
}
