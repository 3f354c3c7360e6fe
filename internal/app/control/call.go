package control

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"mcpttd/internal/callctl"
	"mcpttd/internal/daemon"
	"mcpttd/internal/floorctl"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/terminal"
	"mcpttd/internal/terminal/event"
)

// routeOf turns call_start into call/start.
func routeOf(action callctl.Action) string { return strings.Replace(string(action), "_", "/", 1) }

// Call sends a command for calls or alerts. A start returns once the call is up or ringing.
func (c *Client) Call(ctx context.Context, command callctl.Command) (daemon.Status, error) {
	return c.forStatus(ctx, http.MethodPost, routeOf(command.Action), url.Values{
		"type": {command.Type.String()}, "kind": {command.Kind.String()},
		"to": {string(command.Peer)}, "manual": {strconv.FormatBool(command.Manual)},
	})
}

func commandOf(r *http.Request, action callctl.Action) (command callctl.Command, err error) {
	query := r.URL.Query()
	press, err := pressOf(r, "")
	if err != nil {
		return command, err
	}
	command.Action, command.Type = action, press.Type
	if action == callctl.SetType && query.Get("type") == "" {
		return command, badRequest("type: this is missing; add type=normal, imminent_peril or emergency")
	}
	if to := query.Get("to"); to != "" {
		command.Kind = floorctl.PrivateCall
		if command.Peer, err = mcptt.ParseUserID(to); err != nil {
			return command, badRequest("to: %v", err)
		}
	}
	if kind := query.Get("kind"); kind != "" {
		if err := command.Kind.UnmarshalText([]byte(kind)); err != nil {
			return command, badRequest("kind: %v", err)
		}
	}
	if manual := query.Get("manual"); manual != "" {
		if command.Manual, err = strconv.ParseBool(manual); err != nil {
			return command, badRequest("manual: use true or false")
		}
	}
	if action != callctl.DismissAlerts && command.Kind != floorctl.PrivateCall && (command.Peer != "" || command.Manual) {
		return command, badRequest("to and manual are for a private call; leave them out")
	}
	return command, nil
}

func (s *Server) call(action callctl.Action) handler {
	return func(r *http.Request) (any, error) {
		command, err := commandOf(r, action)
		if err != nil {
			return nil, err
		}
		events := s.daemon.Subscribe()
		defer events.Cancel()
		calling := false
		err = s.daemon.Do(func(t *terminal.Terminal, now mono.Time) (terminal.Output, error) {
			out, err := t.Call(now, command)
			calling = slices.ContainsFunc(t.Status(now).Calls, func(c callctl.Call) bool {
				return c.Kind == command.Kind && c.Phase == callctl.Calling
			})
			return out, err
		})
		if err == nil && action == callctl.Start && calling {
			err = awaitCall(r.Context(), events, command.Kind)
		}
		return s.statusAfter(r, err)
	}
}

func awaitCall(ctx context.Context, events *daemon.Subscription, kind floorctl.Kind) error {
	for record := range events.All(ctx) {
		switch call, ok := record.Event.(event.Call); {
		case !ok || call.Kind != kind || call.Phase == callctl.Calling:
		case call.Phase == callctl.Ended:
			message := fmt.Sprint("the call did not start: ", strings.ReplaceAll(string(call.Reason), "_", " "))
			return &Error{Message: message, Code: Denied, Reason: string(call.Reason), status: http.StatusConflict}
		default:
			return nil
		}
	}
	return daemon.ErrStopping
}
