package floorctl

import (
	"mcpttd/internal/floorctl/floormsg"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
)

// Participant is one member's floor control. It is not safe for concurrent use.
type Participant struct {
	params Params
	ssrc   mcptt.SSRC
	call   Call
	inCall bool
	state  State

	timers           mono.Timers[Timer]
	c201, c204, c205 int
	releasesSent     int
	pollsSent        int
	takensSent       int

	// The user's side.
	pressed bool
	urgency mcptt.CallType // of the latest request

	arbitration
	contention contention // in pending request
	overlap    overlap    // in has permission

	// The arbitrator's side: has permission and pending granted.
	queue Queue
	// rank is mine when I got the floor. Another's upgrade of the call does not
	// raise it, so that they can interrupt.
	rank          Rank
	burst         BurstLimit
	grantee       Claim
	granteeWaited bool // the grantee came from the queue

	// The queued side.
	wasQueued bool // the present request has had a place
	position  floormsg.Position
	offer     floormsg.Message // the Floor Granted that T233 is running for

	// The input being handled.
	now     mono.Time
	effects []Effect
}

// New returns a participant in start-stop, with no call.
func New(params Params, ssrc mcptt.SSRC) *Participant {
	return &Participant{params: params, ssrc: ssrc}
}

// State returns the present state.
func (p *Participant) State() State { return p.state }

// Pressed reports whether a press stands. A denial or a loss of the floor ends
// it, so that a button that is still down does not ask again.
func (p *Participant) Pressed() bool { return p.pressed }

// Position returns the last known place in the queue, or 0 if not queued.
func (p *Participant) Position() floormsg.Position { return p.position }

// Offered reports whether the floor is waiting for the user to press.
func (p *Participant) Offered() bool { return p.state != PendingGranted && p.timers.Running(T233) }

// UrgencyWaiting returns the most urgent claim on the floor that rests with this member:
// its own place in a queue, or a queue or a grant that it holds for others.
func (p *Participant) UrgencyWaiting() (urgency mcptt.CallType) {
	if p.state == Queued {
		return p.urgency
	}
	if p.state == PendingGranted {
		urgency = p.grantee.Type
	}
	if len(p.queue) > 0 {
		urgency = max(urgency, p.queue[0].Type)
	}
	return urgency
}

// Deadline returns when Advance is next due.
func (p *Participant) Deadline() mono.Time { return p.timers.Next() }

// Settled reports whether no message is waiting to be sent again.
func (p *Participant) Settled() bool {
	return !p.timers.Running(repeatRelease) && !p.timers.Running(T205)
}

// Establish starts floor control for a call (7.2.3.2).
func (p *Participant) Establish(now mono.Time, call Call) []Effect {
	p.now = now
	p.endCall()
	p.call, p.inCall = call, true
	startStop{ignoring{p}}.callEstablished()
	return p.done()
}

// ReleaseCall ends floor control. No message is sent (7.2.3.9.2).
func (p *Participant) ReleaseCall(now mono.Time) []Effect {
	p.now = now
	p.endCall()
	return p.done()
}

func (p *Participant) endCall() {
	if p.pressed || p.state == HasPermission || p.state == Queued {
		p.lose(NoCall)
	}
	if p.state != StartStop {
		p.enter(StartStop)
	}
	p.inCall = false
}

// SetCallType follows an upgrade or a downgrade of the call.
func (p *Participant) SetCallType(t mcptt.CallType) { p.call.Type = t }

// Press reports that the user pushed PTT, or changed the urgency of a press.
func (p *Participant) Press(now mono.Time, urgency mcptt.CallType) []Effect {
	p.now = now
	switch {
	case !p.inCall:
		p.deny(Denied{Reason: NoCall})
	case p.call.Kind == BroadcastCall && !p.call.Originator:
		p.deny(Denied{Reason: ReceiveOnly})
	case !p.pressed || p.nextUrgency(urgency) != p.urgency:
		p.pressed = true
		p.procedures().pttPressed(urgency)
	}
	return p.done()
}

// Release reports that the user let go of PTT and the last voice has been sent.
func (p *Participant) Release(now mono.Time) []Effect {
	p.now = now
	if p.pressed {
		p.endPress()
		p.procedures().pttReleased()
	}
	return p.done()
}

// Cancel withdraws a request that is pending or queued.
func (p *Participant) Cancel(now mono.Time) []Effect {
	p.now = now
	p.procedures().cancelRequested()
	return p.done()
}

// AskPosition asks the arbitrator for the place in the queue.
func (p *Participant) AskPosition(now mono.Time) []Effect {
	p.now = now
	p.procedures().positionRequested()
	return p.done()
}

// MediaSent reports that a voice packet went out (7.2.3.5.2).
func (p *Participant) MediaSent(now mono.Time) {
	p.now = now
	if p.state == HasPermission {
		p.startTalkTimer()
	}
}

// ReceiveMedia takes the header of a voice packet and reports whether to play
// it. The marker bit starts a talk burst.
func (p *Participant) ReceiveMedia(now mono.Time, source mcptt.SSRC, marker bool) (bool, []Effect) {
	p.now = now
	if marker {
		p.liftTrailing(source)
	}
	if source == p.ssrc || p.isTrailing(source) {
		return false, nil
	}
	p.voices.Hear(now, source, marker)
	p.passedOver++
	play := !p.isOutranked(source) && p.procedures().media(source)
	return play, p.done()
}

// Receive takes a floor message.
func (p *Participant) Receive(now mono.Time, m floormsg.Message) []Effect {
	p.now = now
	if m.Sender == p.ssrc {
		// Some versions of 7.2.3.5.7 put the requester's SSRC in the header
		// of a grant. Anything else from my SSRC is my own echo.
		if m.Type == floormsg.Granted && p.state == PendingRequest && p.toMe(&m) {
			m.Sender = p.current.ssrc
			p.procedures().grantedToMe(&m)
		}
		return p.done()
	}
	if p.state == Silence {
		// Table 11.1.2-1 stops T230 here. If no talk follows, it must still end the call.
		p.startHangTimer()
	}
	p.watchForTrailing(&m)
	p.voices.Note(now, &m)
	p.dispatch(&m)
	return p.done()
}

func (p *Participant) dispatch(m *floormsg.Message) {
	s := p.procedures()
	switch m.Type {
	case floormsg.Request:
		s.floorRequest(m)
	case floormsg.Granted:
		if p.toMe(m) {
			s.grantedToMe(m)
		} else if !p.isOutranked(m.SSRC) {
			s.grantedToOther(m)
		}
	case floormsg.Taken:
		if !p.isOutranked(m.SSRC) {
			s.floorTaken(m)
		}
	case floormsg.Deny:
		if p.toMe(m) {
			s.deniedToMe(m)
		}
	case floormsg.Release:
		s.floorRelease(m)
	case floormsg.QueuePositionRequest:
		s.positionRequest(m)
	case floormsg.QueuePositionInfo:
		if p.toMe(m) {
			s.positionInfoToMe(m)
		}
	case floormsg.Idle, floormsg.Revoke, floormsg.Ack:
		// Only a server sends these.
	}
}

// toMe tests the User ID, and the SSRC too where there is one: two handsets
// cloned from one image share a User ID, and must not both take one grant.
func (p *Participant) toMe(m *floormsg.Message) bool {
	return m.User == p.params.User && (m.SSRC == 0 || m.SSRC == p.ssrc)
}

// ChangeSSRC moves to a new SSRC after a collision (RFC 3550 8.2), and tells
// those who knew the old one.
func (p *Participant) ChangeSSRC(now mono.Time, ssrc mcptt.SSRC) []Effect {
	p.now = now
	p.ssrc = ssrc
	if p.state == HasPermission {
		p.follow(ssrc)
		p.sendTaken()
	}
	if p.state == Queued {
		p.request()
	}
	return p.done()
}

// Advance runs the timers that are due.
func (p *Participant) Advance(now mono.Time) []Effect {
	p.now = now
	for timer, ok := p.timers.Expire(now); ok; timer, ok = p.timers.Expire(now) {
		p.emit(TimerExpired{timer})
		switch timer {
		case repeatRelease:
			p.sendReleaseCopy()
		case retry:
			p.request()
		default:
			p.procedures().expired(timer)
		}
	}
	return p.done()
}

func (p *Participant) robust() bool { return p.params.Profile == Robust }

// isUrgent reports whether the rules for an urgent press apply.
func (p *Participant) isUrgent() bool { return p.robust() && p.urgency > mcptt.Normal }

// nextUrgency is what a new press makes of a request or a burst that is under way.
// In the robust profile a press has its own urgency, whatever came before.
func (p *Participant) nextUrgency(pressed mcptt.CallType) mcptt.CallType {
	if p.robust() {
		return pressed
	}
	return max(p.urgency, pressed)
}

func (p *Participant) emit(e Effect) { p.effects = append(p.effects, e) }

func (p *Participant) done() []Effect { return mcptt.Take(&p.effects) }

func (p *Participant) endPress() {
	p.pressed = false
	p.timers.Stop(retry)
}

func (p *Participant) deny(denial Denied) {
	p.endPress()
	p.emit(denial)
}

func (p *Participant) lose(reason Reason) {
	p.endPress()
	p.emit(Lost{Reason: reason})
}
