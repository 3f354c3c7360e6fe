package terminal

import (
	"slices"
	"time"

	"mcpttd/internal/callctl"
	"mcpttd/internal/floorctl"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/rtpmedia/tone"
	"mcpttd/internal/terminal/event"
)

// A press is made for the group or for one member. It waits for a call with that
// audience, and is never tried in any other.

// reactionTime after a private call begins or ends by itself, the user cannot have noticed yet.
const reactionTime = 300 * time.Millisecond

// calledPeer is the other end of a private call that is up or being set up.
func (c *announcedCalls) calledPeer() mcptt.UserID {
	switch call := c.calls.Private(); call.Phase {
	case callctl.Calling, callctl.Ringing, callctl.Active:
		return call.Peer
	default:
		return ""
	}
}

func (c *announcedCalls) audience(urgency mcptt.CallType) mcptt.UserID {
	call := c.calls.Private()
	unnoticed := call.Unasked && (call.Phase == callctl.Calling || c.now.Sub(call.Since) < reactionTime)
	switch {
	case call.Phase == callctl.Ended && unnoticed:
		return call.Peer
	case call.Phase == callctl.Incoming && c.isOutOfCall() && urgency == mcptt.Normal:
		// The press answers it.
		return call.Peer
	case unnoticed && urgency > mcptt.Normal:
		// A call that the terminal has only just answered must not capture an emergency.
		return ""
	default:
		return c.calledPeer()
	}
}

// carriesPress reports whether the press may be tried in the session.
func (c *announcedCalls) carriesPress() bool {
	// Listeners cannot answer a broadcast, nor learn that it is urgent.
	interrupts := c.session.Kind == floorctl.BroadcastCall && c.press.urgency > mcptt.Normal && (c.insists() || !c.session.Originator)
	return !c.isOutOfCall() && c.session.Peer == c.press.audience && !interrupts
}

func (c *announcedCalls) request() {
	c.tellTalk()
	if c.session.Peer != c.press.audience {
		// A turn that comes in this session would take the speech to it.
		c.giveUpFloor()
	}
	c.press.awaitsCall = true
	switch {
	case c.press.audience == "":
		c.applyCalls(c.callGroup())
	case c.wouldCapture():
		c.goOnToGroup()
	default:
		c.applyCalls(c.callPeer())
	}
}

// wouldCapture reports whether an emergency is about to go into a private call that
// the terminal answered by itself, and in which the user has taken no part.
func (c *announcedCalls) wouldCapture() bool {
	unasked := c.inPrivateCall() && !c.session.Originator && c.calls.Private().Unasked
	return c.insists() && c.press.urgency == mcptt.Emergency && unasked && c.pressedIn != c.session.Number
}

// do is for the commands of a press. If one is refused, followPress finds no call for it.
func (c *announcedCalls) do(action callctl.Action, t mcptt.CallType) []callctl.Effect {
	effects, _ := c.calls.Do(c.now, callctl.Command{Action: action, Type: t})
	return effects
}

func (c *announcedCalls) callGroup() []callctl.Effect {
	switch urgency := c.press.urgency; {
	case urgency > mcptt.Normal && c.press.refused && c.carriesPress() && c.session.Type >= urgency:
		// The press has been announced, and is only asking again.
		return nil
	case urgency > mcptt.Normal && (c.session.Kind != floorctl.BroadcastCall || !c.carriesPress()):
		// In a call, this raises its type and tells those who have left it.
		return append(c.calls.DropPrivate(c.now), c.do(callctl.Start, urgency)...)
	case c.isOutOfCall() && c.isRinging():
		return c.do(callctl.Accept, urgency)
	case c.isOutOfCall():
		return c.do(callctl.Start, urgency)
	case c.session.Kind == floorctl.BroadcastCall && !c.hearsBroadcaster():
		c.press.checkedBroadcast = true
		return c.calls.Check(c.now, urgency)
	default:
		return nil
	}
}

func (c *announcedCalls) hearsBroadcaster() bool {
	return c.talker != nil && slices.ContainsFunc(c.calls.Calls(), func(call callctl.Call) bool {
		return call.Kind == floorctl.BroadcastCall && call.User == c.talker.User
	})
}

func (c *announcedCalls) callPeer() []callctl.Effect {
	var effects []callctl.Effect
	switch urgency := c.press.urgency; {
	case c.calls.Private().Phase == callctl.Incoming && urgency == mcptt.Normal:
		effects = c.do(callctl.Accept, urgency)
	case c.carriesPress() && urgency == mcptt.Emergency:
		effects = c.do(callctl.SetType, urgency)
	}
	return append(effects, c.calls.Check(c.now, c.press.urgency)...)
}

// followPress tries a waiting press once its call is ready, and ends it if none will be.
func (c *announcedCalls) followPress() {
	switch {
	case !c.press.awaitsCall:
	case c.carriesPress():
		c.pressedIn = c.session.Number
		c.tryInSession()
	case c.press.audience != "":
		c.followPeer()
	case c.calls.Calling():
	case c.isOutOfCall() && c.press.checkedBroadcast:
		// It had ended unheard, so the press needs a call of its own.
		c.press.checkedBroadcast = false
		c.applyCalls(c.callGroup())
	default:
		c.stopAwaitingCall()
		c.deny(floorctl.Denied{Reason: floorctl.NoCall})
	}
}

func (c *announcedCalls) tryInSession() {
	switch {
	case c.calls.Checking() && !c.floor.Pressed():
	case c.inPrivateCall() && c.listening.overheard != nil && c.press.urgency <= c.listening.overheard.CallType && c.floor.State() != floorctl.HasPermission:
		// The peer is playing that voice too, and would not hear this.
		c.stopAwaitingCall()
		c.deny(floorctl.Denied{Reason: floorctl.FloorBusy})
	default:
		c.callControl.request()
		c.stopAwaitingCall()
	}
}

// followPeer is for a press whose private call is not up.
func (c *announcedCalls) followPeer() {
	onItsWay, emergency := c.calledPeer() == c.press.audience, c.press.urgency == mcptt.Emergency
	switch {
	case onItsWay && (!emergency || c.calls.Private().Phase != callctl.Ringing):
	case emergency:
		c.goOnToGroup()
	default:
		c.stopAwaitingCall()
		c.tellDenial(floorctl.Denied{Reason: floorctl.NoCall})
	}
}

// goOnToGroup is the one change of audience that a press can have. A file or a
// button that is not an emergency does not go along.
func (c *announcedCalls) goOnToGroup() {
	c.emit(event.Redirected{From: c.press.audience})
	c.listening.announce(tone.ToGroup)
	c.dropInputs(Ending{Outcome: Lost, Reason: floorctl.NoCall}, func(in heldInput) bool { return in.urgency < mcptt.Emergency })
	c.press.audience, c.press.refused = "", false
	c.request()
}
