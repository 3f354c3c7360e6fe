package secure

import (
	"math/rand/v2"
	"net/netip"
	"testing"
	"time"

	"mcpttd/internal/e2e/testkit"
	"mcpttd/internal/mcptt/transport"
)

const (
	ms  = time.Millisecond
	day = 24 * time.Hour
	// stampWrap is when a stamp comes round again.
	stampWrap = 1 << 32 * ms
)

var somewhere = netip.MustParseAddrPort("10.0.0.7:1")

// suspend stops a node's clock while the world goes on.
func (n *node) suspend(d time.Duration) {
	n.world.wait(d)
	n.ahead -= d
	n.Slept(d)
}

func (n *node) receive(d transport.Datagram) Output {
	d.Peer = somewhere
	out, _ := n.Receive(n.now(), d)
	return out
}

func TestAnOldPacketIsRefusedWhileItsSenderRuns(t *testing.T) {
	for _, age := range []time.Duration{3 * time.Second, day, 11 * day, 25 * day, 30 * day, 49 * day, stampWrap, 2 * stampWrap} {
		w := new(world)
		alice, bob := w.start(), w.start()
		carol := w.start()
		bob.hear(alice.seal(request()), alice)
		old := alice.seal(request())
		w.wait(age)
		for name, receiver := range map[string]*node{"knows the sender": bob, "has never heard it": carol, "is new": w.start()} {
			if len(receiver.hear(old, alice)) > 0 {
				t.Errorf("a packet %v old is delivered to a node that %s", age, name)
			}
			wantDelivered(t, receiver.hear(alice.seal(request()), alice), request())
		}
	}
}

// A node of the first release keeps its instance for ever.
func TestAStampFromTheFutureIsNotTrusted(t *testing.T) {
	for _, age := range []time.Duration{25 * day, 30 * day, 49 * day} {
		w := new(world)
		alice, bob := w.start(), w.start()
		alice.sealer.instanceUntil = alice.now().Add(100 * day)
		old := alice.seal(request())
		w.wait(age)
		wantDelivered(t, bob.hear(alice.seal(request()), alice), request())
		if len(bob.hear(old, alice)) > 0 {
			t.Errorf("a packet %v old is delivered", age)
		}
	}
}

func TestPacketsAgeInASuspend(t *testing.T) {
	for _, sleeper := range []string{"sender", "receiver"} {
		for _, acquainted := range []bool{false, true} {
			w := new(world)
			alice, bob := w.start(), w.start()
			if acquainted {
				bob.hear(alice.seal(request()), alice)
			}
			old := alice.seal(request())
			map[string]*node{"sender": alice, "receiver": bob}[sleeper].suspend(8 * time.Hour)
			if len(bob.hear(old, alice)) > 0 {
				t.Errorf("a packet from before the %s slept is delivered; acquainted: %v", sleeper, acquainted)
			}
			wantDelivered(t, bob.hear(alice.seal(request()), alice), request())
		}
	}
}

func TestAHeldPacketDoesNotOutlastASuspend(t *testing.T) {
	w := new(world)
	alice, bob := w.start(), w.start()
	answer := alice.receive(bob.receive(alice.seal(request())).Send[0]).Send[0]
	bob.suspend(time.Hour)
	if len(bob.receive(answer).Deliver) > 0 || bob.Deadline() > bob.now() {
		t.Error("the packet is delivered, or still held")
	}
}

func TestAFastClockMakesNoPacketYounger(t *testing.T) {
	w := new(world)
	alice, bob := w.start(), w.start()
	bob.hear(alice.seal(request()), alice)
	w.wait(10 * day)
	alice.ahead += 10 * time.Second
	old := alice.seal(request())
	w.wait(10 * time.Second)
	if len(bob.hear(old, alice)) > 0 {
		t.Error("a packet 10 s old is delivered")
	}
}

func TestASlowHandshakeMakesNoPacketYounger(t *testing.T) {
	for _, delay := range []struct{ ask, answer time.Duration }{{0, 3900 * ms}, {3900 * ms, 0}, {900 * ms, 900 * ms}} {
		w := new(world)
		alice, bob := w.start(), w.start()
		ask := bob.receive(alice.seal(request())).Send[0]
		w.wait(delay.ask)
		answer := alice.receive(ask).Send[0]
		w.wait(delay.answer)
		if got := bob.receive(answer).Deliver; len(got) > 0 && delay.ask+delay.answer > maxAge {
			t.Errorf("with %+v the held packet is delivered", delay)
		}
		late := alice.seal(request())
		w.wait(maxAge + 2*ms)
		if len(bob.hear(late, nil)) > 0 {
			t.Errorf("with %+v a packet over %v old is delivered", delay, maxAge)
		}
		w.wait(slowestRetry)
		wantDelivered(t, bob.hear(alice.seal(request()), alice), request())
	}
}

func TestASlowAnswerAdmitsNothingOlderThanTheReceiver(t *testing.T) {
	w := new(world)
	alice := w.start()
	before := alice.seal(request())
	w.wait(100 * ms)
	bob := w.start()
	answer := alice.receive(bob.receive(before).Send[0]).Send[0]
	w.wait(500 * ms)
	if len(bob.receive(answer).Deliver) > 0 {
		t.Error("it is delivered")
	}
}

func TestAPeerThatWasCrowdedOutCannotBeReplayed(t *testing.T) {
	w := new(world)
	alice, bob := w.start(), w.start()
	d := alice.seal(request())
	w.wait(10 * ms)
	wantDelivered(t, bob.hear(d, alice), request())
	w.wait(10 * ms)
	for range maxPeers {
		bob.hear(w.start().seal(request()), nil)
	}
	if len(bob.hear(d, alice)) > 0 {
		t.Error("it is delivered twice")
	}
}

func TestFirstContactTakesOneRoundTrip(t *testing.T) {
	w := new(world)
	alice, bob := w.start(), w.start()
	w.wait(time.Second)
	d := alice.seal(request())
	w.wait(300 * ms)
	asks := bob.receive(d).Send
	w.wait(300 * ms)
	answers := alice.receive(asks[0]).Send
	w.wait(300 * ms)
	out := bob.receive(answers[0])
	wantDelivered(t, out.Deliver, request())
	if sent := len(asks) + len(answers) + len(out.Send); sent != 2 {
		t.Errorf("it took %d packets", sent)
	}
}

// seemsDeaf runs a receiver for a while, and reports whether it gave up on a sender.
// Each tick may bring it a datagram, and answer carries its challenges.
func seemsDeaf(bob *node, length time.Duration, tick func(time.Duration) []transport.Datagram, answer func(transport.Datagram)) (deaf bool) {
	take := func(out Output) {
		deaf = deaf || out.Deaf == somewhere
		for _, ask := range out.Send {
			answer(ask)
		}
	}
	for at := time.Duration(0); at < length; at += 20 * ms {
		for _, d := range tick(at) {
			take(bob.receive(d))
		}
		take(bob.Advance(bob.now()))
		bob.world.wait(20 * ms)
	}
	return deaf
}

func TestOnlyASenderThatGoesOnWithoutAnsweringIsDeaf(t *testing.T) {
	every := func(period, until time.Duration) func(time.Duration) bool {
		return func(at time.Duration) bool { return at%period == 0 && at < until }
	}
	for name, test := range map[string]struct {
		arrives        func(time.Duration) bool
		recorded, deaf bool
	}{
		"a burst of 3 s":          {arrives: every(20*ms, 3*time.Second), deaf: true},
		"an alert, repeated":      {arrives: every(5*time.Second, day), deaf: true},
		"it restarts after 1.5 s": {arrives: every(20*ms, 1500*ms)},
		"late duplicates":         {arrives: every(time.Second, day), recorded: true},
	} {
		w := new(world)
		alice, bob := w.start(), w.start()
		var recording []transport.Datagram
		for range 20 {
			recording = append(recording, alice.seal(request()))
			w.wait(20 * ms)
		}
		tick := func(at time.Duration) []transport.Datagram {
			switch {
			case !test.arrives(at):
				return nil
			case test.recorded:
				return recording[at/time.Second:][:1]
			default:
				return []transport.Datagram{alice.seal(request())}
			}
		}
		if deaf := seemsDeaf(bob, 15*time.Second, tick, func(transport.Datagram) {}); deaf != test.deaf {
			t.Errorf("%s: deaf is %v", name, deaf)
		}
	}
}

func TestLossMakesNobodyDeaf(t *testing.T) {
	for seed := range uint64(200) {
		w, random := new(world), rand.New(rand.NewPCG(seed, 1))
		alice, bob := w.start(), w.start()
		survives := func() bool { return random.Float64() > 0.3 }
		var arriving []transport.Datagram
		tick := func(at time.Duration) []transport.Datagram {
			if at%(200*ms) == 0 && survives() {
				arriving = append(arriving, alice.seal(request()))
			}
			arrived := arriving
			arriving = nil
			return arrived
		}
		answer := func(ask transport.Datagram) {
			if there, back := survives(), survives(); there && back {
				arriving = append(arriving, testkit.Must(alice.Receive(alice.now(), ask)).Send...)
			}
		}
		if seemsDeaf(bob, 8*time.Second, tick, answer) {
			t.Errorf("with seed %d", seed)
		}
	}
}
