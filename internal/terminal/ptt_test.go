package terminal

import (
	"errors"
	"testing"
	"time"

	"mcpttd/internal/e2e/testkit"
	"mcpttd/internal/floorctl"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/ptt"
	"mcpttd/internal/terminal/event"
)

func TestOneReleaseEndsRepeatedPresses(t *testing.T) {
	l := newLAN(t)
	alice := l.add("alice")
	for range 20 {
		alice.press("key")
		l.run(30 * ms)
	}
	alice.wantState(floorctl.HasPermission)
	alice.release("key")
	alice.wantState(floorctl.Silence)
	if got := len(eventsOf[event.Granted](alice)); got != 1 {
		t.Errorf("the floor was granted %d times", got)
	}
}

func TestTheLastOfTwoInputsEndsTheBurst(t *testing.T) {
	l := newLAN(t)
	alice := l.add("alice")
	alice.press("key")
	alice.press("pedal")
	l.run(200 * ms)
	alice.release("key")
	alice.release("never pressed")
	l.run(200 * ms)
	alice.wantState(floorctl.HasPermission)
	alice.release("pedal")
	alice.wantState(floorctl.Silence)
}

func TestABurstIsOnlyAsUrgentAsTheInputsThatAreDown(t *testing.T) {
	l := newLAN(t)
	alice, bob := l.add("alice"), l.add("bob")
	alice.press("key")
	_ = alice.pressWith(Press{Input: "red", Type: mcptt.Emergency})
	l.run(500 * ms)
	_ = bob.pressWith(Press{Input: "red", Type: mcptt.ImminentPeril})
	l.run(500 * ms)
	bob.wantState(floorctl.Queued)
	alice.release("red")
	l.run(100 * ms)
	bob.wantState(floorctl.HasPermission)
}

func TestAStuckButtonTalksOnce(t *testing.T) {
	l := newLAN(t)
	alice := l.add("alice")
	alice.press("stuck")
	l.run(5119 * ms)
	alice.wantState(floorctl.HasPermission)
	l.run(ms)
	alice.wantState(floorctl.Silence)
	alice.wantEndings(Ending{Input: "stuck", Outcome: ptt.Lost, Burst: 1, Reason: floorctl.TalkLimit})
	if warnings := eventsOf[event.TalkWarning](alice); len(warnings) != 1 || warnings[0].Left != 1000 {
		t.Errorf("warnings: %v, want one with 1000 ms left", warnings)
	}

	if err := alice.pressWith(Press{Input: "stuck"}); !errors.Is(err, ptt.ErrTalkLimit) {
		t.Errorf("auto-repeat gave %v, want %v", err, ptt.ErrTalkLimit)
	}
	l.run(time.Second)
	alice.wantState(floorctl.Silence)

	// Another input still works, and the stuck one does not prolong its burst.
	alice.press("key")
	l.run(200 * ms)
	alice.release("key")
	alice.wantState(floorctl.Silence)

	alice.release("stuck")
	alice.press("stuck")
	alice.wantState(floorctl.PendingRequest)
}

func TestTheTalkLimitEndsAClip(t *testing.T) {
	l := newLAN(t)
	alice := l.add("alice")
	alice.say(testkit.Silence(10 * time.Second))
	l.run(6 * time.Second)
	alice.wantState(floorctl.Silence)
	alice.wantEndings(Ending{Input: "say", Outcome: ptt.Lost, Burst: 1, Reason: floorctl.TalkLimit})
	alice.say(testkit.Silence(time.Second))
	if err := alice.pressWith(Press{Input: "other", Clip: testkit.Silence(time.Second)}); !errors.Is(err, ErrSpeaking) {
		t.Errorf("a second clip gave %v, want %v", err, ErrSpeaking)
	}
}

func TestAnInputThatGoesAwayLeavesTheQueue(t *testing.T) {
	l := newLAN(t)
	alice, bob, carol := l.add("alice"), l.add("bob"), l.add("carol")
	alice.press("key")
	l.run(200 * ms)
	bob.press("client")
	carol.press("key")
	l.run(10 * ms)
	bob.take(bob.Withdraw(l.clock, "client"))
	carol.release("key")
	l.run(10 * ms)
	bob.wantState(floorctl.HasNoPermission)
	carol.wantState(floorctl.Queued)

	alice.release("key")
	l.run(10 * ms)
	if !carol.Status(l.clock).Offered {
		t.Error("carol was not offered the floor")
	}
}

func TestALostMicrophoneReleasesTheFloor(t *testing.T) {
	l := newLAN(t)
	alice, bob := l.add("alice"), l.add("bob")
	alice.mouth = testkit.Sine(500, time.Second)
	alice.press("key")
	l.run(300 * ms)
	alice.take(alice.MicrophoneLost(l.clock))
	l.run(ms)
	alice.wantState(floorctl.Silence)
	bob.wantState(floorctl.Silence)
}

func TestAStalledMicrophoneLeavesNoGapAndCannotHoldTheFloor(t *testing.T) {
	l := newLAN(t)
	alice, bob := l.add("alice"), l.add("bob")
	alice.mouth = testkit.Sine(500, time.Second)
	alice.press("key")
	l.run(300 * ms)
	alice.mouth = nil
	l.run(4500 * ms)
	bob.wantState(floorctl.HasNoPermission)
	alice.release("key")
	l.run(100 * ms)
	bob.wantState(floorctl.Silence)
}

func TestLeavingHandsOverAndSettles(t *testing.T) {
	l := newLAN(t)
	alice, bob := l.add("alice"), l.add("bob")
	alice.press("key")
	l.run(200 * ms)
	bob.press("key")
	l.run(10 * ms)
	alice.take(alice.Leave(l.clock))
	if alice.Settled() {
		t.Error("alice is settled before bob has taken over")
	}
	l.run(2 * ms)
	bob.wantState(floorctl.HasPermission)
	if !alice.Settled() {
		t.Error("alice is not settled after bob has taken over")
	}
}
