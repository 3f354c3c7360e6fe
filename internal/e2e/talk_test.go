package e2e

import (
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"mcpttd/internal/config"
	"mcpttd/internal/daemon"
	"mcpttd/internal/e2e/testbed"
	"mcpttd/internal/e2e/testkit"
	"mcpttd/internal/floorctl"
	"mcpttd/internal/floorctl/floormsg"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/transport"
)

// screen is mcpttd talk in a tmux server of its own, at first at 80x24.
type screen struct {
	t   *testing.T
	bed *testbed.Bed
	// last is what it showed at the last look.
	last, lastKey string
}

func openScreen(t *testing.T, bed *testbed.Bed, env string, args ...string) *screen {
	t.Helper()
	testkit.Need(t, "tmux")
	s := &screen{t: t, bed: bed}
	t.Cleanup(func() {
		if t.Failed() {
			t.Log("the screen:\n" + s.last)
		}
	})
	// In the foreground the server is this test's own process, and ends with it.
	testkit.Start(t, testkit.Here(t).Command("tmux", "-D", "-u", "-f", "/dev/null", "-S", bed.Path("tmux")))
	testkit.Eventually(t, "tmux answers", func() bool {
		return testkit.Here(t).Command("tmux", "-N", "-S", bed.Path("tmux"), "list-sessions").Run() == nil
	})
	s.tmux(slices.Concat([]string{"new-session", "-d", "-x", "80", "-y", "24", "env", "LANG=C.UTF-8", env}, bed.Env, []string{testbed.Binary(), "talk"}, args)...)
	s.await("Space toggle")
	return s
}

func (s *screen) tmux(args ...string) string {
	s.t.Helper()
	output, err := testkit.Here(s.t).Command("tmux", append([]string{"-N", "-u", "-S", s.bed.Path("tmux")}, args...)...).CombinedOutput()
	if err != nil {
		s.t.Fatalf("tmux %v: %v: %s", args, err, output)
	}
	return string(output)
}

func (s *screen) await(texts ...string) {
	s.t.Helper()
	for _, text := range texts {
		testkit.Eventually(s.t, "the screen shows "+text, func() bool {
			// The second form finds a sentence wherever its lines break.
			s.last = s.tmux("capture-pane", "-p")
			return strings.Contains(s.last, text) || strings.Contains(strings.Join(strings.Fields(strings.ReplaceAll(s.last, "│", "")), " "), text)
		})
	}
}

// tap waits out the time in which a second key would pass for auto-repeat.
func (s *screen) tap(key string) {
	if key == s.lastKey {
		time.Sleep(300 * time.Millisecond)
	}
	s.lastKey = key
	s.tmux("send-keys", "--", key)
}

func TestTalkWithItsOwnDaemon(t *testing.T) {
	bed := newBed(t)
	bob := bed.Node("bob")
	s := openScreen(t, bed, "NO_COLOR=1", "--user=alice", "--group="+bed.Group, "--interface=lo", "--input=pulse:", "--output="+bed.Path("alice.wav"))
	s.await("The floor is free", "FAULT  no microphone")
	bob.Do("say", bed.WAV(shortSpeech()))
	s.await("heard bob for 1.5 s")
	heard := len(testkit.Must(config.ReadSpeech(bed.Path("alice.wav"))))
	s.tap("r")
	testkit.Eventually(t, "the burst is replayed", func() bool { return len(testkit.Must(config.ReadSpeech(bed.Path("alice.wav")))) == 2*heard })

	bob.Talk()
	s.tap("Space")
	s.await("bob is talking", "You are number 1 in the queue")
	s.tap("c")
	s.await("You are listening")
	s.tap("Space")
	s.await("You are number 1 in the queue")
	bob.Do("ptt", "release")
	s.await("YOU ARE TALKING", " s left")
	if styled := s.tmux("capture-pane", "-p", "-e"); regexp.MustCompile(`\x1b\[3[0-8]`).MatchString(styled) {
		t.Errorf("there is colour despite NO_COLOR: %q", styled)
	}
	s.tmux("resize-window", "-x", "40", "-y", "10")
	s.await("\n YOU ARE TALKING")

	events := follow(t, bob)
	s.tap("q")
	events.Stdout.Await(t, `"message":"floor_release"`)
}

func TestTalkLetsGoWhenItIsKilledOrLosesItsTerminal(t *testing.T) {
	for name, end := range map[string]func(*screen){
		"hang-up": func(s *screen) { s.tmux("kill-session") },
		"kill": func(s *screen) {
			pid := testkit.Must(strconv.Atoi(strings.TrimSpace(s.tmux("list-panes", "-F", "#{pane_pid}"))))
			_ = testkit.Must(os.FindProcess(pid)).Kill()
		},
	} {
		t.Run(name, func(t *testing.T) {
			bed := newBed(t)
			alice := bed.Node("alice", "--set=floor.transmit_timeout=10m")
			s := openScreen(t, bed, "TERM=tmux-256color", "--socket="+alice.Socket)
			hostile := floormsg.Message{Type: floormsg.Release, Sender: 1, User: "eve\x1b]2;pwned\a"}
			bed.Outsider(nil).Send(transport.Floor, testkit.Must(hostile.Marshal()))
			s.await("eve\ufffd]2;pwned")

			s.tap("e")
			alice.Await("talks in an emergency", func(s daemon.Status) bool { return s.TalkerCallType == mcptt.Emergency })
			end(s)
			alice.AwaitState(floorctl.Silence)
		})
	}
}

func TestTalkAnswersCallsAndShowsAlerts(t *testing.T) {
	bed := newBed(t)
	alice, bob := bed.Node("alice", announced), bed.Node("bob", announced)
	s := openScreen(t, bed, "NO_COLOR=1", "--socket="+alice.Socket)
	bob.Do("call", "start", "alice", "--manual")
	s.await("INCOMING CALL")
	s.tap("y")
	s.await("CALL   private call with bob: active")
	s.tap("x")
	bob.Await("has no call", func(s daemon.Status) bool { return len(s.Calls) == 0 })

	bob.Do("alert", "raise")
	s.await("ALERT  bob is in an emergency")
	s.tap("a")
	s.await("emergency; acknowledged by alice")
	s.tap("s")
	bob.Await("lists both", func(s daemon.Status) bool { return len(s.Alerts) == 2 })
	s.tap("o")
	bob.Await("lists one", func(s daemon.Status) bool { return len(s.Alerts) == 1 })
}

func TestTalkThroughAServer(t *testing.T) {
	testkit.NeedNamespace(t)
	bed := newBed(t)
	const address = "127.0.0.1:20011"
	s := openScreen(t, bed, "NO_COLOR=1", "--user=alice", "--group="+bed.Group, "--server="+address, "--input=none", "--output=none")
	s.await("Server unreachable", "FAULT  server unreachable")
	bed.Run("server", "--group="+bed.Group, "--listen="+address, "--set=server.open=true")
	bed.Node("bob", "--server="+address).AwaitState(floorctl.Silence)
	s.await("The floor is free")
	s.tap("Space")
	s.await("YOU ARE TALKING")
}
