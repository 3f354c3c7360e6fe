package callctl

import (
	"time"

	"mcpttd/internal/callctl/callmsg"
	"mcpttd/internal/floorctl"
)

// broadcastState is a state of the broadcast group call machine (10.3.2).
type broadcastState uint8

const (
	broadcastStartStop  broadcastState = iota // B1
	broadcastInProgress                       // B2
	broadcastPending                          // B3
	ignoringSameCallID                        // B4
)

type broadcastTimer uint8

const (
	timerTFB1 broadcastTimer = iota // maximum duration
	timerTFB2                       // next BROADCAST
	timerTFB3                       // wait for the user
)

// broadcastCall has one talker, who starts and ends it.
type broadcastCall struct {
	machine[broadcastTimer]
	state broadcastState

	call callmsg.Message
	// finished is set once the stored call's END has come. A copy of its
	// BROADCAST that was overtaken must not start it again.
	finished bool
}

func (b *broadcastCall) mine() bool { return b.state == broadcastInProgress && b.originated }

func (b *broadcastCall) session() Session {
	return Session{Number: b.number, Call: floorctl.Call{Kind: floorctl.BroadcastCall, Originator: b.originated}}
}

func (b *broadcastCall) tell(phase Phase, reason Reason) {
	b.told = Call{Kind: floorctl.BroadcastCall, Phase: phase, ID: b.call.ID, User: b.call.Originator, Reason: reason}
	b.emit(b.told)
}

func (b *broadcastCall) userStarts() {
	b.userRejects()
	b.stopTimers()
	id := b.newCallID()
	b.call = callmsg.Message{Type: callmsg.GroupBroadcast, ID: id, Originator: b.User, SDP: b.groupSDP(id)}
	b.repeater.multicast(b.shared, b.call)
	b.join(true)
	b.start(timerTFB2, tfb2)
}

func (b *broadcastCall) join(originated bool) {
	b.state, b.number, b.originated, b.finished = broadcastInProgress, b.newSession(), originated, false
	b.timers.StopAll()
	b.start(timerTFB1, b.MaxBroadcast)
	b.tell(Active, "")
}

func (b *broadcastCall) userAccepts() bool {
	if b.state != broadcastPending {
		return false
	}
	b.join(false)
	return true
}

func (b *broadcastCall) userRejects() bool {
	if b.state != broadcastPending {
		return false
	}
	b.ignore(Rejected)
	return true
}

func (b *broadcastCall) userEnds() bool {
	switch {
	case b.mine():
		b.end(Left)
	case b.state == broadcastInProgress, b.state == broadcastPending:
		b.ignore(Left)
	default:
		return false
	}
	return true
}

func (b *broadcastCall) ignore(reason Reason) {
	b.state = ignoringSameCallID
	b.stopTimers()
	b.start(timerTFB1, b.MaxBroadcast)
	b.tell(Ended, reason)
}

func (b *broadcastCall) end(reason Reason) {
	if b.mine() {
		b.repeater.multicast(b.shared, callmsg.Message{Type: callmsg.GroupBroadcastEnd, ID: b.call.ID, Originator: b.User})
	}
	if b.state != ignoringSameCallID {
		b.tell(Ended, reason)
	}
	b.state = broadcastStartStop
	b.stopTimers()
}

func (b *broadcastCall) receive(m *callmsg.Message) {
	same := m.ID == b.call.ID && m.Originator == b.call.Originator
	switch {
	case m.Type == callmsg.GroupBroadcast && b.usable(m):
		b.broadcast(m, same)
	case m.Type == callmsg.GroupBroadcastEnd && same && b.state != broadcastStartStop && !b.mine():
		b.end(Released)
		b.finished = true
	case m.Type == callmsg.GroupProbe && b.Robust && b.mine():
		// A node that has just come into range need not wait for TFB2.
		b.timers.Start(timerTFB2, min(b.timers.Deadline(timerTFB2), b.now.Add(b.Period)))
	}
}

func (b *broadcastCall) broadcast(m *callmsg.Message, same bool) {
	switch {
	case same && b.state == ignoringSameCallID:
		b.start(timerTFB1, b.MaxBroadcast)
	case same && b.finished, same && b.mine():
	case same && b.state != broadcastStartStop:
		b.heardBroadcaster()
	case b.state == broadcastStartStop:
		b.invited(m)
	case b.Robust && (!b.mine() || m.ID < b.call.ID):
		// The standard has no procedure, so one lost END would hide every broadcast
		// for TFB1. Of two that start together, the lower ID goes on.
		b.end(Released)
		b.invited(m)
	}
}

func (b *broadcastCall) invited(m *callmsg.Message) {
	b.call = *m
	b.heardBroadcaster()
	if !b.AskUser {
		b.join(false)
		return
	}
	b.state, b.originated, b.finished = broadcastPending, false, false
	b.start(timerTFB3, b.AnswerTime)
	b.tell(Incoming, "")
}

// heardBroadcaster waits for the next BROADCAST to be overdue before it probes for one.
func (b *broadcastCall) heardBroadcaster() { b.watch.answered(b.shared, tfb2+time.Second, goneAfter) }

func (b *broadcastCall) advance() {
	b.repeater.advance(b.shared)
	if gone, ask := b.watch.advance(b.shared); gone {
		b.end(NoAnswer)
	} else if ask {
		b.multicast(callmsg.Message{Type: callmsg.GroupProbe})
	}
	for timer, ok := b.timers.Expire(b.now); ok; timer, ok = b.timers.Expire(b.now) {
		switch timer {
		case timerTFB1:
			b.end(MaxDuration)
		case timerTFB2:
			b.multicast(b.call)
			b.start(timerTFB2, tfb2)
		case timerTFB3:
			b.ignore(NoAnswer)
		}
	}
}
