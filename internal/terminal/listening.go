package terminal

import (
	"mcpttd/internal/gateway"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/rtpmedia"
	"mcpttd/internal/rtpmedia/presence"
	"mcpttd/internal/rtpmedia/tone"
	"mcpttd/internal/terminal/event"
)

// listening is everything that goes to the speaker: the talker's voice, tones and a replay.
type listening struct {
	*shared
	receiver *rtpmedia.Receiver
	hearing  event.Talker // whose burst is playing
	private  bool         // whether it is for this user alone
	// sounded is the urgency that the user has been told of, in that burst.
	sounded mcptt.CallType
	// origin is the talker's SSRC, while that burst is one that a gateway passes on.
	origin mcptt.SSRC
	// sharing is that burst as clients get it. If this node is the gateway, it is relayedFrom one of them.
	sharing     sharing
	relayedFrom gateway.ClientID
	// overheard is an urgent talker outside the call that floor control serves. It has the speaker until overheardUntil.
	overheard      *event.Talker
	overheardUntil mono.Time
	replay         replay
	// keepTonesUntil protects a tone that the user must not miss.
	keepTonesUntil mono.Time
	emergencyAt    mono.Time
	// notch keeps the tones out of the microphone.
	notch tone.Notch
}

// changeTalker follows floor control. The talker is nil if there is none.
func (l *listening) changeTalker(talker *event.Talker) {
	if l.voiceDue = mono.Never; talker != nil && talker.SSRC != l.ssrc {
		l.voiceDue = l.now.Add(voicelessTime)
		l.receiver.Expect(l.now)
	}
	if l.talker = talker; l.overheard == nil {
		l.receiver.Stop(l.now)
	}
}

// identifyTalker follows a floor message. Floor Taken can name a talker whose
// voice came first, or raise its urgency.
func (l *listening) identifyTalker() {
	if l.talker == nil {
		return
	}
	talker := l.identify(l.talker.SSRC)
	if talker.CallType > l.talker.CallType && talker.SSRC != l.ssrc {
		l.sounded = mcptt.Normal
		l.soundUrgency(talker.CallType)
	}
	*l.talker = talker
}

func (l *listening) soundUrgency(urgency mcptt.CallType) {
	if urgency > l.sounded {
		l.sounded = urgency
		l.signal(tone.Emergency)
	}
}

func (l *listening) hear(packet rtpmedia.Packet, hasFloor bool) {
	if l.overheard != nil && l.overheard.SSRC == packet.SSRC {
		if !hasFloor {
			l.overhear(packet)
			return
		}
		// Floor control has come to the same talker.
		l.overheard = nil
	}
	if !hasFloor || l.overheard != nil {
		l.apply(l.receiver.Refuse(l.now, packet))
		return
	}
	l.hearMember(packet.SSRC)
	l.apply(l.receiver.Play(l.now, packet))
}

// overhear plays urgent voice in place of whatever floor control would have.
func (l *listening) overhear(packet rtpmedia.Packet) {
	l.hearMember(packet.SSRC)
	l.overheard, l.overheardUntil = new(l.identify(packet.SSRC)), l.now.Add(rtpmedia.VoiceGone)
	l.apply(l.receiver.Play(l.now, packet))
}

func (l *listening) stopOverhearing() {
	if l.overheard != nil {
		l.overheard = nil
		l.receiver.Stop(l.now)
	}
}

func (l *listening) deadline() mono.Time {
	if l.overheard != nil {
		return min(l.overheardUntil, l.receiver.Deadline())
	}
	return l.receiver.Deadline()
}

func (l *listening) advance() {
	if l.overheardUntil <= l.now {
		l.stopOverhearing()
	}
	l.apply(l.receiver.Advance(l.now))
}

func (l *listening) apply(outputs []rtpmedia.Output) {
	for _, output := range outputs {
		switch o := output.(type) {
		case rtpmedia.Frame:
			l.out.Playback = append(l.out.Playback, l.playback(o))
		case rtpmedia.Arrived:
			// Voice can overtake the message that says how urgent it is.
			l.soundUrgency(l.identify(o.SSRC).CallType)
			l.private = o.Private
			l.lent.noteArrival(o.Packet)
			l.shareArrival(o.Packet)
		case rtpmedia.BurstStarted:
			l.stopReplay()
			l.replay.burstStarted()
			l.lent.first = gateway.Played{}
			l.hearing, l.origin = l.speaker(o.SSRC, o.Origin), o.Origin
			l.sounded = mcptt.Normal
			l.soundUrgency(l.hearing.CallType)
			l.markBurst(Playback{Edge: event.VoiceStart{Talker: l.hearing}})
		case rtpmedia.BurstEnded:
			l.endBurst(o)
		}
	}
}

func (l *listening) endBurst(burst rtpmedia.BurstEnded) {
	// A name can come after the first words.
	if named := l.speaker(burst.SSRC, mcptt.Take(&l.origin)); l.hearing.User == "" {
		l.hearing = named
	} else if l.hearing.User == l.hearing.Via {
		l.hearing.User = named.User
	}
	l.shareEnd()
	if burst.SSRC != l.ssrc {
		l.reportPlayed(burst.Span)
	}
	end := event.VoiceEnd{Talker: l.hearing, Frames: burst.Frames, Lost: burst.Lost(), Recovered: burst.Recovered, Underruns: burst.Underruns}
	l.markBurst(Playback{Edge: end, First: burst.Trace[0].Sequence})
	if l.params.Trace {
		l.emit(event.VoiceTrace{SSRC: burst.SSRC, Pieces: event.PiecesOf(burst.Trace, l.now)})
	}
}

func (l *listening) reportPlayed(span rtpmedia.Span) {
	member := l.identify(l.hearing.SSRC)
	var heard uint16
	switch {
	case l.passedOn && !l.private:
		heard = span.Played
	case l.audibility == Lent:
		heard = l.lent.played(span.Played)
	case l.speakerLate:
	case l.audibility == Audible, l.audibility == UrgentOnly && member.CallType > mcptt.Normal:
		heard = span.Played
	}
	l.presence.Played(l.now, presence.Talker{SSRC: member.SSRC, User: member.User}, span, heard)
}

// reportPlaying is for a talker who asks before this node has learned that the burst is over.
func (l *listening) reportPlaying(talker mcptt.SSRC) {
	if span, ok := l.receiver.Playing(talker); ok {
		l.reportPlayed(span)
	}
}

func (l *listening) markBurst(p Playback) {
	l.emit(p.Edge)
	l.out.Playback = append(l.out.Playback, p)
}

// signal plays a tone for the user.
func (l *listening) signal(which tone.Tone) {
	// An urgent call and its first voice can both ask for the same tone.
	if !l.params.Tones || which == tone.Emergency && l.emergencyAt == l.now {
		return
	}
	if which == tone.Emergency {
		l.emergencyAt = l.now
	} else if l.params.SpeakerOnAir {
		return
	}
	l.emit(event.Tone{Tone: which.String()})
	switch {
	case l.lent.client != 0:
		l.tellSpeaker(gateway.Line{Tone: &gateway.Tone{Name: which.String()}})
		l.notch.Expect(l.now, which)
	case l.params.Decoder != nil:
		l.stopReplay()
		l.receiver.Signal(which.Samples())
		l.notch.Expect(l.now, which)
	}
}

// announce plays a tone that goes before any other, and that none cuts short.
func (l *listening) announce(which tone.Tone) {
	l.hush()
	l.signal(which)
	l.keepTonesUntil = l.now.Add(which.Length())
}

// hush drops the tones that are out of date.
func (l *listening) hush() {
	l.stopReplay()
	if l.now >= l.keepTonesUntil {
		l.receiver.Hush()
		l.tellSpeaker(gateway.Line{Tone: &gateway.Tone{Hush: true}})
	}
}
