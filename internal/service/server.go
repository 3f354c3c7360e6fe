package service

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"time"

	"mcpttd/internal/config"
	"mcpttd/internal/daemon"
	"mcpttd/internal/logging"
	"mcpttd/internal/metrics"
)

// RunServer is the whole of "mcpttd server". It serves until the context ends.
func RunServer(ctx context.Context, c *config.Config, logTo io.Writer) error {
	log, err := logging.New(logTo, c.Log)
	if err != nil {
		return err
	}
	listener, err := metrics.Listen(c.MetricsAddress)
	if err != nil {
		return err
	}
	server, err := daemon.NewServer(c, daemon.Options{})
	if err != nil {
		if listener != nil {
			err = errors.Join(err, listener.Close())
		}
		return err
	}

	events, logged := server.Subscribe(), make(chan struct{})
	go func() {
		defer close(logged)
		for _, warning := range c.Warnings {
			log.Warn(warning.String())
		}
		log.Info(fmt.Sprintf("serving group %q on UDP %v", c.Group.ID, server.Address()))
		if server.Address().Addr().IsLoopback() {
			log.Info("only this machine can attach; for others use --listen 0.0.0.0:" + fmt.Sprint(server.Address().Port()))
		}
		log.Events(events.All(context.WithoutCancel(ctx)))
	}()

	var helpers sync.WaitGroup
	helpers.Go(func() {
		reportToSystemd(ctx, func(ctx context.Context) error {
			_, err := server.Status(ctx)
			return err
		})
	})
	if listener != nil {
		helpers.Go(func() { metrics.Serve(ctx, listener, metrics.Server{Server: server}) })
	}
	server.Run(ctx)
	helpers.Wait()

	select {
	case <-logged:
	case <-time.After(logTimeout):
	}
	return nil
}
