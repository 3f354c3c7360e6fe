package callctl

import (
	"math/rand/v2"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"mcpttd/internal/callctl/callmsg"
)

func TestAPrivateCallIsAnsweredWhereItCameFrom(t *testing.T) {
	const ipv4, none, linkLocal = "10.0.0.1:20004", "0.0.0.0:20004", "[fe80::2%eth0]:20004"
	for _, test := range []struct {
		name, own, offered, from string
		want                     callmsg.Type
		wantSDP                  string
	}{
		{"IPv4", ipv4, "10.0.0.2", "10.0.0.2:20004", callmsg.PrivateAccept, "c=IN IP4 10.0.0.1\r"},
		{"IPv6", ipv4, "fe80::2", linkLocal, callmsg.PrivateAccept, "c=IN IP6 fe80::1\r"},
		{"the group's IPv6 copy", none, "10.0.0.2", linkLocal, callmsg.PrivateAccept, "c=IN IP6 fe80::1\r"},
		{"another host's address", ipv4, "fe80::666", linkLocal, callmsg.PrivateReject, ""},
		{"an address that cannot be answered", none, "10.0.0.2", "10.0.0.2:20004", 0, ""},
	} {
		c := New(Params{User: me, Group: "ops", Media: groupMedia, Announced: true, Period: 40 * time.Millisecond}, rand.New(rand.NewPCG(1, 2)))
		c.SetLocal(netip.MustParseAddrPort(test.own))
		c.SetLocal(netip.MustParseAddrPort("[fe80::1]:20004"))
		offer := callmsg.Media{Address: netip.MustParseAddr(test.offered), MediaPort: 20004, FloorPort: 20004}
		setup := callmsg.Message{Type: callmsg.PrivateSetup, ID: 7, Caller: bob, Callee: me, SDP: offer.SDP(offer.Address, 7)}

		var answer Send
		for _, effect := range c.Receive(0, setup, netip.MustParseAddrPort(test.from)) {
			if send, ok := effect.(Send); ok {
				answer = send
			}
		}
		if answer.Message.Type != test.want || !strings.Contains(answer.Message.SDP, test.wantSDP) || test.want != 0 && answer.To.String() != test.from {
			t.Errorf("%s: the answer is %+v", test.name, answer)
		}
	}
}

func TestACallThatANewAddressHasBrokenEndsWithinASecond(t *testing.T) {
	check(t, true, []transition{
		{"the peer's answers are lost", "SETUP ACCEPT_ACK 1ms ACCEPT_ACK 1s new-address 990ms", "20ms", "ACCEPT; ended bob no_answer; RELEASE"},
		{"they still arrive", "SETUP ACCEPT_ACK 1ms ACCEPT_ACK 1s new-address 10ms ACCEPT_ACK", "1500ms", ""},
		{"the old address is back", "SETUP ACCEPT_ACK 1ms ACCEPT_ACK 1s blip", "1100ms", "ACCEPT"},
	})
}

func TestANodeThatHasMovedSaysGoodbyeThroughTheGroupToo(t *testing.T) {
	for script, want := range map[string]bool{"": false, "blip": false, "new-address": true} {
		r := newRig(t, true)
		r.play("SETUP ACCEPT_ACK 1ms " + script + " end")
		toGroup := slices.ContainsFunc(r.Advance(r.at.Add(r.Period)), func(effect Effect) bool {
			send, ok := effect.(Send)
			return ok && send.Message.Type == callmsg.PrivateRelease && !send.To.IsValid()
		})
		if toGroup != want {
			t.Errorf("after %q, a release to the group is %v", script, toGroup)
		}
	}
}
