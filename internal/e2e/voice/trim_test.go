package voice

import (
	"slices"
	"testing"
	"time"

	"mcpttd/internal/e2e/testkit"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/rtpmedia"
	"mcpttd/internal/rtpmedia/pcm"
)

// trimmed returns how much speech a terminal leaves out after it has waited for the
// floor, and how much delay it wins back. It compares the frames that go to the encoder.
func trimmed(speech, room []int16, wait time.Duration) (removed, wonBack time.Duration) {
	sender := rtpmedia.NewSender(rtpmedia.Mute{}, rtpmedia.Gain{Fixed: true}, 1, 0, 0)
	// A second sender has the floor from the start, and so sends every frame.
	reference := rtpmedia.NewSender(rtpmedia.Mute{}, rtpmedia.Gain{Fixed: true}, 1, 0, 0)
	microphone := pcm.Mix(slices.Concat(testkit.Silence(pressAt), speech), room)
	var sent, all []rtpmedia.Packet
	var now mono.Time
	for frame := range slices.Chunk(microphone, pcm.FrameSamples) {
		if time.Duration(now) == pressAt {
			sender.NewSpeech().OpenMicrophone(now)
			reference.NewSpeech().OpenMicrophone(now)
			reference.Start(now)
		}
		if time.Duration(now) == pressAt+wait {
			sent = append(sent, sender.Start(now))
		}
		now = now.Add(pcm.FrameDuration)
		sent = append(sent, sender.Capture(now, slices.Clone(frame))...)
		all = append(all, reference.Capture(now, slices.Clone(frame))...)
	}
	levels, threshold := frameLevels(speech), speechThreshold(speech)
	for i := 0; len(sent) > 0; i++ {
		if slices.Equal(all[i].Speech, sent[0].Speech) {
			sent = sent[1:]
			continue
		}
		if wonBack += pcm.FrameDuration; i < len(levels) && levels[i] > threshold {
			removed += pcm.FrameDuration
		}
	}
	return removed, wonBack
}

// worstTrim tries each talker at each level, noise and wait.
func worstTrim(tb testing.TB) (worst time.Duration) {
	for _, r := range everyone {
		for _, level := range []float64{-26, -40, -50} {
			speech := r.at(tb, level)
			for _, ratio := range []float64{5, 15, 25, 40} {
				for _, wait := range []time.Duration{120 * ms, time.Second} {
					removed, _ := trimmed(speech, noise(len(speech)+pcm.Samples(pressAt), level-ratio, 0), wait)
					if worst = max(worst, removed); removed > 0 {
						tb.Logf("%s at %v dBFS, %v dB above the noise, after %v: %v", r.name, level, ratio, wait, removed)
					}
				}
			}
		}
	}
	return worst
}

func TestTrimmingRemovesNoSpeech(t *testing.T) {
	if worst := worstTrim(t); worst > 10*ms {
		t.Errorf("%v of speech was removed", worst)
	}
}

func TestTrimmingSparesAVoiceThatDrops(t *testing.T) {
	withoutPauses := func(speech []int16) (joined []int16) {
		for frame := range slices.Chunk(speech, pcm.FrameSamples) {
			if pcm.Level(frame) > activeLevel(speech)-10 {
				joined = append(joined, frame...)
			}
		}
		return joined
	}
	loud, quiet := withoutPauses(tuning[0].at(t, -12)[:3*pcm.Rate]), withoutPauses(heldOut[0].at(t, -45)[:4*pcm.Rate])
	speech := slices.Concat(loud, quiet, loud)
	if _, leftOut := trimmed(speech, noise(len(speech)+pcm.Samples(pressAt), -55, 0.9), time.Second); leftOut > 0 {
		t.Errorf("%v was removed", leftOut)
	}
}

func TestTheWaitIsWonBackInAQuietRoom(t *testing.T) {
	speech := slices.Concat(testkit.Silence(400*ms), tuning[0].at(t, -26)[:pcm.Rate])
	for _, offset := range []int16{0, 600} {
		room := noise(len(speech)+pcm.Samples(pressAt), -80, 0)
		for i := range room {
			room[i] += offset
		}
		if _, delays := (call{speech: speech, room: room}).play().score(); slices.Max(delays) > 50*ms {
			t.Errorf("with an offset of %d, the speech is late by %v", offset, delays)
		}
	}
}
