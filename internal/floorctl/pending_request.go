package floorctl

import (
	"mcpttd/internal/floorctl/floormsg"
	"mcpttd/internal/mcptt"
)

// pendingRequest is 7.2.3.6: my request has had no answer yet.
type pendingRequest struct{ ignoring }

// contention is what I know of others who are asking at the same time.
type contention struct {
	beaten     bool // a better request has been heard
	reasserted bool // an extra request has gone out since T201 last expired
}

// requestAs starts a new request for a press.
func (p *Participant) requestAs(urgency mcptt.CallType) {
	p.urgency, p.wasQueued, p.wasDenied = urgency, false, false
	p.request()
}

// request sends the first Floor Request and enters the state.
func (p *Participant) request() {
	p.timers.Stop(repeatRelease, retry)
	p.contention = contention{}
	p.enter(PendingRequest)
	p.sendRequest()
	p.restartCount()
	if p.robust() {
		p.start(giveUp, p.params.giveUpAfter())
	}
}

func (p *Participant) restartCount() {
	p.c201 = 1
	p.start(T201, p.params.T201)
}

// media is 7.2.3.6.2. T201 runs on, so that the request is repeated.
func (s pendingRequest) media(source mcptt.SSRC) bool {
	if !s.accepts(source) {
		return false
	}
	s.hear(source)
	s.c201 = 1
	return true
}

// positionInfoToMe is 7.2.3.6.3.
func (s pendingRequest) positionInfoToMe(m *floormsg.Message) {
	// "Not queued" answers an earlier position request, not this Floor Request.
	if !s.accepts(m.Sender) || m.Position == floormsg.NotQueued {
		return
	}
	s.adopt(m.Sender)
	s.enter(Queued)
	s.wasQueued = true
	s.tellPosition(m.Position)
	s.watchForMissedGrant()
}

// deniedToMe is 7.2.3.6.4. An arbitrator denies everyone during a hand-over,
// so the robust profile asks again for an urgent press, and for a member who
// is only trying to get back into the queue.
func (s pendingRequest) deniedToMe(m *floormsg.Message) {
	if !s.accepts(m.Sender) {
		return
	}
	handOver := s.candidate.set || !s.talker.is(m.Sender) || s.quietFor(s.params.quietAfter())
	s.adopt(m.Sender)
	s.enter(HasNoPermission)

	denial := DenialOf(m)
	// If the grant was lost, a hand-over that has just begun looks like a busy floor.
	urgent := s.pressed && s.callType() > mcptt.Normal
	if s.robust() && ((handOver && s.wasQueued) || (urgent && (handOver || !s.wasDenied))) {
		s.wasDenied, denial.Retrying = true, true
		s.emit(denial)
		s.start(retry, retryInterval)
		return
	}
	s.deny(denial)
}

// pttReleased is 7.2.3.6.5.
func (s pendingRequest) pttReleased() {
	s.enter(Silence)
	s.sendRelease()
}

func (s pendingRequest) cancelRequested() {
	s.endPress()
	s.pttReleased()
}

// pttPressed raises the urgency; the next Floor Request carries it.
func (s pendingRequest) pttPressed(urgency mcptt.CallType) { s.urgency = max(s.urgency, urgency) }

func (s pendingRequest) expired(timer Timer) {
	switch timer {
	case T201:
		s.t201Expired()
	case giveUp:
		// I hear a talker who does not hear me; its voice would reset C201 for ever.
		s.deny(Denied{Reason: NoAnswer})
		s.pttReleased()
	default:
	}
}

// t201Expired is 7.2.3.6.9 below the limit of C201, and 7.2.3.6.6 at it.
func (s pendingRequest) t201Expired() {
	// A few lost packets must not pass for an idle floor.
	talkerMayBeThere := s.robust() && s.current.set && !s.quietFor(s.goneAfter())
	if s.c201 < s.params.C201 || talkerMayBeThere {
		s.sendRequest()
		s.c201++
		s.start(T201, s.params.T201)
		s.contention.reasserted = false
		return
	}
	s.sendTaken()
	s.takeFloor(s.priority(), 0)
}

// grantedToMe is 7.2.3.6.7.
func (s pendingRequest) grantedToMe(m *floormsg.Message) {
	if s.accepts(m.Sender) {
		s.acceptGrant(m)
	}
}

// grantedToOther is 7.2.3.6.8.
func (s pendingRequest) grantedToOther(m *floormsg.Message) {
	if s.accepts(m.Sender) {
		s.expectGrantee(m)
		s.restartCount()
	}
}

// floorRequest is 7.2.3.6.10: the higher priority wins, then the larger SSRC.
func (s pendingRequest) floorRequest(m *floormsg.Message) {
	mine := s.priority()
	if m.Priority > mine || (m.Priority == mine && m.Sender > s.ssrc) {
		s.contention.beaten = true
		s.restartCount()
		return
	}
	// The loser holds back only if it hears me, so give it one more chance to.
	if s.robust() && !s.current.set && !s.contention.beaten && !s.contention.reasserted {
		s.contention.reasserted = true
		s.sendRequest()
	}
}

// floorTaken is 7.2.3.6.11.
func (s pendingRequest) floorTaken(m *floormsg.Message) {
	s.follow(m.SSRC)
	s.restartCount()
}

// floorRelease has no procedure in the standard. The robust profile needs it
// to know that the talker has gone, rather than been lost.
func (s pendingRequest) floorRelease(m *floormsg.Message) {
	if s.robust() && s.current.is(m.Sender) {
		s.forgetArbitrator()
	}
}
