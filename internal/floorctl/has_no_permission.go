package floorctl

import (
	"mcpttd/internal/floorctl/floormsg"
	"mcpttd/internal/mcptt"
)

// hasNoPermission is 7.2.3.4: another member has the floor.
type hasNoPermission struct{ ignoring }

// pttPressed is 7.2.3.4.2.
func (s hasNoPermission) pttPressed(urgency mcptt.CallType) { s.requestAs(urgency) }

// cancelRequested stops a request that is waiting to ask again.
func (s hasNoPermission) cancelRequested() { s.endPress() }

// floorRelease is 7.2.3.4.3.
func (s hasNoPermission) floorRelease(m *floormsg.Message) {
	if s.named(m.Sender) {
		s.enter(Silence)
	}
}

// expired is 7.2.3.4.4.
func (s hasNoPermission) expired(timer Timer) {
	if timer == T203 {
		s.enter(Silence)
	}
}

// grantedToOther is 7.2.3.4.5.
func (s hasNoPermission) grantedToOther(m *floormsg.Message) {
	if s.accepts(m.Sender) {
		s.expectGrantee(m)
	}
}

func (s hasNoPermission) grantedToMe(*floormsg.Message) { s.declineGrant() }

// media is 7.2.3.4.6.
func (s hasNoPermission) media(source mcptt.SSRC) bool {
	if !s.acceptsVoice(source) {
		return false
	}
	s.hear(source)
	s.candidate = stored{}
	return true
}

// floorTaken has no procedure in the standard, so one lost Floor Release would
// leave a listener deaf to the next talker until T203.
func (s hasNoPermission) floorTaken(m *floormsg.Message) {
	if s.followsTaken(m.SSRC) {
		s.media(m.SSRC)
	}
}
