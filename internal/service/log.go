package service

import (
	"context"
	"time"

	"mcpttd/internal/config"
	"mcpttd/internal/daemon"
	"mcpttd/internal/logging"
)

// logTimeout is how long a stalled reader of the log may delay the exit.
const logTimeout = time.Second

// startLog writes the settings' warnings, the opening lines and then the events.
// The function returned waits for the last of them.
func startLog(ctx context.Context, log logging.Log, c *config.Config, events *daemon.Subscription, opening ...string) (wait func()) {
	logged := make(chan struct{})
	go func() {
		defer close(logged)
		for _, warning := range c.Warnings {
			log.Warn(warning.String())
		}
		for _, line := range opening {
			log.Info(line)
		}
		log.Events(events.All(context.WithoutCancel(ctx)))
	}()
	return func() {
		select {
		case <-logged:
		case <-time.After(logTimeout):
		}
	}
}
