package floorctl

import (
	"time"

	"mcpttd/internal/floorctl/floormsg"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
)

// hasPermission is 7.2.3.5: I am talking, and I am the arbitrator.
type hasPermission struct{ ignoring }

// takeFloor enters the state. A non-zero duration shortens the talk limit.
func (p *Participant) takeFloor(priority mcptt.Priority, duration time.Duration) {
	p.rank, p.wasQueued = Rank{p.callType(), priority}, false
	p.overlap = overlap{latest: mono.LongAgo, answered: mono.LongAgo}
	p.burst = p.params.BurstLimit(duration)
	p.enter(HasPermission)
	if p.robust() {
		// Waiting for the first voice packet would give a mute talker no limit.
		p.startTalkTimer()
	}
	p.tellAgain(0)
	if !p.pressed {
		// The request outlived the press, as a queued one does.
		p.start(T233, p.params.T233)
		p.emit(Offered{Within: p.params.T233})
	}
}

// acceptGrant takes the floor and the queue from a Floor Granted.
func (p *Participant) acceptGrant(grant *floormsg.Message) {
	priority := p.priority()
	if !grant.PriorityOmitted {
		priority = min(priority, grant.Priority)
	}
	p.takeFloor(priority, grant.Duration)
	if p.queueing() {
		p.queue = inheritedQueue(grant, p.robust())
	}
	if granted := grant.Indicator.CallType(); p.callType() > granted || p.robust() && p.callType() < granted {
		// The press is not the one that was queued, or the queue has lost its call types.
		p.sendTaken()
	}
}

// grantToMyself takes a floor that is mine to give.
func (p *Participant) grantToMyself() {
	p.sendGranted(Claim{User: p.params.User, SSRC: p.ssrc, Rank: Rank{p.urgency, p.priority()}})
	p.takeFloor(p.priority(), 0)
}

// tellAgain arms the next Floor Taken of an urgent burst. Only that tells its
// urgency to one who lost a message, came late, or hears a second talker.
func (p *Participant) tellAgain(sent int) {
	switch p.takensSent = sent; {
	case !p.isUrgent():
		p.timers.Stop(insist)
	case sent < quickTellings:
		p.start(insist, 2*p.params.T201)
	default:
		p.start(insist, tellingInterval)
	}
}

// startTalkTimer is 7.2.3.5.2.
func (p *Participant) startTalkTimer() {
	if !p.timers.Running(T206) && !p.timers.Running(T207) {
		p.start(T206, p.burst.UntilWarning)
	}
}

// TalkDeadline returns when the talk limit ends the present burst, or Never.
func (p *Participant) TalkDeadline() mono.Time {
	if p.timers.Running(T206) {
		return p.timers.Deadline(T206).Add(p.burst.AfterWarning)
	}
	return p.timers.Deadline(T207)
}

// floorRelease is 7.2.3.5.3.
func (s hasPermission) floorRelease(m *floormsg.Message) { s.queue.withdraw(m) }

// floorRequest is 7.2.3.5.7 for a pre-emptive request and 7.2.3.5.4 for any other.
func (s hasPermission) floorRequest(m *floormsg.Message) {
	claim := s.claimOf(m)
	// Nobody may interrupt a broadcast, except in the robust profile with an urgent press.
	unbroken := s.call.Kind == BroadcastCall && (!s.robust() || claim.Type == mcptt.Normal)
	if unbroken || !s.params.Preempts(claim.Rank, s.rank) {
		s.enqueue(m)
		return
	}
	s.lose(Preempted)
	s.handOverFor(claim)
}

// handOverFor grants the floor to a pre-emptor, or to one as urgent who has waited longer.
func (p *Participant) handOverFor(claim Claim) {
	if p.robust() && p.queue.Index(claim.User) != 0 && len(p.queue) > 0 && !claim.Above(p.queue[0].Rank) {
		p.queue.Add(claim)
		p.handOver(p.queue.Pop(), true)
		return
	}
	p.queue.Remove(claim.User)
	p.handOver(claim, false)
}

// enqueue answers a request with a place in the queue, or a denial.
func (p *Participant) enqueue(request *floormsg.Message) {
	claim := p.claimOf(request)
	if p.robust() {
		p.queue.Demote(claim)
	}
	switch {
	case !p.queueing() || !request.Indicator.Has(floormsg.QueueingSupported):
		p.sendDeny(claim.User, floormsg.CauseAnotherHasPermission)
	case p.queue.Index(claim.User) >= 0 || p.makeRoom(claim):
		p.queue.Add(claim)
		p.sendPositionInfo(request)
	default:
		p.sendDeny(claim.User, floormsg.CauseQueueFull)
	}
}

// makeRoom reports whether the queue can take a claim. In the robust profile lesser ones give way.
func (p *Participant) makeRoom(claim Claim) bool {
	for len(p.queue) >= p.params.QueueSize || !p.queue.fitsWith(claim) {
		if !p.robust() {
			return false
		}
		evicted, ok := p.queue.Evict(claim)
		if !ok {
			return false
		}
		p.sendDeny(evicted.User, floormsg.CauseQueueFull)
	}
	return true
}

func (p *Participant) claimOf(request *floormsg.Message) Claim {
	return Claim{
		User: request.User,
		SSRC: request.Sender,
		Rank: Rank{request.Indicator.CallType(), p.params.EffectivePriority(request.User, request.Priority)},
	}
}

// pttReleased is 7.2.3.5.5 and 7.2.3.5.6.
func (s hasPermission) pttReleased() { s.passFloor() }

// positionRequest is 7.2.3.5.8.
func (s hasPermission) positionRequest(m *floormsg.Message) { s.sendPositionInfo(m) }

// expired is 7.2.3.5.9 to 7.2.3.5.11.
func (s hasPermission) expired(timer Timer) {
	switch timer {
	case T206:
		s.start(T207, s.burst.AfterWarning)
		s.emit(TalkWarning{Left: s.burst.AfterWarning})
	case T207:
		s.lose(TalkLimit)
		s.passFloor()
	case T233:
		s.lose(OfferLapsed)
		s.passFloor()
	case insist:
		s.sendTaken()
		s.tellAgain(s.takensSent + 1)
	default:
	}
}

// pttPressed takes up a floor that was won with PTT up, or changes its urgency.
func (s hasPermission) pttPressed(urgency mcptt.CallType) {
	s.timers.Stop(T233)
	if urgency = s.nextUrgency(urgency); urgency == s.urgency {
		return
	}
	if s.robust() && urgency > s.urgency {
		// An emergency must not get only what lesser talk has left of the talk limit.
		s.timers.Stop(T206, T207)
		s.startTalkTimer()
	}
	if s.robust() || urgency > s.rank.Type {
		s.rank.Type = urgency
	}
	s.urgency = urgency
	s.sendTaken()
	s.tellAgain(0)
}

// cancelRequested turns down a floor that was won with PTT up.
func (s hasPermission) cancelRequested() {
	if !s.pressed {
		s.passFloor()
	}
}

// passFloor grants the floor to the front of the queue, or releases it.
func (p *Participant) passFloor() {
	if len(p.queue) > 0 {
		p.handOver(p.queue.Pop(), true)
		return
	}
	p.enter(Silence)
	p.sendRelease()
}
