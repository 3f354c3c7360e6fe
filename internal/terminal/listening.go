package terminal

import (
	"mcpttd/internal/mcptt"
	"mcpttd/internal/rtpmedia"
	"mcpttd/internal/rtpmedia/tone"
	"mcpttd/internal/terminal/event"
)

// listening is everything that goes to the speaker: the talker's voice, tones and a replay.
type listening struct {
	*shared
	receiver *rtpmedia.Receiver
	hearing  event.Talker // whose burst is playing
	replay   replay
	// notch keeps the tones out of the microphone.
	notch tone.Notch
}

// changeTalker follows floor control. The talker is nil if there is none.
func (l *listening) changeTalker(talker *event.Talker) {
	l.talker = talker
	l.receiver.Stop(l.now)
}

// identifyTalker follows a floor message. Floor Taken can name a talker whose
// voice came first, or raise its urgency.
func (l *listening) identifyTalker() {
	if l.talker == nil {
		return
	}
	talker := l.identify(l.talker.SSRC)
	if talker.CallType > l.talker.CallType && talker.SSRC != l.ssrc {
		l.signal(tone.Emergency)
	}
	*l.talker = talker
}

func (l *listening) hear(packet rtpmedia.Packet, hasFloor bool) {
	if !hasFloor {
		l.apply(l.receiver.Refuse(l.now, packet))
		return
	}
	l.members.hear(l.now, packet.SSRC)
	l.apply(l.receiver.Play(l.now, packet))
}

func (l *listening) apply(outputs []rtpmedia.Output) {
	for _, output := range outputs {
		switch o := output.(type) {
		case rtpmedia.Frame:
			l.out.Playback = append(l.out.Playback, Playback{Frame: o})
			l.replay.keep(o.Voice)
		case rtpmedia.BurstStarted:
			l.stopReplay()
			l.replay.burstStarted()
			l.hearing = l.identify(o.SSRC)
			if l.hearing.CallType > mcptt.Normal {
				l.signal(tone.Emergency)
			}
			l.markBurst(event.VoiceStart{Talker: l.hearing})
		case rtpmedia.BurstEnded:
			if l.hearing.User == "" {
				l.hearing = l.identify(o.SSRC)
			}
			l.markBurst(event.VoiceEnd{
				Talker: l.hearing, Frames: o.Frames, Lost: o.Lost(), Recovered: o.Recovered, Underruns: o.Underruns,
			})
		}
	}
}

func (l *listening) markBurst(edge event.Event) {
	l.emit(edge)
	l.out.Playback = append(l.out.Playback, Playback{Edge: edge})
}

// signal plays a tone for the user.
func (l *listening) signal(which tone.Tone) {
	if l.params.Tones && l.params.Decoder != nil {
		l.stopReplay()
		l.receiver.Signal(which.Samples())
		l.notch.Expect(l.now, which)
	}
}
