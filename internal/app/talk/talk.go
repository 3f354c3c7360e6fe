// Package talk is the full-screen terminal of "mcpttd talk". It is an ordinary
// client of the control API.
package talk

import (
	"context"
	"errors"
	"fmt"
	"os"
	"time"

	tea "charm.land/bubbletea/v2"

	"mcpttd/internal/app/control"
	"mcpttd/internal/callctl"
	"mcpttd/internal/daemon"
	"mcpttd/internal/floorctl"
	"mcpttd/internal/mcptt"
)

const (
	// refresh is for the level meters; anything else redraws at once.
	refresh = 100 * time.Millisecond
	// maxActions bounds the key presses that wait for the daemon.
	maxActions = 64
)

// action is a request to the daemon.
type action func(context.Context, *control.Client) (daemon.Status, error)

// Messages to the model, besides events, statuses and errors.
type (
	// answer follows each action, in order.
	answer struct {
		status daemon.Status
		err    error
	}
	// dialled follows the start of a private call, which is not an action.
	dialled struct{ error }
	gone    struct{ error }
)

// Run shows the screen until the user leaves or the context ends. However it
// ends, the daemon lets go of PTT, because that is tied to the event stream.
func Run(ctx context.Context, client *control.Client) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	input := fmt.Sprint("talk-", os.Getpid())
	events, err := client.GuardedEvents(ctx, input)
	if err != nil {
		return err
	}
	defer events.Close()
	status, err := client.Status(ctx)
	if err != nil {
		return err
	}

	actions := make(chan action, maxActions)
	m := &model{input: input, status: status, actions: actions}
	m.dial = func(peer mcptt.UserID) tea.Msg {
		_, err := client.Call(ctx, callctl.Command{Action: callctl.Start, Kind: floorctl.PrivateCall, Peer: peer})
		return dialled{err}
	}
	program := tea.NewProgram(m, tea.WithContext(ctx), tea.WithoutSignalHandler(), tea.WithInput(hangUpReader{os.Stdin, stop}))
	changed := make(chan struct{}, 1)
	go follow(events, program, changed)
	served := make(chan struct{})
	go func() {
		defer close(served)
		serve(ctx, client, program, actions, changed)
	}()

	if _, err = program.Run(); ctx.Err() != nil {
		err = nil
	}
	stop()
	<-served
	if m.ptt.asked && m.err == nil {
		// Nobody will be here to take a turn in the queue.
		_, _ = client.Cancel(context.WithoutCancel(ctx))
	}
	return errors.Join(err, m.err)
}

// hangUpReader ends the program when its terminal goes away without a SIGHUP.
type hangUpReader struct {
	*os.File
	hangUp func()
}

func (r hangUpReader) Read(p []byte) (int, error) {
	n, err := r.File.Read(p)
	if err != nil {
		r.hangUp()
	}
	return n, err
}

func follow(events *control.Events, program *tea.Program, changed chan<- struct{}) {
	for {
		record, err := events.Next()
		if err != nil {
			program.Send(gone{err})
			return
		}
		program.Send(record)
		select {
		case changed <- struct{}{}:
		default:
		}
	}
}

// serve makes one request at a time, so that a release can never overtake its press.
func serve(ctx context.Context, client *control.Client, program *tea.Program, actions <-chan action, changed <-chan struct{}) {
	for {
		select {
		case <-ctx.Done():
			return
		case next := <-actions:
			status, err := next(ctx, client)
			program.Send(answer{status, err})
			continue
		case <-changed:
		case <-time.After(refresh):
		}
		if status, err := client.Status(ctx); err != nil {
			program.Send(err)
		} else {
			program.Send(status)
		}
	}
}
