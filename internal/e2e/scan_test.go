//go:build unix

package e2e

import (
	"context"
	"io"
	"net"
	"net/http"
	"os"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"mcpttd/internal/daemon"
	"mcpttd/internal/e2e/testbed"
	"mcpttd/internal/e2e/testkit"
	"mcpttd/internal/floorctl"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/rtpmedia/pcm"
	"mcpttd/internal/rtpmedia/speech"
	"mcpttd/internal/rtpmedia/tone"
	"mcpttd/internal/terminal/event"
)

// scanned is a user who has a daemon in each of two groups, with olga in the first and fred in the second.
type scanned struct {
	t                     *testing.T
	bed                   *testbed.Bed
	ops, fire, olga, fred *testbed.Node
	scanner               *testbed.Node
}

func newScanned(t *testing.T, args ...string) *scanned {
	t.Helper()
	s := &scanned{t: t, bed: newBed(t)}
	s.olga, s.fred = s.join("olga", "ops", args...), s.join("fred", "fire", args...)
	s.ops, s.fire = s.join("me-ops", "ops", args...), s.join("me-fire", "fire", append(args, "--output=none")...)
	for _, n := range []*testbed.Node{s.olga, s.fred} {
		n.Await("lists the user", func(s daemon.Status) bool { return len(s.Members) == 1 && s.Members[0].HearsMe })
	}
	return s
}

func (s *scanned) join(user, group string, args ...string) *testbed.Node {
	return s.bed.Node(user, append([]string{"--group=" + group + "-" + s.bed.Group}, args...)...)
}

func (s *scanned) start(args ...string) *testbed.Node {
	s.t.Helper()
	s.scanner = s.bed.Scanner(append(args, s.ops.Socket, s.fire.Socket)...)
	s.scanner.AwaitHealth()
	s.awaitGroup(1, "works", func(g daemon.ScannedGroup) bool { return g.Problem == "" })
	return s.scanner
}

func (s *scanned) awaitGroup(i int, what string, holds func(daemon.ScannedGroup) bool) {
	s.t.Helper()
	s.scanner.Await("has a group that "+what, func(s daemon.Status) bool { return holds(s.Scan[i]) })
}

// catchUp has the scanner play a member's talk. A daemon's lines come in order, so it has then had the earlier ones.
func (s *scanned) catchUp(i int, member *testbed.Node) {
	s.t.Helper()
	member.Talk()
	s.awaitGroup(i, "plays", isPlaying)
	member.Do("ptt", "release")
	s.awaitGroup(i, "is quiet", func(g daemon.ScannedGroup) bool { return !g.Playing })
}

func (s *scanned) sine(hz float64, d time.Duration) string { return s.bed.WAV(testkit.Sine(hz, d)) }

func isPlaying(g daemon.ScannedGroup) bool { return g.Playing }

// hum makes a FIFO that always carries the pitch which is stored.
func hum(t *testing.T, path string) *atomic.Int32 {
	t.Helper()
	testkit.Start(t, testkit.Here(t).Command("mkfifo", path)).Expect(0)
	fifo, hz := testkit.Must(os.OpenFile(path, os.O_RDWR, 0)), new(atomic.Int32)
	t.Cleanup(func() { _ = fifo.Close() })
	go func() {
		for range time.Tick(10 * time.Millisecond) {
			if _, err := fifo.Write(pcm.Encode(testkit.Sine(float64(hz.Load()), 10*time.Millisecond))); err != nil {
				return
			}
		}
	}()
	return hz
}

func awaitPitch(t *testing.T, n *testbed.Node, hz float64, d time.Duration) {
	t.Helper()
	testkit.Eventually(t, n.Name+" has played the pitch", func() bool { return testkit.ToneDuration(n.Heard(), hz) >= d })
}

func awaitTone(t *testing.T, n *testbed.Node, samples []int16) {
	t.Helper()
	testkit.Eventually(t, n.Name+" has played the tone", func() bool {
		match, _ := testkit.Correlate(samples, n.Heard())
		return match > 0.95
	})
}

func TestScanPlaysOneGroupAtATimeAndKeepsTheRest(t *testing.T) {
	s := newScanned(t)
	scanner := s.start()
	s.ops.Run("status").Expect(0, "scanner    to one speaker for ops-")

	clip := shortSpeech()
	s.fred.Run("say", "--confirm", s.bed.WAV(clip)).Expect(0, "me-fire")
	scanner.AwaitSpeech(clip)
	if match, at := testkit.Correlate(tone.Count(2), scanner.Heard()); match < 0.99 || at != 0 {
		t.Errorf("the second group's tone matches by %.2f at %v", match, at)
	}

	long := s.olga.Run("say", s.sine(400, 20*time.Second))
	s.awaitGroup(0, "plays", isPlaying)
	missed := speech.Bob()[:pcm.Samples(1500*time.Millisecond)]
	s.fred.Run("say", "--confirm", s.bed.WAV(missed)).Expect(3, "me-fire")
	s.awaitGroup(1, "is quiet", func(g daemon.ScannedGroup) bool { return g.Talker == nil })
	scanner.Run("status").Expect(0, "(selected): olga is talking (playing)", ": 1 missed")
	if match, _ := testkit.Correlate(missed, scanner.Heard()); match > 0.5 {
		t.Errorf("both groups were played, with a match of %.2f", match)
	}
	s.fred.Do("say", "--confirm", "--emergency", s.sine(2400, time.Second))
	awaitPitch(t, scanner, 2400, 900*time.Millisecond)
	s.awaitGroup(0, "plays again, with a gap", func(g daemon.ScannedGroup) bool { return g.Playing && g.Missed == 1 })
	long.Signal(os.Interrupt)
	awaitTone(t, scanner, tone.Missed.Samples())

	scanner.Run("replay", "--list").Expect(0, "fred in fire-"+s.bed.Group+", MISSED", "olga in ops-"+s.bed.Group+", MISSED")
	scanner.Do("replay", "3")
	scanner.AwaitSpeech(missed)
	s.awaitGroup(1, "has nothing missed", func(g daemon.ScannedGroup) bool { return g.Missed == 0 })

	if heard := s.ops.Heard(); len(heard) > 0 {
		t.Errorf("the daemon's own speaker played %v too", pcm.Duration(len(heard)))
	}
	scanner.Stop()
	s.olga.Do("say", "--confirm", s.bed.WAV(clip))
	s.ops.AwaitSpeech(clip)
	s.fred.Run("say", "--confirm", s.sine(400, 300*time.Millisecond)).Expect(3)
}

func TestScanTalksInTheSelectedGroupThroughItsOwnMicrophone(t *testing.T) {
	const own, first, second = 2400, 400, 800
	s := newScanned(t)
	s.ops.Stop()
	hum(t, s.bed.Path("own")).Store(own)
	s.ops = s.join("me-ops", "ops", "--input=pipe:own")
	voice := hum(t, s.bed.Path("mic"))
	voice.Store(first)
	scanner := s.start("--input=pipe:mic")

	scanner.Talk()
	awaitTone(t, scanner, tone.GoAhead.Samples())
	s.bed.Run("select", "--socket="+scanner.Socket).Expect(0, "fire-")
	awaitPitch(t, s.olga, first, testkit.ToneDuration(s.olga.Heard(), first)+500*time.Millisecond)
	s.fred.Do("alert", "raise")
	awaitTone(t, scanner, tone.Emergency.Samples())
	voice.Store(0)
	scanner.Await("has a silent microphone", func(s daemon.Status) bool { return s.Levels.Microphone < -60 })
	scanner.Do("ptt", "release")
	s.olga.AwaitState(floorctl.Silence)

	// A busy floor queues the press, as it would the daemon's own.
	voice.Store(second)
	s.fred.Talk()
	scanner.Do("ptt", "press")
	scanner.AwaitState(floorctl.Queued)
	s.fred.Do("ptt", "release")
	awaitPitch(t, s.fred, second, 300*time.Millisecond)
	scanner.Signal(os.Kill)
	s.fred.AwaitState(floorctl.Silence)

	for _, wrong := range []struct {
		n  *testbed.Node
		hz float64
	}{{s.olga, own}, {s.olga, second}, {s.fred, first}} {
		if d := testkit.ToneDuration(wrong.n.Heard(), wrong.hz); d > 0 {
			t.Errorf("%s heard %v of %v Hz", wrong.n.Name, d, wrong.hz)
		}
	}
	s.ops.Talk()
	awaitPitch(t, s.olga, own, 200*time.Millisecond)
}

func TestScanAnswersAPrivateCallInPrivate(t *testing.T) {
	s := newScanned(t, announced)
	s.answerPrivately(s.join("frida", "fire", announced))
}

func TestScanAnswersAPrivateCallThroughAServer(t *testing.T) {
	s, host := &scanned{t: t, bed: newBed(t)}, testkit.NewHost(t)
	s.bed.RunOn(host, "server", "--group="+s.bed.Group, "--set=server.open=true").Stderr.Await(t, "serving")
	attach := func(user string) *testbed.Node {
		n := s.bed.NodeOn(host, user, "--server=127.0.0.1")
		n.AwaitState(floorctl.Silence)
		return n
	}
	s.olga, s.ops, s.fred, s.fire = s.join("olga", "ops"), s.join("me-ops", "ops"), attach("fred"), attach("me-fire")
	s.fred.AwaitMembers(1)
	s.answerPrivately(attach("frida"))
}

// answerPrivately has fred call from the group that is not selected, which has one other member.
func (s *scanned) answerPrivately(other *testbed.Node) {
	t := s.t
	hum(t, s.bed.Path("mic")).Store(400)
	scanner := s.start("--input=pipe:mic")

	s.fred.Do("call", "start", "me-fire")
	awaitTone(t, scanner, tone.Private.Samples())
	s.fred.Do("say", "--confirm", s.bed.WAV(shortSpeech()))
	scanner.AwaitSpeech(shortSpeech())
	scanner.Run("status").Expect(0, "(has PTT)", "private call with fred", "fred alone")
	scanner.Talk()
	awaitPitch(t, s.fred, 400, 300*time.Millisecond)
	scanner.Do("ptt", "release")
	for _, n := range []*testbed.Node{s.olga, other} {
		if got := n.Status().Counters.VoiceReceived; got > 0 {
			t.Errorf("%s received %d packets of the answer", n.Name, got)
		}
	}

	if s.fred.Status().Server == nil {
		s.olga.Run("call", "start", "me-ops").Expect(3, "busy")
	}

	scanner.Do("call", "end")
	s.awaitGroup(0, "has PTT", func(g daemon.ScannedGroup) bool { return g.PTT })
	scanner.Reaches(s.olga)
}

func TestScanKeepsAnEmergencyFromACallThatItAnsweredByItself(t *testing.T) {
	s := newScanned(t, announced, "--set=audio.tones=false")
	scanner := s.start()
	s.fred.Do("call", "start", "me-fire")
	s.awaitGroup(1, "has PTT", func(g daemon.ScannedGroup) bool { return g.PTT })

	scanner.Do("say", "--emergency", s.bed.WAV(shortSpeech()))
	s.olga.AwaitSpeech(shortSpeech())
	scanner.Do("alert", "raise")
	s.olga.Await("has the alert", func(s daemon.Status) bool { return len(s.Alerts) == 1 })
	s.awaitGroup(0, "has the user's alert", func(g daemon.ScannedGroup) bool { return g.OwnAlert })

	// Alerts are answered and cancelled whichever group is selected.
	s.olga.Do("alert", "raise")
	s.awaitGroup(0, "has both alerts", func(g daemon.ScannedGroup) bool { return len(g.Alerts) == 2 })
	scanner.Do("select", "2")
	scanner.Do("alert", "ack")
	scanner.Do("alert", "cancel")
	s.olga.Await("has only her own alert, which was seen", func(s daemon.Status) bool { return len(s.Alerts) == 1 && len(s.Alerts[0].SeenBy) == 1 })
	scanner.Run("alert", "cancel").Expect(1, "no such alert")
	if alerts := s.fred.Status().Alerts; len(alerts) > 0 {
		t.Errorf("the caller's group has %v", alerts)
	}
}

func TestScanFindsACallInAnyGroup(t *testing.T) {
	s := newScanned(t, announced)
	scanner := s.start()
	s.fred.Do("say", s.bed.WAV(shortSpeech()))
	s.fred.Do("call", "start", "me-fire", "--manual")
	scanner.Do("call", "accept")
	s.awaitGroup(1, "has the call", func(g daemon.ScannedGroup) bool { return g.Peer != "" })
	scanner.Do("select", "1")
	scanner.Do("call", "end")
	s.fred.Await("has no private call", func(s daemon.Status) bool { return s.Audience == "" })
	scanner.Run("call", "reject").Expect(1, "no call is waiting")
}

func TestScanSaysAnEmergencyElsewhereIfTheCallsDaemonHangs(t *testing.T) {
	s := newScanned(t, announced, "--set=audio.tones=false")
	scanner := s.start()
	s.fred.Do("call", "start", "me-fire")
	s.awaitGroup(1, "has PTT", func(g daemon.ScannedGroup) bool { return g.PTT })
	scanner.Reaches(s.fred)

	s.fire.Signal(syscall.SIGSTOP)
	defer s.fire.Signal(syscall.SIGCONT)
	scanner.Do("say", "--emergency", s.bed.WAV(shortSpeech()))
	s.olga.AwaitSpeech(shortSpeech())
	scanner.Run("alert", "cancel").Expect(1, "group fire-", "does not answer")
}

func TestAScannerWithNoSpeakerSendsAPrivateEmergencyOnToTheGroup(t *testing.T) {
	s := newScanned(t, announced, "--set=audio.tones=false")
	frida := s.join("frida", "fire", announced, "--set=audio.tones=false")
	s.bed.Scanner("--output=pulse:gone", s.fire.Socket).AwaitFault("speaker")
	s.fred.Do("call", "start", "me-fire")
	s.fred.Do("say", "--emergency", s.bed.WAV(shortSpeech()))
	frida.AwaitSpeech(shortSpeech())
}

func TestAMemberOfAnotherGroupCanBeCalledAgainAtItsAddress(t *testing.T) {
	bed, lan := newBed(t), testkit.NewLAN(t)
	olga := bed.NodeOn(lan.NewHost(), "olga", "--group=ops", announced, "--set=group.members={fred: {address: 10.9.0.2}}")
	fred := bed.NodeOn(lan.NewHost(), "fred", "--group=fire", announced)
	for range 2 {
		olga.Do("call", "start", "fred")
		fred.Await("is in the call", func(s daemon.Status) bool { return s.Audience != "" })
		fred.Do("say", "--confirm", bed.WAV(shortSpeech()))
		olga.Do("call", "end")
		fred.Await("is in no call", func(s daemon.Status) bool { return s.Audience == "" })
	}
}

func TestAPrivateCallReachesAUsersDaemonInTheCallersGroup(t *testing.T) {
	bed, lan := newBed(t), testkit.NewLAN(t)
	handset, callers := lan.NewHost(), map[string]*testbed.Node{}
	daemons := map[string]*testbed.Node{}
	for _, group := range []string{"ops", "fire", "medical"} {
		daemons[group] = bed.NodeOn(handset, "me-"+group, "--user=me", "--group="+group, announced)
		callers[group] = bed.NodeOn(lan.NewHost(), "caller-"+group, "--group="+group, announced)
	}
	for group, caller := range callers {
		caller.AwaitMembers(1)
		caller.Do("call", "start", "me")
		daemons[group].Await("is in the call", func(s daemon.Status) bool { return s.Audience.Name() == caller.Name })
	}
}

func TestWaitingForAScannerIsWaitingForItsSelectedGroup(t *testing.T) {
	bed := newBed(t)
	scanner := bed.Scanner(bed.Path("me.sock"))
	scanner.Run("wait", "silence", "--timeout=300ms").Expect(4, "timed out")
	waiting := scanner.Run("wait", "silence")
	me := bed.Node("me", announced)
	waiting.Expect(0)
	scanner.Do("ptt", "press", "--wait")
	scanner.Do("ptt", "release")

	me.AwaitState(floorctl.Silence)
	me.Signal(syscall.SIGSTOP)
	defer me.Signal(syscall.SIGCONT)
	scanner.Run("ptt", "press", "--wait", "--timeout=1m").Expect(3, noConnection)
}

func TestScanOutlivesItsDaemons(t *testing.T) {
	s := newScanned(t)
	scanner := s.start()
	scanner.Do("ptt", "press", "--emergency", "--wait")
	s.ops.Stop()
	if fault := scanner.AwaitFault("daemon"); !strings.Contains(fault, "ops-") {
		t.Errorf("the fault is %q", fault)
	}
	awaitTone(t, scanner, tone.Gone.Samples())
	scanner.Run("status").Expect(0, "NOT WORKING", "NOT ON THE AIR")
	s.olga.AwaitState(floorctl.Silence)
	s.ops = s.join("me-ops", "ops")
	s.olga.Await("hears the emergency again", func(s daemon.Status) bool { return s.TalkerCallType == mcptt.Emergency })
	scanner.Do("ptt", "release")

	s.ops.Signal(os.Kill)
	scanner.AwaitFault("daemon")
	scanner.Run("ptt", "press").Expect(1, "cannot be heard or talked to")
	s.fred.Do("say", "--confirm", s.sine(2400, time.Second))
	awaitPitch(t, scanner, 2400, 950*time.Millisecond)
	scanner.Do("select", "2")
	scanner.AwaitHealth()
	scanner.Reaches(s.fred)
}

func TestScanTellsNoTalkerThatAMutedOrMissingSpeakerHeard(t *testing.T) {
	s := newScanned(t)
	scanner := s.start()
	clip := s.sine(500, 500*time.Millisecond)
	scanner.Do("mute")
	s.olga.Run("say", "--confirm", clip).Expect(3)
	if len(scanner.Heard()) > 0 {
		t.Error("a muted scanner played routine talk")
	}
	s.olga.Do("say", "--confirm", "--emergency", clip)
	scanner.Do("mute", "off")
	awaitTone(t, scanner, tone.Missed.Samples())
	say := func() { s.olga.Do("say", "--confirm", clip) }
	normal := levelOf(t, scanner, say)
	scanner.Do("volume", "25")
	if quarter := levelOf(t, scanner, say); normal-quarter < 11 || normal-quarter > 13 {
		t.Errorf("a quarter of the volume is %.1f dB down", normal-quarter)
	}

	second := s.bed.Run("scan", "--socket=second.sock", "--input=none", "--output=pulse:", s.fire.Socket)
	second.Stderr.Await(t, "a scanner already has this daemon's speaker")
	scanner.Stop()
	s.fire.Await("warns", func(s daemon.Status) bool {
		return slices.ContainsFunc(s.Health.Warnings, func(w event.Warning) bool { return strings.Contains(w.Message, "it has no speaker") })
	})
	s.fred.Run("say", "--confirm", "--emergency", clip).Expect(3)
}

func TestScanAsAHandset(t *testing.T) {
	const ptt, next, again = 183, 184, 185
	bed := newBed(t)
	ops, fire := "ops-"+bed.Group, "fire-"+bed.Group
	fred := bed.Node("fred", "--group="+fire)
	keys := plugKeyboard(t, bed.Path("keys"))
	defer keys.Close()
	bed.Run("scan", "--output=scanner.wav", "--config="+bed.File("scan.yaml", `
scan: {groups: [`+ops+`, `+fire+`]}
audio: {input: none}
button: {device: keys, key: 183}
select_button: {device: keys, key: 184}
replay_button: {device: keys, key: 185}
`)).Stderr.Await(t, "no daemon is running")
	socket := bed.Path("mcpttd/scanner.socket")
	scanner := bed.Attach("scanner", socket)

	bed.Run("run", "--user=me", "--group="+fire, "--interface=lo", "--input=none", "--output=none")
	scanner.Await("has the second group", func(s daemon.Status) bool { return s.Scan[1].Problem == "" })
	bed.Run("status").Expect(0, "scanner    to one speaker for "+ops+", "+fire)
	bed.Run("status", "--scanner").Expect(0, "scan 1     "+ops+" (selected): NOT WORKING", "scan 2     "+fire+": quiet")
	bed.Run("select", "police").Expect(2, "choose one of "+ops+", "+fire)
	fred.Run("select").Expect(2, "only a scanner")

	keys.key(next, down)
	keys.key(next, up)
	keys.key(ptt, down)
	fred.Await("hears the handset", func(s daemon.Status) bool { return s.Talker.Name() == "me" })
	keys.key(ptt, up)
	fred.AwaitState(floorctl.Silence)
	fred.Do("say", "--confirm", bed.WAV(shortSpeech()))
	scanner.Await("is idle", func(s daemon.Status) bool { return !s.Receiving })
	keys.key(again, down)
	scanner.Await("replays", func(s daemon.Status) bool { return s.Replaying == 1 })
	bed.Run("select", ops).Expect(0, ops)
}

func TestScanRefusesWhatItCannotUse(t *testing.T) {
	bed := newBed(t)
	bed.Run("scan").Expect(2, "no group to scan")
	bed.Run("scan", "a", "b,a").Expect(2, `"a" is named twice`)
	bed.Run("scan", "a,,b").Expect(2, "is empty")
	bed.Run("scan", "0,1,2,3,4,5,6,7,8,9").Expect(2, "up to 9")
	bed.Run("scan", "a", "--input="+bed.WAV(shortSpeech())).Expect(2, "say --scanner")
	bed.Run("scan", "a", "--output=none").Expect(2, "needs a speaker")
	bed.Run("scan", "a", "--set=button.vox=true").Expect(2, "no VOX")
	bed.Run("scan", "a", "--set=group.id=b").Expect(2, "would ignore group.id")
	bed.Run("scan", "a", "b/scanner.socket").Expect(2, "is a scanner's socket")
	bed.Run("status", "--scanner", "--group=a").Expect(2, "mcpttd select")
	bed.Run("select").Expect(1, "no scanner is running")

	vox := bed.Node("vox", "--input=pipe:in", "--set=button.vox=true")
	if fault := bed.Scanner(vox.Socket).AwaitFault("daemon"); !strings.Contains(fault, "start another daemon") {
		t.Errorf("with a daemon that has VOX, the fault is %q", fault)
	}
}

func TestScanOnASoundServerWithDaemonsThatUseItToo(t *testing.T) {
	onEachServer(t, func(t *testing.T, server testkit.SoundServer) {
		s := &scanned{t: t, bed: newBed(t)}
		h := newHeadsetOn(t, s.bed, server)
		devices := []string{"--input=pulse:mouth.monitor", "--output=pulse:ear"}
		s.fred, s.ops, s.fire = s.join("fred", "fire"), s.join("me", "ops", devices...), s.join("me-too", "fire", devices...)
		scanner := s.start(devices...)
		ear := h.Record("ear")
		s.fred.Await("lists the user", func(s daemon.Status) bool { return len(s.Members) == 1 })
		s.fred.Do("say", "--confirm", s.sine(2400, time.Second))
		testkit.Eventually(t, "the speaker has played it", func() bool { return testkit.ToneDuration(ear(), 2400) > 900*time.Millisecond })
		if level := s.fire.Status().Levels.Speaker; level > pcm.Floor {
			t.Errorf("the daemon's own speaker is at %v dB", level)
		}
		scanner.Do("select")
		scanner.Talk()
		h.Play("mouth", testkit.Sine(400, 2*time.Second))
		awaitPitch(t, s.fred, 400, time.Second)
	})
}

func TestTalkScansOnTheScreen(t *testing.T) {
	s := newScanned(t)
	ops, fire := "ops-"+s.bed.Group, "fire-"+s.bed.Group
	screen := openScreen(t, s.bed, "NO_COLOR=1", "--scan="+s.ops.Socket+","+s.fire.Socket, "--input=none", "--output="+s.bed.Path("screen.wav"))
	screen.await("> 1 "+ops+" quiet", "2 "+fire+" quiet", ops+": The floor is free")

	long := s.fred.Run("say", s.sine(400, 20*time.Second))
	screen.await("fred is talking in "+fire, "Space talks in "+ops, "fred is talking (playing)")
	screen.tap("Space")
	screen.await(ops+": YOU ARE TALKING", "fred is talking (not playing); 1 missed")
	screen.tap("2")
	screen.await("> 2 "+fire, ops+": YOU ARE TALKING")
	long.Signal(os.Interrupt)
	screen.tap("Space")
	screen.await(fire+": The floor is free", "2 "+fire+" 1 missed")
	screen.tap("b")
	screen.await("fred in " + fire + ", MISSED")
	screen.tap("Enter")
	screen.await("REPLAYING fred in " + fire)
	screen.tap("b")
	screen.await("> 2 " + fire + " quiet")

	s.olga.Do("alert", "raise")
	screen.await("ALERT olga in " + ops + ". Press 1 to see it.")
	screen.tap("Tab")
	screen.await("Press a to acknowledge")
	screen.tap("a")
	s.olga.Await("is acknowledged", func(s daemon.Status) bool { return len(s.Alerts[0].SeenBy) == 1 })
	s.ops.Stop()
	screen.await(ops+": NOT WORKING", "FAULT group "+ops+" cannot be heard")
	screen.tap("q")
	s.fire.Await("has its speaker back", func(s daemon.Status) bool { return len(s.Gateways) == 0 })
}

func TestScanLetsGoWhenItHangsAndCarriesOnWhenADaemonDoes(t *testing.T) {
	s := newScanned(t)
	scanner := s.start()
	scanner.Do("ptt", "press", "--emergency", "--wait")
	scanner.Signal(syscall.SIGSTOP)
	s.ops.Await("has let go", func(s daemon.Status) bool { return len(s.Held) == 0 && len(s.Gateways) == 0 })
	scanner.Signal(syscall.SIGCONT)
	s.ops.Await("has the scanner again", func(s daemon.Status) bool { return len(s.Gateways) == 1 })
	if held := scanner.Status().Held; len(held) > 0 {
		t.Errorf("%v is still down after the stop", held)
	}

	s.awaitGroup(1, "works", func(g daemon.ScannedGroup) bool { return g.Problem == "" })
	s.fire.Signal(syscall.SIGSTOP)
	defer s.fire.Signal(syscall.SIGCONT)
	scanner.Reaches(s.olga)
	scanner.Await("warns of it", func(s daemon.Status) bool {
		return slices.ContainsFunc(s.Health.Warnings, func(w event.Warning) bool { return strings.Contains(w.Message, "does not answer") })
	})
}

func TestTheVoiceAPIRefusesAUsersBadLines(t *testing.T) {
	n := newBed(t).Node("alice")
	client := http.Client{Transport: &http.Transport{DialContext: func(ctx context.Context, _, _ string) (net.Conn, error) {
		return new(net.Dialer).DialContext(ctx, "unix", n.Socket)
	}}}
	for body, want := range map[string]string{
		`{"press":{}}`:                     "input must name the button",
		`{"release":{}}`:                   "input is missing",
		`{"speech":"AA=="}`:                "half a sample",
		`{"sound":{}}`:                     "speaker=true",
		`{"press":{"input":"a","to":"b"}}`: `{"pressed":{"input":"a","outcome":"denied","reason":"no_call"}}`,
		`{"press":{"input":"a"}}`:          `{"pressed":{"input":"a","outcome":"withdrawn"}}`,
	} {
		response, err := client.Post("http://mcpttd/v1/voice", "", strings.NewReader(body))
		if err != nil {
			t.Fatal(err)
		}
		if answer := string(testkit.Must(io.ReadAll(response.Body))); response.Body.Close() != nil || !strings.Contains(answer, want) {
			t.Errorf("%s got %s", body, answer)
		}
	}
}

func TestScanHearsBridgedGroupsOnceAndNeverItsOwnUser(t *testing.T) {
	s := newScanned(t)
	near, far := s.join("near", "ops"), s.join("far", "fire")
	s.bed.Run("bridge", near.Socket, far.Socket)
	far.Await("has the bridge", func(s daemon.Status) bool { return len(s.Gateways) == 1 && s.Gateways[0].Problem == "" })
	hum(t, s.bed.Path("mic")).Store(400)
	scanner := s.start("--input=pipe:mic")

	scanner.Do("ptt", "press", "--emergency")
	awaitPitch(t, s.fred, 400, 500*time.Millisecond)
	scanner.Do("ptt", "release")
	s.fred.AwaitState(floorctl.Silence)
	s.fred.Do("say", s.sine(2400, time.Second))
	awaitPitch(t, s.olga, 2400, 950*time.Millisecond)
	awaitPitch(t, scanner, 2400, 950*time.Millisecond)
	if bursts := scanner.Status().Bursts; len(bursts) != 1 || bursts[0].Missed || bursts[0].User.Name() != "fred" {
		t.Errorf("the scanner has kept %+v", bursts)
	}
	if d := testkit.ToneDuration(scanner.Heard(), 400); d > 0 {
		t.Errorf("the user heard %v of their own voice", d)
	}
}

func TestTalkOnAGatewayShowsWhoseVoiceItPassesOn(t *testing.T) {
	s := newScanned(t)
	s.bed.Run("bridge", s.ops.Socket, s.fire.Socket)
	s.fire.Await("has the bridge", func(s daemon.Status) bool { return len(s.Gateways) == 1 && s.Gateways[0].Problem == "" })
	screen := openScreen(t, s.bed, "NO_COLOR=1", "--socket="+s.ops.Socket)
	s.fred.Run("say", s.sine(400, 20*time.Second))
	screen.await("fred via me-ops is talking", "You are listening")
}

func TestScanKeepsAlertsWhileTheirDaemonIsAway(t *testing.T) {
	s := newScanned(t)
	pat := s.join("pat", "ops")
	pat.Do("alert", "raise")
	s.ops.Await("has the alert", func(s daemon.Status) bool { return len(s.Alerts) == 1 })
	scanner := s.start()
	scanner.Do("alert", "raise")
	hasBoth := func(g daemon.ScannedGroup) bool { return len(g.Alerts) == 2 && g.OwnAlert }
	s.awaitGroup(0, "has both alerts", hasBoth)
	// Her own repeats cannot bring hers back.
	pat.Signal(os.Kill)
	kill := func() {
		s.catchUp(0, s.olga)
		s.ops.Signal(os.Kill)
		s.awaitGroup(0, "is away", func(g daemon.ScannedGroup) bool { return g.Problem != "" })
	}

	kill()
	if status := scanner.Status(); !hasBoth(status.Scan[0]) || len(status.Alerts) != 2 {
		t.Errorf("without the daemon, the status is %+v", status)
	}
	scanner.Run("alert", "ack").Expect(1, "the group was not told")
	s.ops = s.join("me-ops", "ops")
	s.ops.Await("has both again, and hers acknowledged", func(s daemon.Status) bool {
		return len(s.Alerts) == 2 && s.Alerts[0].Own && len(s.Alerts[1].SeenBy) == 1
	})
	s.awaitGroup(0, "works", func(g daemon.ScannedGroup) bool { return g.Problem == "" })

	kill()
	scanner.Run("alert", "cancel").Expect(1, "the group was not told")
	s.ops = s.join("me-ops", "ops")
	s.olga.Await("has had the cancel", func(s daemon.Status) bool { return len(s.Alerts) == 1 && s.Alerts[0].User.Name() == "pat" })
	s.awaitGroup(0, "has hers alone", func(g daemon.ScannedGroup) bool { return g.Problem == "" && len(g.Alerts) == 1 && !g.OwnAlert })
}

func TestScanAnswersAlertsForADaemonThatHangs(t *testing.T) {
	s := newScanned(t)
	scanner := s.start()
	s.olga.Do("alert", "raise")
	s.catchUp(0, s.olga)
	s.ops.Signal(syscall.SIGSTOP)
	s.awaitGroup(0, "is away", func(g daemon.ScannedGroup) bool { return strings.Contains(g.Problem, "cannot be heard") })
	scanner.Do("alert", "dismiss")
	s.ops.Signal(syscall.SIGCONT)
	s.olga.Await("has been acknowledged", func(s daemon.Status) bool { return len(s.Alerts[0].SeenBy) == 1 })
	s.ops.Await("lists no alert", func(s daemon.Status) bool { return len(s.Alerts) == 0 })
}

func TestScanIsBusyWhileACallRingsInAnotherGroup(t *testing.T) {
	s := newScanned(t, announced)
	scanner := s.start()
	// With a group call up, a press would not answer the ring.
	s.catchUp(1, s.fred)
	s.fred.Do("call", "start", "me-fire", "--manual")
	s.awaitGroup(1, "rings", func(g daemon.ScannedGroup) bool { return g.Caller != "" })
	s.catchUp(0, s.olga)
	s.olga.Run("call", "start", "me-ops").Expect(3, "busy")
	scanner.Do("call", "accept")
	s.awaitGroup(1, "has the call", func(g daemon.ScannedGroup) bool { return g.Peer.Name() == "fred" })
}

func TestScanIsBusyForACallWhileItsUserTalksOrHearsAnEmergencyElsewhere(t *testing.T) {
	s := newScanned(t, announced)
	scanner := s.start()
	scanner.Talk()
	s.fred.Run("call", "start", "me-fire").Expect(3, "busy")
	scanner.Do("ptt", "release")

	s.olga.Do("ptt", "press", "--emergency", "--wait")
	s.awaitGroup(0, "plays the emergency", func(g daemon.ScannedGroup) bool { return g.Playing && g.Talker.CallType == mcptt.Emergency })
	s.fred.Run("call", "start", "me-fire").Expect(3, "busy")
	s.olga.Do("ptt", "release")
	testkit.Eventually(t, "the call is taken", func() bool { return s.fred.Run("call", "start", "me-fire").Wait() == 0 })
}
