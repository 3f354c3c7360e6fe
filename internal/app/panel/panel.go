// Package panel is a handset's hardware: buttons that press PTT, and an output
// that lights an LED or keys a radio.
package panel

import (
	"context"
	"fmt"
	"sync"
	"time"

	"mcpttd/internal/config"
	"mcpttd/internal/daemon"
	"mcpttd/internal/daemon/retry"
	"mcpttd/internal/mcptt"
)

// retryInterval brings a device back well within two seconds of its return.
const retryInterval = 500 * time.Millisecond

// Run serves the configured hardware until the context ends.
func Run(ctx context.Context, settings config.Panel, d *daemon.Daemon) {
	(&panel{daemon: d, gpio: systemGPIO{}}).run(ctx, settings)
}

type panel struct {
	daemon  *daemon.Daemon
	gpio    gpio
	running sync.WaitGroup
}

func (p *panel) run(ctx context.Context, settings config.Panel) {
	p.addButton(ctx, "button", settings.Button, mcptt.Normal)
	p.addButton(ctx, "emergency_button", settings.EmergencyButton, mcptt.Emergency)
	if line := settings.Indicator.GPIO; line.Chip != "" {
		p.keep(ctx, "indicator", line.String(), func(working func()) error { return p.indicate(ctx, settings.Indicator, working) })
	}
	p.running.Wait()
}

// keep runs a device again each time it fails, and reports it as a fault meanwhile.
func (p *panel) keep(ctx context.Context, code, device string, run func(working func()) error) {
	open := func(context.Context) error { return run(func() { p.daemon.SetFault(code, "") }) }
	failed := func(err error) {
		p.daemon.SetFault(code, fmt.Sprintf("%s %s does not work (%v); waiting for it", code, device, err))
	}
	p.running.Go(func() { retry.Forever(ctx, retryInterval, open, failed) })
}

// gpio opens lines. Values are logical: 1 is active, whatever the wiring.
type gpio interface {
	// input calls edge each time the line changes.
	input(line config.Line, activeLow bool, edge func()) (gpioLine, error)
	// output starts inactive.
	output(line config.Line, activeLow bool) (gpioLine, error)
}

type gpioLine interface {
	Value() (int, error)
	SetValue(value int) error
	Close() error
}
