package terminal

import (
	"math/rand/v2"
	"net/netip"

	"mcpttd/internal/callctl/callmsg"
	"mcpttd/internal/floorctl/floormsg"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/mcptt/transport"
	"mcpttd/internal/onnet"
	"mcpttd/internal/rtpmedia"
	"mcpttd/internal/secure"
	"mcpttd/internal/terminal/event"
)

// ServerStatus is a server's load at one moment, and its totals since the start.
type ServerStatus struct {
	Attached, Queued int
	onnet.ServerCounters
	// Relayed counts each copy of a voice packet.
	Relayed                            uint64
	Malformed, Unauthentic, SendErrors uint64
}

// ServerSetup is all that a server needs. The key may be nil.
type ServerSetup struct {
	onnet.ServerParams
	Key *secure.Key
}

// Server is the other end of the channel through a server: it joins the machines
// of onnet to datagrams and events. It is not safe for concurrent use.
type Server struct {
	machine  *onnet.Server
	key      *secure.Key
	random   *rand.Rand
	cipher   cipher
	counters ServerStatus
	step
}

// NewServer returns a server that has not started. The randomness must be unpredictable.
func NewServer(setup ServerSetup, random *rand.Rand) *Server {
	return &Server{machine: onnet.NewServer(setup.ServerParams, random), key: setup.Key, random: random}
}

// Start begins to serve.
func (s *Server) Start(now mono.Time) Output {
	s.cipher = chooseCipher(now, s.key, s.machine.SSRC(), s.random)
	return Output{Events: []event.Event{event.Started{User: mcptt.Server, SSRC: s.machine.SSRC()}}}
}

// Stop sends nothing. Clients find out by themselves, as they must after a crash.
func (*Server) Stop(mono.Time) Output { return Output{Events: []event.Event{event.Stopped{}}} }

// Status returns a copy of the server's status.
func (s *Server) Status() ServerStatus {
	status, cipher := s.counters, s.cipher.Counters()
	status.ServerCounters = s.machine.Counters()
	status.Attached, status.Queued = s.machine.Load()
	status.Unauthentic = cipher.Clear + cipher.WrongKey + cipher.Forged + cipher.Replayed
	return status
}

// Deadline returns when Advance is next due.
func (s *Server) Deadline() mono.Time { return min(s.cipher.Deadline(), s.machine.Deadline()) }

// Advance runs the timers that are due.
func (s *Server) Advance(now mono.Time) Output {
	s.now = now
	s.deliver(s.cipher.Advance(now))
	s.apply(s.machine.Advance(now))
	return mcptt.Take(&s.out)
}

// Receive takes a datagram. It may keep the data but never changes it.
func (s *Server) Receive(now mono.Time, d transport.Datagram) Output {
	s.now = now
	if len(d.Data) > transport.MaxDatagram {
		s.counters.Malformed++
		return Output{}
	}
	// The cipher counts what it drops.
	opened, _ := s.cipher.Receive(now, d)
	s.deliver(opened)
	return mcptt.Take(&s.out)
}

func (s *Server) deliver(opened secure.Output) {
	s.out.Datagrams = append(s.out.Datagrams, opened.Send...)
	for _, d := range opened.Deliver {
		switch d.Channel {
		case transport.Media:
			s.receiveVoice(d)
		case transport.Floor:
			s.receiveControl(d)
		case transport.Call:
			s.receiveAlert(d)
		}
	}
}

func (s *Server) receiveVoice(d transport.Datagram) {
	if _, err := rtpmedia.Parse(d.Data); err != nil {
		s.counters.Malformed++
		return
	}
	s.apply(s.machine.ReceiveVoice(s.now, d.Peer, d.Data))
}

func (s *Server) receiveAlert(d transport.Datagram) {
	m, err := callmsg.Parse(d.Data)
	if err != nil {
		s.counters.Malformed++
		return
	}
	if s.machine.Serves(d.Peer) {
		s.emit(event.Receive{Message: event.CallMessageOf(&m)})
	}
	s.apply(s.machine.ReceiveAlert(s.now, d.Peer, m))
}

func (s *Server) receiveControl(d transport.Datagram) {
	floor, sessions, _ := floormsg.ParseWithSessions(d.Data)
	if len(floor)+len(sessions) == 0 {
		s.counters.Malformed++
	}
	for _, m := range sessions {
		if m.Type == floormsg.Acknowledgement && s.machine.Serves(d.Peer) {
			s.emit(event.Receive{Message: event.SessionMessageOf(&m)})
		}
		s.apply(s.machine.ReceiveSession(s.now, d.Peer, m))
	}
	for _, m := range floor {
		if s.machine.Serves(d.Peer) {
			s.emit(event.Receive{Message: event.MessageOf(&m)})
		}
		s.apply(s.machine.ReceiveFloor(s.now, d.Peer, m))
	}
}

func (s *Server) apply(effects []onnet.Effect) {
	for _, effect := range effects {
		switch e := effect.(type) {
		case onnet.Relay:
			s.counters.Relayed += uint64(len(e.To))
			s.send(transport.Media, e.Packet, nil, e.To...)
		case onnet.SendFloor:
			data, err := e.Message.MarshalOnNetwork()
			s.send(transport.Floor, data, err, e.To.Address)
			s.emitSend(event.MessageOf(&e.Message), e.To)
		case onnet.SendSession:
			data, err := e.Message.Marshal()
			s.send(transport.Floor, data, err, e.To.Address)
			if isShown(&e.Message) {
				s.emitSend(event.SessionMessageOf(&e.Message), e.To)
			}
		case onnet.SendAlert:
			data, err := e.Message.Marshal()
			s.send(transport.Call, data, err, e.To.Address)
			s.emitSend(event.CallMessageOf(&e.Message), e.To)
		case onnet.FloorChanged:
			s.emit(event.State{From: e.From, To: e.To})
		case onnet.CallChanged:
			s.emit(event.Call{Call: e.Call})
		case onnet.Attachment:
			s.emit(event.Attachment{Attachment: e})
		}
	}
}

// send encrypts once, however many it sends to. It takes the error of marshalling.
func (s *Server) send(kind transport.Channel, data []byte, err error, to ...netip.AddrPort) {
	d := transport.Datagram{Channel: kind, Data: data}
	if err == nil {
		d, err = s.cipher.Seal(s.now, d)
	}
	if err != nil {
		s.counters.SendErrors++
		return
	}
	for _, address := range to {
		s.out.Datagrams = append(s.out.Datagrams, transport.To(address, kind, d.Data))
	}
}

func (s *Server) emitSend(m event.Message, to onnet.Client) {
	m.To = to.User
	s.emit(event.Send{Message: m})
}
