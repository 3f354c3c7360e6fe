package terminal

import (
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"
	"time"

	"mcpttd/internal/callctl"
	"mcpttd/internal/callctl/callmsg"
	"mcpttd/internal/e2e/testkit"
	"mcpttd/internal/floorctl"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/mcptt/ptt"
	"mcpttd/internal/mcptt/transport"
	"mcpttd/internal/rtpmedia"
	"mcpttd/internal/terminal/event"
)

func announced(p *Params) {
	p.HangTime = 30 * time.Second
	p.Calls = callctl.Params{
		User: p.Floor.User, Group: "ops", Announced: true, Robust: true, Epoch: time.Unix(2e9, 0),
		Media:  callmsg.Media{Address: netip.MustParseAddr("239.192.0.1"), MediaPort: 1, FloorPort: 2},
		Period: 40 * ms, TFG1: 150 * ms, Refresh: 10 * time.Second, AnswerTime: 30 * time.Second,
		MaxDuration: time.Hour, EmergencyTime: time.Minute, MaxBroadcast: time.Minute,
	}
}

func (n *node) do(command callctl.Command) { n.take(testkit.Must(n.Call(n.lan.clock, command))) }

func TestNoSpeechIsLostWhileACallStarts(t *testing.T) {
	l := newLAN(t)
	alice, bob := l.add("alice", announced), l.add("bob", announced)
	// First she starts the call; then she leaves it, and her press finds it again.
	for range 2 {
		wantExactlyThePress(l, alice, bob)
		alice.do(callctl.Command{Action: callctl.End})
	}
}

func TestATapBeforeTheCallIsUpTakesNoFloor(t *testing.T) {
	l := newLAN(t)
	alice := l.add("alice", announced)
	alice.press("key")
	l.run(50 * ms)
	alice.release("key")
	l.run(time.Second)
	alice.wantState(floorctl.Silence)
	if grants := eventsOf[event.Granted](alice); len(grants) > 0 {
		t.Errorf("granted: %v", grants)
	}
}

func TestABroadcastStopsATalkerAndAnEmergencyStopsIt(t *testing.T) {
	l := newLAN(t)
	alice, bob := l.add("alice", announced), l.add("bob", announced)
	bob.press("key")
	l.run(time.Second)
	alice.do(callctl.Command{Action: callctl.Start, Kind: floorctl.BroadcastCall})
	alice.press("key")
	l.run(time.Second)
	alice.wantState(floorctl.HasPermission)
	bob.wantEndings(Ending{Input: "key", Outcome: ptt.Lost, Burst: 1, Reason: floorctl.NoCall})

	if err := bob.pressWith(Press{Input: "key", Type: mcptt.Emergency}); err != nil {
		t.Fatal(err)
	}
	l.run(time.Second)
	bob.wantState(floorctl.HasPermission)
	alice.wantState(floorctl.HasNoPermission)
}

func TestAnIncomingCallRingsUntilAPressAnswers(t *testing.T) {
	l := newLAN(t)
	alice, bob := l.add("alice", announced), l.add("bob", announced, func(p *Params) { p.Calls.AskUser = true })
	alice.do(callctl.Command{Action: callctl.Start})
	l.run(7 * time.Second)
	if rung := testkit.ToneDuration(bob.tones, 1100); (rung - 3*400*ms).Abs() > 200*ms {
		t.Errorf("the upper note sounded for %v, want three rings", rung)
	}
	bob.press("key")
	l.run(time.Second)
	bob.wantState(floorctl.HasPermission)
}

func FuzzCallControl(f *testing.F) {
	params := testParams("alice")
	announced(&params)
	peer := netip.MustParseAddrPort("10.0.0.2:9")
	group := params.Calls.Media.SDP(peer.Addr(), 1)
	private := callmsg.Media{Address: peer.Addr(), MediaPort: 9, FloorPort: 9}.SDP(peer.Addr(), 1)
	var seeds [][]byte
	for _, m := range []callmsg.Message{
		{Type: callmsg.GroupAnnouncement, Group: "ops", SDP: group, Originator: "bob", Change: callmsg.Change{User: "bob"}, CallType: mcptt.Emergency},
		{Type: callmsg.GroupBroadcast, Group: "ops", SDP: group, Originator: "bob"},
		{Type: callmsg.PrivateSetup, SDP: private, Caller: "bob", Callee: "alice"},
		{Type: callmsg.PrivateAcceptAck, Caller: "bob", Callee: "alice"},
		{Type: callmsg.Alert, Group: "ops", Originator: "bob"},
	} {
		seeds = append(seeds, testkit.Must(m.Marshal()))
		f.Add(seeds[max(0, len(seeds)-2)], seeds[len(seeds)-1])
	}
	f.Fuzz(func(t *testing.T, first, second []byte) {
		params.Encoder = rtpmedia.Mute{}
		term := New(params, rand.New(rand.NewPCG(1, 2)))
		term.Start(0)
		for _, data := range [][]byte{first, second} {
			term.Receive(0, transport.Datagram{Channel: transport.Call, Data: data, Peer: peer})
		}
		// No message may make a node spin, or chatter.
		const most = 200
		for wakes := 0; term.Deadline() < mono.Time(time.Minute); wakes++ {
			if term.Advance(term.Deadline()); wakes == most {
				t.Fatalf("woken %d times in a minute", most)
			}
		}
	})
}

// inGroupCall has alice ready to call bob, who is not there.
func inGroupCall(l *lan) (alice, carol *node) {
	alice, carol = l.add("alice", announced), l.add("carol", announced)
	alice.SetLocal(netip.MustParseAddrPort("10.0.0.1:9"))
	carol.do(callctl.Command{Action: callctl.Start})
	l.run(time.Second)
	return alice, carol
}

func TestWhatWasSaidForAPrivateCallDoesNotFollowAnEmergencyToTheGroup(t *testing.T) {
	l := newLAN(t)
	alice, carol := inGroupCall(l)
	alice.mouth = slices.Concat(testkit.Sine(before, 200*ms), testkit.Sine(after, 2*time.Second))
	alice.do(callctl.Command{Action: callctl.Start, Kind: floorctl.PrivateCall, Peer: "bob"})
	alice.press("key")
	l.run(220 * ms)
	if err := alice.pressWith(Press{Input: "sos", Type: mcptt.Emergency}); err != nil {
		t.Fatal(err)
	}
	l.run(time.Second)
	wantMark(t, carol.voice, before, 0)
	if heard := testkit.ToneDuration(carol.voice, after); heard < 500*ms {
		t.Errorf("carol heard %v of the emergency", heard)
	}
	if warning := testkit.ToneDuration(alice.tones, 550); warning < 60*ms {
		t.Errorf("the low note of the warning sounded for %v", warning)
	}
}

func TestATurnInTheGroupDoesNotTakeSpeechForAPrivateCall(t *testing.T) {
	l := newLAN(t)
	alice, carol := inGroupCall(l)
	carol.press("key")
	l.run(500 * ms)
	alice.press("key")
	l.run(100 * ms)
	alice.release("key")
	alice.mouth = testkit.Sine(before, time.Second)
	alice.do(callctl.Command{Action: callctl.Start, Kind: floorctl.PrivateCall, Peer: "bob"})
	alice.press("key")
	carol.release("key")
	l.run(2 * time.Second)
	if len(carol.voice) > 0 {
		t.Errorf("carol heard %d samples", len(carol.voice))
	}
	alice.wantEndings(Ending{Input: "key", Outcome: ptt.Released}, Ending{Input: "key", Outcome: ptt.Denied, Reason: floorctl.NoCall})
}

func TestAnEmergencySoundsThoughItsVoiceOvertakesItsGrant(t *testing.T) {
	for _, knowsHer := range []bool{true, false} {
		l := newLAN(t)
		alice, bob := l.add("alice", announced, func(p *Params) { p.Presence = knowsHer }), l.add("bob", announced)
		l.delay = func(_ *node, d transport.Datagram) time.Duration {
			return map[transport.Channel]time.Duration{transport.Call: ms, transport.Media: 2 * ms, transport.Floor: 3 * ms}[d.Channel]
		}
		l.run(time.Second)
		if err := alice.pressWith(Press{Input: "key", Type: mcptt.Emergency}); err != nil {
			t.Fatal(err)
		}
		l.run(time.Second)
		if tones := eventsOf[event.Tone](bob); !slices.Equal(tones, []event.Tone{{Tone: "emergency"}}) {
			t.Errorf("bob's tones are %v", tones)
		}
		if start := eventsOf[event.VoiceStart](bob)[0]; knowsHer && start.CallType != mcptt.Emergency {
			t.Errorf("her burst began as %v", start.CallType)
		}
	}
}
