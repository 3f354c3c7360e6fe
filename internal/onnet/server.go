package onnet

import (
	"errors"
	"math/rand/v2"
	"net/netip"
	"time"

	"mcpttd/internal/floorctl"
	"mcpttd/internal/floorctl/floormsg"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/mcptt/transport"
	"mcpttd/internal/rtpmedia"
	"mcpttd/internal/secure"
	"mcpttd/internal/terminal/event"
)

// ServerParams configures a server.
type ServerParams struct {
	Group string
	// Floor gives the priorities and the queue, T1 as T203, and T2 as T206 + T207.
	// The members with a priority there are the ones admitted.
	Floor       floorctl.Params
	ReceiveOnly map[mcptt.UserID]bool
	// Open admits anyone.
	Open bool
	// Broadcast makes every call a broadcast by whoever starts it.
	Broadcast bool
	// SSRC is drawn at random if it is 0.
	SSRC mcptt.SSRC
	Key  *secure.Key

	T3, T4, T7, T55 time.Duration
	// Retry is T8 and T20.
	Retry time.Duration
}

// ServerCounters are totals since the start.
type ServerCounters struct {
	Calls, Grants, Denials, Revokes uint64
	// Relayed counts each copy of a voice packet.
	Relayed uint64
	// Datagrams dropped. Strangers are senders with no session.
	Malformed, Strangers, NoPermission, Unauthentic uint64
	SendErrors                                      uint64
}

// ServerOutput is what one input caused.
type ServerOutput struct {
	Datagrams []transport.Datagram
	Events    []event.Event
}

// Server is the floor control server and media relay of one group. It is not
// safe for concurrent use.
type Server struct {
	params ServerParams
	random *rand.Rand
	guard  *secure.Guard // nil without a key
	secret [32]byte      // for cookies

	members   []*member
	byAddress map[netip.AddrPort]*member
	refused   []uint64 // tokens
	arbiter
	counters ServerCounters

	// The input being handled.
	now mono.Time
	out ServerOutput
}

// NewServer returns a server that has not started. The randomness must be unpredictable.
func NewServer(params ServerParams, random *rand.Rand) *Server {
	s := &Server{params: params, random: random, byAddress: map[netip.AddrPort]*member{}}
	for s.params.SSRC == 0 {
		s.params.SSRC = mcptt.SSRC(random.Uint32())
	}
	for i := range s.secret {
		s.secret[i] = byte(random.Uint32())
	}
	return s
}

// Start begins to serve.
func (s *Server) Start(now mono.Time) ServerOutput {
	s.now = now
	if s.params.Key != nil {
		s.guard = secure.NewGuard(now, s.params.Key, s.params.SSRC, s.random)
	}
	s.emit(event.Started{User: mcptt.Server, SSRC: s.params.SSRC})
	return s.done()
}

// Stop sends nothing. Clients find out by themselves, as they must after a crash.
func (s *Server) Stop(now mono.Time) ServerOutput {
	s.now = now
	s.emit(event.Stopped{})
	return s.done()
}

// Counters returns the totals so far.
func (s *Server) Counters() ServerCounters {
	counters := s.counters
	if s.guard != nil {
		guard := s.guard.Counters()
		counters.Unauthentic = guard.Clear + guard.WrongKey + guard.Forged + guard.Replayed
	}
	return counters
}

// Load returns how many members are attached, and how many are queued.
func (s *Server) Load() (attached, queued int) { return len(s.members), len(s.queue) }

// Deadline returns when Advance is next due.
func (s *Server) Deadline() mono.Time {
	deadline := s.timers.Next()
	for _, m := range s.members {
		deadline = min(deadline, m.timers.Next())
	}
	if s.guard != nil {
		deadline = min(deadline, s.guard.Deadline())
	}
	return deadline
}

// Advance runs the timers that are due.
func (s *Server) Advance(now mono.Time) ServerOutput {
	s.now = now
	if s.guard != nil {
		s.applyGuard(s.guard.Advance(now))
	}
	s.advanceMembers()
	for timer, ok := s.timers.Expire(now); ok; timer, ok = s.timers.Expire(now) {
		s.expired(timer)
	}
	return s.done()
}

// Receive takes a datagram. It may keep the data but never changes it.
func (s *Server) Receive(now mono.Time, d transport.Datagram) ServerOutput {
	s.now = now
	switch {
	case len(d.Data) > transport.MaxDatagram:
		s.counters.Malformed++
	case s.guard == nil:
		s.parse(d)
	default:
		// The guard counts what it drops.
		out, _ := s.guard.Receive(now, d)
		s.applyGuard(out)
	}
	return s.done()
}

func (s *Server) applyGuard(out secure.Output) {
	s.out.Datagrams = append(s.out.Datagrams, out.Send...)
	for _, d := range out.Deliver {
		s.parse(d)
	}
}

func (s *Server) parse(d transport.Datagram) {
	from := s.byAddress[d.Peer]
	if d.Channel == transport.Media {
		s.parseVoice(from, d.Data)
		return
	}
	floor, floorErr := floormsg.ParseOnNetwork(d.Data)
	var sessions []floormsg.SessionMessage
	if errors.Is(floorErr, floormsg.ErrForeign) {
		sessions, _ = floormsg.ParseSession(d.Data)
	}
	if len(floor)+len(sessions) == 0 {
		s.counters.Malformed++
	}
	for i := range sessions {
		s.receiveSession(s.byAddress[d.Peer], d.Peer, &sessions[i])
	}
	for i := range floor {
		if from = s.byAddress[d.Peer]; from == nil {
			s.counters.Strangers++
			return
		}
		s.emit(event.Receive{Message: event.MessageOf(&floor[i])})
		s.receiveFloor(from, &floor[i])
	}
}

func (s *Server) parseVoice(from *member, data []byte) {
	switch _, err := rtpmedia.Parse(data); {
	case err != nil:
		s.counters.Malformed++
	case from == nil:
		s.counters.Strangers++
	default:
		s.receiveVoice(from, data)
	}
}

// relay sends one voice packet to every other member in the call. It is
// encrypted once, whatever their number.
func (s *Server) relay(from *member, data []byte) {
	d, ok := s.seal(transport.Datagram{Channel: transport.Media, Data: data, Unicast: true}, nil)
	for _, m := range s.members {
		if ok && m != from && m.session == inUse {
			d.Peer = m.address
			s.out.Datagrams = append(s.out.Datagrams, d)
			s.counters.Relayed++
		}
	}
}

func (s *Server) sendFloor(to *member, m floormsg.Message) {
	m.Sender = s.params.SSRC
	data, err := m.MarshalOnNetwork()
	s.transmit(to.address, data, err)
	s.emitSend(to, event.MessageOf(&m))
}

func (s *Server) sendSession(to netip.AddrPort, m floormsg.SessionMessage) {
	m.Sender = s.params.SSRC
	data, err := m.Marshal()
	s.transmit(to, data, err)
	// Keep-alives would drown the rest.
	if member := s.byAddress[to]; member != nil && m.Type < floormsg.Attach {
		s.emitSend(member, event.SessionMessageOf(&m))
	}
}

func (s *Server) emitSend(to *member, m event.Message) {
	m.To = to.user
	s.emit(event.Send{Message: m})
}

func (s *Server) transmit(to netip.AddrPort, data []byte, marshalErr error) {
	if d, ok := s.seal(transport.Datagram{Channel: transport.Floor, Data: data, Peer: to, Unicast: true}, marshalErr); ok {
		s.out.Datagrams = append(s.out.Datagrams, d)
	}
}

func (s *Server) seal(d transport.Datagram, err error) (transport.Datagram, bool) {
	if err == nil && s.guard != nil {
		d, err = s.guard.Seal(s.now, d)
	}
	if err != nil {
		s.counters.SendErrors++
	}
	return d, err == nil
}

func (s *Server) emit(e event.Event) { s.out.Events = append(s.out.Events, e) }

func (s *Server) done() ServerOutput {
	out := s.out
	s.out = ServerOutput{}
	return out
}
