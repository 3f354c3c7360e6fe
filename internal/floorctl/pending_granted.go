package floorctl

import (
	"slices"

	"mcpttd/internal/floorctl/floormsg"
	"mcpttd/internal/mcptt"
)

// pendingGranted is 7.2.3.7: I have granted the floor, and keep the queue
// until I hear the grantee talk.
type pendingGranted struct{ ignoring }

// handOver grants the floor to a member, with what is left of the queue.
func (p *Participant) handOver(grantee Claim, waited bool) {
	if p.state != PendingGranted {
		p.enter(PendingGranted)
	}
	p.grantee, p.granteeWaited = grantee, waited
	p.adopt(grantee.SSRC)
	p.c205 = 0
	p.repeatGrant()
}

func (p *Participant) repeatGrant() {
	p.sendGranted(p.grantee)
	p.c205++
	p.start(T205, p.params.T205)
	p.timers.Stop(T233)
}

// media is 7.2.3.7.2. The robust profile also stands back for a member who
// took the floor by time-out, since the grantee will have heard them too.
func (s pendingGranted) media(source mcptt.SSRC) bool {
	if !s.current.is(source) && !s.robust() {
		return false
	}
	s.listenTo(source)
	return true
}

func (s pendingGranted) floorTaken(m *floormsg.Message) {
	if s.robust() {
		s.listenTo(m.SSRC)
	}
}

// grantedToOther from the grantee means that I missed the whole of its burst.
func (s pendingGranted) grantedToOther(m *floormsg.Message) {
	if s.robust() && s.current.is(m.Sender) {
		s.expectGrantee(m)
		s.enter(HasNoPermission)
	}
}

func (s pendingGranted) expired(timer Timer) {
	switch timer {
	case T205:
		s.t205Expired()
	case T233:
		// 7.2.3.7.6 and 7.2.3.7.7.
		s.passFloor()
	default:
	}
}

// t205Expired is 7.2.3.7.3 to 7.2.3.7.5. A grantee from the queue has T233 to
// press, even if it was the last in the queue, as in flow A.4.2.3.
func (s pendingGranted) t205Expired() {
	switch {
	case s.c205 < s.params.C205:
		s.repeatGrant()
	case len(s.queue) > 0 || s.granteeWaited:
		s.c205 = 1
		s.start(T233, s.params.T233)
	default:
		s.enter(Silence)
	}
}

// pttPressed is 7.2.3.7.8.
func (s pendingGranted) pttPressed(urgency mcptt.CallType) {
	if !s.displacesGrantee(urgency) {
		s.deny(Denied{Reason: HandOver})
		return
	}
	s.urgency = urgency
	s.requeueGrantee()
	s.grantToMyself()
}

// displacesGrantee reports whether an urgent press need not wait for this hand-over.
// A pre-emptor who has not begun by the last Floor Granted has gone.
func (s pendingGranted) displacesGrantee(urgency mcptt.CallType) bool {
	gone := !s.granteeWaited && s.timers.Running(T233)
	return s.robust() && (urgency > s.grantee.Type || urgency > mcptt.Normal && gone)
}

// requeueGrantee gives a member who had waited its place back. If it has just begun
// to talk, it yields on hearing the more urgent voice.
func (s pendingGranted) requeueGrantee() {
	if s.granteeWaited && s.queue.fitsWith(s.grantee) {
		behind := slices.IndexFunc(s.queue, func(c Claim) bool { return c.Type <= s.grantee.Type })
		if behind < 0 {
			behind = len(s.queue)
		}
		s.queue = slices.Insert(s.queue, behind, s.grantee)
	}
}

// floorRelease is 7.2.3.7.9. In the robust profile the grantee declines with it.
func (s pendingGranted) floorRelease(m *floormsg.Message) {
	s.queue.withdraw(m)
	if s.robust() && s.current.is(m.Sender) {
		s.passFloor()
	}
}

// floorRequest is 7.2.3.7.10, which denies every request.
func (s pendingGranted) floorRequest(m *floormsg.Message) {
	switch claim := s.claimOf(m); {
	case s.current.is(m.Sender):
		if s.robust() {
			s.grantee.Type = claim.Type
		}
		s.repeatGrant()
	case s.displacesGrantee(claim.Type):
		s.requeueGrantee()
		s.handOverFor(claim)
	case s.queue.Index(m.User) >= 0, s.robust() && claim.Type > mcptt.Normal:
		s.enqueue(m)
	default:
		s.sendDeny(m.User, floormsg.CauseAnotherHasPermission)
	}
}

// positionRequest has no procedure in the standard, where asking during a
// hand-over costs a member their place. From the grantee it means a lost grant.
func (s pendingGranted) positionRequest(m *floormsg.Message) {
	switch {
	case !s.robust():
	case s.current.is(m.Sender):
		s.repeatGrant()
	default:
		s.sendPositionInfo(m)
	}
}
