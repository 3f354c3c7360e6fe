package control

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"mcpttd/internal/callctl"
	"mcpttd/internal/daemon"
	"mcpttd/internal/daemon/retry"
	"mcpttd/internal/floorctl"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/ptt"
	"mcpttd/internal/terminal"
	"mcpttd/internal/terminal/event"
)

// startPoll is how often WaitFor looks for a daemon that is still starting.
const startPoll = 20 * time.Millisecond

// WaitFor returns once the daemon is in a state. It also waits for the daemon
// itself, so a script can follow "mcpttd run &" with it. A daemon that is at
// rest counts as silent.
func WaitFor(ctx context.Context, connect func() (*Client, error), want floorctl.State) error {
	client, events, err := awaitEvents(ctx, connect)
	if err != nil {
		return err
	}
	defer events.Close()
	var state floorctl.State
	for err == nil {
		var record event.Record
		record, err = events.Next()
		if change, ok := record.Event.(event.State); ok {
			if state = change.To; state == want {
				return nil
			}
		}
		if err == nil && want == floorctl.Silence && state == floorctl.StartStop {
			var status daemon.Status
			if status, err = client.Status(ctx); err == nil && atRest(status) {
				return nil
			}
		}
	}
	if errors.Is(ctx.Err(), context.DeadlineExceeded) {
		return &Error{Code: TimedOut, Message: fmt.Sprintf("timed out waiting for %v; the state is %v", want, state)}
	}
	return err
}

// atRest reports whether floor control has stopped only because nobody has talked
// lately. With a server, the same state means that the server does not answer. A scanner without its daemon has no user.
func atRest(status daemon.Status) bool {
	settingUp := slices.ContainsFunc(status.Calls, func(c callctl.Call) bool { return c.Phase != callctl.Active })
	return status.State == floorctl.StartStop && status.User != "" && status.Server == nil && status.Talker == "" && !settingUp
}

func awaitEvents(ctx context.Context, connect func() (*Client, error)) (*Client, *Events, error) {
	for {
		var events *Events
		client, err := connect()
		if err == nil {
			events, err = client.Events(ctx)
		}
		if !errors.Is(err, ErrNoDaemon) && !errors.Is(err, errNoScanner) {
			return client, events, err
		}
		if !retry.Sleep(ctx, startPoll) {
			return nil, nil, &Error{Code: TimedOut, Message: "timed out: " + err.Error()}
		}
	}
}

// PressAndWait presses, and returns once the floor is granted or denied. If the
// context ends first, it takes the press back.
func (c *Client) PressAndWait(ctx context.Context, input string, urgency mcptt.CallType) error {
	events, err := c.Events(ctx)
	if err != nil {
		return err
	}
	defer events.Close()
	status, err := c.Press(ctx, input, urgency)
	if err != nil || status.State == floorctl.HasPermission {
		return err
	}
	err = awaitGrant(events)
	if ctx.Err() == nil {
		return err
	}
	if _, err := c.Cancel(context.WithoutCancel(ctx)); err != nil {
		return err
	}
	return fmt.Errorf("gave up waiting for the floor: %w", ctx.Err())
}

func awaitGrant(events *Events) error {
	for {
		record, err := events.Next()
		if err != nil {
			return err
		}
		switch e := record.Event.(type) {
		case event.Granted:
			return nil
		case event.Denied:
			if !e.Retrying {
				return failureOf(terminal.Ending{Outcome: ptt.Denied, Reason: e.Reason})
			}
		case event.FloorLost:
			if !e.Retrying {
				return failureOf(terminal.Ending{Outcome: ptt.Lost, Reason: e.Reason})
			}
		case event.PTT:
			if e.Action == event.Cancel {
				return failureOf(terminal.Ending{Outcome: ptt.Withdrawn})
			}
		}
	}
}
