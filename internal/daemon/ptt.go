package daemon

import (
	"context"
	"errors"
	"time"

	"mcpttd/internal/floorctl"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/terminal"
)

// Errors of the daemon's own.
var (
	ErrStopping = errors.New("the daemon is stopping")
	ErrTimedOut = errors.New("timed out waiting for the floor")
)

// Press puts an input down until Release. If the press is over at once, as
// when it is refused, the ending says why; otherwise the ending is zero.
func (d *Daemon) Press(p terminal.Press) (terminal.Ending, error) {
	ended := make(chan terminal.Ending, 1)
	err := d.call(func() error {
		defer delete(d.waiters, p.Input)
		return d.press(p, ended)
	})
	select {
	case ending := <-ended:
		return ending, err
	default:
		return terminal.Ending{}, err
	}
}

func (d *Daemon) press(p terminal.Press, ended chan<- terminal.Ending) error {
	if d.health.leaving {
		return ErrStopping
	}
	out, err := d.terminal.Press(d.now(), p)
	if err != nil {
		return err
	}
	d.waiters[p.Input] = ended
	d.apply(out)
	return nil
}

// Hold keeps an input down until its clip is spoken, the floor is denied or
// lost, or the context ends. The input's name must be its own. If patience is
// not 0, it is how long to wait for the floor.
func (d *Daemon) Hold(ctx context.Context, p terminal.Press, patience time.Duration) (terminal.Ending, error) {
	ended := make(chan terminal.Ending, 1)
	if err := d.call(func() error { return d.press(p, ended) }); err != nil {
		return terminal.Ending{}, err
	}
	defer d.Withdraw(p.Input)

	var outOfPatience <-chan time.Time
	if patience > 0 {
		outOfPatience = time.After(patience)
	}
	for {
		select {
		case ending := <-ended:
			return ending, nil
		case <-ctx.Done():
			return terminal.Ending{}, ctx.Err()
		case <-outOfPatience:
			if d.hub.floorState() != floorctl.HasPermission && len(ended) == 0 {
				return terminal.Ending{}, ErrTimedOut
			}
		}
	}
}

// Do applies any input to the terminal, on the goroutine that owns it.
func (d *Daemon) Do(input func(*terminal.Terminal, mono.Time) (terminal.Output, error)) error {
	return d.call(func() error {
		out, err := input(d.terminal, d.now())
		d.apply(out)
		return err
	})
}

// Release lets an input go.
func (d *Daemon) Release(input string) error {
	return d.Do(func(t *terminal.Terminal, now mono.Time) (terminal.Output, error) { return t.Release(now, input), nil })
}

// Withdraw is Release for an input that has gone away; it leaves the queue too.
func (d *Daemon) Withdraw(input string) {
	// A daemon that is stopping has withdrawn every input already.
	_ = d.Do(func(t *terminal.Terminal, now mono.Time) (terminal.Output, error) { return t.Withdraw(now, input), nil })
}

// Cancel withdraws a request that is pending or queued.
func (d *Daemon) Cancel() error {
	return d.Do(func(t *terminal.Terminal, now mono.Time) (terminal.Output, error) { return t.Cancel(now), nil })
}
