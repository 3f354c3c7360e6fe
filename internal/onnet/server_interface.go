package onnet

import (
	"mcpttd/internal/floorctl"
	"mcpttd/internal/floorctl/floormsg"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
)

// interfaceState is the server's machine towards one participant (6.3.5). Most
// of its states follow from the arbiter's and from who the talker is; what is
// left is "not permitted but sends media", and repeating Floor Revoke.
type interfaceState struct {
	revokeCause floormsg.Cause
	revokesSent int
	sendsMedia  bool
	// Until quietUntil, voice is only the tail of a burst that has just ended.
	quietUntil mono.Time
}

func (s *Server) receiveFloor(from *member, m *floormsg.Message) {
	from.ssrc = m.Sender
	if m.AckRequired {
		s.sendFloor(from, floormsg.Message{Type: floormsg.Ack, Source: floormsg.FromServer, Acknowledges: m.Type})
	}
	switch m.Type {
	case floormsg.Request:
		s.floorRequest(from, m)
	case floormsg.Release:
		s.floorRelease(from)
	case floormsg.QueuePositionRequest:
		s.sendPosition(from)
	default:
	}
}

// floorRequest is 6.3.4.3.3 on an idle floor and 6.3.5.4.4 on a taken one.
func (s *Server) floorRequest(from *member, m *floormsg.Message) {
	rank := floorctl.Rank{Type: m.Indicator.CallType(), Priority: s.params.Floor.EffectivePriority(from.user, m.Priority)}
	listensToBroadcast := s.params.Broadcast && s.state != noCall && from.user != s.call.originator
	switch {
	case s.params.ReceiveOnly[from.user], listensToBroadcast && (rank.Type == mcptt.Normal || !s.robust()):
		s.deny(from, floormsg.CauseReceiveOnly)
		return
	case len(s.members) < 2 && from != s.talker:
		s.deny(from, floormsg.CauseOnlyOneParticipant)
		return
	case s.state == noCall:
		s.startCall(from)
	case from.session != inUse:
		s.connect(from)
	}
	switch s.talker {
	case nil:
		s.grant(from, rank, false)
	case from:
		s.talkerAsksAgain(rank)
	default:
		s.contend(from, rank, m.Indicator.Has(floormsg.QueueingSupported))
	}
}

// talkerAsksAgain has either missed the grant, or changed the urgency of its burst.
func (s *Server) talkerAsksAgain(rank floorctl.Rank) {
	if s.state == pendingRevoke {
		return
	}
	if rank.Type > s.rank.Type && s.robust() {
		// The talk limit begins again with the next packet.
		s.timers.Stop(timerT2)
	}
	if rank.Type > s.rank.Type || rank.Type < s.rank.Type && s.robust() {
		s.rank.Type = rank.Type
		s.tellOthers()
	}
	s.sendGranted()
}

func (s *Server) contend(from *member, rank floorctl.Rank, wantsQueue bool) {
	floor, claim := &s.params.Floor, floorctl.Claim{User: from.user, SSRC: from.ssrc, Rank: rank}
	queueing, preempts := floor.Queueing && wantsQueue, floor.Preempts(rank, s.rank)
	if s.robust() {
		s.queue.Demote(claim)
	}
	waiting := s.queue.Position(from.user) != floormsg.NotQueued
	switch {
	case preempts, waiting:
	case !queueing:
		s.deny(from, floormsg.CauseAnotherHasPermission)
		return
	case len(s.queue) >= floor.QueueSize && !s.evictFor(claim):
		s.deny(from, floormsg.CauseQueueFull)
		return
	}
	// Outranking the talker, a pre-emptive claim goes ahead of all that do not.
	s.queue.Add(claim)
	if preempts && s.state == floorTaken {
		s.revoke(floormsg.RevokePreempted)
	}
	if preempts && rank.Type > s.rank.Type && s.robust() {
		s.timers.Start(timerT3, min(s.timers.Deadline(timerT3), s.now.Add(urgentGrace)))
	}
	if queueing {
		s.sendPosition(from)
	}
}

// evictFor makes room in a full queue for a more urgent claim.
func (s *Server) evictFor(claim floorctl.Claim) bool {
	if !s.robust() {
		return false
	}
	evicted, ok := s.queue.Evict(claim)
	if ok {
		s.deny(s.memberOf(evicted.User), floormsg.CauseQueueFull)
	}
	return ok
}

func (s *Server) floorRelease(from *member) {
	if from == s.talker {
		s.free()
		return
	}
	s.queue.Remove(from.user)
	from.sendsMedia = false
	from.timers.Stop(timerT8)
	s.tellFloor(from)
}

func (s *Server) receiveVoice(from *member, data []byte) {
	if from == s.talker {
		s.talkerSpoke(data)
		return
	}
	s.counters.NoPermission++
	if !from.sendsMedia && s.now >= from.quietUntil {
		from.sendsMedia = true
		s.sendRevoke(from, floormsg.RevokeNoPermission)
	}
}

func (s *Server) deny(to *member, cause floormsg.Cause) {
	s.counters.Denials++
	s.sendFloor(to, floormsg.Message{Type: floormsg.Deny, Cause: cause, Phrase: cause.Phrase(), Indicator: s.indicator(mcptt.Normal)})
}

// sendPosition gives a grantee who asks its grant instead, which it must have missed.
func (s *Server) sendPosition(to *member) {
	if to == s.talker && s.state == floorTaken {
		s.sendGranted()
		return
	}
	info := floormsg.Message{Type: floormsg.QueuePositionInfo, Position: floormsg.NotQueued, Indicator: s.indicator(mcptt.Normal)}
	if i := s.queue.Index(to.user); i >= 0 {
		info.Position, info.Priority = s.queue.Position(to.user), s.queue[i].Priority
	}
	s.sendFloor(to, info)
}

func (s *Server) sendRevoke(to *member, cause floormsg.Cause) {
	s.counters.Revokes++
	to.revokeCause, to.revokesSent = cause, 0
	s.repeatRevoke(to)
}

// repeatRevoke gives up in the end. The member's voice is dropped all the same.
func (s *Server) repeatRevoke(to *member) {
	s.sendFloor(to, floormsg.Message{Type: floormsg.Revoke, Cause: to.revokeCause, Sequence: s.ownSequence(), Indicator: s.indicator(mcptt.Normal)})
	if to.revokesSent++; to.revokesSent < maxRetries {
		to.timers.Start(timerT8, s.now.Add(s.params.Retry))
	}
}
