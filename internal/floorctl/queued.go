package floorctl

import (
	"slices"
	"time"

	"mcpttd/internal/floorctl/floormsg"
	"mcpttd/internal/mcptt"
)

// queued is 7.2.3.8: I am in the arbitrator's queue. The user may let go of
// PTT meanwhile; that does not cancel the request.
type queued struct{ ignoring }

// media is 7.2.3.8.2.
func (s queued) media(source mcptt.SSRC) bool {
	if !s.acceptsVoice(source) {
		return false
	}
	if !s.known(source) {
		// I missed how this talker got the floor, so it may not have me in its queue.
		s.rejoinInTurn()
	}
	s.hear(source)
	s.watchForMissedGrant()
	return true
}

func (s queued) floorTaken(m *floormsg.Message) {
	if s.followsTaken(m.SSRC) && s.media(m.SSRC) && s.pressed && m.Indicator.CallType() < s.urgency {
		// Lesser talk has the floor, and an equal who asks first would take my turn.
		s.request()
	}
}

// positionInfoToMe is 7.2.3.8.3.
func (s queued) positionInfoToMe(m *floormsg.Message) {
	if !s.known(m.Sender) || s.Offered() {
		return
	}
	asked := s.timers.Running(T204)
	s.adopt(m.Sender)
	s.timers.Stop(T204, poll, rejoin)
	s.keepRunning(T203, s.params.T203)
	if s.robust() && m.Position == floormsg.NotQueued {
		s.request()
		return
	}
	if asked || m.Position != s.position {
		s.tellPosition(m.Position)
	}
}

// deniedToMe is 7.2.3.8.4.
func (s queued) deniedToMe(m *floormsg.Message) {
	if s.known(m.Sender) {
		s.adopt(m.Sender)
		s.enter(HasNoPermission)
		s.deny(DenialOf(m))
	}
}

// cancelRequested is 7.2.3.8.5.
func (s queued) cancelRequested() {
	s.endPress()
	s.enter(HasNoPermission)
	s.sendRelease()
}

// grantedToMe is 7.2.3.8.6. T203 and T204 stop, or either could end the offer
// early. PTT that is still down accepts at once.
func (s queued) grantedToMe(m *floormsg.Message) {
	if !s.accepts(m.Sender) {
		return
	}
	s.adopt(m.Sender)
	s.offer = *m
	if s.pressed {
		s.acceptGrant(&s.offer)
		return
	}
	s.stopPlayback()
	s.timers.Stop(T203, T204, poll, rejoin)
	if !s.Offered() {
		s.start(T233, s.params.T233)
		s.emit(Offered{Within: s.params.T233})
		if s.robust() && m.Indicator.CallType() > s.urgency {
			// The queue was out of date, and nobody more urgent should wait for this turn.
			s.sendRequest()
		}
	}
}

// pttPressed is 7.2.3.8.8: no message is sent, the voice is the acceptance.
// With no offer, only a change of urgency is worth a new request.
func (s queued) pttPressed(urgency mcptt.CallType) {
	switch urgency = s.nextUrgency(urgency); {
	case s.Offered() && s.wouldJumpQueue(urgency):
		s.sendRelease()
		s.requestAs(urgency)
	case s.Offered():
		s.urgency = urgency
		s.acceptGrant(&s.offer)
	case urgency != s.urgency:
		s.requestAs(urgency)
	default:
		s.insistLater()
	}
}

// wouldJumpQueue reports whether the turn was won by a more urgent press, ahead of an urgent equal of this one.
func (s queued) wouldJumpQueue(urgency mcptt.CallType) bool {
	return s.robust() && urgency < s.offer.Indicator.CallType() && len(s.offer.QueueTypes) > 0 && s.offer.QueueTypes[0] == urgency
}

// grantedToOther is 7.2.3.8.9.
func (s queued) grantedToOther(m *floormsg.Message) {
	if !s.accepts(m.Sender) {
		return
	}
	skipped := s.Offered()
	s.expectGrantee(m)
	s.timers.Stop(T233, poll)

	i := slices.IndexFunc(m.Queue, func(e floormsg.QueueEntry) bool {
		return e.User == s.params.User && e.SSRC == s.ssrc
	})
	switch {
	case i >= 0:
		s.timers.Stop(rejoin)
		if position := floormsg.Position(i + 1); position != s.position {
			s.tellPosition(position)
		}
	case !s.robust():
	case skipped:
		s.lose(OfferLapsed)
		s.enter(HasNoPermission)
	default:
		s.rejoinInTurn()
	}
}

// floorRelease has no procedure in the standard, which waits for T203 to learn
// that the arbitrator has left without its queue.
func (s queued) floorRelease(m *floormsg.Message) {
	switch {
	case !s.robust() || !s.current.is(m.Sender):
	case s.Offered():
		s.offerLapsed()
	default:
		s.arbitratorGone()
	}
}

// floorRequest has no procedure in the standard. An arbitrator that follows it denies
// an emergency while I have its offer, since I may be talking; only I know that I am not.
func (s queued) floorRequest(m *floormsg.Message) {
	if s.robust() && s.Offered() && m.Indicator.CallType() > s.urgency {
		s.lose(Preempted)
		s.enter(HasNoPermission)
		s.sendRelease()
	}
}

// positionRequested is 7.2.3.8.11.
func (s queued) positionRequested() {
	if !s.Offered() {
		s.c204 = 0
		s.askPosition()
	}
}

func (s queued) askPosition() {
	s.sendPositionRequest()
	s.c204++
	s.start(T204, s.params.T204)
}

func (s queued) expired(timer Timer) {
	switch timer {
	case T233:
		if s.offerLapsed(); s.robust() {
			// A repeated grant may have left the arbitrator's T233 well behind mine.
			s.sendRelease()
		}
	case T203:
		s.arbitratorGone()
	case T204:
		s.t204Expired()
	case poll:
		s.pollArbitrator()
	case rejoin:
		s.request()
	case insist:
		s.insist()
	default:
	}
}

func (p *Participant) insistLater() {
	if p.isUrgent() {
		p.start(insist, p.params.InsistAfter())
	}
}

// insist repeats an urgent request for as long as it waits with PTT down. A place
// that was given earlier may since have been lost, or put behind lesser talk.
func (s queued) insist() {
	if !s.pressed {
		return
	}
	s.insistLater()
	switch {
	case s.talker.set && !s.quietFor(s.goneAfter()) && s.heardUrgency() < s.urgency && s.talkersUrgency() < s.urgency:
		s.request()
	case s.timers.Running(rejoin):
	case s.quietFor(max(s.goneAfter(), s.params.InsistAfter()*3/2)):
		s.arbitratorGone()
	default:
		s.sendRequest()
	}
}

// offerLapsed is 7.2.3.8.7.
func (s queued) offerLapsed() {
	s.lose(OfferLapsed)
	s.enter(Silence)
}

// arbitratorGone is 7.2.3.8.10.
func (s queued) arbitratorGone() {
	s.forgetArbitrator()
	if s.robust() {
		s.rejoinInTurn()
	} else {
		s.request()
	}
}

// t204Expired is 7.2.3.8.12 below the limit of C204, and 7.2.3.8.13 at it.
func (s queued) t204Expired() {
	if s.c204 < s.params.C204 {
		s.askPosition()
		return
	}
	s.lose(NoAnswer)
	s.enter(Silence)
	if s.robust() {
		// Otherwise the arbitrator would keep a place for a member who has left.
		s.sendRelease()
	}
}

// rejoinInTurn asks again after the queue was lost. Each member leaves a
// request window for each one ahead, which rebuilds the old order.
func (s queued) rejoinInTurn() {
	s.timers.Stop(T204, T233, poll)
	var ahead time.Duration
	if s.position <= floormsg.MaxPosition {
		ahead = time.Duration(s.position - 1)
	}
	s.keepRunning(rejoin, ahead*(s.params.requestWindow()+s.params.T201))
}

// watchForMissedGrant arms the poll. A talker who stops with no word has
// either died or sent me a Floor Granted that was lost every time.
func (p *Participant) watchForMissedGrant() {
	if p.robust() && !p.timers.Running(rejoin) && !p.Offered() {
		p.pollsSent = 0
		p.start(poll, p.goneAfter())
	}
}

func (s queued) pollArbitrator() {
	s.sendPositionRequest()
	s.pollsSent++
	if s.pollsSent < maxPolls {
		s.start(poll, s.params.T204)
	}
}

func (p *Participant) tellPosition(position floormsg.Position) {
	p.position = position
	p.emit(QueuePosition{position})
}
