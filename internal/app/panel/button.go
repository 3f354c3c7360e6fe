package panel

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"syscall"
	"time"

	"mcpttd/internal/config"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/terminal"
)

// linePoll finds a GPIO chip that has gone, and an edge that was missed.
const linePoll = 250 * time.Millisecond

// watcher reports a button's changes until its device fails.
type watcher func(ctx context.Context, button config.Button, working func(), changed func(down bool)) error

func (p *panel) addButton(ctx context.Context, name string, button config.Button, urgency mcptt.CallType) {
	add := func(kind, device string, watch watcher) {
		input := name + ":" + kind
		p.keep(ctx, name+"_"+kind, device, func(working func()) error {
			// A button that has gone can never be released.
			defer p.daemon.Withdraw(input)
			return watch(ctx, button, working, func(down bool) {
				// A refusal reaches the user as a tone and an event.
				if down {
					_, _ = p.daemon.Press(terminal.Press{Input: input, Type: urgency})
				} else {
					_ = p.daemon.Release(input)
				}
			})
		})
	}
	if button.Device != "" {
		add("key", button.Device, watchKey)
	}
	if button.GPIO.Chip != "" {
		add("gpio", button.GPIO.String(), p.watchLine)
	}
}

func watchKey(ctx context.Context, button config.Button, working func(), changed func(bool)) error {
	device, err := openInput(button.Device)
	if err != nil {
		return err
	}
	defer device.Close()
	defer context.AfterFunc(ctx, func() { _ = device.Close() })()
	working()
	if err = readKey(device, button.Key, changed); errors.Is(err, io.EOF) || errors.Is(err, syscall.ENODEV) {
		return errors.New("it was unplugged")
	}
	return err
}

func openInput(path string) (*os.File, error) {
	device, err := os.OpenFile(path, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if errors.Is(err, fs.ErrPermission) {
		return nil, errors.New("permission denied; add this user to the group input")
	}
	return device, err
}

// watchLine reads the line once it has been still for the debounce time. A line
// that is active from the start counts only once it has been released: it is
// more likely miswired than pressed.
func (p *panel) watchLine(ctx context.Context, button config.Button, working func(), changed func(bool)) error {
	edges := make(chan struct{}, 1)
	line, err := p.gpio.input(button.GPIO, button.ActiveLow, func() {
		select {
		case edges <- struct{}{}:
		default:
		}
	})
	if err != nil {
		return err
	}
	defer line.Close()
	last, err := line.Value()
	if err != nil {
		return err
	}
	working()

	timer := time.NewTimer(linePoll)
	defer timer.Stop()
	for {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-edges:
			timer.Reset(button.Debounce)
		case <-timer.C:
			value, err := line.Value()
			if err != nil {
				return err
			}
			if value != last {
				last = value
				changed(value != 0)
			}
			timer.Reset(linePoll)
		}
	}
}
