package audio

import (
	"slices"
	"testing"
	"time"

	"mcpttd/internal/rtpmedia"
	"mcpttd/internal/rtpmedia/pcm"
)

func TestSilenceFollowsASoundWithoutAGapAndThenStops(t *testing.T) {
	sound := make([]int16, pcm.FrameSamples)
	for name, c := range map[string]struct {
		frame    rtpmedia.Frame
		finished bool
		margin   time.Duration
	}{
		"a tone":               {frame: rtpmedia.Frame{Tone: sound}, margin: tailPiece},
		"the end of a burst":   {frame: rtpmedia.Frame{Voice: sound}, finished: true, margin: tailPiece},
		"voice that may go on": {frame: rtpmedia.Frame{Voice: sound}, margin: voiceMargin},
	} {
		t.Run(name, func(t *testing.T) {
			queue, start := deviceQueue{tail: alsaTail}, time.Now()
			written := pcm.Duration(len(queue.fit(queuedFrame{Frame: c.frame, at: start}, start)))
			if c.finished {
				queue.finish()
			}
			if early := start.Add(written - c.margin - 1); queue.pad(early) != nil {
				t.Error("silence came while the next frame still could")
			}
			for at, due := queue.padAt(); due; at, due = queue.padAt() {
				if left := written - at.Sub(start); left < c.margin {
					t.Fatalf("silence came with only %v left to play", left)
				}
				written += pcm.Duration(len(queue.pad(at)))
				if depth := written - at.Sub(start); depth > 2*tailPiece {
					t.Fatalf("the next sound would wait for %v", depth)
				}
			}
			if silence := written - pcm.FrameDuration; silence < alsaTail || silence > alsaTail+2*tailPiece {
				t.Errorf("%v of silence followed, want %v", silence, alsaTail)
			}
		})
	}
}

func TestATailThatHasRunDryIsWrittenWhole(t *testing.T) {
	queue, start := deviceQueue{tail: alsaTail}, time.Now()
	queue.fit(queuedFrame{Frame: rtpmedia.Frame{Tone: make([]int16, pcm.FrameSamples)}, at: start}, start)
	if silence := pcm.Duration(len(queue.pad(start.Add(2 * pcm.FrameDuration)))); silence != alsaTail {
		t.Errorf("%v of silence followed, want %v", silence, alsaTail)
	}
	if _, due := queue.padAt(); due {
		t.Error("more silence is due")
	}
}

func TestTheWaitForADevicesPeriodIsWonBackInAPause(t *testing.T) {
	const ms = time.Millisecond
	voice := slices.Repeat([]int16{1000}, pcm.FrameSamples)
	for wait, want := range map[time.Duration]time.Duration{ms: 0, 9 * ms: 7 * ms, 18 * ms: 8 * ms} {
		queue, start := deviceQueue{}, time.Now()
		cut := func(at time.Duration, frame rtpmedia.Frame) time.Duration {
			return pcm.Duration(len(frame.Live()) - len(queue.fit(queuedFrame{Frame: frame, at: start.Add(at)}, start.Add(at))))
		}
		cut(0, rtpmedia.Frame{Voice: voice, Lead: 10 * ms})
		queue.start(start.Add(wait))
		// A second start is the end of a dropout, and the delay that it has added is needed.
		queue.start(start.Add(19 * ms))
		speech, pause := cut(20*ms, rtpmedia.Frame{Voice: voice}), cut(40*ms, rtpmedia.Frame{Voice: voice, Pause: true})
		if speech != 0 || pause != want {
			t.Errorf("after a wait of %v, speech lost %v and a pause %v; want 0s and %v", wait, speech, pause, want)
		}
	}
}
