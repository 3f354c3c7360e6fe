package service

import (
	"context"
	"time"

	systemd "github.com/coreos/go-systemd/v22/daemon"
)

// reportToSystemd says that the service is ready, and then feeds the watchdog,
// each time only after the event loop has answered. It does not wait for the
// network: a daemon that is waiting for its interface is working as it should.
func reportToSystemd(ctx context.Context, ask func(context.Context) error) {
	// Without systemd these do nothing, and with it there is nobody else to tell.
	notify := func(state string) { _, _ = systemd.SdNotify(false, state) }
	defer notify(systemd.SdNotifyStopping)
	if ask(ctx) != nil {
		return
	}
	notify(systemd.SdNotifyReady)

	var ticks <-chan time.Time
	if limit, _ := systemd.SdWatchdogEnabled(false); limit > 0 {
		ticker := time.NewTicker(limit / 3)
		defer ticker.Stop()
		ticks = ticker.C
	}
	for {
		select {
		case <-ctx.Done():
			return
		case <-ticks:
			if ask(ctx) == nil {
				notify(systemd.SdNotifyWatchdog)
			}
		}
	}
}
