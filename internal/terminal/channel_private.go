package terminal

import (
	"mcpttd/internal/callctl"
	"mcpttd/internal/floorctl"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/rtpmedia"
	"mcpttd/internal/rtpmedia/tone"
)

// privateCalls is what a private call means to its user, with a server or without:
// whom a press is for, the tones, and the group's urgent voice. There is one microphone
// and one speaker, so floor control serves one call at a time: the session.
type privateCalls struct {
	*callControl
	carrier carrier
	session callctl.Session
	// pressedIn is the latest session in which the user has pressed.
	pressedIn int
	ringAt    mono.Time
	overhearing
}

// carrier is the channel that has the private calls, and the group's call beside them.
type carrier interface {
	// followSession keeps floor control in the call that call control has chosen.
	followSession()
	// isOutOfCall reports whether no call of any kind is up.
	isOutOfCall() bool
	// carriesPress reports whether the press may be tried in the session.
	carriesPress() bool
	// callGroup makes way for a press that is for the group.
	callGroup() []callctl.Effect
	// awaitGroup reports whether a call is on its way for such a press.
	awaitGroup() bool
}

func newPrivateCalls(control *callControl, carrier carrier) *privateCalls {
	c := &privateCalls{callControl: control, carrier: carrier, ringAt: mono.Never}
	c.afterCalls = func(effects []callctl.Effect) {
		for _, effect := range effects {
			if call, changed := effect.(callctl.Call); changed {
				c.signalCall(call)
			}
		}
		carrier.followSession()
		c.followPress()
		c.leaveUnheardEmergency()
	}
	return c
}

// isUnattended reports whether the terminal has answered the private call by itself, and the user has taken no part in it.
func (c *privateCalls) isUnattended() bool {
	return c.inPrivateCall() && !c.session.Originator && c.calls.Private().Unasked && c.pressedIn != c.session.Number
}

// leaveUnheardEmergency hangs up on an emergency that nobody here can hear, so that it goes on to the caller's group.
func (c *privateCalls) leaveUnheardEmergency() {
	isDeaf := c.audibility == Inaudible || c.audibility == Lent && c.lent.sound.Deaf
	if c.session.Type == mcptt.Emergency && isDeaf && c.isUnattended() && !c.press.has(heldInput.isActive) {
		c.hangUp()
	}
}

// hangUp ends a private call in any phase, unless that would cut off an urgent press.
func (c *privateCalls) hangUp() {
	c.tellTalk()
	if phase := c.calls.Private().Phase; phase != "" && phase != callctl.Ended {
		if effects := c.do(callctl.End, mcptt.Normal); len(effects) > 0 {
			c.applyCalls(effects)
		}
	}
}

func (c *privateCalls) inPrivateCall() bool { return c.session.Peer != "" }

func (c *privateCalls) deadline() mono.Time { return min(c.calls.Deadline(), c.ringAt) }

func (c *privateCalls) advance() {
	c.tellTalk()
	c.callControl.advance()
	if c.ringAt <= c.now {
		c.ringAgain()
	}
}

// tellTalk comes before call control decides anything.
func (c *privateCalls) tellTalk() {
	talk := callctl.Talk{Engaged: c.lent.sound.Engaged}
	if talk.Pressed = c.floor.Pressed() || c.press.has(heldInput.isActive); talk.Pressed {
		talk.Own = c.press.urgency
	}
	_, talk.Heard = c.groupVoices.MostUrgent(c.now, rtpmedia.VoiceGone)
	elsewhere := c.lent.sound.Elsewhere
	talk.Pressed, talk.Heard = talk.Pressed || elsewhere.Pressed, max(talk.Heard, c.floor.UrgencyWaiting(), elsewhere.Hearing)
	if c.inPrivateCall() && c.talker != nil {
		talk.Heard = max(talk.Heard, c.talker.CallType)
	}
	c.calls.SetTalk(talk)
}

func (c *privateCalls) peer() mcptt.UserID { return c.session.Peer }

func (c *privateCalls) describe(status *Status) {
	c.callControl.describe(status)
	if status.Audience = c.press.audience; !c.press.has(heldInput.isActive) {
		status.Audience = c.calledPeer()
	}
}

// leaveFloor comes before floor control leaves the session, so that those who stay need not wait for a timer.
func (c *privateCalls) leaveFloor() {
	pressed := c.floor.Pressed()
	if c.giveUpFloor(); pressed {
		c.loseFloor(floorctl.Lost{Reason: floorctl.NoCall})
	}
}

// announceSession tells the user of a private call that the terminal has answered by itself.
func (c *privateCalls) announceSession() {
	if c.inPrivateCall() && c.calls.Private().Unasked {
		c.listening.announce(tone.Private)
	}
}

func (c *privateCalls) command(command callctl.Command) error {
	c.tellTalk()
	if err := c.callControl.command(command); err != nil {
		return err
	}
	if command.Action == callctl.SetType && c.press.has(heldInput.isActive) && command.Type > c.press.urgency {
		c.raisePress(command.Type)
		for i := range c.press.inputs {
			c.press.inputs[i].urgency = command.Type
		}
		c.Terminal.request()
	}
	return nil
}
