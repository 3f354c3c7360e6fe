package terminal

import (
	"net/netip"
	"slices"

	"mcpttd/internal/callctl"
	"mcpttd/internal/floorctl"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/mcptt/transport"
	"mcpttd/internal/rtpmedia/tone"
)

// announcedCalls is the channel of a group whose calls begin and end (TS 24.379).
// There is one microphone and one speaker, so floor control serves one call at a
// time: the session.
type announcedCalls struct {
	*standingCall
	session callctl.Session
	// newestSession tells a call that has just begun from one that is resumed.
	newestSession int
	// pressedIn is the latest session in which the user has pressed.
	pressedIn int
	ringAt    mono.Time
	overhearing
}

func newAnnouncedCalls(t *Terminal) *announcedCalls {
	c := &announcedCalls{standingCall: newStandingCall(t), ringAt: mono.Never}
	c.afterCalls = func(effects []callctl.Effect) {
		for _, effect := range effects {
			if call, changed := effect.(callctl.Call); changed {
				c.signalCall(call)
			}
		}
		c.followSession()
		c.followPress()
	}
	return c
}

func (c *announcedCalls) inPrivateCall() bool { return c.session.Peer != "" }

func (c *announcedCalls) isOutOfCall() bool { return c.session.Number == 0 }

// start leaves floor control in start-stop, until there is a call.
func (*announcedCalls) start() {}

func (c *announcedCalls) deadline() mono.Time { return min(c.calls.Deadline(), c.ringAt) }

func (c *announcedCalls) advance() {
	c.tellTalk()
	c.standingCall.advance()
	if c.ringAt <= c.now {
		c.ringAgain()
	}
}

// tellTalk comes before call control decides anything.
func (c *announcedCalls) tellTalk() {
	var talk callctl.Talk
	if talk.Pressed = c.floor.Pressed() || c.press.has(heldInput.isActive); talk.Pressed {
		talk.Own = c.press.urgency
	}
	_, talk.Heard = c.groupVoices.MostUrgent(c.now, voiceGone)
	talk.Heard = max(talk.Heard, c.participant.UrgencyWaiting())
	if c.inPrivateCall() && c.talker != nil {
		talk.Heard = max(talk.Heard, c.talker.CallType)
	}
	c.calls.SetTalk(talk)
}

func (c *announcedCalls) receive(d transport.Datagram) {
	switch {
	case d.Channel == transport.Call:
		c.tellTalk()
		c.receiveCall(d, !d.Unicast)
	case !d.Unicast:
		c.parseTraffic(d, c.receiveGroupVoice, c.receiveGroupFloor)
	case c.isFromPeer(d):
		c.peerHeardAt = c.now
		c.parseTraffic(d, c.receiveVoice, c.receiveFromMember)
	default:
		c.counters.Dropped.Foreign++
	}
}

func (c *announcedCalls) isFromPeer(d transport.Datagram) bool {
	c.applyCalls(c.calls.HeardPeer(c.now, d.Peer.Addr()))
	return c.inPrivateCall() && d.Peer.Addr() == c.session.PeerMedia.Address
}

// followSession keeps floor control in the call that call control has chosen.
func (c *announcedCalls) followSession() {
	next := c.calls.Session()
	if next.Number != c.session.Number {
		c.leaveSession(next)
		c.enterSession(next)
	} else if next.Number != 0 {
		c.session = next
		c.participant.SetCallType(next.Type)
	}
}

func (c *announcedCalls) leaveSession(next callctl.Session) {
	if c.isOutOfCall() {
		return
	}
	// Those who stay must not wait for T203. A broadcast takes everyone along, and
	// a hand-over would only disturb it.
	if pressed := c.floor.Pressed(); next.Kind != floorctl.BroadcastCall {
		c.giveUpFloor()
		if pressed {
			c.loseFloor(floorctl.Lost{Reason: floorctl.NoCall})
		}
	}
	c.applyFloor(c.floor.ReleaseCall(c.now))
}

func (c *announcedCalls) enterSession(next callctl.Session) {
	if c.session = next; c.isOutOfCall() {
		return
	}
	call := next.Call
	call.WantsFloor = c.press.awaitsCall && c.carriesPress() && call.Originator && next.Number > c.newestSession
	call.Urgency = c.press.urgency
	c.newestSession = max(c.newestSession, next.Number)
	if call.Kind != floorctl.GroupCall {
		call.HangTime = c.params.HangTime
	}
	c.applyFloor(c.participant.Establish(c.now, call))
	if c.inPrivateCall() && c.calls.Private().Unasked {
		c.listening.announce(tone.Private)
	}
}

func (c *announcedCalls) peer() mcptt.UserID { return c.session.Peer }

func (c *announcedCalls) counterpart(d transport.Datagram) mcptt.UserID {
	if d.Unicast && d.Channel != transport.Call {
		return c.session.Peer
	}
	return ""
}

func (c *announcedCalls) send(kind transport.Channel, data []byte) {
	switch peer := c.session.PeerMedia; {
	case !c.inPrivateCall():
		c.standingCall.send(kind, data)
	case kind == transport.Media:
		c.link.send(transport.To(netip.AddrPortFrom(peer.Address, peer.MediaPort), kind, data))
	default:
		c.link.send(transport.To(netip.AddrPortFrom(peer.Address, peer.FloorPort), kind, data))
	}
}

func (c *announcedCalls) command(command callctl.Command) error {
	if command.Peer != "" {
		command.Address = c.addressOf(command.Peer)
	}
	c.tellTalk()
	hadGroupCall := c.hasGroupCall()
	if err := c.standingCall.command(command); err != nil {
		return err
	}
	switch {
	case command.Action == callctl.SetType && c.press.has(heldInput.isActive) && command.Type > c.press.urgency:
		c.raisePress(command.Type)
		for i := range c.press.inputs {
			c.press.inputs[i].urgency = command.Type
		}
		c.Terminal.request()
	case hadGroupCall && !c.hasGroupCall():
		c.turnFromUrgentVoice()
	}
	return nil
}

func (c *announcedCalls) hasGroupCall() bool {
	return slices.ContainsFunc(c.calls.Calls(), func(call callctl.Call) bool { return call.Kind == floorctl.GroupCall })
}

func (c *announcedCalls) describe(status *Status) {
	c.standingCall.describe(status)
	if status.Audience = c.press.audience; !c.press.has(heldInput.isActive) {
		status.Audience = c.calledPeer()
	}
}

// addressOf prefers the settings to what was learned from the group.
func (c *announcedCalls) addressOf(user mcptt.UserID) netip.AddrPort {
	if address, configured := c.params.Addresses[user]; configured {
		return address
	}
	for _, m := range c.members {
		if m.User == user && m.address.IsValid() {
			return netip.AddrPortFrom(m.address, c.params.CallPort)
		}
	}
	return netip.AddrPort{}
}
