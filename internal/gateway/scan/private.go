package scan

import (
	"slices"
	"time"

	"mcpttd/internal/gateway"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/rtpmedia/tone"
)

// A private call in any group takes PTT, as it does on one daemon, so that an answer to
// it never goes to the selected group. Selecting takes PTT back, until the peer talks again.
// There is one call at a time: the other daemons are told that the user is engaged.

// reactionTime after its daemon has gone, the user cannot have noticed that a private call is over.
const reactionTime = time.Second

// privateCall is the user's one call. Its group is NoGroup if there is none, and it may have no peer while it rings.
type privateCall struct {
	group Group
	peer  mcptt.UserID
	// hasPTT is set unless the user has selected a group since the peer last talked.
	hasPTT bool
	// heard is set once the peer has been played, and answered once the user has pressed.
	heard, answered bool
}

// Called returns the group that has the private call, or else the one that PTT goes to.
func (s *Scanner) Called() Group {
	if s.private.group != NoGroup {
		return s.private.group
	}
	return s.Target(mcptt.Normal)
}

func (s *Scanner) isDiverted() bool { return s.private.hasPTT && s.private.group != s.selected }

func (s *Scanner) isEngagedOutside(g Group) bool {
	return s.private.group != NoGroup && s.private.group != g
}

func (s *Scanner) isBusyFor(g Group) bool {
	_, urgency := s.talkOutside(g)
	return s.isEngagedOutside(g) || s.private.peer == "" && urgency > mcptt.Normal
}

// talkOutside reports whether the user is pressing or on the air in another group, and how urgently.
func (s *Scanner) talkOutside(g Group) (talks bool, urgency mcptt.CallType) {
	for _, in := range s.press.inputs {
		if in.isActive() && in.group != g {
			talks, urgency = true, max(urgency, in.urgency)
		}
	}
	for _, other := range s.groups {
		if other.talking && other.id != g {
			talks, urgency = true, max(urgency, other.own.CallType)
		}
	}
	return talks, urgency
}

// elsewhere returns what the user is doing outside a group, which a private call in it would disturb.
func (s *Scanner) elsewhere(g Group) (e gateway.Elsewhere) {
	e.Pressed, _ = s.talkOutside(g)
	if b := s.speaker.burst; b != nil && b.group != g && b.isUrgent() {
		e.Hearing = b.talk.CallType
	}
	return e
}

func (g *group) hasCall() bool { return g.peer != "" || g.caller != "" }

func (s *Scanner) followCall(g *group) {
	if g.hasCall() && !s.isEngagedOutside(g.id) {
		s.private = privateCall{group: g.id, peer: g.peer, hasPTT: g.peer != ""}
	}
}

func (s *Scanner) hearPrivately(g Group) {
	if s.private.group != g || s.private.peer == "" {
		return
	}
	if !s.private.hasPTT {
		s.signal(g, tone.Private)
	}
	s.private.hasPTT, s.private.heard = true, true
}

func (s *Scanner) followPrivateCall() {
	if s.private.group == NoGroup {
		return
	}
	// The last words of a call can still be playing when it ends.
	b := s.speaker.burst
	isPlaying := b != nil && b.talk.Private && b.replayOf == nil && len(b.waiting) > 0
	if g := s.groups[s.private.group]; g.hasCall() || isPlaying || s.now < g.lostAt.Add(reactionTime) {
		return
	}
	s.private = privateCall{group: NoGroup}
	// A call that came at the same moment may not have been hung up yet.
	if i := slices.IndexFunc(s.groups, (*group).hasCall); i >= 0 {
		s.followCall(s.groups[i])
	}
}

// takesPress reports whether the private call would get a new press. A call that the user has had
// no part in must not capture an urgent one; in the selected group, the daemon sees to that.
func (s *Scanner) takesPress(urgency mcptt.CallType) bool {
	switch call := s.private; {
	case !call.hasPTT:
		return false
	case urgency == mcptt.Normal:
		return true
	case call.group == s.selected:
		return false
	case urgency == mcptt.Emergency:
		return call.answered && s.groups[call.group].connected
	default:
		return call.answered || call.heard
	}
}

// audienceOf returns where a new press goes.
func (s *Scanner) audienceOf(urgency mcptt.CallType) (Group, mcptt.UserID) {
	if s.takesPress(urgency) {
		s.private.answered = true
		return s.private.group, s.private.peer
	}
	if s.isDiverted() {
		s.signal(NoGroup, tone.ToGroup)
	}
	return s.selected, ""
}
