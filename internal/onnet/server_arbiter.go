package onnet

import (
	"time"

	"mcpttd/internal/callctl"
	"mcpttd/internal/floorctl"
	"mcpttd/internal/floorctl/floormsg"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
)

// arbiterState is a state of the general floor control machine (6.3.4).
type arbiterState uint8

const (
	noCall arbiterState = iota
	floorIdle
	floorTaken
	pendingRevoke
)

// shownAs gives the states their nearest names in events.
var shownAs = [...]floorctl.State{
	noCall: floorctl.StartStop, floorIdle: floorctl.Silence, floorTaken: floorctl.HasNoPermission, pendingRevoke: floorctl.PendingRelease,
}

type arbiterTimer uint8

const (
	timerT1   arbiterTimer = iota // end of RTP media
	timerT2                       // stop talking
	timerT3                       // stop talking grace
	timerT4                       // inactivity
	timerT7                       // Floor Idle
	timerT20                      // Floor Granted
	timerTell                     // Floor Taken of an urgent burst
)

const (
	// urgentGrace replaces a longer T3 while an urgent request waits.
	urgentGrace = 200 * time.Millisecond
	// tellInterval bounds how long a listener who lost Floor Taken takes an urgent burst for routine.
	tellInterval = 500 * time.Millisecond
)

type arbiter struct {
	state  arbiterState
	timers mono.Timers[arbiterTimer]
	call   call

	talker *member
	rank   floorctl.Rank // the talker's
	queue  floorctl.Queue
	sent   int // C7 or C20
	// sequence runs on from call to call, so a client that misses a Disconnect is not confused.
	sequence uint16
}

type call struct {
	identity   string
	originator mcptt.UserID
}

func (s *Server) start(t arbiterTimer, d time.Duration) { s.timers.Start(t, s.now.Add(d)) }

func (s *Server) enter(next arbiterState) {
	if next != s.state {
		s.emit(FloorChanged{From: shownAs[s.state], To: shownAs[next]})
		s.state = next
	}
}

func (s *Server) robust() bool { return s.params.Floor.Profile == floorctl.Robust }

// nextSequence numbers Floor Taken and Floor Idle. It skips 0, which in other messages means none.
func (s *Server) nextSequence() uint16 {
	s.sequence = max(s.sequence+1, 1)
	return s.sequence
}

// ownSequence numbers Floor Granted and Floor Revoke with them, so that a client can tell a stale one.
func (s *Server) ownSequence() uint16 {
	if !s.robust() {
		return 0
	}
	return s.nextSequence()
}

func (s *Server) talkLimit() time.Duration { return s.params.Floor.T206 + s.params.Floor.T207 }

func (s *Server) indicator(t mcptt.CallType) floormsg.Indicator {
	if s.params.Broadcast && t == mcptt.Normal {
		return floormsg.BroadcastCall
	}
	return indicatorOf(t, s.params.Floor.Queueing && !s.params.Broadcast)
}

// grant is 6.3.4.4.2. A member from the queue is not waiting for an answer, and
// so will not ask again if it is lost: only then is the grant repeated.
func (s *Server) grant(to *member, rank floorctl.Rank, fromQueue bool) {
	s.counters.Grants++
	s.timers.StopAll()
	s.talker, s.rank, s.sent = to, rank, 1
	to.interfaceState = interfaceState{}
	to.timers.Stop(timerT8)
	s.enter(floorTaken)
	s.sendGranted()
	s.tellOthers()
	s.start(timerT1, s.params.Floor.T203)
	if fromQueue {
		s.start(timerT20, s.params.Retry)
	}
}

func (s *Server) sendGranted() {
	left := s.talkLimit()
	if s.timers.Running(timerT2) {
		left = s.timers.Deadline(timerT2).Sub(s.now)
	}
	s.sendFloor(s.talker, floormsg.Message{
		Type: floormsg.Granted, AckRequired: true, SSRC: s.talker.ssrc, Priority: s.rank.Priority, Sequence: s.ownSequence(),
		Duration: min(max(left, time.Second), floormsg.MaxDuration), Indicator: s.indicator(s.rank.Type),
	})
}

// floorMessage builds a Floor Taken or a Floor Idle, with the next sequence number.
func (s *Server) floorMessage() floormsg.Message {
	s.nextSequence()
	if s.talker == nil {
		return floormsg.Message{Type: floormsg.Idle, Sequence: s.sequence, Indicator: s.indicator(mcptt.Normal)}
	}
	return floormsg.Message{
		Type: floormsg.Taken, Sequence: s.sequence, User: s.talker.user, SSRC: s.talker.ssrc,
		MayNotRequest: s.params.Broadcast, Indicator: s.indicator(s.rank.Type),
	}
}

func (s *Server) tellFloor(m *member) {
	if m != s.talker {
		s.sendFloor(m, s.floorMessage())
	}
}

func (s *Server) tellOthers() {
	message := s.floorMessage()
	for _, m := range s.members {
		if m != s.talker && m.session == inUse {
			s.sendFloor(m, message)
		}
	}
	if s.robust() && s.talker != nil && s.rank.Type > mcptt.Normal {
		s.start(timerTell, tellInterval)
	}
}

// free is 6.3.4.3.2. The front of the queue follows with no Floor Idle between.
func (s *Server) free() {
	s.talker.quietUntil = s.now.Add(floorctl.TrailingWindow)
	s.talker.timers.Stop(timerT8)
	s.talker = nil
	if len(s.queue) > 0 {
		next := s.queue.Pop()
		s.grant(s.memberOf(next.User), next.Rank, true)
		return
	}
	s.timers.StopAll()
	s.enter(floorIdle)
	s.sent = 0
	s.repeatIdle()
	s.start(timerT4, s.params.T4)
	if s.params.Broadcast {
		s.endCall(floormsg.CauseInactivity, callctl.Released)
	}
}

func (s *Server) repeatIdle() {
	s.tellOthers()
	if s.sent++; s.sent < c7 {
		s.start(timerT7, s.params.T7)
	}
}

// revoke is 6.3.4.5.2. The talker's voice is still relayed for T3.
func (s *Server) revoke(cause floormsg.Cause) {
	s.timers.Stop(timerT1, timerT2, timerT20)
	s.enter(pendingRevoke)
	s.sendRevoke(s.talker, cause)
	s.start(timerT3, s.params.T3)
}

func (s *Server) talkerSpoke(data []byte) {
	s.relay(s.talker, data)
	s.start(timerT1, s.params.Floor.T203)
	s.timers.Stop(timerT20)
	if s.state == floorTaken && !s.timers.Running(timerT2) {
		s.start(timerT2, s.talkLimit())
	}
}

// leaveCall frees whatever a member had.
func (s *Server) leaveCall(m *member) {
	s.queue.Remove(m.user)
	if m == s.talker {
		s.free()
	}
}

func (s *Server) expired(timer arbiterTimer) {
	switch timer {
	case timerT1, timerT3:
		s.free()
	case timerT2:
		s.revoke(floormsg.RevokeTooLong)
	case timerT4:
		s.endCall(floormsg.CauseInactivity, callctl.Inactive)
	case timerTell:
		s.tellOthers()
	case timerT7:
		s.repeatIdle()
	case timerT20:
		if s.sent < maxRetries {
			s.sent++
			s.sendGranted()
			s.start(timerT20, s.params.Retry)
		}
	}
}
