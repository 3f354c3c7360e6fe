package scan

import (
	"time"

	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/rtpmedia"
	"mcpttd/internal/rtpmedia/pcm"
)

const (
	// ahead is how early the speaker gets its sound. An interruption waits for that and one frame.
	ahead = 30 * time.Millisecond
	// deviceMargin of silence gets a device going before a tone or a replay.
	deviceMargin = 10 * time.Millisecond
	// voiceFlowing is the gap up to which a tone waits for voice to carry it.
	voiceFlowing = 2 * pcm.FrameDuration
)

// speaker follows the device's queue.
type speaker struct {
	// burst has the speaker, after the rest of mark, which is the tone of its group.
	burst *burst
	mark  []int16
	// busyUntil is when the device will run dry, and voiceAt is when it last got voice.
	busyUntil, voiceAt mono.Time
}

func (s *Scanner) switchTo(b *burst) {
	p := &s.speaker
	if len(p.mark) > 0 {
		s.tones.named = NoGroup
	}
	if p.burst, p.mark = b, nil; b == nil {
		return
	}
	if p.mark = s.takeMark(b); b.replayOf != nil {
		return
	}
	s.tell(b.group, Playing, b.talk.Talker)
	if b.talk.Private {
		s.hearPrivately(b.group)
	}
}

func (s *Scanner) speakerDeadline() mono.Time {
	deadline := s.soundDue()
	for _, b := range s.bursts {
		deadline = min(deadline, s.expiry(b), s.upcoming(b.heardAt.Add(rtpmedia.VoiceGone)))
	}
	return deadline
}

func (s *Scanner) soundDue() mono.Time {
	switch p := &s.speaker; {
	case len(p.mark) > 0, p.burst != nil && len(p.burst.waiting) > 0:
		return p.busyUntil.Add(-ahead)
	case len(s.tones.queue) > 0:
		return max(p.busyUntil.Add(-ahead), p.voiceAt.Add(voiceFlowing))
	default:
		return mono.Never
	}
}

func (s *Scanner) play() {
	for s.signalMissed(); s.soundDue() <= s.now; s.signalMissed() {
		p := &s.speaker
		sound := s.nextSound()
		if sound.Voice == nil && sound.Lead == 0 && p.busyUntil <= s.now {
			sound.Lead = deviceMargin
		}
		p.busyUntil = max(p.busyUntil, s.now).Add(sound.Lead + pcm.Duration(max(len(sound.Voice), len(sound.Tone))) - sound.Trim)
		s.out.Sound = append(s.out.Sound, sound)
		s.followBursts()
	}
}

func (s *Scanner) nextSound() Sound {
	switch p := &s.speaker; {
	case len(p.mark) > 0:
		return Sound{Frame: rtpmedia.Frame{Tone: takeFrame(&p.mark)}}
	case p.burst == nil || len(p.burst.waiting) == 0:
		return Sound{Frame: rtpmedia.Frame{Tone: s.tones.take()}}
	case p.burst.replayOf != nil:
		return s.nextReplayed(p.burst)
	default:
		return s.nextVoice(p.burst)
	}
}

// nextVoice makes up for a late start where nobody can hear it: in the lead and in pauses.
func (s *Scanner) nextVoice(b *burst) Sound {
	next := &b.waiting[0]
	frame := next.Frame
	late := max(s.speaker.busyUntil, s.now).Sub(next.due).Truncate(time.Millisecond)
	spared := min(max(late, 0), frame.Lead)
	frame.Lead, late = frame.Lead-spared, late-spared
	if frame.Lead > ahead {
		// A long lead goes in pieces, or an interruption would wait behind it.
		next.Lead, next.due = next.Lead-pcm.FrameDuration, next.due.Add(pcm.FrameDuration)
		return Sound{Frame: rtpmedia.Frame{Lead: pcm.FrameDuration}}
	}
	if frame.Trim == 0 {
		frame.Tone = s.tones.take()
	}
	if frame.Pause && frame.Tone == nil && late > 0 {
		frame.Trim = min(frame.Trim+late, pcm.FrameDuration)
	}
	if b.waiting, s.speaker.voiceAt = b.waiting[1:], s.now; !frame.Lost {
		b.played.Frames++
	}
	return Sound{Frame: frame, Urgent: b.isUrgent()}
}

func takeFrame(samples *[]int16) []int16 {
	n := min(len(*samples), pcm.FrameSamples)
	frame := (*samples)[:n]
	*samples = (*samples)[n:]
	return frame
}
