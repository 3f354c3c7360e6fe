package service

import (
	"context"
	"errors"
	"fmt"
	"io"
	"sync"

	"mcpttd/internal/app/metrics"
	"mcpttd/internal/config"
	"mcpttd/internal/daemon"
)

// RunServer is the whole of "mcpttd server". It serves until the context ends.
func RunServer(ctx context.Context, c *config.Config, logTo io.Writer) error {
	log, err := newLog(logTo, c.Log)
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

	address := server.Address()
	opening := []string{fmt.Sprintf("serving group %q on UDP %v", c.Group.ID, address)}
	if address.Addr().IsLoopback() {
		opening = append(opening, fmt.Sprintf("only this machine can attach; for others use --listen 0.0.0.0:%d", address.Port()))
	}
	awaitLog := log.start(ctx, c, server.Subscribe(), opening...)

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
	awaitLog()
	return nil
}
