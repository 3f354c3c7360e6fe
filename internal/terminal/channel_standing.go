package terminal

import (
	"net/netip"

	"mcpttd/internal/callctl"
	"mcpttd/internal/callctl/callmsg"
	"mcpttd/internal/floorctl"
	"mcpttd/internal/floorctl/floormsg"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/mcptt/transport"
	"mcpttd/internal/rtpmedia/tone"
	"mcpttd/internal/terminal/event"
)

// standingCall is the channel of a group that is always in one call, like a radio
// channel. Its call control serves alerts alone.
type standingCall struct {
	*Terminal
	participant *floorctl.Participant
	calls       *callctl.Control
	// applyCalls is a field so that announced calls can do more.
	applyCalls func([]callctl.Effect)
}

func newStandingCall(t *Terminal) *standingCall {
	c := &standingCall{Terminal: t, participant: floorctl.New(t.params.Floor, t.ssrc), calls: callctl.New(t.params.Calls, t.random)}
	c.applyCalls = func(effects []callctl.Effect) {
		for _, effect := range effects {
			c.applyCall(effect)
		}
	}
	return c
}

func (c *standingCall) setLocal(address netip.AddrPort) { c.calls.SetLocal(address) }

func (*standingCall) setServer(netip.AddrPort) {}

func (c *standingCall) start() { c.applyFloor(c.participant.Establish(c.now, floorctl.Call{})) }

func (c *standingCall) leave() { c.applyCalls(c.calls.Leave(c.now)) }

func (c *standingCall) settled() bool { return c.calls.Settled() }

func (c *standingCall) deadline() mono.Time { return c.calls.Deadline() }

func (c *standingCall) advance() {
	if c.calls.Deadline() <= c.now {
		c.applyCalls(c.calls.Advance(c.now))
	}
}

func (*standingCall) expects(netip.AddrPort) bool { return true }

func (c *standingCall) receive(d transport.Datagram) {
	switch {
	case d.Channel == transport.Call:
		c.receiveCall(d)
	case d.Unicast:
		c.counters.Dropped.Foreign++
	default:
		c.receiveTraffic(d, func(bool) {})
	}
}

// receiveTraffic takes voice or floor control. It first tells heard of each, and
// whether it starts a talk burst.
func (c *standingCall) receiveTraffic(d transport.Datagram, heard func(newBurst bool)) {
	if d.Channel == transport.Media {
		if packet, ok := c.parseVoice(d.Data); ok {
			heard(packet.Marker)
			c.receiveVoice(packet)
		}
		return
	}
	messages, err := floormsg.Parse(d.Data)
	c.countFault(err)
	for _, m := range messages {
		// Some senders put the requester's SSRC in the header of a grant.
		if m.Type != floormsg.Granted || m.User != c.params.Floor.User || c.floor.State() != floorctl.PendingRequest {
			c.avoidCollision(m.Sender)
		}
		heard(m.Type == floormsg.Granted || m.Type == floormsg.Taken)
		c.receiveFromMember(&m)
		c.members.hear(c.now, m.Sender).address = d.Peer.Addr()
	}
}

func (c *standingCall) receiveFromMember(m *floormsg.Message) {
	c.logFloor(m)
	me := c.params.Floor.User
	if m.FromUser() && m.User == me && !c.members.knows(m.Sender) {
		c.emit(event.DuplicateUser{SSRC: m.Sender})
	}
	if m.Type == floormsg.Granted && m.SSRC == 0 && m.User != me {
		m.SSRC = c.members.ssrcOf(m.User)
	}
	c.members.learn(c.now, m)
	c.receiveFloor(m)
}

func (c *standingCall) receiveCall(d transport.Datagram) {
	m, err := callmsg.Parse(d.Data)
	me := c.params.Floor.User
	switch {
	case err != nil:
		c.counters.Dropped.Malformed++
	case m.Type.IsPrivate() && m.Caller != me && m.Callee != me:
		// Two others are finding each other.
	case !m.Type.IsPrivate() && d.Unicast:
		c.counters.Dropped.Foreign++
	default:
		c.emit(event.Receive{Message: event.CallMessageOf(&m)})
		c.calls.SetBusy(c.floor.Pressed())
		c.applyCalls(c.calls.Receive(c.now, m, d.Peer))
	}
}

func (c *standingCall) request(urgency mcptt.CallType) { c.applyFloor(c.floor.Press(c.now, urgency)) }

func (*standingCall) audience() mcptt.UserID { return "" }

func (*standingCall) marshal(m *floormsg.Message) ([]byte, mcptt.UserID, error) {
	data, err := m.Marshal()
	return data, "", err
}

func (c *standingCall) send(kind transport.Channel, data []byte) {
	c.link.send(transport.Datagram{Channel: kind, Data: data})
}

func (c *standingCall) command(command callctl.Command) error {
	effects, err := c.calls.Do(c.now, command)
	c.applyCalls(effects)
	return err
}

func (c *standingCall) floorInactive() { c.applyCalls(c.calls.FloorInactive(c.now)) }

func (c *standingCall) describe(status *Status) {
	status.Calls, status.Alerts = c.calls.Calls(), c.calls.Alerts()
}

func (c *standingCall) applyCall(effect callctl.Effect) {
	switch e := effect.(type) {
	case callctl.Send:
		c.sendCall(&e)
	case callctl.Call:
		c.emit(event.Call{Call: e})
	case callctl.Refused:
		c.emit(event.CallRefused{Refused: e})
	case callctl.Joined:
		c.emit(event.CallJoined{Joined: e})
	case callctl.Alert:
		c.emit(event.Alert{Alert: e})
		if e.User != c.params.Floor.User && (e.State == callctl.Raised || e.State == callctl.Repeated) {
			c.listening.signal(tone.Emergency)
		}
	}
}

func (c *standingCall) sendCall(s *callctl.Send) {
	data, err := s.Message.Marshal()
	if err != nil {
		c.counters.SendErrors++
		return
	}
	shown := event.CallMessageOf(&s.Message)
	if shown.To = s.Message.Callee; shown.To == c.params.Floor.User {
		shown.To = s.Message.Caller
	}
	c.emit(event.Send{Message: shown})
	c.link.send(transport.Datagram{Channel: transport.Call, Data: data, Peer: s.To, Unicast: s.To.IsValid()})
}
