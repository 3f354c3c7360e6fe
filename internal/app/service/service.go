// Package service is the whole of "mcpttd run": a daemon with its log, control
// socket, buttons, metrics and systemd notices.
package service

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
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
}

// Open claims the control socket first, so that a second daemon fails before it
// touches the first one's files. Run must follow.
func Open(c *config.Config, logTo io.Writer) (*Service, error) {
	s := &Service{Socket: c.Control.Socket, config: c}
	var err error
	if s.log, err = newLog(logTo, c.Log); err != nil {
		return nil, err
	}
	if s.Socket == "" {
		if s.Socket, err = control.DefaultSocket(c.Group.ID); err != nil {
			return nil, err
		}
	}
	if s.listener, err = control.Listen(s.Socket, c.Control.UnixGroup); err != nil {
		return nil, err
	}
	if s.metrics, err = metrics.Listen(c.MetricsAddress); err != nil {
		return nil, errors.Join(err, s.listener.Close())
	}
	if s.daemon, err = daemon.New(c, daemon.Options{}); err != nil {
		if s.metrics != nil {
			_ = s.metrics.Close()
		}
		return nil, errors.Join(err, s.listener.Close())
	}
	return s, nil
}

// Run serves until the context ends.
func (s *Service) Run(ctx context.Context) {
	awaitLog := s.log.start(ctx, s.config, s.daemon.Subscribe(), s.whereabouts())
	server := control.Serve(s.listener, s.daemon)
	var helpers sync.WaitGroup
	helpers.Go(func() { panel.Run(ctx, s.config.Panel, s.daemon) })
	helpers.Go(func() {
		reportToSystemd(ctx, func(ctx context.Context) error {
			_, err := s.daemon.Status(ctx)
			return err
		})
	})
	if s.metrics != nil {
		collector := metrics.NewTerminal(s.daemon)
		helpers.Go(func() { collector.Follow(ctx) })
		helpers.Go(func() { metrics.Serve(ctx, s.metrics, collector) })
	}
	s.daemon.Run(ctx)
	server.Close()
	helpers.Wait()
	awaitLog()
}

func (s *Service) whereabouts() string {
	group := s.config.Group
	place := cmp.Or(s.config.Server.Address, fmt.Sprintf("%v, ports %s", group.Address, group.PortList()))
	return fmt.Sprintf("group %q is at %s; the control socket is %s", group.ID, place, s.Socket)
}
