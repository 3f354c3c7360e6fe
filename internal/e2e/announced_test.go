package e2e

import (
	"os"
	"strings"
	"testing"

	"mcpttd/internal/callctl"
	"mcpttd/internal/daemon"
	"mcpttd/internal/e2e/testbed"
	"mcpttd/internal/e2e/testkit"
)

const announced = "--set=group.call_control=announced"

func awaitCall(n *testbed.Node, phase callctl.Phase) {
	n.Await("has a call that is "+string(phase), func(s daemon.Status) bool { return len(s.Calls) > 0 && s.Calls[0].Phase == phase })
}

func TestAGroupCallAndThenAPrivateCall(t *testing.T) {
	bed, lan := newBed(t), testkit.NewLAN(t)
	bed.Run("keygen", "key").Expect(0)
	node := func(name string) *testbed.Node { return bed.NodeOn(lan.NewHost(), name, announced, "--key=key") }
	alice, bob, carol := node("alice"), node("bob"), node("carol")

	alice.Do("say", bed.WAV(shortSpeech()))
	bob.AwaitSpeech(shortSpeech())
	carol.AwaitSpeech(shortSpeech())

	bob.Do("call", "start", "alice", "--manual")
	awaitCall(alice, callctl.Incoming)
	alice.Do("call", "reject")
	bob.Do("call", "start", "alice", "--manual")
	alice.Do("call", "accept")
	awaitCall(bob, callctl.Active)
	carol.Run("call", "start", "bob").Expect(3, "busy")
	overheard := carol.Status().Counters.VoiceReceived
	bob.Do("say", bed.WAV(shortSpeech()))
	alice.AwaitSpeech(shortSpeech())
	if now := carol.Status().Counters.VoiceReceived; now != overheard {
		t.Errorf("carol got %d packets of a private call", now-overheard)
	}

	alice.Do("call", "end")
	bob.Await("is back in the group", func(s daemon.Status) bool { return len(s.Calls) == 1 })
	carol.Reaches(bob)
	carol.Run("call", "start", "nobody").Expect(3, "no answer")
}

func TestAPrivateCallWithinOneHost(t *testing.T) {
	bed, host := newBed(t), testkit.NewHost(t)
	alice, bob := bed.NodeOn(host, "alice", announced), bed.NodeOn(host, "bob", announced)
	bed.NodeOn(host, "carol", announced)
	alice.Do("call", "start", "bob")
	alice.Reaches(bob)
	bob.Reaches(alice)
}

func TestAPrivateCallToAConfiguredAddress(t *testing.T) {
	bed, lan := newBed(t), testkit.NewLAN(t)
	// The groups differ, so multicast cannot be what finds him.
	alice := bed.NodeOn(lan.NewHost(), "alice", announced, "--set=group.members={bob: {address: 10.9.0.2}}")
	bob := bed.NodeOn(lan.NewHost(), "bob", announced, "--group=elsewhere")
	alice.Do("call", "start", "bob")
	alice.Reaches(bob)
}

func TestAnAlertInAStandingCall(t *testing.T) {
	bed := newBed(t)
	alice, bob := bed.Node("alice"), bed.Node("bob")
	alice.Run("call", "start").Expect(1, "group.call_control")
	alice.Do("alert", "raise")
	alice.Await("is acknowledged", func(s daemon.Status) bool { return len(s.Alerts[0].AcknowledgedBy) == 1 })
	bob.Run("status").Expect(0, "alice is in an emergency")
	alice.Do("alert", "cancel")
	bob.Await("lists no alert", func(s daemon.Status) bool { return len(s.Alerts) == 0 })
}

func TestWithoutTheKeyNobodyStartsACallOrAnAlert(t *testing.T) {
	bed := newBed(t)
	bed.Run("keygen", "key").Expect(0)
	alice, stranger := bed.Node("alice", announced, "--key=key"), bed.Node("stranger", announced)
	stranger.Do("alert", "raise")
	stranger.Do("call", "start", "--emergency")
	stranger.Run("call", "start", "alice").Expect(3, "no answer")
	if fault := alice.AwaitFault("key"); !strings.Contains(fault, "missing key") {
		t.Error(fault)
	}
	if s := alice.Status(); len(s.Calls)+len(s.Alerts) > 0 {
		t.Errorf("calls %v, alerts %v", s.Calls, s.Alerts)
	}
}

func TestAPressInABroadcastIsDeniedOnlyWhileTheBroadcasterIsThere(t *testing.T) {
	bed, host := newBed(t), testkit.NewHost(t)
	boss, bob := bed.NodeOn(host, "boss", announced), bed.NodeOn(host, "bob", announced)
	boss.Do("call", "start", "--broadcast")
	awaitCall(bob, callctl.Active)
	bob.Run("ptt", "press").Expect(3, "only listen")
	boss.Signal(os.Kill)
	boss.Wait()
	// An answer that is only a moment old stands for the next.
	testkit.Eventually(t, "bob has the floor", func() bool { return bob.Run("ptt", "press", "--wait").Wait() == 0 })
}
