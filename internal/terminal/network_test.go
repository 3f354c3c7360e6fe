package terminal

import (
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"mcpttd/internal/e2e/testkit"
	"mcpttd/internal/floorctl"
	"mcpttd/internal/floorctl/floormsg"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/mcptt/transport"
	"mcpttd/internal/rtpmedia"
	"mcpttd/internal/secure"
	"mcpttd/internal/terminal/event"
)

func marshal(t testing.TB, m interface{ Marshal() ([]byte, error) }) []byte {
	t.Helper()
	data, err := m.Marshal()
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestBadDatagramsAreCountedAndChangeNothing(t *testing.T) {
	taken := marshal(t, &floormsg.Message{Type: floormsg.Taken, Sender: 0xffffffff, User: "eve", SSRC: 0xffffffff})
	voice := marshal(t, rtpmedia.Packet{SSRC: 0xffffffff, Payload: []byte{0x48, 1}})
	with := func(data []byte, at int, value byte) []byte {
		changed := append([]byte(nil), data...)
		changed[at] = value
		return changed
	}
	junk := []transport.Datagram{
		{Channel: transport.Floor, Data: nil},
		{Channel: transport.Floor, Data: taken[:len(taken)-4]},
		{Channel: transport.Media, Data: voice[:12]},
		{Channel: transport.Media, Data: with(voice, 0, 0)},
		{Channel: transport.Floor, Data: append(with(taken, 0, taken[0]), make([]byte, transport.MaxDatagram)...)},
		{Channel: transport.Media, Data: append(with(voice, 0, voice[0]), make([]byte, transport.MaxDatagram)...)},
		{Channel: transport.Floor, Data: with(taken, 8, 'X')},
		{Channel: transport.Media, Data: with(voice, 1, 0)},
		{Channel: transport.Media, Data: with(voice, 12, 0x58)},
		{Channel: transport.Media, Data: taken},
	}

	l := newLAN(t)
	alice, bob := l.add("alice"), l.add("bob")
	idle := l.add("idle")
	l.nodes = []*node{alice, bob}
	alice.press("key")
	l.run(200 * ms)
	for _, n := range []*node{alice, bob, idle} {
		state, deadline := n.State(), n.Deadline()
		for _, d := range junk {
			if out := n.Receive(l.clock, d); len(out.Events)+len(out.Datagrams)+len(out.Playback) != 0 {
				t.Errorf("%x caused %+v", d.Data, out)
			}
		}
		want := Dropped{Malformed: 4, Oversized: 2, Foreign: 4}
		if got := n.Counters().Dropped; got != want || n.State() != state || n.Deadline() != deadline {
			t.Errorf("in %v: dropped %+v, want %+v; the state is now %v", state, got, want, n.State())
		}
	}
}

func TestOnlyTheFloorHolderIsPlayed(t *testing.T) {
	l := newLAN(t)
	alice, bob := l.add("alice"), l.add("bob")
	alice.press("key")
	l.run(200 * ms)
	for i := range 20 {
		intruder := rtpmedia.Packet{SSRC: 7, Sequence: uint16(i), Timestamp: uint32(960 * i), Payload: []byte{0x48, 1}}
		bob.take(bob.Receive(l.clock, transport.Datagram{Channel: transport.Media, Data: marshal(t, intruder)}))
		l.run(20 * ms)
	}
	if starts, dropped := eventsOf[event.VoiceStart](bob), bob.Counters().Dropped.NoPermission; len(starts) != 1 || dropped != 20 {
		t.Errorf("bob played %v and dropped %d, want only alice and 20", starts, dropped)
	}
}

func TestAnEchoIsNotACollision(t *testing.T) {
	l := newLAN(t)
	alice := l.add("alice")
	alice.say(testkit.Sine(500, time.Second))
	l.run(2 * time.Second)
	c := alice.Counters()
	if c.SSRCCollisions != 0 || c.FloorReceived+c.VoiceReceived != 0 || c.OwnEchoes != c.FloorSent+c.VoiceSent {
		t.Errorf("counters: %+v", c)
	}
}

func TestATieWithOneSSRCHasOneWinner(t *testing.T) {
	for _, second := range []string{"bob", "alice"} {
		t.Run("against "+second, func(t *testing.T) {
			l := newLAN(t)
			same := func(p *Params) { p.SSRC = 42 }
			a, b, carol := l.add("alice", same), l.add(second, same), l.add("carol")
			a.press("key")
			b.press("key")
			l.run(500 * ms)
			if a.State() == floorctl.Queued {
				a, b = b, a
			}
			a.wantState(floorctl.HasPermission)
			b.wantState(floorctl.Queued)
			if a.ssrc == b.ssrc || a.Counters().SSRCCollisions+b.Counters().SSRCCollisions == 0 {
				t.Errorf("the SSRCs are %v and %v", a.ssrc, b.ssrc)
			}
			if carol.talker == nil || carol.talker.SSRC != a.ssrc {
				t.Errorf("carol listens to %v, want %v", carol.talker, a.ssrc)
			}
			a.release("key")
			l.run(5 * ms)
			b.wantState(floorctl.HasPermission)
		})
	}
}

func TestAListenerWithTheTalkersSSRCHearsIt(t *testing.T) {
	l := newLAN(t)
	same := func(p *Params) { p.SSRC = 42 }
	alice, bob := l.add("alice", same), l.add("bob", same)
	alice.say(marked())
	l.run(time.Second)
	wantMark(t, bob.voice, first, 20*ms)
}

func TestASharedUserIDIsReportedOnce(t *testing.T) {
	l := newLAN(t)
	a, b := l.add("alice"), l.add("alice")
	a.press("key")
	l.run(200 * ms)
	if got := eventsOf[event.DuplicateUser](b); len(got) != 1 || len(eventsOf[event.DuplicateUser](a)) != 0 {
		t.Errorf("warnings: %v", got)
	}
}

func TestAGrantWithNoSSRCGoesByTheName(t *testing.T) {
	l := newLAN(t)
	carol := l.add("carol")
	for _, m := range []floormsg.Message{
		{Type: floormsg.Taken, Sender: 1, User: "alice", SSRC: 1},
		{Type: floormsg.Request, Sender: 2, User: "bob"},
		{Type: floormsg.Granted, Sender: 1, User: "bob"},
		{Type: floormsg.Release, Sender: 2, User: "bob"},
	} {
		carol.take(carol.Receive(l.clock, transport.Datagram{Channel: transport.Floor, Data: marshal(t, &m)}))
	}
	carol.wantState(floorctl.Silence)
}

func TestTheMemberListIsBounded(t *testing.T) {
	l := newLAN(t)
	alice := l.add("alice")
	for i := range 3 * maxMembers {
		m := floormsg.Message{Type: floormsg.Release, Sender: mcptt.SSRC(i + 1), User: mcptt.UserID(fmt.Sprint(i))}
		alice.Receive(l.clock, transport.Datagram{Channel: transport.Floor, Data: marshal(t, &m)})
	}
	members := alice.Status(l.clock).Members
	if len(members) != maxMembers || members[0].SSRC != 3*maxMembers {
		t.Errorf("%d members, the latest is %+v", len(members), members[0])
	}
}

// FuzzReceive feeds a talker three datagrams, and checks that no input can make
// it send voice without the floor or leave it with work that is never done.
func FuzzReceive(f *testing.F) {
	voice := marshal(f, rtpmedia.Packet{SSRC: 9, Payload: []byte{0x48, 1}})
	for _, kind := range []floormsg.Type{floormsg.Request, floormsg.Granted, floormsg.Taken, floormsg.QueuePositionInfo} {
		m := marshal(f, &floormsg.Message{Type: kind, Sender: 9, User: "alice", Priority: 3})
		f.Add(m, voice, m)
	}
	f.Fuzz(func(t *testing.T, floor1, media, floor2 []byte) {
		params := testParams("alice")
		params.SSRC, params.Encoder = 5, rtpmedia.Mute{}
		term := New(params, rand.New(rand.NewPCG(1, 2)))
		var now mono.Time
		term.Start(now)
		if _, err := term.Press(now, Press{Input: "key"}); err != nil {
			t.Fatal(err)
		}
		for _, d := range []transport.Datagram{{}, {}, {}, {Channel: transport.Floor, Data: floor1}, {Channel: transport.Media, Data: media}, {Channel: transport.Floor, Data: floor2}, {}} {
			now = now.Add(40 * ms)
			for _, step := range []func() Output{
				func() Output { return term.Advance(now) },
				func() Output { return term.Receive(now, d) },
			} {
				for _, sent := range step().Datagrams {
					if sent.Channel == transport.Media && term.State() != floorctl.HasPermission {
						t.Fatalf("voice was sent in %v", term.State())
					}
				}
			}
			if term.Advance(now); term.Deadline() <= now {
				t.Fatalf("work is still due after Advance, in %v", term.State())
			}
		}
	})
}

func TestALateJoinerWithTheKeyHearsAtOnce(t *testing.T) {
	keyed := func(p *Params) { p.Key, p.Floor.T206 = secure.NewKey([32]byte{1}), time.Hour }
	l := newLAN(t)
	alice := l.add("alice", keyed, func(p *Params) { p.Encoder = rtpmedia.Mute{} })
	alice.sender = rtpmedia.NewSender(rtpmedia.Mute{}, rtpmedia.Gain{}, alice.ssrc, 65500, 0)
	alice.press("key")
	l.run(2 * time.Second)

	bob := l.add("bob", keyed)
	l.run(65 * ms)
	if len(bob.voice) == 0 {
		t.Errorf("bob has heard nothing: %+v", bob.Counters())
	}
}

func TestAKeyFaultIsRaisedOnceAndClears(t *testing.T) {
	l := newLAN(t)
	alice, bob := l.add("alice", func(p *Params) { p.Key = secure.NewKey([32]byte{1}) }), l.add("bob")
	alice.say(testkit.Silence(time.Second))
	l.run(keyFaultTime + 2*time.Second)
	if raised, cleared := eventsOf[event.Fault](bob), eventsOf[event.FaultCleared](bob); len(raised) != 1 || len(cleared) != 1 {
		t.Errorf("raised %v, cleared %v", raised, cleared)
	}
}
