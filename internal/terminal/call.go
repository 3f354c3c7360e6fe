package terminal

import (
	"errors"
	"net/netip"
	"slices"
	"time"

	"mcpttd/internal/callctl"
	"mcpttd/internal/callctl/callmsg"
	"mcpttd/internal/floorctl"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/mcptt/transport"
	"mcpttd/internal/rtpmedia/tone"
	"mcpttd/internal/terminal/event"
)

const ringInterval = 3 * time.Second

// ErrOnNetwork refuses call control to a client of a server.
var ErrOnNetwork = errors.New("with a server, a press starts the call and there are no other calls or alerts; use ptt press --emergency")

// SetLocal says where this node takes unicast, for private calls.
func (t *Terminal) SetLocal(address netip.AddrPort) { t.calls.SetLocal(address) }

// Call carries out a command for calls or alerts.
func (t *Terminal) Call(now mono.Time, command callctl.Command) (Output, error) {
	t.now = now
	if t.server != nil {
		return Output{}, ErrOnNetwork
	}
	if command.Peer != "" {
		command.Address = t.addressOf(command.Peer)
	}
	err := t.command(command)
	if err == nil && command.Action == callctl.SetType && t.floor.Pressed() {
		t.applyFloor(t.floor.Press(now, command.Type))
	}
	return t.done(), err
}

// addressOf prefers the settings to what was learned from the group.
func (t *Terminal) addressOf(user mcptt.UserID) netip.AddrPort {
	if address, configured := t.params.Addresses[user]; configured {
		return address
	}
	for m := range t.members.all() {
		if m.User == user && m.address.IsValid() {
			return netip.AddrPortFrom(m.address, t.params.CallPort)
		}
	}
	return netip.AddrPort{}
}

func (t *Terminal) command(command callctl.Command) error {
	effects, err := t.calls.Do(t.now, command)
	t.applyCalls(effects)
	return err
}

func (t *Terminal) applyCalls(effects []callctl.Effect) {
	for _, effect := range effects {
		switch e := effect.(type) {
		case callctl.Send:
			t.sendCall(&e)
		case callctl.Call:
			t.emit(event.Call{Call: e})
			t.signalCall(e)
		case callctl.Refused:
			t.emit(event.CallRefused{Refused: e})
		case callctl.Joined:
			t.emit(event.CallJoined{Joined: e})
		case callctl.Alert:
			t.emit(event.Alert{Alert: e})
			if e.User != t.params.Floor.User && (e.State == callctl.Raised || e.State == callctl.Repeated) {
				t.signal(tone.Emergency)
			}
		}
	}
	t.followSession()
}

// signalCall sounds what the user would otherwise miss. Urgent voice brings its
// own tone, but not into a private call.
func (t *Terminal) signalCall(call callctl.Call) {
	if t.ringAt != mono.Never && !t.isRinging() {
		t.ringAt = mono.Never
		t.receiver.Hush()
	}
	drowned := t.inPrivateCall() && call.Kind == floorctl.GroupCall && call.Phase == callctl.Active
	switch {
	case call.Type > mcptt.Normal && (drowned || call.Phase == callctl.Incoming):
		t.signal(tone.Emergency)
	case call.Phase == callctl.Incoming:
		t.signal(tone.Ring)
	case call.Phase == callctl.Ended && t.inPrivateCall() && call.Kind == floorctl.PrivateCall && !t.floor.Pressed():
		// The next press goes to the whole group. A talker gets this tone with the loss of the floor.
		t.signal(tone.Preempted)
	}
	if call.Phase == callctl.Incoming {
		t.ringAt = t.now.Add(ringInterval)
	}
}

func (t *Terminal) isRinging() bool {
	return slices.ContainsFunc(t.calls.Calls(), func(c callctl.Call) bool { return c.Phase == callctl.Incoming })
}

func (t *Terminal) callDeadline() mono.Time { return min(t.calls.Deadline(), t.ringAt) }

func (t *Terminal) advanceCalls() {
	t.applyCalls(t.calls.Advance(t.now))
	if t.ringAt > t.now {
		return
	}
	t.ringAt = mono.Never
	for _, call := range t.calls.Calls() {
		if call.Phase == callctl.Incoming {
			t.signalCall(call)
		}
	}
}

func (t *Terminal) sendCall(s *callctl.Send) {
	data, err := s.Message.Marshal()
	if err != nil {
		t.counters.SendErrors++
		return
	}
	shown := event.CallMessageOf(&s.Message)
	if shown.To = s.Message.Callee; shown.To == t.params.Floor.User {
		shown.To = s.Message.Caller
	}
	t.emit(event.Send{Message: shown})
	t.send(transport.Datagram{Channel: transport.Call, Data: data, Peer: s.To, Unicast: s.To.IsValid()})
}

func (t *Terminal) parseCall(d transport.Datagram) {
	m, err := callmsg.Parse(d.Data)
	me := t.params.Floor.User
	switch {
	case err != nil:
		t.counters.Dropped.Malformed++
	case m.Type.IsPrivate() && m.Caller != me && m.Callee != me:
		// Two others are finding each other.
	case !m.Type.IsPrivate() && d.Unicast:
		t.counters.Dropped.Foreign++
	default:
		t.emit(event.Receive{Message: event.CallMessageOf(&m)})
		t.calls.SetBusy(t.floor.Pressed())
		t.applyCalls(t.calls.Receive(t.now, m, d.Peer))
	}
}
