package floorctl

import (
	"mcpttd/internal/floorctl/floormsg"
	"mcpttd/internal/mcptt"
)

// startStop is 7.2.3.2: there is no floor session. After T230 the call may
// still be up, and then any activity starts a new session.
type startStop struct{ ignoring }

// callEstablished is 7.2.3.2.2 for an originator who wants to talk, and
// 7.2.3.2.3 onwards for everyone else.
func (s startStop) callEstablished() {
	s.urgency = mcptt.Normal
	switch {
	case s.call.Originator && s.call.WantsFloor:
		s.pressed, s.urgency = true, s.call.Urgency
		s.grantToMyself()
	case s.call.Originator || s.call.Kind == GroupCall:
		s.enter(Silence)
	default:
		s.enter(HasNoPermission)
	}
}

func (s startStop) pttPressed(urgency mcptt.CallType) { s.requestAs(urgency) }

func (s startStop) media(source mcptt.SSRC) bool {
	if s.inCall {
		s.listenTo(source)
	}
	return s.inCall
}

func (s startStop) floorTaken(m *floormsg.Message) {
	if s.inCall {
		s.listenTo(m.SSRC)
	}
}

func (s startStop) grantedToMe(*floormsg.Message) { s.declineGrant() }

func (s startStop) grantedToOther(m *floormsg.Message) {
	if !s.inCall {
		return
	}
	if m.SSRC != 0 {
		s.adopt(m.SSRC)
	}
	s.enter(HasNoPermission)
}
