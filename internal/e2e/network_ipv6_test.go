package e2e

import (
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"mcpttd/internal/config"
	"mcpttd/internal/daemon"
	"mcpttd/internal/e2e/testbed"
	"mcpttd/internal/e2e/testkit"
	"mcpttd/internal/sidelink"
	"mcpttd/internal/terminal"
	"mcpttd/internal/terminal/event"
)

const radioSilent = "--set=group.presence=false"

func setSysctl(t *testing.T, host *testkit.Host, settings ...string) {
	t.Helper()
	testkit.Need(t, "sysctl")
	testkit.Start(t, host.Command("sysctl", settings...)).Expect(0)
}

// hostAt returns a host with an IPv4 address, or with none. It filters by route as
// systemd has it, so IPv4 from outside its subnet does not reach it.
func hostAt(t *testing.T, lan *testkit.LAN, address string) *testkit.Host {
	t.Helper()
	if _, err := os.Stat("/proc/net/if_inet6"); err != nil {
		testkit.Skip(t, "this system has no IPv6")
	}
	host := lan.NewHost()
	setSysctl(t, host, "net.ipv4.conf.all.rp_filter=2")
	host.IP("-4 address flush dev eth0")
	if address != "" {
		host.IP("address add %s dev eth0", address)
	}
	return host
}

// linkLocalOf is empty until the end of duplicate address detection.
func linkLocalOf(host *testkit.Host) string {
	shown := testkit.Must(host.Command("ip", "-6", "address", "show", "eth0", "-tentative").Output())
	return regexp.MustCompile(`fe80[0-9a-f:]+`).FindString(string(shown))
}

func awaitLinkLocal(t *testing.T, hosts ...*testkit.Host) {
	t.Helper()
	for _, host := range hosts {
		testkit.Eventually(t, "eth0 has a link-local address", func() bool { return linkLocalOf(host) != "" })
	}
}

// countArrivals returns how many packets that match an nftables expression have reached a host.
func countArrivals(t *testing.T, host *testkit.Host, name, match string) func() int {
	t.Helper()
	addRule(t, host, name, "prerouting", match+" counter")
	return func() (packets int) {
		_, counter, _ := strings.Cut(string(testkit.Must(host.Command("nft", "list", "table", "inet", name).Output())), "counter packets")
		testkit.Must(fmt.Sscan(counter, &packets))
		return packets
	}
}

// awaitEachOther waits until each node lists all the others, and is heard by them.
func awaitEachOther(nodes ...*testbed.Node) {
	for _, n := range nodes {
		n.Await("lists the others", func(s daemon.Status) bool {
			return len(slices.DeleteFunc(s.Members, func(m terminal.Member) bool { return !m.Present || !m.HearsMe })) == len(nodes)-1
		})
	}
}

func TestABareSwitchNeedsNoSettings(t *testing.T) {
	bed, lan := newBed(t), testkit.NewLAN(t)
	laptop := hostAt(t, lan, "")
	// The daemons start while their addresses are still tentative.
	alice, local, bob := bed.NodeOn(laptop, "alice"), bed.NodeOn(laptop, "local"), bed.NodeOn(hostAt(t, lan, ""), "bob")
	awaitEachOther(alice, local, bob)
	alice.AwaitHealth()
	alice.Do("say", bed.WAV(shortSpeech()))
	bob.AwaitSpeech(shortSpeech())
	local.AwaitSpeech(shortSpeech())
	bob.Reaches(alice)
}

func TestMembersWithAndWithoutIPv4HearEverythingOnce(t *testing.T) {
	for name, args := range map[string][]string{"clear": nil, "keyed": {"--key=key"}} {
		t.Run(name, func(t *testing.T) {
			bed, lan := newBed(t), testkit.NewLAN(t)
			bed.Run("keygen", "key").Expect(0)
			var nodes []*testbed.Node
			for i, address := range []string{"10.9.0.1/24", "10.9.0.2/24", "", "169.254.7.7/16"} {
				host := hostAt(t, lan, address)
				awaitLinkLocal(t, host)
				nodes = append(nodes, bed.NodeOn(host, fmt.Sprint("user", i), args...))
			}
			awaitEachOther(nodes...)
			var before []terminal.Counters
			for _, n := range nodes {
				before = append(before, n.Status().Counters)
			}
			var sent uint64
			for _, n := range nodes {
				n.Do("say", bed.WAV(shortSpeech()))
				sent += n.Status().Counters.VoiceSent
			}
			nodes[2].Do("alert", "raise")
			nodes[2].Await("is acknowledged by all", func(s daemon.Status) bool { return len(s.Alerts[0].AcknowledgedBy) == 3 })
			for i, n := range nodes {
				c := n.Status().Counters
				// Voice can overtake its Floor Taken.
				c.Dropped.NoPermission = 0
				if c.VoiceReceived != sent-c.VoiceSent || c.Dropped != before[i].Dropped || c.SSRCCollisions != 0 {
					t.Errorf("%s should have %d packets and drop none: %+v", n.Name, sent-c.VoiceSent, c)
				}
			}
		})
	}
}

func TestVoiceUsesIPv6OnlyWhileSomeoneNeedsIt(t *testing.T) {
	bed, lan := newBed(t), testkit.NewLAN(t)
	aliceHost, bobHost, carolHost := hostAt(t, lan, "10.9.0.1/24"), hostAt(t, lan, "10.9.0.2/24"), hostAt(t, lan, "10.9.0.3/24")
	awaitLinkLocal(t, aliceHost, bobHost, carolHost)
	copies := countArrivals(t, bobHost, "copies", "meta nfproto ipv6 udp dport 20000")
	alice, bob, carol := bed.NodeOn(aliceHost, "alice"), bed.NodeOn(bobHost, "bob"), bed.NodeOn(carolHost, "carol")
	awaitEachOther(alice, bob, carol)
	hearsMore := func(n *testbed.Node) {
		before := n.Status().Counters.VoicePlayed
		n.Await("hears half a second more", func(s daemon.Status) bool { return s.Counters.VoicePlayed > before+25 })
	}

	alice.Talk()
	if hearsMore(carol); copies() != 0 {
		t.Errorf("everyone has IPv4, yet %d packets came over IPv6", copies())
	}
	carolHost.IP("-4 address flush dev eth0")
	if hearsMore(carol); copies() == 0 {
		t.Error("carol's lease has gone, yet nothing came over IPv6")
	}
	carolHost.IP("address add 10.9.0.3/24 dev eth0")
	testkit.Eventually(t, "the copies stop", func() bool {
		before := copies()
		hearsMore(carol)
		return copies() == before
	})
	// Now the talker's own lease goes.
	aliceHost.IP("-4 address flush dev eth0")
	hearsMore(bob)
	hearsMore(carol)
	t.Logf("carol lost %d packets, and bob %d", carol.Status().Counters.VoiceLost, bob.Status().Counters.VoiceLost)
	if s := alice.Status(); s.Counters.Grants != 1 || len(s.Held) != 1 || !s.Health.OK {
		t.Errorf("the press did not last: %+v", s)
	}
}

func TestAHostWithIPv6DisabledTalksInAMixedGroup(t *testing.T) {
	bed, lan := newBed(t), testkit.NewLAN(t)
	old := hostAt(t, lan, "10.9.0.1/24")
	setSysctl(t, old, "net.ipv6.conf.all.disable_ipv6=1")
	alice, bob := bed.NodeOn(old, "alice"), bed.NodeOn(hostAt(t, lan, "10.9.0.2/24"), "bob")
	carol := bed.NodeOn(hostAt(t, lan, ""), "carol")
	carol.Await("lists bob", func(s daemon.Status) bool { return len(s.Members) == 1 && s.Members[0].HearsMe })
	bob.Reaches(carol)
	bob.Reaches(alice)
	alice.Reaches(bob)
	alice.AwaitHealth()
}

func TestARadioSilentListenerWithoutIPv4(t *testing.T) {
	bed, lan := newBed(t), testkit.NewLAN(t)
	aliceHost, open, filtering := hostAt(t, lan, "10.9.0.1/24"), hostAt(t, lan, ""), hostAt(t, lan, "")
	setSysctl(t, open, "net.ipv4.conf.all.rp_filter=0", "net.ipv4.conf.eth0.rp_filter=0")
	awaitLinkLocal(t, aliceHost, open, filtering)
	fromOthers := countArrivals(t, aliceHost, "others", "meta l4proto udp ip saddr != 10.9.0.1")
	fromOthersOnIPv6 := countArrivals(t, aliceHost, "others6", "meta l4proto udp ip6 saddr != "+linkLocalOf(aliceHost))
	alice := bed.NodeOn(aliceHost, "alice")
	bob, carol := bed.NodeOn(open, "bob", radioSilent), bed.NodeOn(filtering, "carol", radioSilent)
	bed.NodeOn(hostAt(t, lan, "10.9.0.4/24"), "dave", radioSilent)

	alice.Reaches(bob)
	carol.Await("is told why she hears nothing", func(s daemon.Status) bool {
		return slices.ContainsFunc(s.Health.Warnings, func(w event.Warning) bool { return strings.Contains(w.Message, "radio silent") })
	})
	if n := fromOthers() + fromOthersOnIPv6(); n != 0 {
		t.Errorf("the silent nodes sent %d datagrams", n)
	}
	carol.Reaches(alice)
	alice.Reaches(carol)
}

func TestPrivateCallsAcrossFamilies(t *testing.T) {
	for name, addresses := range map[string][2]string{
		"neither has IPv4": {"", ""}, "one has IPv4": {"10.9.0.1/24", ""}, "two subnets": {"10.9.0.1/24", "192.168.7.1/24"},
	} {
		t.Run(name, func(t *testing.T) {
			bed, lan := newBed(t), testkit.NewLAN(t)
			bed.Run("keygen", "key").Expect(0)
			var nodes []*testbed.Node
			for i, user := range []string{"alice", "bob"} {
				host := hostAt(t, lan, addresses[i])
				// IPv4 multicast then arrives from addresses that cannot be answered.
				setSysctl(t, host, "net.ipv4.conf.all.rp_filter=0", "net.ipv4.conf.eth0.rp_filter=0")
				awaitLinkLocal(t, host)
				nodes = append(nodes, bed.NodeOn(host, user, announced, "--key=key"))
			}
			awaitEachOther(nodes...)
			for range 2 {
				caller, callee := nodes[0], nodes[1]
				caller.Do("call", "start", callee.Name)
				caller.Reaches(callee)
				callee.Reaches(caller)
				caller.Do("call", "end")
				callee.Await("has no call", func(s daemon.Status) bool { return len(s.Calls) == 0 })
				slices.Reverse(nodes)
			}
			// The group's call is announced in both families too.
			nodes[1].Reaches(nodes[0])
		})
	}
}

func TestAutoPassesOverTheBridgesOfContainers(t *testing.T) {
	bed, lan := newBed(t), testkit.NewLAN(t)
	laptop := hostAt(t, lan, "")
	laptop.IP("link add docker0 up type bridge")
	laptop.IP("address add 172.17.0.1/16 dev docker0")
	testkit.NewLAN(t).Plug(laptop, "veth1a2b", "10.7.0.1/24")
	laptop.IP("-4 address flush dev veth1a2b")
	laptop.IP("link set veth1a2b master docker0")
	alice := bed.NodeOn(laptop, "alice")
	awaitInterface(alice, "eth0")
	bed.RunOn(laptop, "devices").Expect(0, "is part of a bridge")

	testkit.NewLAN(t).Plug(laptop, "wlan0", "10.8.0.1/24")
	awaitInterface(alice, "wlan0")
}

func TestIPv6StaysOnItsInterface(t *testing.T) {
	bed, office, radio := newBed(t), testkit.NewLAN(t), testkit.NewLAN(t)
	gateway := hostAt(t, office, "")
	radio.Plug(gateway, "eth1", "10.8.0.1/24")
	gateway.IP("-4 address flush dev eth1")
	alice, colleague := bed.NodeOn(gateway, "alice", "--interface=eth1"), bed.NodeOn(gateway, "colleague", "--interface=eth0")
	bob := bed.NodeOn(hostAt(t, radio, ""), "bob")
	awaitInterface(colleague, "eth0")
	awaitEachOther(alice, bob)
	bob.Reaches(alice)
	if heard := colleague.Status().Members; len(heard) != 0 {
		t.Errorf("the other network heard %v", heard)
	}
}

func TestMonitorShowsAMixedGroupOnce(t *testing.T) {
	bed, lan := newBed(t), testkit.NewLAN(t)
	testkit.Need(t, "tshark")
	watcher := hostAt(t, lan, "10.9.0.9/24")
	awaitLinkLocal(t, watcher)
	live := bed.RunOn(watcher, "monitor", "--group", bed.Group, "--pcap=mixed.pcap")
	live.Stderr.Await(t, "listening")
	alice, bob := bed.NodeOn(hostAt(t, lan, "10.9.0.1/24"), "alice"), bed.NodeOn(hostAt(t, lan, ""), "bob")
	awaitEachOther(alice, bob)
	alice.Do("say", bed.WAV(shortSpeech()))
	bob.Do("say", bed.WAV(shortSpeech()))
	testkit.Eventually(t, "both bursts have ended", func() bool { return strings.Count(live.Stdout.String(), "voice ended") >= 2 })
	live.Stop()

	want := fmt.Sprintf("2 talk bursts of %d voice packets", alice.Status().Counters.VoiceSent+bob.Status().Counters.VoiceSent)
	live.Expect(0, want)
	bed.Run("monitor", "mixed.pcap", "--group", bed.Group).Expect(0, want)
	bed.Run("monitor", "mixed.pcap", "--group=another").Expect(0, "0 talk bursts")

	tshark := watcher.Command("tshark", "-r", bed.Path("mixed.pcap"), "-o", "udp.check_checksum:TRUE", "-Y", "ipv6",
		"-T", "fields", "-e", "ipv6.dst", "-e", "udp.checksum.status")
	lines := slices.Compact(slices.Collect(strings.Lines(string(testkit.Must(tshark.Output())))))
	if good := fmt.Sprintf("%v\t1\n", sidelink.GroupIPv6(config.GroupAddress(bed.Group))); !slices.Equal(lines, []string{good}) {
		t.Errorf("tshark shows %q, want %q", lines, good)
	}
}
