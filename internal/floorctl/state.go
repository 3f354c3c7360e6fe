package floorctl

import (
	"cmp"

	"mcpttd/internal/floorctl/floormsg"
	"mcpttd/internal/mcptt"
)

// State is a state of figure 7.2.3.1-1.
type State uint8

// The states, without the standard's "O:" prefix.
const (
	StartStop State = iota
	Silence
	HasNoPermission
	HasPermission
	PendingRequest
	PendingGranted
	Queued
	// PendingRelease exists only with a server (6.2.4).
	PendingRelease
)

var stateNames = mcptt.Names[State]{
	StartStop:       "start_stop",
	Silence:         "silence",
	HasNoPermission: "has_no_permission",
	HasPermission:   "has_permission",
	PendingRequest:  "pending_request",
	PendingGranted:  "pending_granted",
	Queued:          "queued",
	PendingRelease:  "pending_release",
}

// StateNames lists the names that UnmarshalText takes.
func StateNames() []string { return stateNames.All() }

func (s State) String() string { return stateNames.Of(s) }

// MarshalText returns the name used in events and scenarios.
func (s State) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// UnmarshalText is the inverse of MarshalText.
func (s *State) UnmarshalText(text []byte) error { return stateNames.Parse(string(text), s) }

// procedures is what one state does with each event.
type procedures interface {
	pttPressed(urgency mcptt.CallType)
	pttReleased()
	cancelRequested()
	positionRequested()
	expired(Timer)

	// media reports whether the packet is to be played.
	media(source mcptt.SSRC) bool
	floorRequest(*floormsg.Message)
	grantedToMe(*floormsg.Message)
	grantedToOther(*floormsg.Message)
	floorTaken(*floormsg.Message)
	deniedToMe(*floormsg.Message)
	floorRelease(*floormsg.Message)
	positionRequest(*floormsg.Message)
	positionInfoToMe(*floormsg.Message)
}

func (p *Participant) procedures() procedures {
	base := ignoring{p}
	switch p.state {
	case Silence:
		return silence{base}
	case HasNoPermission:
		return hasNoPermission{base}
	case HasPermission:
		return hasPermission{base}
	case PendingRequest:
		return pendingRequest{base}
	case PendingGranted:
		return pendingGranted{base}
	case Queued:
		return queued{base}
	default:
		return startStop{base}
	}
}

// ignoring is the base of every state: it discards each event (7.2.3.1).
type ignoring struct{ *Participant }

func (ignoring) pttPressed(mcptt.CallType)          {}
func (ignoring) pttReleased()                       {}
func (ignoring) cancelRequested()                   {}
func (ignoring) positionRequested()                 {}
func (ignoring) expired(Timer)                      {}
func (ignoring) media(mcptt.SSRC) bool              { return false }
func (ignoring) floorRequest(*floormsg.Message)     {}
func (ignoring) grantedToMe(*floormsg.Message)      {}
func (ignoring) grantedToOther(*floormsg.Message)   {}
func (ignoring) floorTaken(*floormsg.Message)       {}
func (ignoring) deniedToMe(*floormsg.Message)       {}
func (ignoring) floorRelease(*floormsg.Message)     {}
func (ignoring) positionRequest(*floormsg.Message)  {}
func (ignoring) positionInfoToMe(*floormsg.Message) {}

// enter changes state, with the clean-up that the standard's procedures leave
// to common sense.
func (p *Participant) enter(next State) {
	p.leave()
	previous := p.state
	p.state = next
	p.emit(StateChanged{From: previous, To: next})

	switch next {
	case StartStop:
		p.timers.StopAll()
		p.forgetArbitrator()
	case Silence:
		p.timers.Stop(T203)
		p.startHangTimer()
		p.forgetArbitrator()
	case HasNoPermission:
		p.start(T203, p.params.T203)
	case HasPermission:
		p.timers.Stop(T203, repeatRelease)
		p.follow(p.ssrc)
	case PendingGranted:
		p.timers.Stop(repeatRelease)
		p.stopPlayback()
	case Queued:
		p.keepRunning(T203, p.params.T203)
	case PendingRequest, PendingRelease:
	}
	if next != HasPermission && next != PendingGranted {
		p.queue = nil
	}
}

func (p *Participant) startHangTimer() { p.start(T230, cmp.Or(p.call.HangTime, p.params.T230)) }

// leave stops the timers that belong to the present state alone.
func (p *Participant) leave() {
	switch p.state {
	case Silence:
		p.timers.Stop(T230)
	case HasPermission:
		p.timers.Stop(T206, T207, T233, insist)
	case PendingRequest:
		p.timers.Stop(T201, giveUp, insist)
	case PendingGranted:
		p.timers.Stop(T205, T233)
	case Queued:
		p.timers.Stop(T204, T233, poll, rejoin, insist)
		p.position = 0
	case StartStop, HasNoPermission, PendingRelease:
	}
}
