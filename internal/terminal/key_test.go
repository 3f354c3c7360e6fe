package terminal_test

import (
	"net/netip"
	"strings"
	"testing"
	"time"

	"mcpttd/internal/callctl"
	"mcpttd/internal/e2e/testkit"
	"mcpttd/internal/floorctl"
	"mcpttd/internal/floorctl/floormsg"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/mcptt/transport"
	"mcpttd/internal/terminal"
	"mcpttd/internal/terminal/event"
)

func (p *parcel) is(t floormsg.Type) bool {
	return p.Channel == transport.Floor && floormsg.PeekType(p.Data) == t
}

func (h *keyHost) callPrivately(user string) {
	command := callctl.Command{Action: callctl.Start, Kind: floorctl.PrivateCall, Peer: testkit.Must(mcptt.ParseUserID(user))}
	h.take(testkit.Must(h.terminal.Call(h.network.now, command)))
	h.network.run(time.Second)
}

func TestPrivateVoiceIsPlayedByNobodyElse(t *testing.T) {
	const announced = "group.call_control=announced"
	for _, as := range []string{"group voice", "another private call's"} {
		n := newKeyNetwork(t, true, 1)
		alice, bob := n.addMember("alice", announced), n.addMember("bob", announced)
		carol, dave := n.addMember("carol", announced), n.addMember("dave", announced)
		n.run(time.Second)
		if as == "group voice" {
			dave.talk(500 * time.Millisecond)
		} else {
			dave.callPrivately("carol")
		}
		alice.callPrivately("bob")
		before, bobBefore := carol.counters().VoiceReceived, bob.counters().VoiceReceived
		n.copyEach(func(p *parcel) bool {
			private := p.Unicast && p.to == bob.address
			p.from, p.to, p.Unicast = dave.address, carol.address, as != "group voice"
			return private
		})
		alice.talk(time.Second)
		if c := carol.counters(); c.VoiceReceived != before || c.Dropped.Foreign == 0 || bob.counters().VoiceReceived == bobBefore {
			t.Errorf("as %s: carol has %+v, and bob %+v", as, c, bob.counters())
		}
	}
}

func TestGroupVoiceDoesNotEnterAPrivateCall(t *testing.T) {
	const announced = "group.call_control=announced"
	n := newKeyNetwork(t, true, 1)
	alice, bob, carol := n.addMember("alice", announced), n.addMember("bob", announced), n.addMember("carol", announced)
	n.run(time.Second)
	alice.callPrivately("bob")
	n.tap = func(p *parcel) {
		if p.from == carol.address && p.to == bob.address && p.Channel == transport.Media {
			p.from, p.Unicast = alice.address, true
		}
	}
	carol.talk(time.Second)
	if c := bob.counters(); c.VoiceReceived > 0 || c.Dropped.Foreign == 0 {
		t.Errorf("bob has %+v", c)
	}
}

func TestAMessageFromAnothersAddressIsStillItsSenders(t *testing.T) {
	n := newKeyNetwork(t, true, 1)
	_, alice, bob, _ := n.addClients()
	alice.press()
	n.run(time.Second)
	bob.press()
	n.run(100 * time.Millisecond)
	n.tap = func(p *parcel) {
		if p.from == bob.address {
			p.from = alice.address
		}
	}
	bob.take(bob.terminal.Cancel(n.now))
	n.run(time.Second)
	if lost := seenAt[event.FloorLost](alice); len(lost) > 0 {
		t.Errorf("bob's Floor Release ended alice's burst: %v", lost)
	}
}

func TestAGrantCopiedToAnotherClientIsNoGoAhead(t *testing.T) {
	n := newKeyNetwork(t, true, 1)
	_, alice, bob, _ := n.addClients()
	copies := n.copyEach(func(p *parcel) bool {
		grant := p.to == alice.address && p.is(floormsg.Granted)
		p.to, p.arrives = bob.address, n.now.Add(400*time.Millisecond)
		return grant
	})
	alice.press()
	n.run(200 * time.Millisecond)
	bob.press()
	n.run(time.Second)
	if *copies == 0 || len(seenAt[event.Granted](bob)) > 0 {
		t.Errorf("of %d copies, bob took %v", *copies, seenAt[event.Granted](bob))
	}
}

func TestAClientTakesOnlyWhatItsServerSentIt(t *testing.T) {
	n := newKeyNetwork(t, true, 1)
	hub, alice, bob, carol := n.addClients()
	n.copyEach(func(p *parcel) bool {
		switch {
		case p.from == alice.address:
			p.from, p.to = hub.address, carol.address
		case p.to == bob.address && p.Channel == transport.Media:
			p.to = alice.address
		default:
			return false
		}
		return true
	})
	alice.talk(time.Second)
	if a, c := alice.counters(), carol.counters(); a.VoiceReceived+a.SSRCCollisions > 0 || c.VoiceReceived != a.VoiceSent {
		t.Errorf("alice has %+v, and carol %+v", a, c)
	}
}

func TestAServerEncryptsVoiceOnce(t *testing.T) {
	n := newKeyNetwork(t, true, 1)
	hub, alice, _, _ := n.addClients()
	relayed := map[string]bool{}
	n.tap = func(p *parcel) {
		if p.from == hub.address && p.Channel == transport.Media {
			relayed[string(p.Data)] = true
		}
	}
	alice.talk(time.Second)
	if sent := alice.counters().VoiceSent; sent == 0 || uint64(len(relayed)) != sent {
		t.Errorf("%d packets were relayed as %d different ones", sent, len(relayed))
	}
}

func TestARecordedPacketDrawsOneChallengeAtMost(t *testing.T) {
	n := newKeyNetwork(t, true, 1)
	var recorded parcel
	n.tap = func(p *parcel) {
		if p.to == n.hosts[0].address {
			recorded = *p
		}
	}
	n.addClients()

	restarted := newKeyNetwork(t, true, 2)
	hub := restarted.addServer()
	replies, size := 0, 0
	restarted.tap = func(p *parcel) { replies, size = replies+1, size+len(p.Data) }
	recorded.arrives = 0
	restarted.inFlight = []parcel{recorded, recorded}
	restarted.run(5 * time.Second)
	if replies > 1 || size > len(recorded.Data) || len(seenAt[event.Fault](hub)) > 0 {
		t.Errorf("%d bytes drew %d replies of %d bytes, and %v", len(recorded.Data), replies, size, hub.events)
	}
}

func TestAKeyCostsNoVoiceUnderJitter(t *testing.T) {
	for _, keyed := range []bool{false, true} {
		var sent, received, lost uint64
		for seed := range uint64(5) {
			n := newKeyNetwork(t, keyed, seed)
			_, alice, bob, _ := n.addClients()
			n.tap = func(p *parcel) {
				p.arrives = p.arrives.Add(time.Duration(n.random.Int64N(int64(100 * time.Millisecond))))
			}
			alice.press()
			n.run(20 * time.Second)
			n.tap = func(*parcel) {}
			alice.talk(time.Second)
			sent, received, lost = sent+alice.counters().VoiceSent, received+bob.counters().VoiceReceived, lost+bob.counters().VoiceLost
		}
		t.Logf("keyed=%v: of %d packets %d arrived, and %d were not played", keyed, sent, received, lost)
		if received != sent {
			t.Error("some did not arrive")
		}
	}
}

// rebind gives a host a new port in mid-burst, and returns how much speech the listener misses.
func rebind(n *keyNetwork, talker, listener, moved *keyHost, after time.Duration) time.Duration {
	talker.press()
	n.run(after)
	moved.address = netip.AddrPortFrom(moved.address.Addr(), 2)
	talker.talk(2 * time.Second)
	if lost := seenAt[event.FloorLost](talker); len(lost) > 0 {
		n.t.Errorf("the talker lost the floor: %v", lost)
	}
	return time.Duration(talker.counters().VoiceSent-listener.counters().VoicePlayed) * 20 * time.Millisecond
}

func TestANATRebindsInMidBurst(t *testing.T) {
	for _, keyed := range []bool{false, true} {
		var talkerMoved, listenerMoved time.Duration
		for seed := range uint64(10) {
			// Each seed meets the keep-alive at another phase.
			after := time.Second + time.Duration(seed)*103*time.Millisecond
			n := newKeyNetwork(t, keyed, seed)
			_, alice, bob, _ := n.addClients()
			talkerMoved = max(talkerMoved, rebind(n, alice, bob, alice, after))
			n = newKeyNetwork(t, keyed, seed)
			_, alice, bob, _ = n.addClients()
			listenerMoved = max(listenerMoved, rebind(n, alice, bob, bob, after))
		}
		t.Logf("keyed=%v: at worst %v is lost if the talker moves, and %v if the listener does", keyed, talkerMoved, listenerMoved)
		if talkerMoved > 0 || listenerMoved > 200*time.Millisecond {
			t.Error("that is too much")
		}
	}
}

func TestVoiceFromAnUnprovedAddressIsNotRelayed(t *testing.T) {
	n := newKeyNetwork(t, false, 1)
	_, alice, bob, _ := n.addClients()
	n.copyEach(func(p *parcel) bool {
		voice := p.from == alice.address && p.Channel == transport.Media
		p.from = netip.MustParseAddrPort("10.9.9.9:9")
		return voice
	})
	alice.talk(3 * time.Second)
	if sent, received := alice.counters().VoiceSent, bob.counters().VoiceReceived; received != sent {
		t.Errorf("alice sent %d packets, and bob got %d", sent, received)
	}
}

func TestASenderThatCannotReceiveRaisesAFault(t *testing.T) {
	for _, throughServer := range []bool{false, true} {
		n := newKeyNetwork(t, true, 1)
		var receiver, eve *keyHost
		if throughServer {
			receiver = n.addServer()
			eve = n.addMember("eve", "server.address="+receiver.address.String())
		} else {
			receiver, eve = n.addMember("bob"), n.addMember("eve")
		}
		n.tap = func(p *parcel) {
			if p.to == eve.address {
				p.arrives = mono.Never
			}
		}
		eve.talk(5 * time.Second)
		faults := seenAt[event.Fault](receiver)
		if len(faults) != 1 || faults[0].Code != terminal.FaultKey || !strings.Contains(faults[0].Message, eve.address.Addr().String()) {
			t.Errorf("through a server: %v; faults: %v", throughServer, faults)
		}
	}
}
