package scan

import (
	"context"
	"fmt"
	"slices"

	"mcpttd/internal/app/control"
	"mcpttd/internal/callctl"
	"mcpttd/internal/mcptt"
)

// A daemon forgets its alerts when it stops. The emergencies are not over, so the scanner keeps them meanwhile.

func isOwn(alert callctl.InEmergency) bool { return alert.Own }

// keepAlerts keeps the list that it has if the daemon gives none.
func (s *Scanner) keepAlerts(ctx context.Context, g *group, client *control.Client) {
	if status, err := client.Status(ctx); err == nil {
		s.mu.Lock()
		defer s.mu.Unlock()
		g.alerts = status.Alerts
	}
}

// restoreAlert raises the user's own alert again, which changes nothing where it still stands.
// Those of the others come back with their repeats.
func (s *Scanner) restoreAlert(ctx context.Context, g *group, client *control.Client) error {
	s.mu.Lock()
	wasRaised := slices.ContainsFunc(g.alerts, isOwn)
	s.mu.Unlock()
	if wasRaised {
		if _, err := client.Call(ctx, callctl.Command{Action: callctl.RaiseAlert}); err != nil {
			return err
		}
	}
	s.keepAlerts(ctx, g, client)
	return nil
}

// answerKeptAlerts does what can be done without the daemon.
func (s *Scanner) answerKeptAlerts(g *group, command callctl.Command) (done bool, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	isAnswered := func(alert callctl.InEmergency) bool {
		switch command.Action {
		case callctl.CancelAlert:
			return alert.Own
		case callctl.DismissAlerts:
			return !alert.Own && (command.Peer == "" || command.Peer == alert.User)
		default:
			return command.Action == callctl.AckAlerts && !alert.Own && len(alert.SeenBy) == 0
		}
	}
	if !slices.ContainsFunc(g.alerts, isAnswered) {
		return false, nil
	}
	if command.Action != callctl.AckAlerts {
		g.alerts = slices.DeleteFunc(slices.Clone(g.alerts), isAnswered)
	}
	if command.Action == callctl.DismissAlerts {
		return true, nil
	}
	return false, fmt.Errorf("the daemon of group %s is not running, so the group was not told; start that daemon", mcptt.Printable(g.name))
}
