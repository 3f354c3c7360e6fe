package rtpmedia

import (
	"time"

	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/rtpmedia/pcm"
)

const (
	// deviceMargin is how far ahead of its time a sound device takes audio.
	deviceMargin = 10 * time.Millisecond
	// tolerance is the error in delay that is not worth correcting.
	tolerance = 2 * time.Millisecond
	// maxBacklogDelay beyond the schedule is cut even in the middle of speech.
	maxBacklogDelay = time.Second
	// voiceFlowing is the gap up to which a tone waits for voice to carry it.
	voiceFlowing = 2 * pcm.FrameDuration
)

// Frame is the next piece of sound. Frames are handed over as early as they can
// be, so the speaker's queue is the jitter buffer; Lead and Trim steer its depth.
type Frame struct {
	// Voice is one frame as the talker spoke it, or nil.
	Voice []int16
	// Lost is set if its packet was missing, and the voice is rebuilt or guessed.
	Lost bool
	// Filler is a guess that only keeps a live speaker going. The frame that it stands for follows.
	Filler bool
	// Pause is set if nobody would miss it.
	Pause bool
	// Tone is a local signal to play over it, or nil.
	Tone []int16
	// Lead is silence to play first, and Trim is how much of a pause to leave out.
	Lead, Trim time.Duration

	// coded is what Voice was made from.
	coded coded
}

// Exact returns the sound with its original timing, as a file wants it.
func (f Frame) Exact() []int16 { return pcm.Mix(f.Voice, f.Tone) }

// Live returns the sound as a speaker must play it.
func (f Frame) Live() []int16 {
	return append(make([]int16, pcm.Samples(f.Lead)), f.Exact()[pcm.Samples(f.Trim):]...)
}

// playout models the speaker's queue, and shares it between voice and tones.
type playout struct {
	busyUntil mono.Time // when the speaker will run dry
	voiceAt   mono.Time // when voice was last queued
	tone      []int16
}

// leeway is what can be done to a frame without anyone noticing.
type leeway uint8

const (
	noLeeway leeway = iota
	// mayShorten is for a guess, before which silence would be a hole in the speech.
	mayShorten
	// mayResize is for a pause.
	mayResize
)

// lateness is how far behind its schedule a frame would be, if it were queued now.
func (p *playout) lateness(now, playAt mono.Time) time.Duration {
	return max(p.busyUntil, now).Sub(playAt.Add(deviceMargin))
}

// queueVoice fits a frame to its schedule. Delay changes only where that cannot
// be heard: where the frame has leeway, or the speaker is silent anyway.
func (p *playout) queueVoice(now, playAt mono.Time, voice []int16, leeway leeway) Frame {
	frame := Frame{Voice: voice, Pause: leeway == mayResize, Tone: p.takeTone()}
	start, late := max(p.busyUntil, now), p.lateness(now, playAt)
	switch {
	case late < 0 && start == now, late < -tolerance && leeway == mayResize:
		frame.Lead = min(-late, maxJitter+deviceMargin).Truncate(time.Millisecond)
	case late > tolerance && leeway != noLeeway && frame.Tone == nil, late > maxBacklogDelay:
		frame.Trim = min(late, pcm.FrameDuration).Truncate(time.Millisecond)
	}
	p.busyUntil = start.Add(frame.Lead + pcm.FrameDuration - frame.Trim)
	p.voiceAt = now
	return frame
}

func (p *playout) queueFiller(now mono.Time, guess []int16) Frame {
	p.busyUntil, p.voiceAt = max(p.busyUntil, now).Add(pcm.FrameDuration), now
	return Frame{Voice: guess, Tone: p.takeTone(), Lost: true, Filler: true}
}

// needsAudioAt returns the last moment to queue more without a gap.
func (p *playout) needsAudioAt() mono.Time { return p.busyUntil.Add(-deviceMargin) }

// toneDeadline returns when a tone must go out by itself. It goes a frame at a
// time, so that voice which starts meanwhile does not wait behind it.
func (p *playout) toneDeadline() mono.Time {
	if len(p.tone) == 0 {
		return mono.Never
	}
	return max(p.needsAudioAt().Add(-pcm.FrameDuration/2), p.voiceAt.Add(voiceFlowing))
}

func (p *playout) queueTone(now mono.Time) Frame {
	frame := Frame{Tone: p.takeTone()}
	if p.busyUntil <= now {
		frame.Lead = deviceMargin
	}
	p.busyUntil = max(p.busyUntil, now).Add(frame.Lead + pcm.Duration(len(frame.Tone)))
	return frame
}

func (p *playout) takeTone() []int16 {
	if len(p.tone) == 0 {
		return nil
	}
	n := min(len(p.tone), pcm.FrameSamples)
	slice := p.tone[:n]
	p.tone = p.tone[n:]
	return slice
}
