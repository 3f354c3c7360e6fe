package e2e

import (
	"bytes"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"mcpttd/internal/config"
	"mcpttd/internal/daemon"
	"mcpttd/internal/e2e/testbed"
	"mcpttd/internal/e2e/testkit"
	"mcpttd/internal/floorctl"
	"mcpttd/internal/mcptt/transport"
	"mcpttd/internal/rtpmedia/speech"
	"mcpttd/internal/rtpmedia/wav"
	"mcpttd/internal/terminal/event"
)

func TestSpeechComesOutOfAnotherNode(t *testing.T) {
	bed := newBed(t)
	alice, bob := bed.Node("alice", "--set=audio.tones=false"), bed.Node("bob")
	alice.Do("say", bed.WAV(speech.Alice()))
	bob.AwaitSpeech(speech.Alice())

	if heard := alice.Heard(); len(heard) != 0 || alice.Status().Counters.FloorReceived != 0 {
		t.Errorf("alice heard herself: %d samples", len(heard))
	}
	if members := bob.Status().Members; len(members) != 1 || members[0].User.Name() != "alice" {
		t.Errorf("bob has heard %v", members)
	}
	if alice.Status().SSRC == bob.Status().SSRC {
		t.Error("both nodes drew one SSRC")
	}
}

func TestAWAVFileAsTheMicrophone(t *testing.T) {
	bed := newBed(t)
	alice, bob := bed.Node("alice", "--input="+bed.WAV(shortSpeech())), bed.Node("bob")
	alice.Talk()
	bob.AwaitSpeech(shortSpeech())
}

func TestSayTakesAConvertedPipe(t *testing.T) {
	bed := newBed(t)
	testkit.Need(t, "ffmpeg")
	alice, bob := bed.Node("alice"), bed.Node("bob")
	ffmpeg := testkit.Here(t).Command("ffmpeg", "-i", bed.WAV(shortSpeech()), "-ar", "44100", "-ac", "2", "-c:a", "pcm_f32le", "-f", "wav", "-")
	say := bed.Command(testkit.Here(t), "say", "-", "--socket", alice.Socket)
	say.Stdin = bytes.NewReader(testkit.Must(ffmpeg.Output()))
	testkit.Start(t, say).Expect(0)
	bob.AwaitSpeech(shortSpeech())
}

func TestQueueHandOverAndPreemption(t *testing.T) {
	bed := newBed(t)
	alice, bob, carol := bed.Node("alice"), bed.Node("bob"), bed.Node("carol", "--priority=9")
	alice.Talk()
	bob.Run("ptt", "position").Expect(1, "no request in the queue")
	bobSays := bob.Run("say", bed.WAV(testkit.Silence(20*time.Second)))
	bob.Do("wait", "queued")
	if got := bob.Do("ptt", "position"); got != "1\n" {
		t.Errorf("the position is %q", got)
	}
	bob.Run("status").Expect(0, "state      queued", "talker     alice", "position 1")

	alice.Do("ptt", "release")
	bob.Do("wait", "has_permission")
	carol.Talk()
	bobSays.Expect(3, "floor lost: a more urgent talker took over")

	bob.Run("say", "--timeout=200ms", bed.WAV(shortSpeech())).Expect(4, "timed out")
	bob.AwaitState(floorctl.HasNoPermission)
	alice.Do("ptt", "press")
	alice.AwaitState(floorctl.Queued)
	alice.Do("ptt", "cancel")
	carol.Do("ptt", "release")
	alice.AwaitState(floorctl.Silence)
}

func TestADenialIsExitCode3(t *testing.T) {
	bed := newBed(t)
	alice, bob := bed.Node("alice", "--set=group.queueing=false"), bed.Node("bob")
	alice.Talk()
	for _, command := range [][]string{{"say", bed.WAV(shortSpeech())}, {"ptt", "hold"}, {"ptt", "press", "--wait"}} {
		bob.Run(command...).Expect(3, "floor denied: another member has the floor")
	}
}

func TestAKilledClientReleasesTheFloor(t *testing.T) {
	bed := newBed(t)
	alice, bob := bed.Node("alice"), bed.Node("bob")
	events := follow(t, alice)
	for _, command := range [][]string{{"ptt", "hold"}, {"say", bed.WAV(testkit.Silence(time.Minute))}} {
		client := alice.Run(command...)
		bob.AwaitState(floorctl.HasNoPermission)
		client.Signal(os.Kill)
		bob.AwaitState(floorctl.Silence)
	}
	if lost := eventsIn[event.FloorLost](t, events.Stdout.String()); len(lost) > 0 {
		t.Errorf("the floor was held until %v", lost)
	}
	hold := alice.Run("ptt", "hold")
	hold.Stderr.Await(t, "has the floor")
	hold.Stop()
	alice.AwaitState(floorctl.Silence)
}

func TestTheTalkLimitStopsEveryKindOfInput(t *testing.T) {
	bed := newBed(t)
	alice := bed.Node("alice", "--set=floor.transmit_timeout=400ms")
	events := follow(t, alice)
	alice.Run("ptt", "hold").Expect(3, "the talk limit was reached")
	alice.Run("say", bed.WAV(shortSpeech())).Expect(3, "the talk limit was reached")
	alice.Talk()
	alice.AwaitState(floorctl.Silence)
	alice.Run("ptt", "press").Expect(3, "release PTT, then press again")
	alice.Do("ptt", "release")
	alice.Stop()
	if warnings := eventsIn[event.TalkWarning](t, events.Expect(0)); len(warnings) != 3 {
		t.Errorf("%d warnings, want 3", len(warnings))
	}
}

func TestAQueuedNodeTalksAfterTheTalkerIsKilled(t *testing.T) {
	bed := newBed(t)
	alice, bob := bed.Node("alice"), bed.Node("bob", "--set=floor.t203=1s", "--set=floor.t233=500ms")
	events := follow(t, bob)
	alice.Talk()
	bob.Do("ptt", "press")
	bob.AwaitState(floorctl.Queued)
	alice.Signal(os.Kill)
	bob.AwaitState(floorctl.HasPermission)
	events.Stdout.Await(t, `"timer":"T203"`)
	events.Stdout.Await(t, `"event":"voice_end"`)

	// Her socket is now stale.
	bed.Node("alice").AwaitState(floorctl.HasNoPermission)
}

func TestSIGTERMReleasesTheFloorAndFinishesFiles(t *testing.T) {
	bed := newBed(t)
	alice, bob := bed.Node("alice"), bed.Node("bob")
	events := follow(t, bob)
	say := alice.Run("say", bed.WAV(slices.Concat(shortSpeech(), testkit.Silence(20*time.Second))))
	bob.AwaitSpeech(shortSpeech())
	alice.Stop()
	say.Expect(3)
	bob.AwaitState(floorctl.Silence)
	bob.Stop()

	log := events.Expect(0, `"message":"floor_release"`, `"event":"stopped"`)
	frames := eventsIn[event.VoiceEnd](t, log)[0].Frames
	if size := testkit.Must(os.Stat(bed.Path("bob.wav"))).Size(); size != int64(wav.HeaderSize+640*frames) || strings.Contains(log, "T203") {
		t.Errorf("%d frames were heard, and the file has %d bytes", frames, size)
	}
	if _, err := os.Stat(alice.Socket); err == nil {
		t.Error("the socket is left behind")
	}
}

func TestGroupsOnOneHostAndPortStayApart(t *testing.T) {
	bed := newBed(t)
	other := "--group=other-" + bed.Group
	alice, bob := bed.Node("alice"), bed.Node("bob")
	carol, dave := bed.Node("carol", other), bed.Node("dave", other)
	alice.Talk()
	carol.Reaches(dave)
	alice.Do("ptt", "release")
	bob.AwaitState(floorctl.Silence)
	for listener, talker := range map[*testbed.Node]string{bob: "alice", dave: "carol"} {
		if s := listener.Status(); len(s.Members) != 1 || s.Members[0].User.Name() != talker || s.Counters.Dropped.NoPermission > 0 {
			t.Errorf("%s has heard %v", listener.Name, s.Members)
		}
	}
}

func TestAForcedSSRCCollision(t *testing.T) {
	bed := newBed(t)
	alice, bob := bed.Node("alice", "--set=user.ssrc=42"), bed.Node("bob", "--set=user.ssrc=42")
	alice.Reaches(bob)
	// Whichever hears the other's report first moves.
	testkit.Eventually(t, "one has moved", func() bool {
		return strings.Contains(alice.Stderr.String()+bob.Stderr.String(), "another node has SSRC 0x0000002a")
	})
}

func TestJunkIsCountedAndChangesNothing(t *testing.T) {
	bed := newBed(t)
	alice := bed.Node("alice")
	events := follow(t, alice)
	link := bed.Outsider(nil)
	for _, port := range []transport.Channel{transport.Media, transport.Floor} {
		link.Send(port, []byte{})
		link.Send(port, []byte("\x82\xcc\x00\x0b\xaa\xaa"))
		link.Send(port, make([]byte, 9000))
		link.Send(port, []byte("\x80\xc9\x00\x03GET / HTTP/1"))
	}
	alice.Await("has counted all", func(s daemon.Status) bool {
		dropped := s.Counters.Dropped
		return dropped.Malformed == 4 && dropped.Oversized == 2 && dropped.Foreign >= 2
	})
	alice.Stop()
	if log := events.Expect(0); strings.Count(log, "\n") != 3 {
		t.Errorf("want only the current state and the stop:\n%s", log)
	}
}

func TestDemo(t *testing.T) {
	bed := newBed(t)
	bed.Run("demo", "--output=heard.wav").Expect(0,
		"alice  sent floor_taken", "bob    queued at position 1", "alice  sent floor_granted bob",
		"bob    lost the floor", "carol  hearing bob", "saved in heard.wav")
	heard := testkit.Must(config.ReadSpeech(bed.Path("heard.wav")))
	for name, clip := range map[string][]int16{"alice": speech.Alice(), "bob": speech.Bob()[:16000], "alice again": speech.Urgent()} {
		if match, _ := testkit.Correlate(clip, heard); match < 0.9 {
			t.Errorf("%s: the match is %.3f", name, match)
		}
	}
}
