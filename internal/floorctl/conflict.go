package floorctl

import (
	"mcpttd/internal/floorctl/floormsg"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
)

// The standard has no procedure for hearing another talker in has permission,
// so after a partition both would talk until one let go.
//
// In the robust profile the less urgent yields. Of equals the lower SSRC does,
// because that is all that both sides know of each other. If PTT is still down it
// asks again, and so the higher priority ends up with the floor by pre-emption.

// overlap is the run of a rival's packets heard during my talk burst.
type overlap struct {
	first, latest mono.Time
	// answered is when I last told a lesser rival to stop.
	answered mono.Time
}

func (s hasPermission) media(source mcptt.SSRC) bool { return s.meetRival(source) }

func (s hasPermission) floorTaken(m *floormsg.Message) { s.meetRival(m.SSRC) }

// meetRival reports whether I yielded.
func (s hasPermission) meetRival(rival mcptt.SSRC) bool {
	// A message or a packet that comes late is not worth an urgent burst.
	if !s.robust() || s.isUrgent() && !s.voices.find(s.now, rival).isLive(s.now, s.goneAfter()) {
		return false
	}
	switch theirs := s.voices.Urgency(s.now, rival); {
	case theirs < s.urgency:
		s.answerLesserRival()
		return false
	case theirs == s.urgency && s.outlasts(rival):
		return false
	}
	s.emit(Lost{Reason: Conflict, Retrying: s.pressed})
	s.listenTo(rival)
	s.sendRelease()
	if s.pressed {
		s.request()
	}
	return true
}

// answerLesserRival also sends a request, which is all that stops a rival who follows the standard.
func (s hasPermission) answerLesserRival() {
	if s.now.Sub(s.overlap.answered) >= s.params.InsistAfter() {
		s.overlap.answered = s.now
		s.sendTaken()
		s.sendRequest()
	}
}

// outlasts reports whether I carry on against an equal. One who does not yield in
// time cannot hear me, or follows the standard to the letter.
func (s hasPermission) outlasts(rival mcptt.SSRC) bool {
	limit := s.params.overlapLimit()
	if s.now.Sub(s.overlap.latest) > limit/2 {
		s.overlap.first = s.now
	}
	s.overlap.latest = s.now
	return s.ssrc > rival && s.now.Sub(s.overlap.first) < limit
}
