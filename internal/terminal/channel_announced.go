package terminal

import (
	"net/netip"
	"slices"
	"time"

	"mcpttd/internal/callctl"
	"mcpttd/internal/floorctl"
	"mcpttd/internal/floorctl/floormsg"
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
	ringAt        mono.Time
}

func newAnnouncedCalls(t *Terminal) *announcedCalls {
	c := &announcedCalls{standingCall: newStandingCall(t), ringAt: mono.Never}
	c.applyCalls = func(effects []callctl.Effect) {
		for _, effect := range effects {
			c.applyCall(effect)
			if call, changed := effect.(callctl.Call); changed {
				c.signalCall(call)
			}
		}
		c.followSession()
	}
	return c
}

func (c *announcedCalls) inPrivateCall() bool { return c.session.Peer != "" }

func (c *announcedCalls) isOutOfCall() bool { return c.session.Number == 0 }

// start leaves floor control in start-stop, until there is a call.
func (*announcedCalls) start() {}

func (c *announcedCalls) deadline() mono.Time { return min(c.calls.Deadline(), c.ringAt) }

func (c *announcedCalls) advance() {
	c.standingCall.advance()
	if c.ringAt <= c.now {
		c.ringAgain()
	}
}

func (c *announcedCalls) receive(d transport.Datagram) {
	if d.Channel == transport.Call {
		c.receiveCall(d)
	} else if c.admits(d) {
		c.receiveTraffic(d, c.noticeTraffic)
	}
}

// admits reports whether voice or a floor message belongs to the session.
func (c *announcedCalls) admits(d transport.Datagram) bool {
	if !d.Unicast {
		return !c.inPrivateCall()
	}
	c.applyCalls(c.calls.HeardPeer(c.now, d.Peer.Addr()))
	if c.inPrivateCall() && d.Peer.Addr() == c.session.PeerMedia.Address {
		return true
	}
	c.counters.Dropped.Foreign++
	return false
}

// noticeTraffic tells call control of a call that this node may have missed.
func (c *announcedCalls) noticeTraffic(newBurst bool) {
	if c.isOutOfCall() {
		c.applyCalls(c.calls.HeardGroup(c.now, newBurst))
	}
}

func (c *announcedCalls) request(urgency mcptt.CallType) {
	interrupts := c.session.Kind == floorctl.BroadcastCall && !c.session.Originator && urgency > mcptt.Normal
	// What is meant for a private call that is still being set up must not go to the group.
	early := c.calls.Calling() && urgency == mcptt.Normal && !c.floor.Pressed()
	c.press.awaitsCall = c.isOutOfCall() || interrupts || early
	if c.press.awaitsCall {
		c.callForPress(urgency)
		return
	}
	c.applyFloor(c.floor.Press(c.now, urgency))
	if urgency > mcptt.Normal {
		c.upgradeCall(urgency)
	}
}

// callForPress answers a call that is ringing, or starts a group call. If neither
// can be done, followSession denies the press.
func (c *announcedCalls) callForPress(urgency mcptt.CallType) {
	command := callctl.Command{Action: callctl.Start, Type: urgency}
	if urgency == mcptt.Normal && c.isRinging() {
		command = callctl.Command{Action: callctl.Accept}
	}
	_ = c.standingCall.command(command)
}

// upgradeCall may be refused, by a call that cannot have the type. That call
// still carries the urgent burst.
func (c *announcedCalls) upgradeCall(urgency mcptt.CallType) {
	action := callctl.SetType
	if c.session.Kind == floorctl.GroupCall {
		// Unlike SetType this never downgrades, and it gives up a private call that is ringing.
		action = callctl.Start
	}
	_ = c.standingCall.command(callctl.Command{Action: action, Type: urgency})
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
	if c.press.awaitsCall && !c.calls.Calling() {
		c.stopAwaitingCall()
		c.deny(floorctl.Denied{Reason: floorctl.NoCall})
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
	call.WantsFloor = c.press.awaitsCall && call.Originator && next.Number > c.newestSession
	c.newestSession = max(c.newestSession, next.Number)
	if call.Kind != floorctl.GroupCall {
		call.HangTime = c.params.HangTime
	}
	c.applyFloor(c.participant.Establish(c.now, call))
	if c.press.awaitsCall {
		c.applyFloor(c.floor.Press(c.now, c.press.urgency()))
		c.stopAwaitingCall()
	}
}

func (c *announcedCalls) audience() mcptt.UserID { return c.session.Peer }

func (c *announcedCalls) marshal(m *floormsg.Message) ([]byte, mcptt.UserID, error) {
	data, err := m.Marshal()
	return data, c.session.Peer, err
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
	err := c.standingCall.command(command)
	if err == nil && command.Action == callctl.SetType && c.floor.Pressed() {
		c.applyFloor(c.floor.Press(c.now, command.Type))
	}
	return err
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

const ringInterval = 3 * time.Second

// signalCall sounds what the user would otherwise miss. Urgent voice brings its
// own tone, but not into a private call.
func (c *announcedCalls) signalCall(call callctl.Call) {
	if c.ringAt != mono.Never && !c.isRinging() {
		c.ringAt = mono.Never
		c.listening.receiver.Hush()
	}
	drowned := c.inPrivateCall() && call.Kind == floorctl.GroupCall && call.Phase == callctl.Active
	switch {
	case call.Type > mcptt.Normal && (drowned || call.Phase == callctl.Incoming):
		c.listening.signal(tone.Emergency)
	case call.Phase == callctl.Incoming:
		c.listening.signal(tone.Ring)
	case call.Phase == callctl.Ended && c.inPrivateCall() && call.Kind == floorctl.PrivateCall && !c.floor.Pressed():
		// The next press goes to the whole group. A talker gets this tone with the loss of the floor.
		c.listening.signal(tone.Preempted)
	}
	if call.Phase == callctl.Incoming {
		c.ringAt = c.now.Add(ringInterval)
	}
}

func (c *announcedCalls) isRinging() bool {
	return slices.ContainsFunc(c.calls.Calls(), func(call callctl.Call) bool { return call.Phase == callctl.Incoming })
}

func (c *announcedCalls) ringAgain() {
	c.ringAt = mono.Never
	for _, call := range c.calls.Calls() {
		if call.Phase == callctl.Incoming {
			c.signalCall(call)
		}
	}
}
