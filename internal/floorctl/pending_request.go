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
	p.urgency, p.wasQueued = urgency, false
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
	if p.isUrgent() {
		p.start(insist, p.params.seizeAfter())
	}
}

func (p *Participant) restartCount() {
	p.c201 = 1
	p.start(T201, p.params.T201)
}

// media is 7.2.3.6.2. T201 runs on, so that the request is repeated.
func (s pendingRequest) media(source mcptt.SSRC) bool {
	if !s.acceptsVoice(source) {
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
	s.insistLater()
}

// deniedToMe is 7.2.3.6.4. An arbitrator denies everyone during a hand-over,
// so the robust profile asks again for a member who is only trying to get back into the queue.
func (s pendingRequest) deniedToMe(m *floormsg.Message) {
	if !s.accepts(m.Sender) {
		return
	}
	handOver := s.candidate.set || !s.talker.is(m.Sender) || s.quietFor(s.params.quietAfter())
	s.adopt(m.Sender)
	s.enter(HasNoPermission)

	denial := DenialOf(m)
	if s.robust() && handOver && s.wasQueued {
		denial.Retrying = true
		s.emit(denial)
		s.start(retry, retryInterval)
		return
	}
	s.deny(denial)
}

// pttReleased is 7.2.3.6.5. The robust profile stays with a talker that it hears.
func (s pendingRequest) pttReleased() {
	if s.robust() && s.talker.set && !s.quietFor(s.goneAfter()) {
		s.enter(HasNoPermission)
	} else {
		s.enter(Silence)
	}
	s.sendRelease()
}

func (s pendingRequest) cancelRequested() {
	s.endPress()
	s.pttReleased()
}

// pttPressed changes the urgency; the next Floor Request carries it.
func (s pendingRequest) pttPressed(urgency mcptt.CallType) {
	if s.urgency = s.nextUrgency(urgency); s.isUrgent() {
		s.sendRequest()
		s.start(insist, s.params.seizeAfter())
	}
}

func (s pendingRequest) expired(timer Timer) {
	switch timer {
	case T201:
		s.t201Expired()
	case giveUp:
		// I hear a talker who does not hear me; its voice would reset C201 for ever.
		s.deny(Denied{Reason: NoAnswer})
		s.pttReleased()
	case insist:
		s.seize()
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

// seize takes the floor from a lesser talker who does not hear me. Those who hear
// both of us play the more urgent.
func (s pendingRequest) seize() {
	if s.heardUrgency() >= s.urgency {
		s.start(insist, s.params.T201)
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

// floorRequest is 7.2.3.6.10: the higher priority wins, then the larger SSRC. The
// robust profile first compares the urgency.
func (s pendingRequest) floorRequest(m *floormsg.Message) {
	mine, theirs := Rank{Priority: s.priority()}, Rank{Priority: m.Priority}
	if s.robust() {
		mine.Type, theirs.Type = s.urgency, m.Indicator.CallType()
	}
	if theirs.Above(mine) || (theirs == mine && m.Sender > s.ssrc) {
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
	if !s.robust() || !s.talker.set || s.acceptsVoice(m.SSRC) {
		s.follow(m.SSRC)
	}
	s.restartCount()
}

// floorRelease has no procedure in the standard. The robust profile needs it
// to know that the talker has gone, rather than been lost.
func (s pendingRequest) floorRelease(m *floormsg.Message) {
	if s.robust() && s.current.is(m.Sender) {
		s.forgetArbitrator()
	}
}
