package floorctl

import (
	"mcpttd/internal/floorctl/floormsg"
	"mcpttd/internal/mcptt"
)

// silence is 7.2.3.3: no talker is known.
type silence struct{ ignoring }

// pttPressed is 7.2.3.3.2.
func (s silence) pttPressed(urgency mcptt.CallType) { s.requestAs(urgency) }

// cancelRequested stops a request that is waiting to ask again.
func (s silence) cancelRequested() { s.endPress() }

// media is 7.2.3.3.3.
func (s silence) media(source mcptt.SSRC) bool {
	s.listenTo(source)
	return true
}

// grantedToOther is 7.2.3.3.4.
func (s silence) grantedToOther(m *floormsg.Message) {
	s.expectGrantee(m)
	s.enter(HasNoPermission)
}

func (s silence) grantedToMe(*floormsg.Message) { s.declineGrant() }

// floorRequest is 7.2.3.3.5: in a private call the peer grants an idle floor.
// In a group nobody answers, and the requester wins by time-out.
func (s silence) floorRequest(m *floormsg.Message) {
	if s.call.Kind == PrivateCall {
		s.endPress()
		s.handOver(s.claimOf(m), false)
	}
}

// floorTaken is 7.2.3.3.6.
func (s silence) floorTaken(m *floormsg.Message) { s.listenTo(m.SSRC) }

// expired is 7.2.3.3.7.
func (s silence) expired(timer Timer) {
	if timer == T230 {
		s.enter(StartStop)
		s.emit(Inactive{})
	}
}

// declineGrant answers a grant that I did not expect, because my cancel was
// lost, so that the arbitrator need not wait out T233.
func (p *Participant) declineGrant() {
	if p.robust() && !p.timers.Running(repeatRelease) {
		p.sendRelease()
	}
}
