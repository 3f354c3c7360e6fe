package terminal

import (
	"math"
	"testing"
	"time"

	"mcpttd/internal/e2e/testkit"
	"mcpttd/internal/floorctl"
	"mcpttd/internal/gateway"
	"mcpttd/internal/mcptt/ptt"
	"mcpttd/internal/rtpmedia/pcm"
	"mcpttd/internal/terminal/event"
)

const scanner gateway.ClientID = 1

// speakAt has a client's microphone hear one pitch for a while.
func (n *node) speakAt(hz float64, d time.Duration) {
	for range d / (10 * ms) {
		n.lan.run(10 * ms)
		n.take(n.Speak(n.lan.clock, scanner, pcm.Encode(testkit.Sine(hz, 10*ms))))
	}
}

func TestAClientsPressSpeaksThroughItsMicrophoneAlone(t *testing.T) {
	for name, own := range map[string]func(*Params){
		"a microphone": func(*Params) {},
		"a recording":  func(p *Params) { p.Recording = testkit.Sine(after, 5*time.Second) },
	} {
		t.Run(name, func(t *testing.T) {
			l := newLAN(t)
			alice, bob := l.add("alice", own), l.add("bob")
			alice.mouth = testkit.Sine(after, 5*time.Second)
			alice.take(alice.LendSpeaker(l.clock, scanner))
			alice.speakAt(before, 300*ms)
			if err := alice.pressWith(Press{Input: "ptt", Client: scanner}); err != nil || alice.WantsMicrophone() {
				t.Fatalf("the press gave %v, or wants the node's own microphone", err)
			}
			alice.speakAt(first, 500*ms)
			alice.take(alice.Speak(l.clock, scanner+1, pcm.Encode(testkit.Sine(last, 100*ms))))
			alice.take(alice.MicrophoneLost(l.clock))
			alice.speakAt(first, 500*ms)
			alice.take(alice.WithdrawClient(l.clock, scanner, ""))
			l.run(time.Second)

			alice.wantState(floorctl.Silence)
			wantMark(t, bob.voice, first, time.Second)
			for _, hz := range []float64{before, last, after} {
				wantMark(t, bob.voice, hz, 0)
			}
			if len(alice.tones) > 0 {
				t.Error("the node's own speaker played a tone")
			}
		})
	}
}

func TestTheNodesOwnButtonGetsItsMicrophoneBackFromAClient(t *testing.T) {
	l := newLAN(t)
	alice, bob := l.add("alice"), l.add("bob")
	alice.mouth = testkit.Sine(middle, 5*time.Second)
	alice.press("key")
	_ = alice.pressWith(Press{Input: "ptt", Client: scanner})
	alice.speakAt(first, 500*ms)
	alice.release("ptt")
	alice.speakAt(last, 500*ms)
	l.run(time.Second)
	if got := testkit.ToneDuration(bob.voice, middle); got < time.Second {
		t.Errorf("the node's own microphone was heard for %v", got)
	}
	wantMark(t, bob.voice, last, 0)
}

func TestAPressForAPrivateCallThatHasGoneIsDenied(t *testing.T) {
	l := newLAN(t)
	alice, bob := l.add("alice"), l.add("bob")
	_ = alice.pressWith(Press{Input: "ptt", Client: scanner, To: "carol"})
	alice.speakAt(first, 500*ms)
	alice.wantEndings(Ending{Input: "ptt", Outcome: ptt.Denied, Reason: floorctl.NoCall})
	wantMark(t, bob.voice, first, 0)
}

func TestATalkerIsToldOnlyWhatAClientHasPlayedOfThatBurst(t *testing.T) {
	l := newLAN(t)
	present := func(p *Params) { p.Presence = true }
	alice, bob := l.add("alice", present), l.add("bob", present)
	bob.take(bob.LendSpeaker(l.clock, scanner))
	bob.SetAudibility(Lent, false)
	l.run(3 * time.Second)
	// With 0 the client says nothing, so its word on the burst before still stands.
	for i, c := range []struct {
		frames int
		loss   float64
	}{{0, 1}, {1000, 0}, {0, 1}, {25, 0.5}, {5, 1}, {-1, 1}} {
		alice.say(testkit.Sine(500, time.Second))
		l.run(500 * ms)
		if played := bob.lent.first; c.frames != 0 {
			played.Frames = c.frames
			bob.take(testkit.Must(bob.SetSound(l.clock, scanner, gateway.Sound{Played: played})))
		}
		l.run(3 * time.Second)
		loss, heard := eventsOf[event.HeardBy](alice)[i].Loss["bob"]
		if heard != (c.loss < 1) || heard && math.Abs(loss-c.loss) > 0.02 {
			t.Errorf("with %d frames played, heard is %v and the loss %v", c.frames, heard, loss)
		}
	}
	if _, err := bob.SetSound(l.clock, scanner+1, gateway.Sound{}); err == nil {
		t.Error("a client without the speaker could say what it has played")
	}
}

func TestAClientTakesARequestThatItHasReleasedOutOfTheQueue(t *testing.T) {
	l := newLAN(t)
	alice, bob := l.add("alice"), l.add("bob")
	bob.press("key")
	l.run(time.Second)
	_ = alice.pressWith(Press{Input: "ptt", Client: scanner})
	l.run(time.Second)
	alice.release("ptt")
	alice.take(alice.WithdrawClient(l.clock, scanner+1, "ptt"))
	alice.wantState(floorctl.Queued)
	alice.take(alice.WithdrawClient(l.clock, scanner, "ptt"))
	alice.wantState(floorctl.HasNoPermission)
}
