//go:build unix

package e2e

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"mcpttd/internal/daemon"
	"mcpttd/internal/e2e/testbed"
	"mcpttd/internal/e2e/testkit"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/rtpmedia/pcm"
	"mcpttd/internal/terminal/event"
)

// humanSpeech is two seconds from the middle of a sentence, or of another.
func humanSpeech(t *testing.T, which int) []int16 {
	t.Helper()
	return testbed.HumanSpeech(t)[pcm.Samples(time.Duration(which)*3*time.Second):][:pcm.Samples(2*time.Second)]
}

func TestSpeechCrossesABridgeAndAServerAndComesBack(t *testing.T) {
	bed := newBed(t)
	site := bed.NewSite()
	atBob, atAlice := follow(t, site.Bob), follow(t, site.Alice)

	site.Alice.Do("say", "--emergency", bed.WAV(humanSpeech(t, 0)))
	site.Bob.AwaitSpeech(humanSpeech(t, 0))
	site.Bob.Do("say", bed.WAV(humanSpeech(t, 1)))
	site.Alice.AwaitSpeech(humanSpeech(t, 1))

	for events, want := range map[*testkit.Process]string{atBob: "alice via far emergency", atAlice: "bob via near normal"} {
		events.Stdout.Await(t, "voice_end")
		ends := eventsIn[event.VoiceEnd](t, events.Stdout.String())
		if got := fmt.Sprint(ends[0].Label(), event.DescribeVia(ends[0].Via), " ", ends[0].CallType); len(ends) != 1 || got != want || ends[0].Lost > 0 {
			t.Errorf("heard %+v, want one whole burst of %s", ends, want)
		}
	}

	site.Alice.Do("alert", "raise")
	site.Bob.Await("has the alert", func(s daemon.Status) bool { return len(s.Alerts) == 1 && s.Alerts[0].User.Name() == "alice" })
	site.Bob.Do("alert", "ack")
	site.Alice.Await("is seen by bob", func(s daemon.Status) bool {
		return slices.ContainsFunc(s.Alerts[0].SeenBy, func(user mcptt.UserID) bool { return user.Name() == "bob" })
	})
	site.Alice.Do("alert", "cancel")
	site.Bob.Await("has no alert", func(s daemon.Status) bool { return len(s.Alerts) == 0 })
	site.Far.Run("status").Expect(0, "bridge     to "+site.Near.Socket+"\n", "relayed    1 bursts to this group, 0 dropped")
}

// twoGroups has alice and the daemon near in one, and bob and far in the other.
type twoGroups struct {
	*testbed.Bed
	alice, near, bob, far *testbed.Node
}

func newTwoGroups(t *testing.T, near ...string) twoGroups {
	t.Helper()
	g := twoGroups{Bed: newBed(t)}
	g.alice, g.near, g.bob, g.far = g.Node("alice", near...), g.Node("near", append(near, "--output=none")...), g.farNode("bob"), g.farNode("far")
	g.near.AwaitMembers(1)
	g.far.AwaitMembers(1)
	return g
}

func (g twoGroups) farNode(name string) *testbed.Node {
	return g.Node(name, "--group=far-"+g.Group, "--set=audio.tones=false")
}

func TestAPrivateCallToAGatewayReachesNobodyButItsEmergencyDoes(t *testing.T) {
	g := newTwoGroups(t, announced)
	g.Run("bridge", g.near.Socket, g.far.Socket)
	g.near.Await("has a bridge that works", func(s daemon.Status) bool { return len(s.Gateways) == 1 && s.Gateways[0].Problem == "" })
	g.alice.Do("call", "start", "near")
	g.alice.Run("say", "--confirm", g.WAV(shortSpeech())).Expect(3, "NOBODY")
	if got := g.bob.Status().Counters.VoiceReceived; got > 0 {
		t.Errorf("%d private packets crossed", got)
	}
	g.alice.Do("say", "--emergency", g.WAV(humanSpeech(t, 0)))
	g.bob.AwaitSpeech(humanSpeech(t, 0))
}

func TestTwoBridgesCarryABurstOnce(t *testing.T) {
	g := newTwoGroups(t)
	near2, far2 := g.Node("near2"), g.farNode("far2")
	g.Run("bridge", g.near.Socket, g.far.Socket)
	g.Run("bridge", far2.Socket, near2.Socket)
	for _, n := range []*testbed.Node{g.near, g.far, near2, far2} {
		n.AwaitGateways(1)
	}
	g.alice.Do("say", g.WAV(shortSpeech()))
	g.bob.AwaitSpeech(shortSpeech())
	// An answer comes after anything that the first burst could have set off.
	g.bob.Do("say", g.WAV(humanSpeech(t, 0)))
	g.alice.AwaitSpeech(humanSpeech(t, 0))
	for listener, talker := range map[*testbed.Node]*testbed.Node{g.alice: g.bob, g.bob: g.alice} {
		testkit.Eventually(t, listener.Name+" has played each frame once", func() bool {
			return listener.Status().Counters.VoicePlayed == talker.Status().Counters.VoiceSent
		})
	}
}

func TestAGatewayWhoseBridgeHasNeverStartedHearsNothing(t *testing.T) {
	g := newTwoGroups(t, "--set=audio.gateway=true")
	g.near.Run("status").Expect(0, "no bridge or scanner takes its voice")
	g.alice.Run("say", "--confirm", g.WAV(shortSpeech())).Expect(3, "NOBODY")
	g.Run("bridge", g.near.Socket, g.far.Socket)
	g.near.Await("has a bridge, and no warning", func(s daemon.Status) bool {
		return len(s.Gateways) == 1 && s.Gateways[0].Problem == "" && len(s.Health.Warnings) == 0
	})
	g.alice.Do("say", "--confirm", g.WAV(shortSpeech()))
}

func TestEitherSideOfABridgeMayGoAndComeBack(t *testing.T) {
	g := newTwoGroups(t)
	g.far.Stop()
	bridge := g.Run("bridge", g.near.Socket, g.far.Socket)
	bridge.Stderr.Await(t, "no daemon is running")
	g.near.Await("shows the problem", func(s daemon.Status) bool {
		return len(s.Gateways) == 1 && strings.Contains(s.Gateways[0].Problem, "no daemon")
	})
	g.near.Run("status").Expect(0, "(not working)", "warning    the bridge to")
	// Only the gateway is there to hear her, and it can pass nothing on.
	g.alice.Run("say", "--confirm", g.WAV(shortSpeech())).Expect(3, "NOBODY")

	far := g.farNode("far")
	far.AwaitGateways(1)
	g.near.AwaitGateways(1)
	g.alice.Reaches(g.bob)

	g.near.Signal(syscall.SIGSTOP)
	bridge.Stderr.Await(t, "does not answer")
	g.near.Signal(syscall.SIGCONT)
	far.AwaitGateways(1)
	g.near.AwaitGateways(1)
	g.bob.Reaches(g.alice)

	bridge.Signal(syscall.SIGSTOP)
	far.AwaitGateways(0)
	bridge.Signal(syscall.SIGCONT)
	far.AwaitGateways(1)
	bridge.Signal(os.Interrupt)
	bridge.Expect(0)
}

func TestAKeyedGroupIsJoinedToAnOpenOneOnlyWhenAsked(t *testing.T) {
	bed := newBed(t)
	key := "--key=" + testbed.NewKey(t)
	alice, near := bed.Node("alice", key), bed.Node("near", key)
	bob, far := bed.Node("bob", "--group=far-"+bed.Group), bed.Node("far", "--group=far-"+bed.Group, "--key="+testbed.NewKey(t))
	bed.Run("bridge", near.Socket, bob.Socket).Expect(2, "has a key", "--allow-unencrypted")
	bed.Run("bridge", "rtp://239.1.2.3:5004", near.Socket, "--interface=lo").Expect(2, "has a key", "--allow-unencrypted")

	bridge := bed.Run("bridge", near.Socket, far.Socket)
	near.AwaitGateways(1)
	far.Stop()
	far = bed.Node("far", "--group=far-"+bed.Group)
	bridge.Stderr.Await(t, "--allow-unencrypted")
	alice.Do("say", "--emergency", bed.WAV(shortSpeech()))
	if sent := far.Status().Counters.VoiceSent; sent > 0 || near.Status().Counters.VoicePlayed == 0 {
		t.Errorf("%d packets left the key's protection", sent)
	}
	bridge.Stop()

	bed.Run("bridge", near.Socket, far.Socket, "--allow-unencrypted")
	near.AwaitGateways(1)
	alice.Reaches(bob)
}

func TestAKeyedGroupIsRefusedPlainRTPBeforeItsInterfaceIsThere(t *testing.T) {
	bed := newBed(t)
	keyed := bed.Node("gate", "--key="+testbed.NewKey(t))
	bed.Run("bridge", keyed.Socket, "rtp://239.192.41.1:38802", "--interface=absent0").Expect(2, "--allow-unencrypted")
}

func TestBridgeRefusesBadArguments(t *testing.T) {
	bed := newBed(t)
	for args, want := range map[string]string{
		"a a":                                    "both sides are the same",
		"a b --wait=0":                           "use 1s to 5m",
		"a 239.1.2.3:5004":                       "like rtp://",
		"a udp://239.1.2.3:5004":                 "like rtp://",
		"a rtp://10.1.2.3:5004":                  "multicast address",
		"a rtp://239.1.2.3":                      "a port",
		"a rtp://239.1.2.3:5004?codec=g722":      "not one of pcmu, pcma, opus",
		"a rtp://239.1.2.3:5004?codek=opus":      "use codec, hang, limit, pt, ptime, ttl",
		"a rtp://239.1.2.3:5004?pt=8":            "usual type of pcmu",
		"a rtp://239.1.2.3:5004?ptime=25":        "not 20, 40 or 60",
		"a rtp://239.1.2.3:5004?ttl=0":           "from 1 to 255",
		"a rtp://239.1.2.3:5004?hang=1s&hang=2s": "given twice",
	} {
		bed.Run(append([]string{"bridge", "--interface=lo"}, strings.Fields(args)...)...).Expect(2, want)
	}
	alice := bed.Node("alice")
	bed.Run("bridge", alice.Socket, fmt.Sprintf("rtp://%v:20000", alice.Status().Address), "--interface=lo").Expect(2, "the group's own address")
	bed.Run("bridge", alice.Socket, bed.Dir+"/./alice.sock").Expect(2, "both sides are the same")
}

func TestTheManualsPipeOfLiveVoice(t *testing.T) {
	g := newTwoGroups(t)
	testkit.Need(t, "curl")
	post := "curl -s --noproxy '*' -T . -X POST --unix-socket " + g.far.Socket + " http://mcpttd/v1/voice"
	shell := func(command string) *testkit.Process {
		return testkit.Start(t, testkit.Here(t).Command("sh", "-c", command))
	}
	for line, want := range map[string]string{
		`nonsense`: "one JSON object on each line",
		`{"frame":{"ssrc":7,"timestamp":960,"opus":"uP/+","private":true}}`: "a private call cannot",
		`{"frame":{"ssrc":7,"timestamp":960,"opus":"GA=="}}`:                "of 20 ms",
		`{"alert":{"kind":"raise"}}`:                                        "needs a user",
		`{"frame":{"ssrc":7,"timestamp":960,"opus":"uP/+"}}`:                `"state":"carried","frames":1`,
	} {
		shell("echo '"+line+"' | "+post).Expect(0, want)
	}

	pipe := shell("curl -sN --noproxy '*' --unix-socket " + g.near.Socket + " http://mcpttd/v1/voice | tee /dev/stderr | " + post)
	pipe.Stderr.Await(t, "hello")
	g.alice.Do("say", g.WAV(shortSpeech()))
	g.bob.AwaitSpeech(shortSpeech())
	// The pipe ends with the daemon that it reads.
	g.near.Stop()
	pipe.Expect(0, `"user":"sip:alice@mcptt.local"`)
}
