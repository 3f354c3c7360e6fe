// Package service is the whole of "mcpttd run" and "mcpttd server": a daemon with
// its log, control socket, buttons, metrics and systemd notices.
package service

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"runtime"
	"runtime/debug"
	"sync"

	"mcpttd/internal/app/control"
	"mcpttd/internal/app/metrics"
	"mcpttd/internal/app/panel"
	"mcpttd/internal/config"
	"mcpttd/internal/daemon"
)

// Service is a daemon that is ready to run.
type Service struct {
	// Socket is the path of the control socket.
	Socket string

	config   *config.Config
	log      eventLog
	listener net.Listener
	metrics  net.Listener // nil if they are off
	daemon   *daemon.Daemon
	helpers  sync.WaitGroup
}

// Open claims the control socket first, so that a second daemon fails before it
// touches the first one's files. Run must follow.
func Open(c *config.Config, logTo io.Writer) (_ *Service, err error) {
	s := &Service{Socket: c.Control.Socket, config: c, log: newLog(logTo, c.Log)}
	if s.Socket == "" {
		if s.Socket, err = control.DefaultSocket(c.Group.ID); err != nil {
			return nil, err
		}
	}
	if s.listener, err = control.Listen(s.Socket, c.Control.UnixGroup); err != nil {
		return nil, err
	}
	if s.metrics, err = metrics.Listen(c.MetricsAddress); err != nil {
		return nil, s.abandon(err)
	}
	if s.daemon, err = daemon.New(c, daemon.Options{}); err != nil {
		return nil, s.abandon(err)
	}
	return s, nil
}

// abandon closes the listeners of a service that will not run.
func (s *Service) abandon(err error) error {
	for _, listener := range []net.Listener{s.listener, s.metrics} {
		if listener != nil {
			err = errors.Join(err, listener.Close())
		}
	}
	return err
}

// Run serves until the context ends.
func (s *Service) Run(ctx context.Context) {
	awaitLog := s.log.start(ctx, s.config, s.daemon.Subscribe(), s.whereabouts())
	server := control.Serve(s.listener, s.daemon)
	s.helpers.Go(func() { panel.Run(ctx, s.config.Panel, s.daemon) })
	s.helpers.Go(func() { reportToSystemd(ctx, s.daemon.Ping) })
	if s.metrics != nil {
		collector := metrics.NewTerminal(s.daemon)
		s.helpers.Go(func() { collector.Follow(ctx) })
		s.helpers.Go(func() { metrics.Serve(ctx, s.metrics, collector) })
	}
	s.daemon.Run(ctx)
	server.Close()
	s.helpers.Wait()
	awaitLog()
}

func (s *Service) whereabouts() string {
	group := s.config.Group
	place := cmp.Or(s.config.Server.Address, fmt.Sprintf("%v, ports %s", group.Address, group.PortList()))
	return fmt.Sprintf("group %q is at %s; the control socket is %s", group.ID, place, s.Socket)
}

// RunServer runs a floor control server until the context ends.
func RunServer(ctx context.Context, c *config.Config, logTo io.Writer) (err error) {
	var s Service
	if s.metrics, err = metrics.Listen(c.MetricsAddress); err != nil {
		return err
	}
	server, err := daemon.NewServer(c, daemon.Options{})
	if err != nil {
		return s.abandon(err)
	}
	address := server.Address()
	opening := []string{fmt.Sprintf("serving group %q on UDP %v", c.Group.ID, address)}
	if address.Addr().IsLoopback() {
		opening = append(opening, fmt.Sprintf("only this machine can attach; for others use --listen 0.0.0.0:%d", address.Port()))
	}
	awaitLog := newLog(logTo, c.Log).start(ctx, c, server.Subscribe(), opening...)
	s.helpers.Go(func() { reportToSystemd(ctx, server.Ping) })
	if s.metrics != nil {
		s.helpers.Go(func() { metrics.Serve(ctx, s.metrics, metrics.OfServer(server)) })
	}
	server.Run(ctx)
	s.helpers.Wait()
	awaitLog()
	return nil
}

// TuneRuntime fits Go's runtime to a small daemon that mostly waits. Its usual
// environment variables still win.
func TuneRuntime() {
	// Each packet passes through a few goroutines, one after another. With a
	// second processor each step would wake a thread, which costs more than the work.
	if os.Getenv("GOMAXPROCS") == "" {
		runtime.GOMAXPROCS(1)
	}
	// The live heap is a megabyte or two, so collecting early is cheap.
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(50)
	}
}
