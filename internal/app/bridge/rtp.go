package bridge

import (
	"context"
	"math/rand/v2"
	"time"

	"mcpttd/internal/gateway"
	"mcpttd/internal/gateway/plain"
	"mcpttd/internal/mcptt/transport"
	"mcpttd/internal/sidelink"
)

const (
	// rejoin renews the membership of a quiet group, for a switch that would forget it.
	rejoin = time.Minute
	// rtpInbox is small so that a flood waits, or is dropped, in the kernel.
	rtpInbox = 64
)

// rtpSide puts a plain.Side on the network. The bridge's lock guards it.
type rtpSide struct {
	bridge *Bridge
	at     gateway.Side
	side   *plain.Side
	link   *sidelink.Link
	hello  gateway.Hello
	timer  *time.Timer

	inbox   chan transport.Datagram
	choices chan sidelink.Choice
	closing chan struct{}
	// A peer can cause a warning with every packet.
	warning  string
	warnedAt time.Time
}

func newRTPSide(b *Bridge, at gateway.Side, address RTPAddress, options Options) (*rtpSide, error) {
	s := &rtpSide{
		bridge: b, at: at, hello: gateway.Hello{Group: address.Group.String(), Address: address.Group}, timer: time.NewTimer(0),
		inbox: make(chan transport.Datagram, rtpInbox), choices: make(chan sidelink.Choice, 1), closing: make(chan struct{}),
	}
	b.decisions.Expect(at, s.hello)
	address.Wait = options.Wait
	var err error
	if s.side, err = plain.New(b.now(), address.Params, rand.New(rand.NewPCG(rand.Uint64(), rand.Uint64()))); err != nil {
		return nil, err
	}
	port := address.Group.Port()
	s.link, err = sidelink.Open(sidelink.Params{
		Group: address.Group.Addr(), Ports: []uint16{port, port + 1}, IPv4Only: true,
		Interface: options.Interface, TTL: address.TTL, Rejoin: rejoin,
		Deliver: func(d sidelink.Datagram) {
			hand(s.inbox, transport.Datagram{Channel: transport.Channel(d.Port), Data: d.Data, Peer: d.From}, s.closing)
		},
		Changed: func(choice sidelink.Choice) { hand(s.choices, choice, s.closing) },
	})
	return s, err
}

func hand[T any](to chan<- T, value T, closing <-chan struct{}) {
	select {
	case to <- value:
	case <-closing:
	}
}

func (s *rtpSide) Run(ctx context.Context) {
	b := s.bridge
	defer s.link.Close()
	defer b.locked(func() { close(s.closing) })
	for {
		select {
		case <-ctx.Done():
			return
		case choice := <-s.choices:
			b.locked(func() { s.follow(choice) })
		case d := <-s.inbox:
			b.locked(func() { s.carryOut(s.side.Receive(b.now(), d)) })
		case <-s.timer.C:
			b.locked(s.advance)
		}
	}
}

func (s *rtpSide) follow(choice sidelink.Choice) {
	if !choice.Usable() {
		s.bridge.lose(s.at, choice.Fault)
		return
	}
	s.bridge.log.Info(s.bridge.name(s.at) + " is on " + choice.Interface.Name)
	s.hello.Problem = choice.Fault
	s.bridge.receive(s.at, gateway.Line{Hello: new(s.hello)})
}

func (s *rtpSide) advance() {
	s.carryOut(s.side.Advance(s.bridge.now()))
	s.bridge.clients[s.at.Other()].BadPackets = s.side.BadPackets()
	s.bridge.review()
}

func (s *rtpSide) Send(line gateway.Line) {
	select {
	case <-s.closing:
	default:
		s.carryOut(s.side.Relay(s.bridge.now(), line))
	}
}

// Describe has nobody to tell.
func (*rtpSide) Describe(gateway.Client) {}

func (s *rtpSide) carryOut(out plain.Output) {
	b := s.bridge
	for _, d := range out.Datagrams {
		s.link.Send(int(d.Channel), d.Data)
	}
	for _, line := range out.Lines {
		b.receive(s.at, line)
	}
	if since := time.Since(s.warnedAt); out.Warning != "" && (since > time.Minute || since > time.Second && out.Warning != s.warning) {
		s.warning, s.warnedAt = out.Warning, time.Now()
		b.log.Warn(b.name(s.at) + ": " + out.Warning)
	}
	s.timer.Reset(max(s.side.Deadline(), 0).Sub(b.now()))
}
