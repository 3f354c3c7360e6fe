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
	p.overlap = overlap{latest: mono.LongAgo}
	p.burst = p.params.BurstLimit(duration)
	p.enter(HasPermission)
	if p.robust() {
		// Waiting for the first voice packet would give a mute talker no limit.
		p.startTalkTimer()
	}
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
		p.queue = inheritedQueue(grant)
	}
	if p.callType() > grant.Indicator.CallType() {
		// A queue that is handed on loses its call types; tell the listeners mine.
		p.sendTaken()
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
	waiting := s.queue.Position(claim.User) != floormsg.NotQueued
	switch {
	case s.call.Kind != BroadcastCall && s.params.Preempts(claim.Rank, s.rank):
		s.lose(Preempted)
		s.queue.Remove(claim.User)
		s.handOver(claim, false)
	case !s.queueing() || !m.Indicator.Has(floormsg.QueueingSupported):
		s.sendDeny(claim.User, floormsg.CauseAnotherHasPermission)
	case waiting || (len(s.queue) < s.params.QueueSize && s.queue.fitsWith(claim)):
		s.queue.Add(claim)
		s.sendPositionInfo(m)
	default:
		s.sendDeny(claim.User, floormsg.CauseQueueFull)
	}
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
	default:
	}
}

// pttPressed takes up a floor that was won with PTT up, or raises its urgency.
func (s hasPermission) pttPressed(urgency mcptt.CallType) {
	s.timers.Stop(T233)
	if urgency > s.urgency {
		s.urgency, s.rank.Type = urgency, max(s.rank.Type, urgency)
		s.sendTaken()
	}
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
