package terminal

import (
	"errors"
	"net/netip"
	"time"

	"mcpttd/internal/callctl"
	"mcpttd/internal/floorctl"
	"mcpttd/internal/floorctl/floormsg"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/mcptt/transport"
	"mcpttd/internal/onnet"
	"mcpttd/internal/terminal/event"
)

// FaultServer is the code of the fault for having no session with the server.
const FaultServer = "server"

// ServerParams makes a terminal the client of a server.
type ServerParams struct {
	// Name is the server as the user gave it. SetServer gives its address.
	Name string
	// Retry is T100, T101 and T104.
	Retry time.Duration
}

// ServerStatus is a client's view of its server.
type ServerStatus struct {
	Address   string `json:"address"`
	Reachable bool   `json:"reachable"`
}

// serverLink is the on-network side of a terminal.
type serverLink struct {
	address     netip.AddrPort
	session     *onnet.Session
	participant *onnet.Participant
	attached    bool
	fault       string
	call        callctl.Call
}

func (t *Terminal) newServerLink() *serverLink {
	return &serverLink{
		session:     onnet.NewSession(t.params.Floor.User, t.params.Calls.Group, t.ssrc, t.random.Uint64()),
		participant: onnet.NewParticipant(t.params.Floor, t.params.Server.Retry, t.ssrc),
	}
}

// SetServer says where the server is. Nothing from anywhere else is read.
func (t *Terminal) SetServer(address netip.AddrPort) { t.server.address = address }

func (t *Terminal) serverDeadline() mono.Time {
	if t.server == nil {
		return mono.Never
	}
	return t.server.session.Deadline()
}

func (t *Terminal) parseFromServer(data []byte) {
	floor, err := floormsg.ParseOnNetwork(data)
	if errors.Is(err, floormsg.ErrForeign) {
		var messages []floormsg.SessionMessage
		messages, err = floormsg.ParseSession(data)
		for _, m := range messages {
			if m.Type < floormsg.Attach {
				t.emit(event.Receive{Message: event.SessionMessageOf(&m)})
			}
			t.applySession(t.server.session.Receive(t.now, m))
		}
	}
	if err != nil {
		t.countFault(errors.Is(err, floormsg.ErrForeign))
	}
	for _, m := range floor {
		t.counters.FloorReceived++
		t.emit(event.Receive{Message: event.MessageOf(&m)})
		if m.Type == floormsg.Taken {
			// The server sends it on the talker's behalf.
			m.Sender = m.SSRC
			t.members.learn(t.now, &m)
		}
		t.passToFloor(&m)
	}
}

func (t *Terminal) applySession(effects []onnet.SessionEffect) {
	link := t.server
	for _, effect := range effects {
		switch e := effect.(type) {
		case onnet.SendSession:
			t.sendSession(&e.Message)
		case onnet.SessionUp:
			link.attached = true
			t.setServerFault("")
			t.applyFloor(t.floor.Establish(t.now, floorctl.Call{}))
		case onnet.SessionDown:
			link.attached = false
			t.setServerFault(t.explainDown(e.Refusal))
			t.applyFloor(t.floor.ReleaseCall(t.now))
		case onnet.Connected:
			link.call = callctl.Call{Phase: callctl.Active, User: e.Inviter}
			t.emit(event.Call{Call: link.call})
		case onnet.Disconnected:
			t.disconnected(e.Cause)
		}
	}
}

func (t *Terminal) disconnected(cause floormsg.Reason) {
	link := t.server
	link.call.Phase, link.call.Reason = callctl.Ended, callctl.Released
	if cause == floormsg.CauseInactivity {
		link.call.Reason = callctl.Inactive
		t.applyFloor(link.participant.CallEnded(t.now))
	}
	t.emit(event.Call{Call: link.call})
}

func (t *Terminal) explainDown(refusal string) string {
	if refusal != "" {
		return "the server refuses this node: " + mcptt.Printable(refusal)
	}
	return "server unreachable: " + t.params.Server.Name + " does not answer; check its address, the firewall, and that both have the same key"
}

func (t *Terminal) setServerFault(message string) {
	switch message {
	case t.server.fault:
	case "":
		t.emit(event.FaultCleared{Code: FaultServer})
	default:
		t.emit(event.Fault{Code: FaultServer, Message: message})
	}
	t.server.fault = message
}

func (t *Terminal) sendSession(m *floormsg.SessionMessage) {
	data, err := m.Marshal()
	if err != nil {
		t.counters.SendErrors++
		return
	}
	// Keep-alives would drown the rest.
	if m.Type < floormsg.Attach {
		shown := event.SessionMessageOf(m)
		shown.To = mcptt.Server
		t.emit(event.Send{Message: shown})
	}
	t.sendInCall(transport.Floor, data)
}
