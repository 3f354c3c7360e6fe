package released

import (
	"fmt"
	"slices"
	"testing"
	"time"

	"mcpttd/internal/callctl"
	"mcpttd/internal/daemon"
	"mcpttd/internal/e2e/testbed"
	"mcpttd/internal/e2e/testkit"
	"mcpttd/internal/floorctl"
	"mcpttd/internal/rtpmedia/pcm"
	"mcpttd/internal/rtpmedia/speech"
)

const (
	announced = "--set=group.call_control=announced"
	// The first host of a test LAN has this address.
	serverAddress = "10.9.0.1:20010"
)

// mixed is a LAN on which one build takes the first part, and the other the second.
type mixed struct {
	pair
	first, second *testbed.Bed
	lan           *testkit.LAN
	// key is the flag for the key, if there is one.
	key []string
}

// eachMix runs a test with either build first, in the clear and with a key that the release made.
func eachMix(t *testing.T, test func(*testing.T, mixed)) {
	t.Helper()
	t.Parallel()
	for _, keyed := range []bool{false, true} {
		for _, first := range []string{"release", "today"} {
			t.Run(fmt.Sprintf("key=%v,first=%s", keyed, first), func(t *testing.T) {
				eachRelease(t, func(t *testing.T, p pair) {
					m := mixed{pair: p, first: p.old, second: p.today, lan: testkit.NewLAN(t)}
					if first == "today" {
						m.first, m.second = p.today, p.old
					}
					if keyed {
						p.old.Run("keygen", "key").Expect(0)
						m.key = []string{"--key=key"}
					}
					test(t, m)
				})
			})
		}
	}
}

// nodes starts alice from the first build and bob from the second.
func (m mixed) nodes(args ...string) (alice, bob *testbed.Node) {
	args = slices.Concat(args, m.key)
	return m.first.NodeOn(m.lan.NewHost(), "alice", args...), m.second.NodeOn(m.lan.NewHost(), "bob", args...)
}

// converse has each speak, and checks that the other plays those very words.
func (m mixed) converse(alice, bob *testbed.Node) {
	length := pcm.Samples(time.Second)
	question, answer := speech.Alice()[:length], speech.Bob()[:length]
	alice.Do("say", m.first.WAV(question))
	bob.AwaitSpeech(question)
	bob.Do("say", m.first.WAV(answer))
	alice.AwaitSpeech(answer)
}

// contend takes the floor through the queue, a hand-over and a pre-emption.
func contend(first, second *testbed.Node) {
	first.Talk()
	second.Do("ptt", "press")
	second.AwaitState(floorctl.Queued)
	second.Run("ptt", "position").Expect(0, "1")
	first.Do("ptt", "release")
	second.AwaitState(floorctl.HasPermission)
	first.Do("ptt", "press", "--emergency", "--wait")
	second.Await("listens to the emergency", func(s daemon.Status) bool {
		return s.State == floorctl.HasNoPermission && s.Talker.Name() == first.Name && s.Receiving
	})
	first.Do("ptt", "release")
	second.AwaitState(floorctl.Silence)
}

func inPrivateCall(s daemon.Status) bool {
	return slices.ContainsFunc(s.Calls, func(c callctl.Call) bool {
		return c.Kind == floorctl.PrivateCall && c.Phase == callctl.Active
	})
}

func TestAStandingCall(t *testing.T) {
	eachMix(t, func(_ *testing.T, m mixed) {
		alice, bob := m.nodes()
		m.converse(alice, bob)
		contend(alice, bob)
	})
}

func TestAReleasePlaysVoiceWithCopies(t *testing.T) {
	eachRelease(t, func(t *testing.T, p pair) {
		lan, words := testkit.NewLAN(t), speech.Alice()[:pcm.Rate]
		p.old.Run("keygen", "key").Expect(0)
		bob := p.old.NodeOn(lan.NewHost(), "bob", "--key=key")
		p.today.NodeOn(lan.NewHost(), "alice", "--key=key", "--set=audio.redundancy=3").Do("say", p.today.WAV(words))
		bob.AwaitSpeech(words)
	})
}

func TestReleasedNodesTalkAcrossABridge(t *testing.T) {
	eachRelease(t, func(t *testing.T, p pair) {
		p.old.Run("keygen", "key").Expect(0)
		far := []string{"--group=far-" + p.today.Group, "--key=key"}
		alice, bob := p.old.Node("alice"), p.old.Node("bob", far...)
		nearSide, farSide := p.today.Node("near"), p.today.Node("far", far...)
		p.today.Run("bridge", nearSide.Socket, farSide.Socket, "--allow-unencrypted")
		nearSide.AwaitGateways(1)
		mixed{first: p.today}.converse(alice, bob)

		alice.Do("alert", "raise")
		bob.Await("has the alert", func(s daemon.Status) bool { return len(s.Alerts) == 1 && s.Alerts[0].User.Name() == "alice" })
		p.today.Run("bridge", alice.Socket, farSide.Socket).Stderr.Await(t, "too old to be a gateway")
	})
}

func TestADenial(t *testing.T) {
	eachMix(t, func(_ *testing.T, m mixed) {
		alice, bob := m.nodes("--set=group.queueing=false")
		alice.Talk()
		bob.Run("ptt", "press", "--wait").Expect(3, "another member has the floor")
	})
}

func TestABroadcast(t *testing.T) {
	eachMix(t, func(_ *testing.T, m mixed) {
		alice, bob := m.nodes(announced)
		alice.Do("call", "start", "--broadcast")
		bob.Await("is in the broadcast", func(s daemon.Status) bool { return len(s.Calls) == 1 })
		alice.Reaches(bob)
		bob.Run("ptt", "press").Expect(3, "only listen")
		alice.Do("call", "end")
		bob.Await("is in no call", func(s daemon.Status) bool { return len(s.Calls) == 0 })
	})
}

func TestAnAlert(t *testing.T) {
	eachMix(t, func(_ *testing.T, m mixed) {
		alice, bob := m.nodes()
		alice.Do("alert", "raise")
		bob.Await("lists the alert", func(s daemon.Status) bool { return len(s.Alerts) == 1 })
		alice.Await("knows that it arrived", func(s daemon.Status) bool { return len(s.Alerts[0].AcknowledgedBy) == 1 })
		alice.Do("alert", "cancel")
		bob.Await("lists no alert", func(s daemon.Status) bool { return len(s.Alerts) == 0 })
	})
}

func TestAnAnnouncedGroupCall(t *testing.T) {
	eachMix(t, func(_ *testing.T, m mixed) {
		alice, bob := m.nodes(announced)
		m.converse(alice, bob)
		contend(alice, bob)
	})
}

func TestAPrivateCall(t *testing.T) {
	eachMix(t, func(_ *testing.T, m mixed) {
		// The call's tone would be mixed over the first words.
		alice, bob := m.nodes(announced, "--set=audio.tones=false")
		alice.Do("call", "start", "bob", "--manual")
		bob.Do("call", "reject")
		alice.Await("is turned down", func(s daemon.Status) bool { return len(s.Calls) == 0 })
		alice.Do("call", "start", "bob")
		bob.Await("is in the private call", inPrivateCall)
		m.converse(alice, bob)
		bob.Do("call", "end")
		alice.Await("has left the private call", func(s daemon.Status) bool { return !inPrivateCall(s) })
	})
}

func TestACallThroughEitherServer(t *testing.T) {
	eachMix(t, func(_ *testing.T, m mixed) {
		serve := []string{"server", "--group=" + m.first.Group, "--listen=" + serverAddress, "--set=server.open=true"}
		m.first.RunOn(m.lan.NewHost(), slices.Concat(serve, m.key)...)
		alice, bob := m.nodes("--server=" + serverAddress)
		alice.AwaitState(floorctl.Silence)
		bob.AwaitState(floorctl.Silence)
		m.converse(alice, bob)
		contend(alice, bob)
		contend(bob, alice)

		carol := m.second.NodeOn(m.lan.NewHost(), "carol", append(m.key, "--server="+serverAddress, "--set=group.queueing=false")...)
		carol.AwaitState(floorctl.Silence)
		alice.Talk()
		carol.Run("ptt", "press", "--wait").Expect(3, "another member has the floor")
	})
}

func TestAPrivateCallThatAReleaseCannotCarryFailsAndSaysWhy(t *testing.T) {
	eachMix(t, func(t *testing.T, m mixed) {
		serve := []string{"server", "--group=" + m.first.Group, "--listen=" + serverAddress, "--set=server.open=true"}
		m.first.RunOn(m.lan.NewHost(), slices.Concat(serve, m.key)...)
		// The tone for the failed call would be mixed into the speech that follows.
		client := append([]string{"--server=" + serverAddress, "--set=audio.tones=false"}, m.key...)
		alice, bob := m.today.NodeOn(m.lan.NewHost(), "alice", client...), m.old.NodeOn(m.lan.NewHost(), "bob", client...)
		alice.AwaitState(floorctl.Silence)
		bob.AwaitState(floorctl.Silence)
		if m.first == m.old {
			alice.Run("call", "start", "bob").Expect(1, "the server runs a release that has no private calls")
		} else {
			alice.Run("call", "start", "bob").Expect(3, "bob runs a release that has no private calls through a server")
		}
		if status := alice.Status(); len(status.Calls) > 0 || status.Audience != "" || status.Counters.VoiceSent > 0 {
			t.Errorf("alice is left with %+v", status)
		}
		m.converse(bob, alice)
	})
}

func TestAReleasedClientHearsTheGroupBesideAPrivateCall(t *testing.T) {
	eachRelease(t, func(t *testing.T, p pair) {
		lan := testkit.NewLAN(t)
		p.old.Run("keygen", "key").Expect(0)
		p.today.RunOn(lan.NewHost(), "server", "--group="+p.today.Group, "--listen="+serverAddress, "--set=server.open=true", "--key=key")
		attach := func(bed *testbed.Bed, name string) *testbed.Node {
			node := bed.NodeOn(lan.NewHost(), name, "--server="+serverAddress, "--key=key")
			node.AwaitState(floorctl.Silence)
			return node
		}
		alice, bob, carol, dave := attach(p.today, "alice"), attach(p.today, "bob"), attach(p.today, "carol"), attach(p.old, "dave")
		alice.Do("call", "start", "bob")
		alice.Talk()
		bob.Await("hears alice", func(s daemon.Status) bool { return s.Receiving })
		words := speech.Alice()[:pcm.Rate]
		carol.Do("say", p.today.WAV(words))
		dave.AwaitSpeech(words)
		if c := dave.Status().Counters; c.VoiceReceived > carol.Status().Counters.VoiceSent || c.Dropped.Forged+c.Dropped.Foreign > 0 {
			t.Errorf("dave has %+v", c)
		}
	})
}

func TestAReleasedNodeIsListedWhenItTalksAndNeverSaidToHaveMissed(t *testing.T) {
	eachRelease(t, func(t *testing.T, p pair) {
		m := mixed{first: p.today, second: p.old, lan: testkit.NewLAN(t)}
		alice, bob := m.nodes()
		m.converse(alice, bob)
		if members := alice.Status().Members; len(members) != 1 || members[0].Label() != "bob" || members[0].Present {
			t.Errorf("alice lists %+v", members)
		}
		alice.Run("say", "--confirm", p.today.WAV(testkit.Silence(time.Second))).Expect(3, "no reports come from bob")
		alice.Await("has no warning", func(s daemon.Status) bool { return len(s.Health.Warnings) == 0 })
		if dropped := bob.Status().Counters.Dropped; dropped.Malformed > 0 {
			t.Errorf("the release drops %+v", dropped)
		}
	})
}
