//go:build unix

package e2e

import (
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"mcpttd/internal/daemon"
	"mcpttd/internal/e2e/testkit"
	"mcpttd/internal/floorctl"
	"mcpttd/internal/rtpmedia/pcm"
	"mcpttd/internal/terminal/event"
)

const onPress = "--set=audio.microphone=on_press"

func (h *headset) awaitEar(t *testing.T, state string) {
	t.Helper()
	testkit.Eventually(t, "the speaker is "+state, func() bool {
		_, ear, _ := strings.Cut(h.pactl(t, "list short sinks"), "\tear\t")
		return strings.Contains(ear, state)
	})
}

// awaitPlaying goes by the stream, because PipeWire calls a speaker running while it is recorded.
func (h *headset) awaitPlaying(t *testing.T, playing bool) {
	t.Helper()
	testkit.Eventually(t, fmt.Sprint("playing is ", playing), func() bool {
		return strings.Contains(h.pactl(t, "list sink-inputs"), "Corked: no") == playing
	})
}

func TestTheSpeakerRestsAndWakesWithoutClipping(t *testing.T) {
	onEachServer(t, func(t *testing.T, server testkit.SoundServer) {
		for _, backend := range []string{"pulse", "alsa"} {
			t.Run(backend, func(t *testing.T) {
				bed := newBed(t)
				useALSA(t, bed)
				h := newHeadsetOn(t, bed, server)
				alice, bob := bed.Node("alice", "--output="+backend+":ear"), bed.Node("bob")
				heard := h.Record("ear")
				h.awaitPlaying(t, true)
				h.awaitPlaying(t, false)

				const length = 300 * time.Millisecond
				bob.Do("say", bed.WAV(slices.Concat(testkit.Sine(500, length), testkit.Silence(length))))
				h.awaitPlaying(t, false)
				// A busy machine may leave gaps in the tone, so its samples are counted.
				loud := 0
				for _, sample := range heard() {
					if math.Abs(pcm.ToFloat(sample)) > 0.01 {
						loud++
					}
				}
				if got := pcm.Duration(loud); got < length*9/10 {
					t.Errorf("%v of %v were played", got, length)
				}

				h.Signal(os.Kill)
				alice.AwaitFault(daemon.FaultSpeaker)
			})
		}
	})
}

func TestASuspendedSpeakerIsStillWatched(t *testing.T) {
	onEachServer(t, func(t *testing.T, server testkit.SoundServer) {
		bed := newBed(t)
		h := newHeadsetOn(t, bed, server)
		// PipeWire suspends by itself.
		if server == testkit.PulseAudio {
			h.Load("module-suspend-on-idle timeout=1")
		}
		alice, bob := bed.Node("alice", "--output=pulse:ear"), bed.Node("bob")
		h.awaitEar(t, "RUNNING")
		h.awaitEar(t, "SUSPENDED")
		h.pactl(t, "set-sink-mute ear 1")
		alice.Await("warns", func(s daemon.Status) bool { return strings.Contains(mutedWarning(s), "the speaker is muted") })
		h.pactl(t, "set-sink-mute ear 0")
		alice.Await("is cured", func(s daemon.Status) bool { return mutedWarning(s) == "" })

		bob.Talk()
		h.awaitEar(t, "RUNNING")
		bob.Do("ptt", "release")
		h.awaitEar(t, "SUSPENDED")
		h.unplugEar()
		alice.AwaitFault(daemon.FaultSpeaker)
	})
}

func TestAMicrophoneOnPressIsClosedBetweenPresses(t *testing.T) {
	onEachServer(t, func(t *testing.T, server testkit.SoundServer) {
		for _, input := range []string{"pulse:mouth.monitor", "alsa:mic"} {
			t.Run(input, func(t *testing.T) {
				bed := newBed(t)
				useALSA(t, bed)
				h := newHeadsetOn(t, bed, server)
				alice, bob := bed.Node("alice", "--input="+input, onPress), bed.Node("bob")
				events := follow(t, alice)
				isOpen := func() bool { return h.pactl(t, "list short source-outputs") != "" }
				for range 2 {
					before := len(bob.Heard())
					alice.Talk()
					testkit.Eventually(t, "the microphone is open", isOpen)
					h.Play("mouth", shortSpeech()).Expect(0)
					alice.Do("ptt", "release")
					awaitSound(t, shortSpeech(), func() []int16 { return bob.Heard()[before:] })
					testkit.Eventually(t, "the microphone is closed", func() bool { return !isOpen() })
				}
				if faults := eventsIn[event.Fault](t, events.Stdout.String()); len(faults) > 0 {
					t.Errorf("the faults were %v", faults)
				}
				alice.Run("doctor", "--listen=10ms").Stdout.Await(t, "is closed between presses")
			})
		}
	})
}

func TestAMicrophoneOnPressIsMissedAtTheStartAndAtAPress(t *testing.T) {
	onEachServer(t, func(t *testing.T, server testkit.SoundServer) {
		bed := newBed(t)
		h := newHeadsetOn(t, bed, server)
		h.unplugMouth()
		alice := bed.Node("alice", "--input=pulse:mouth.monitor", onPress)
		alice.AwaitFault(daemon.FaultMicrophone)
		unplug := h.Plug("mouth")
		alice.AwaitHealth()
		testkit.Eventually(t, "the microphone is closed", func() bool { return h.pactl(t, "list short source-outputs") == "" })

		unplug()
		alice.Talk()
		alice.AwaitFault(daemon.FaultMicrophone)
		if state := alice.Status().State; state != floorctl.HasPermission {
			t.Errorf("a press with no microphone ended in %v", state)
		}

		unplug = h.Plug("mouth")
		h.awaitMicrophone(alice)
		unplug()
		alice.AwaitState(floorctl.Silence)
	})
}

func TestTheChannelsOfAMicrophoneDoNotCancel(t *testing.T) {
	onEachServer(t, func(t *testing.T, server testkit.SoundServer) {
		for _, c := range []struct {
			name, input string
			left, right int16
			level       float64
		}{
			{"pulse opposite", "pulse:mouth.monitor", 1, -1, -15},
			{"pulse one side", "pulse:mouth.monitor", 0, 1, -21},
			{"alsa opposite", "alsa:mic", 1, -1, -15},
			{"alsa one side", "alsa:mic", 0, 1, -21},
		} {
			t.Run(c.name, func(t *testing.T) {
				bed := newBed(t)
				useALSA(t, bed)
				sound := server.Start(t)
				bed.Env = append(bed.Env, sound.Env...)
				sound.PlugStereo("mouth", c.left, c.right)
				bed.Node("alice", "--input="+c.input).Await("hears the tone", func(s daemon.Status) bool { return s.Levels.Microphone == c.level })
			})
		}
	})
}

func TestAMicrophoneThatRefusesStereoIsOpenedInMono(t *testing.T) {
	bed := newBed(t)
	useALSA(t, bed)
	bed.Run("doctor", "--listen=10ms", "--interface=lo", "--group="+bed.Group, "--input=alsa:mono", "--output=none").
		Stdout.Await(t, "alsa:mono gives pure silence")
}

func TestABurstThatASpeakerNeverWakesForIsNotHeard(t *testing.T) {
	onEachServer(t, func(t *testing.T, server testkit.SoundServer) {
		bed := newBed(t)
		h := newHeadsetOn(t, bed, server)
		bed.Node("alice", "--output=pulse:ear")
		bob := bed.Node("bob")
		bob.AwaitMembers(1)
		h.awaitPlaying(t, true)
		h.awaitPlaying(t, false)
		h.Signal(syscall.SIGSTOP)
		defer h.Signal(syscall.SIGCONT)
		bob.Run("say", "--confirm", bed.WAV(testkit.Sine(500, time.Second))).Expect(3, "missed by alice")
	})
}
