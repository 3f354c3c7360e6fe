package daemon

import (
	"cmp"
	"context"
	"fmt"
	"net/netip"
	"time"

	"mcpttd/internal/config"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/mcptt/transport"
	"mcpttd/internal/onnet"
	"mcpttd/internal/sidelink/unicast"
)

// Server runs a floor control server in real time.
type Server struct {
	origin time.Time
	hub    hub
	socket *unicast.Socket

	inbox    chan transport.Datagram
	statuses chan ServerStatus
	asked    chan struct{}
	stopping chan struct{}

	// core belongs to the goroutine in Run.
	core *onnet.Server
}

// ServerStatus is a server at one moment.
type ServerStatus struct {
	onnet.ServerCounters
	Attached, Queued int
}

// NewServer opens the port. Run must follow, to close it.
func NewServer(c *config.Config, options Options) (*Server, error) {
	params, err := c.ServerParams()
	if err != nil {
		return nil, err
	}
	s := &Server{
		origin:   time.Now(),
		hub:      hub{node: cmp.Or(options.Node, mcptt.Server.Name())},
		inbox:    make(chan transport.Datagram, inboxSize),
		statuses: make(chan ServerStatus, 1),
		asked:    make(chan struct{}),
		stopping: make(chan struct{}),
		core:     onnet.NewServer(params, unpredictable()),
	}
	if s.socket, err = unicast.Open(c.Server.Listen, deliverTo(s.inbox, s.stopping, options.Drop)); err != nil {
		return nil, fmt.Errorf("%w; give --listen a free port on an address of this host", err)
	}
	return s, nil
}

// Address returns where the server listens.
func (s *Server) Address() netip.AddrPort { return s.socket.Address() }

// Subscribe returns the events from now on.
func (s *Server) Subscribe() *Subscription { return s.hub.subscribe() }

// Status passes through the loop, so an answer also shows that the loop is alive.
func (s *Server) Status(ctx context.Context) (ServerStatus, error) {
	select {
	case s.asked <- struct{}{}:
		return <-s.statuses, nil
	case <-s.stopping:
		return ServerStatus{}, ErrStopping
	case <-ctx.Done():
		return ServerStatus{}, ctx.Err()
	}
}

// Run serves until the context ends.
func (s *Server) Run(ctx context.Context) {
	s.apply(s.core.Start(s.now()))
	timer := time.NewTimer(0)
	defer timer.Stop()
	for armed := mono.Never; ctx.Err() == nil; {
		if deadline := s.core.Deadline(); deadline < armed {
			armed = deadline
			timer.Reset(deadline.Sub(s.now()))
		}
		select {
		case <-ctx.Done():
		case datagram := <-s.inbox:
			s.apply(s.core.Receive(s.now(), datagram))
		case <-s.asked:
			s.statuses <- s.status()
		case <-timer.C:
			armed = mono.Never
			s.advance()
		}
	}
	s.apply(s.core.Stop(s.now()))
	close(s.stopping)
	s.socket.Close()
	s.hub.close()
}

func (s *Server) now() mono.Time { return mono.Time(time.Since(s.origin)) }

// advance first takes what has already arrived, as the daemon does.
func (s *Server) advance() {
	for range len(s.inbox) {
		s.apply(s.core.Receive(s.now(), <-s.inbox))
	}
	s.apply(s.core.Advance(s.now()))
}

func (s *Server) apply(out onnet.ServerOutput) {
	for _, datagram := range out.Datagrams {
		s.socket.Send(datagram)
	}
	for _, e := range out.Events {
		s.hub.publish(e)
	}
}

func (s *Server) status() ServerStatus {
	status := ServerStatus{ServerCounters: s.core.Counters()}
	status.Attached, status.Queued = s.core.Load()
	status.SendErrors += s.socket.Unsent()
	return status
}
