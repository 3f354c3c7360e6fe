package terminal

import (
	"net/netip"
	"time"

	"mcpttd/internal/callctl"
	"mcpttd/internal/callctl/callmsg"
	"mcpttd/internal/gateway"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/mcptt/transport"
	"mcpttd/internal/rtpmedia/tone"
	"mcpttd/internal/terminal/event"
)

// callControl is what every channel has: alerts, which need no call, and a press
// that is for the whole group. Announced calls make more of both.
type callControl struct {
	*Terminal
	calls *callctl.Control
	// afterCalls, if set, follows each step of call control.
	afterCalls func([]callctl.Effect)
	// sendToGroup is the channel's way to everyone.
	sendToGroup func(transport.Channel, []byte)
}

func (c *callControl) setLocal(address netip.AddrPort) { c.calls.SetLocal(address) }

func (c *callControl) setEpoch(epoch time.Time) { c.calls.SetEpoch(epoch) }

func (c *callControl) sendToAll(kind transport.Channel, data []byte) { c.sendToGroup(kind, data) }

func (*callControl) isUp() bool { return true }

func (c *callControl) leave() { c.applyCalls(c.calls.Leave(c.now)) }

func (c *callControl) settled() bool { return c.calls.Settled() }

func (c *callControl) deadline() mono.Time { return c.calls.Deadline() }

func (c *callControl) advance() {
	if c.calls.Deadline() <= c.now {
		c.applyCalls(c.calls.Advance(c.now))
	}
}

func (*callControl) audience(mcptt.CallType) mcptt.UserID { return "" }

func (c *callControl) request() { c.applyFloor(c.floor.Press(c.now, c.press.urgency)) }

func (c *callControl) caller() mcptt.UserID {
	if call := c.calls.Private(); call.Phase == callctl.Incoming {
		return call.Peer
	}
	return ""
}

func (*callControl) hangUp() {}

func (*callControl) peer() mcptt.UserID { return "" }

func (c *callControl) command(command callctl.Command) error {
	effects, err := c.calls.Do(c.now, command)
	c.applyCalls(effects)
	return err
}

func (c *callControl) floorInactive() { c.applyCalls(c.calls.FloorInactive(c.now)) }

func (c *callControl) describe(status *Status) {
	status.Calls, status.Alerts = c.calls.Calls(), c.calls.Alerts()
}

// receiveCall takes a message. ToGroup says whether it came the way that the group's do.
func (c *callControl) receiveCall(d transport.Datagram, toGroup bool) {
	m, err := callmsg.Parse(d.Data)
	me := c.params.Floor.User
	switch {
	case err != nil:
		c.counters.Dropped.Malformed++
	case c.link.dropsCopy(m.Number != 0, d.Data):
	case m.Type.IsPrivate() && m.Caller != me && m.Callee != me:
		// Two others are finding each other.
	case !m.Type.IsPrivate() && !toGroup:
		c.counters.Dropped.Foreign++
	default:
		c.emit(event.Receive{Message: event.CallMessageOf(&m)})
		c.shareAlert(&m)
		c.applyCalls(c.calls.Receive(c.now, m, d.Peer))
	}
}

func (c *callControl) passOn(alert gateway.Alert) {
	m := alert.Message(c.params.Calls.Group)
	c.sendCall(&callctl.Send{Message: m})
	c.applyCalls(c.calls.Receive(c.now, m, netip.AddrPort{}))
}

func (c *callControl) tellAlert(user mcptt.UserID) {
	c.tellSpeaker(gateway.Line{Listed: new(c.calls.KeptAlert(user))})
}

func (c *callControl) restoreAlert(alert callctl.KeptAlert) {
	c.applyCalls(c.calls.RestoreAlert(c.now, alert))
	c.tellAlert(alert.User)
}

func (c *callControl) applyCalls(effects []callctl.Effect) {
	for _, effect := range effects {
		switch e := effect.(type) {
		case callctl.Send:
			c.shareAlert(&e.Message)
			c.sendCall(&e)
		case callctl.Call:
			c.emit(event.Call{Call: e})
		case callctl.Refused:
			c.emit(event.CallRefused{Refused: e})
		case callctl.Joined:
			c.emit(event.CallJoined{Joined: e})
		case callctl.Alert:
			c.emit(event.Alert{Alert: e})
			c.signalAlert(e)
			if e.By == "" || e.By == c.params.Floor.User {
				c.tellAlert(e.User)
			}
		}
	}
	if c.afterCalls != nil {
		c.afterCalls(effects)
	}
}

func (c *callControl) signalAlert(alert callctl.Alert) {
	switch own := alert.User == c.params.Floor.User; {
	case own && alert.InPerson:
		c.listening.signal(tone.Seen)
	case own:
	case alert.State == callctl.Raised, alert.IsReminder() && !c.params.SpeakerOnAir:
		c.listening.announce(tone.Emergency)
	}
}

func (c *callControl) sendCall(s *callctl.Send) {
	s.Message.Number = c.link.numbers.next()
	data, err := s.Message.Marshal()
	if err != nil {
		c.counters.SendErrors++
		return
	}
	// The network may bring it back more often than the one echo that is awaited.
	c.link.seen.isCopy(c.now, data)
	shown := event.CallMessageOf(&s.Message)
	if shown.To = s.Message.Callee; shown.To == c.params.Floor.User {
		shown.To = s.Message.Caller
	}
	if next := c.channel.counterpart(transport.Datagram{Channel: transport.Call}); next != "" && s.Message.Type.IsPrivate() {
		shown.To = next
	}
	c.emit(event.Send{Message: shown})
	if s.To.IsValid() {
		c.link.send(transport.To(s.To, transport.Call, data))
	} else {
		c.sendToGroup(transport.Call, data)
	}
}
