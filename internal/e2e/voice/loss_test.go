package voice

import (
	"slices"
	"testing"
	"time"

	"mcpttd/internal/rtpmedia/estoi"
	"mcpttd/internal/rtpmedia/pcm"
	"mcpttd/internal/terminal/event"
)

// Losses as Wi-Fi multicast has them, and at random.
const inRuns, atRandom = "loss: 20%, burst: 3", "loss: 30%"

func TestSpeechStaysClearUnderLoss(t *testing.T) {
	speech := heldOut[0].at(t, -26)
	clean, _ := call{speech: speech, says: true}.play().score()
	if clean < 0.96 {
		t.Errorf("ESTOI is %.3f with no loss", clean)
	}
	for link, allowed := range map[string]float64{atRandom: 0.04, inRuns: 0.07} {
		o := call{speech: speech, says: true, link: link, listeners: 3}.play()
		if score, delays := o.score(); clean-score > allowed || slices.Max(delays) >= 200*ms || o.holes() > 0 {
			t.Errorf("%s: ESTOI falls by %.3f, up to %v late, with %d holes", link, clean-score, slices.Max(delays), o.holes())
		}
	}
}

func TestClumpsAndOutagesLeaveNoHoles(t *testing.T) {
	speech := tuning[0].at(t, -26)[:5*pcm.Rate]
	for _, c := range []call{
		{link: "clump: [100ms, 300ms]"},
		{link: inRuns, settings: []string{"audio.redundancy=off"}},
		{steps: []string{"{at: 3s, drop: {what: voice, for: 1s}}"}},
	} {
		c.speech, c.listeners = speech, 2
		if holes := c.play().holes(); holes > 0 {
			t.Errorf("%s %v: %d holes", c.link, c.steps, holes)
		}
	}
}

func TestAFileGetsEachFrameOnce(t *testing.T) {
	o := call{speech: tuning[0].at(t, -26)[:3*pcm.Rate], link: "clump: [100ms, 300ms]", settings: []string{"audio.output=unwritten.wav"}}.play()
	if got, want := len(o.Heard["ue1"]), len(o.voice)*pcm.FrameSamples; got != want {
		t.Errorf("got %d samples, want %d", got, want)
	}
}

func TestOnlyAListenerWhoLosesPacketsWaitsForCopies(t *testing.T) {
	c := call{speech: tuning[0].at(t, -26)[:4*pcm.Rate], says: true, listeners: 2, settings: []string{"audio.redundancy=1"}}
	c.steps = []string{"{at: 2.5s, drop: {to: ue2, what: voice, for: 60ms}}"}
	o := c.play()
	for i, want := range []struct{ least, most time.Duration }{{0, 20 * ms}, {60 * ms, 120 * ms}} {
		if delay := slices.Max(estoi.Align(o.spoken, o.speakers[i]).Delays); delay < want.least || delay > want.most {
			t.Errorf("listener %d waits %v", i+1, delay)
		}
	}
}

func TestLostAndRecoveredAreCountedTruly(t *testing.T) {
	speech := loudest(tuning[0].at(t, -26))
	drops := []string{
		"{at: 2s, drop: {what: voice, for: 210ms}}", "{at: 2.35s, drop: {what: voice, for: 20ms}}", "{at: 3.01s, drop: {what: voice}}",
	}
	// The first five packets are lost, one in the middle, and the last six. FEC covers the fifth; the middle one is a pause, and has none.
	for setting, recovered := range map[string]int{"audio.bitrate=25000": 1, "audio.bitrate=12000": 0, "audio.redundancy=1": 5} {
		o := call{speech: speech, says: true, steps: drops, settings: []string{setting}}.play()
		if end := eventsOf[event.VoiceEnd](o, "ue1")[0]; end.Frames != len(o.voice) || end.Lost != 12 || end.Recovered != recovered {
			t.Errorf("%s: %d frames were sent; %+v", setting, len(o.voice), end)
		}
	}
}
