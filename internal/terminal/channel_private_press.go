package terminal

import (
	"time"

	"mcpttd/internal/callctl"
	"mcpttd/internal/floorctl"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/ptt"
	"mcpttd/internal/rtpmedia/tone"
	"mcpttd/internal/terminal/event"
)

// A press is made for the group or for one member. It waits for a call with that
// audience, and is never tried in any other.

// reactionTime after a private call begins or ends by itself, the user cannot have noticed yet.
const reactionTime = 300 * time.Millisecond

// calledPeer is the other end of a private call that is up or being set up.
func (c *privateCalls) calledPeer() mcptt.UserID {
	switch call := c.calls.Private(); call.Phase {
	case callctl.Calling, callctl.Ringing, callctl.Active:
		return call.Peer
	default:
		return ""
	}
}

func (c *privateCalls) audience(urgency mcptt.CallType) mcptt.UserID {
	call := c.calls.Private()
	unnoticed := call.Unasked && (call.Phase == callctl.Calling || c.now.Sub(call.Since) < reactionTime)
	switch {
	case call.Phase == callctl.Ended && unnoticed:
		return call.Peer
	case call.Phase == callctl.Incoming && c.carrier.isOutOfCall() && urgency == mcptt.Normal:
		// The press answers it.
		return call.Peer
	case unnoticed && urgency > mcptt.Normal:
		// A call that the terminal has only just answered must not capture an emergency.
		return ""
	default:
		return c.calledPeer()
	}
}

func (c *privateCalls) request() {
	c.tellTalk()
	if c.session.Peer != c.press.audience {
		// A turn that comes in this session would take the speech to it.
		c.giveUpFloor()
	}
	c.press.awaitsCall = true
	switch {
	case c.press.audience == "":
		c.applyCalls(c.carrier.callGroup())
	case c.wouldCapture():
		c.goOnToGroup()
	default:
		c.applyCalls(c.callPeer())
	}
}

// wouldCapture reports whether an emergency is about to go into a private call that the user may not know of.
func (c *privateCalls) wouldCapture() bool {
	return c.insists() && c.press.urgency == mcptt.Emergency && c.isUnattended()
}

// do is for the commands of a press. If one is refused, followPress finds no call for it.
func (c *privateCalls) do(action callctl.Action, t mcptt.CallType) []callctl.Effect {
	effects, _ := c.calls.Do(c.now, callctl.Command{Action: action, Type: t})
	return effects
}

func (c *privateCalls) callPeer() []callctl.Effect {
	var effects []callctl.Effect
	switch urgency := c.press.urgency; {
	case c.calls.Private().Phase == callctl.Incoming && urgency == mcptt.Normal:
		effects = c.do(callctl.Accept, urgency)
	case c.carrier.carriesPress() && urgency == mcptt.Emergency:
		effects = c.do(callctl.SetType, urgency)
	}
	return append(effects, c.calls.Check(c.now, c.press.urgency)...)
}

// followPress tries a waiting press once its call is ready, and ends it if none will be.
func (c *privateCalls) followPress() {
	switch {
	case !c.press.awaitsCall:
	case c.carrier.carriesPress():
		c.pressedIn = c.session.Number
		c.tryInSession()
	case c.press.audience != "":
		c.followPeer()
	case !c.carrier.awaitGroup():
		c.stopAwaitingCall()
		c.deny(floorctl.Denied{Reason: floorctl.NoCall})
	}
}

func (c *privateCalls) tryInSession() {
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
func (c *privateCalls) followPeer() {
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
func (c *privateCalls) goOnToGroup() {
	c.emit(event.Redirected{From: c.press.audience})
	c.listening.announce(tone.ToGroup)
	c.dropInputs(Ending{Outcome: ptt.Lost, Reason: floorctl.NoCall}, func(in heldInput) bool { return in.urgency < mcptt.Emergency })
	c.press.audience, c.press.refused = "", false
	c.request()
}
