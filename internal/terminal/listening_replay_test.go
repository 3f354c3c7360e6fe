package terminal

import (
	"errors"
	"slices"
	"testing"
	"time"

	"mcpttd/internal/e2e/testkit"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/rtpmedia"
	"mcpttd/internal/rtpmedia/pcm"
	"mcpttd/internal/terminal/event"
)

func TestAnyRecentBurstCanBeReplayed(t *testing.T) {
	l := newLAN(t)
	alice, carol, bob := l.add("alice"), l.add("carol"), l.add("bob")
	alice.say(testkit.Sine(500, 600*ms))
	l.run(2 * time.Second)
	first := slices.Clone(bob.voice)
	carol.say(testkit.Sine(700, 60*ms))
	l.run(time.Second)
	carol.take(testkit.Must(carol.Press(l.clock, Press{Input: "say", Type: mcptt.Emergency, Clip: testkit.Sine(900, 400*ms)})))
	l.run(2 * time.Second)

	bursts := bob.ReplayStatus(l.clock).Bursts
	if len(bursts) != 2 {
		t.Fatalf("two bursts and a slip of the finger gave %+v", bursts)
	}
	if b := bursts[0]; b.Number != 2 || b.User != "carol" || b.CallType != mcptt.Emergency {
		t.Errorf("the newest is %+v", b)
	}
	if b := bursts[1]; b.User != "alice" || b.CallType != mcptt.Normal || b.Length.Duration() != pcm.Duration(len(first)) ||
		(b.Age.Duration()-4300*ms).Abs() > 200*ms {
		t.Errorf("the oldest is %+v", b)
	}
	if _, err := bob.ReplayBurst(l.clock, 3); !errors.Is(err, rtpmedia.ErrNoSuchBurst) {
		t.Errorf("a burst to come gave %v", err)
	}

	bob.tones = nil
	bob.take(testkit.Must(bob.ReplayBurst(l.clock, 1)))
	l.run(300 * ms)
	during := bob.ReplayStatus(l.clock).Replaying
	l.run(time.Second)
	if after := bob.ReplayStatus(l.clock).Replaying; during != 1 || after != 0 || !slices.Equal(bob.tones, first) {
		t.Errorf("replaying was %d and then %d; %d of %d samples were played", during, after, len(bob.tones), len(first))
	}
}

func TestAPressEndsAReplayEvenWithoutTones(t *testing.T) {
	l := newLAN(t)
	alice, bob := l.add("alice"), l.add("bob", func(p *Params) { p.Tones = false })
	alice.say(testkit.Sine(500, time.Second))
	l.run(2 * time.Second)
	bob.take(testkit.Must(bob.Replay(l.clock)))
	bob.press("key")
	l.run(300 * ms)
	if number := bob.ReplayStatus(l.clock).Replaying; number != 0 {
		t.Errorf("burst %d is still said to be playing", number)
	}
}

func TestTheKeptBurstsAreBounded(t *testing.T) {
	for length, want := range map[time.Duration]int{time.Second: maxKeptBursts, 10 * time.Second: 12, time.Minute: 4} {
		var r replay
		for range 30 {
			r.burstStarted()
			for range length / pcm.FrameDuration {
				r.keep(0, event.Talker{}, rtpmedia.Frame{})
			}
		}
		if len(r.kept) != want || r.kept[0].number != 30 || r.kept[0].frames.Length() != min(length, 30*time.Second) {
			t.Errorf("of 30 bursts of %v, %d are kept; the first is number %d, of %v", length, len(r.kept), r.kept[0].number, r.kept[0].frames.Length())
		}
	}
}
