package terminal

import (
	"errors"
	"slices"
	"testing"
	"time"

	"mcpttd/internal/e2e/testkit"
	"mcpttd/internal/floorctl"
	"mcpttd/internal/floorctl/floormsg"
	"mcpttd/internal/mcptt/ptt"
	"mcpttd/internal/mcptt/transport"
	"mcpttd/internal/rtpmedia"
	"mcpttd/internal/rtpmedia/pcm"
	"mcpttd/internal/rtpmedia/speech"
	"mcpttd/internal/rtpmedia/tone"
	"mcpttd/internal/terminal/event"
)

// Pitches that mark the parts of a test signal.
const (
	before, first, middle, last, after = 400, 800, 1200, 2800, 3400
)

func wantMark(t *testing.T, heard []int16, hz float64, want time.Duration) {
	t.Helper()
	// The codec smears an edge over about one measuring window.
	if got := testkit.ToneDuration(heard, hz); (got-want).Abs() > 5*ms || (want == 0 && got != 0) {
		t.Errorf("the %v Hz mark was heard for %v, want %v", hz, got, want)
	}
}

func marked() []int16 {
	return slices.Concat(testkit.Sine(first, 20*ms), testkit.Sine(middle, 460*ms), testkit.Sine(last, 20*ms))
}

func isFloor(d transport.Datagram, want floormsg.Type) bool {
	messages, _ := floormsg.Parse(d.Data)
	return d.Channel == transport.Floor && messages[0].Type == want
}

func TestAClipArrivesWhole(t *testing.T) {
	l := newLAN(t)
	alice, bob := l.add("alice"), l.add("bob")
	alice.say(speech.Alice())
	l.run(4 * time.Second)
	if match, _ := testkit.Correlate(speech.Alice(), bob.voice); match < 0.9 {
		t.Errorf("the match is %.3f", match)
	}
	alice.wantEndings(Ending{Input: "say", Outcome: ptt.Spoken, Burst: 1})
	if len(alice.voice) != 0 {
		t.Error("alice played her own voice")
	}
}

// wantExactlyThePress has alice speak before, during and after a press.
func wantExactlyThePress(l *lan, alice, bob *node) {
	l.t.Helper()
	bob.voice = nil
	alice.mouth = slices.Concat(testkit.Sine(before, 505*ms), marked(), testkit.Silence(60*ms), testkit.Sine(after, time.Second))
	l.run(505 * ms)
	alice.press("key")
	l.run(500 * ms)
	alice.release("key")
	l.run(995 * ms)

	wantMark(l.t, bob.voice, before, 0)
	wantMark(l.t, bob.voice, first, 20*ms)
	wantMark(l.t, bob.voice, middle, 460*ms)
	wantMark(l.t, bob.voice, last, 20*ms)
	wantMark(l.t, bob.voice, after, 0)
}

func TestSpeechIsSentFromThePressToTheRelease(t *testing.T) {
	l := newLAN(t)
	alice, bob := l.add("alice"), l.add("bob")
	// The first burst after the start, then one after T230 has ended the session.
	for _, idle := range []time.Duration{0, 601 * time.Second} {
		l.clock = l.clock.Add(idle)
		wantExactlyThePress(l, alice, bob)
		alice.wantState(floorctl.Silence)
	}
}

// lagOf returns how long after it was spoken a mark is handed to bob's speaker.
func lagOf(l *lan, bob *node, hz float64, spokenAt time.Duration) time.Duration {
	for testkit.ToneDuration(bob.voice, hz) == 0 && time.Duration(l.clock) < spokenAt+time.Second {
		bob.voice = nil
		l.run(ms)
	}
	return time.Duration(l.clock) - spokenAt
}

func TestAPauseWinsBackTheWaitForTheFloor(t *testing.T) {
	l := newLAN(t)
	alice, bob := l.add("alice"), l.add("bob")
	alice.mouth = slices.Concat(testkit.Silence(10*ms), testkit.Sine(first, 400*ms), testkit.Silence(300*ms), testkit.Sine(last, 100*ms))
	l.run(10 * ms)
	alice.press("key")
	if lag := lagOf(l, bob, first, 10*ms); lag != 121*ms {
		t.Errorf("the first word lags by %v, want the 121 ms of the request", lag)
	}
	if lag := lagOf(l, bob, last, 710*ms); lag != 21*ms {
		t.Errorf("after a pause speech lags by %v, want one frame and the link", lag)
	}
}

func TestWaitingForTheToneCostsNoDelay(t *testing.T) {
	l := newLAN(t)
	alice, bob := l.add("alice"), l.add("bob")
	alice.mouth = slices.Concat(testkit.Silence(210*ms), marked())
	l.run(10 * ms)
	alice.press("key")
	if lag := lagOf(l, bob, first, 210*ms); lag != 21*ms {
		t.Errorf("speech lags by %v, want one frame and the link", lag)
	}
}

func TestSpeechWithoutTheFloorIsNeverSent(t *testing.T) {
	for name, queueing := range map[string]bool{"queued": true, "denied": false} {
		t.Run(name, func(t *testing.T) {
			l := newLAN(t)
			l.delay = func(*node, transport.Datagram) time.Duration { return 15 * ms }
			setQueueing := func(p *Params) { p.Floor.Queueing = queueing }
			alice, bob, carol := l.add("alice", setQueueing), l.add("bob", setQueueing), l.add("carol", setQueueing)
			bob.mouth = slices.Concat(testkit.Sine(before, time.Second), testkit.Silence(300*ms), marked())
			alice.press("key")
			l.run(500 * ms)
			bob.press("key")
			l.run(500 * ms)
			alice.release("key")
			l.run(100 * ms)
			bob.press("key")
			l.run(time.Second)

			wantMark(t, carol.voice, before, 0)
			wantMark(t, carol.voice, first, 20*ms)
		})
	}
}

func TestBothEndsSurviveOvertaking(t *testing.T) {
	for name, slow := range map[string]transport.Channel{"voice is slower": transport.Media, "floor messages are slower": transport.Floor} {
		t.Run(name, func(t *testing.T) {
			l := newLAN(t)
			l.delay = func(_ *node, d transport.Datagram) time.Duration {
				if d.Channel == slow {
					return 50 * ms
				}
				return ms
			}
			alice, bob := l.add("alice"), l.add("bob")
			alice.say(marked())
			l.run(time.Second)
			wantMark(t, bob.voice, first, 20*ms)
			wantMark(t, bob.voice, last, 20*ms)
			bob.wantState(floorctl.Silence)

			bob.voice = nil
			alice.say(testkit.Silence(200 * ms))
			l.run(time.Second)
			if level := pcm.Level(bob.voice); len(bob.voice) == 0 || level > -80 {
				t.Errorf("the next burst has %d samples at %.0f dB, want silence", len(bob.voice), level)
			}
		})
	}
}

func TestTheNextTalkerIsHeardFromItsFirstFrame(t *testing.T) {
	l := newLAN(t)
	alice, bob, carol := l.add("alice"), l.add("bob"), l.add("carol")
	alice.press("key")
	l.run(200 * ms)
	bob.say(marked())
	l.run(200 * ms)
	// Carol misses the hand-over, so at first bob is a stranger to her.
	l.nodes = []*node{alice, bob}
	alice.release("key")
	l.run(ms)
	l.nodes = []*node{alice, bob, carol}
	l.run(time.Second)
	wantMark(t, carol.voice, first, 20*ms)
	wantMark(t, carol.voice, middle, 460*ms)
}

func TestAMissingReleaseEndsOnT203(t *testing.T) {
	l := newLAN(t)
	alice, bob, carol := l.add("alice"), l.add("bob"), l.add("carol")
	alice.say(marked())
	l.run(200 * ms)
	l.delay = func(_ *node, d transport.Datagram) time.Duration {
		if isFloor(d, floormsg.Release) {
			return -1
		}
		return ms
	}
	l.run(4 * time.Second)
	carol.wantState(floorctl.HasNoPermission)
	l.run(time.Second)
	carol.wantState(floorctl.Silence)
	wantMark(t, carol.voice, last, 20*ms)
	if ends := eventsOf[event.VoiceEnd](carol); len(ends) != 1 || ends[0].User != "alice" || ends[0].Frames != 26 {
		t.Errorf("bursts ended: %+v, want alice's of 26 frames", ends)
	}

	alice.press("key")
	l.run(200 * ms)
	bob.press("key")
	l.run(100 * ms)
	l.nodes = []*node{bob, carol} // alice is killed
	l.run(4200 * ms)
	bob.wantState(floorctl.HasPermission)
}

func TestTheGoAheadToneStaysLocal(t *testing.T) {
	l := newLAN(t)
	alice, bob := l.add("alice"), l.add("bob")
	alice.mouth, alice.feedback = []int16{}, true
	l.run(10 * ms)
	alice.press("key")
	l.run(time.Second)
	if !slices.Equal(alice.tones, tone.GoAhead.Samples()) {
		t.Fatalf("alice heard %d samples of tone, want the go-ahead", len(alice.tones))
	}
	const window = pcm.FrameSamples
	for at := 0; at+window <= len(bob.voice); at += window {
		if level := pcm.Level(bob.voice[at : at+window]); level > pcm.Level(alice.tones)-25 {
			t.Fatalf("bob hears %.0f dB, %v into the burst", level, pcm.Duration(at))
		}
	}
	if len(bob.voice) == 0 || len(bob.tones) != 0 {
		t.Errorf("bob heard %d samples of voice and %d of tones", len(bob.voice), len(bob.tones))
	}
}

func TestARecordingStandsInForTheMicrophone(t *testing.T) {
	l := newLAN(t)
	alice, bob := l.add("alice", func(p *Params) { p.Recording = marked() }), l.add("bob")
	for range 2 {
		alice.press("key")
		l.run(time.Second)
		alice.wantState(floorctl.HasPermission)
		alice.release("key")
	}
	if got := testkit.ToneDuration(bob.voice, middle); (got - 920*ms).Abs() > 10*ms {
		t.Errorf("two presses played %v of the recording, want 920ms", got)
	}
}

func TestReplayRepeatsTheLastBurstUntilSomeoneTalks(t *testing.T) {
	l := newLAN(t)
	alice, bob := l.add("alice"), l.add("bob")
	if _, err := bob.Replay(l.clock); !errors.Is(err, rtpmedia.ErrNothingKept) {
		t.Errorf("with nothing heard: %v", err)
	}
	alice.say(marked())
	l.run(time.Second)
	sent := bob.Counters()
	bob.take(testkit.Must(bob.Replay(l.clock)))
	l.run(time.Second)
	if !slices.Equal(bob.tones, bob.voice) || bob.Counters() != sent {
		t.Errorf("%d samples were heard and %d replayed", len(bob.voice), len(bob.tones))
	}

	bob.tones = nil
	bob.take(testkit.Must(bob.Replay(l.clock)))
	alice.press("key")
	l.run(time.Second)
	if _, err := bob.Replay(l.clock); !errors.Is(err, ErrFloorInUse) || pcm.Duration(len(bob.tones)) > 200*ms {
		t.Errorf("the replay went on for %v; a new one gave %v", pcm.Duration(len(bob.tones)), err)
	}
}

func TestEachTurnOfEventsHasItsOwnTone(t *testing.T) {
	l := newLAN(t)
	oneSeat := func(p *Params) { p.Floor.QueueSize = 1 }
	alice, bob, carol := l.add("alice", oneSeat), l.add("bob", oneSeat), l.add("carol", oneSeat)
	alice.press("key")
	l.run(500 * ms)
	bob.press("key")
	l.run(10 * ms)
	bob.release("key")
	carol.press("key")
	l.run(6 * time.Second)

	seen := map[string]bool{}
	for n, tones := range map[*node][]tone.Tone{
		alice: {tone.GoAhead, tone.TimeWarning, tone.Preempted},
		bob:   {tone.Queued, tone.YourTurn},
		carol: {tone.Denied},
	} {
		var want []int16
		for _, which := range tones {
			want = append(want, which.Samples()...)
			seen[string(pcm.Encode(which.Samples()))] = true
		}
		if !slices.Equal(n.tones, want) {
			t.Errorf("%s did not hear exactly the tones %v", n.params.Floor.User, tones)
		}
	}
	if len(seen) != 6 {
		t.Errorf("only %d of the six tones are distinct", len(seen))
	}
}
