package floorctl

import (
	"mcpttd/internal/floorctl/floormsg"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
)

// The standard has no procedure for hearing another talker in has permission,
// so after a partition both would talk until one let go.
//
// In the robust profile the lower SSRC yields, because that is all that both
// sides know of each other. If PTT is still down it asks again, and so the
// more urgent of the two ends up with the floor by ordinary pre-emption.

// overlap is the run of a rival's packets heard during my talk burst.
type overlap struct{ first, latest mono.Time }

func (s hasPermission) media(source mcptt.SSRC) bool { return s.meetRival(source) }

func (s hasPermission) floorTaken(m *floormsg.Message) { s.meetRival(m.SSRC) }

// meetRival reports whether I yielded.
func (s hasPermission) meetRival(rival mcptt.SSRC) bool {
	if !s.robust() {
		return false
	}
	limit := s.params.overlapLimit()
	if s.now.Sub(s.overlap.latest) > limit/2 {
		s.overlap.first = s.now
	}
	s.overlap.latest = s.now

	// A rival who carries on cannot hear me, or follows the standard to the letter.
	if s.ssrc > rival && s.now.Sub(s.overlap.first) < limit {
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
