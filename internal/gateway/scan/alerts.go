package scan

import (
	"errors"
	"slices"

	"mcpttd/internal/callctl"
	"mcpttd/internal/gateway"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/rtpmedia/tone"
)

// While a daemon is gone, the scanner lists and sounds its alerts, and takes the user's answers to them.

// ErrNotTold is for an answer that others are waiting for.
var ErrNotTold = errors.New("its daemon is away, so the group was not told; it will be once you start that daemon again")

// listAlert keeps one that was dismissed too, or a daemon that has restarted would take its next repeat for news.
func (g *group) listAlert(alert callctl.KeptAlert) {
	isOver := alert.Closed && !alert.Acknowledged
	switch i := slices.IndexFunc(g.alerts, func(kept callctl.KeptAlert) bool { return kept.User == alert.User }); {
	case i >= 0 && isOver:
		g.alerts = slices.Delete(g.alerts, i, i+1)
	case i >= 0:
		g.alerts[i] = alert
	case !isOver:
		g.alerts = append(g.alerts, alert)
	}
	if len(g.alerts) > callctl.MaxAlerts {
		i := max(0, slices.IndexFunc(g.alerts, func(kept callctl.KeptAlert) bool { return kept.Acknowledged }))
		g.alerts = slices.Delete(g.alerts, i, i+1)
	}
}

func (s *Scanner) restoreAlerts(g *group) {
	for _, alert := range g.alerts {
		s.send(g.id, gateway.UserLine{Restore: &alert})
	}
}

// Alerts returns those that stand in a group, the user's own first.
func (s *Scanner) Alerts(g Group) (alerts []callctl.KeptAlert) {
	for _, alert := range s.groups[g].alerts {
		switch {
		case alert.Closed:
		case alert.Own:
			alerts = slices.Insert(alerts, 0, alert)
		default:
			alerts = append(alerts, alert)
		}
	}
	return alerts
}

// AnswerAlerts acknowledges, dismisses or cancels in a group whose daemon is gone.
func (s *Scanner) AnswerAlerts(g Group, command callctl.Command) error {
	err := callctl.ErrNoAlert
	for i := range s.groups[g].alerts {
		switch alert := &s.groups[g].alerts[i]; {
		case alert.Closed:
		case command.Action == callctl.CancelAlert && alert.Own:
			alert.Closed, err = true, ErrNotTold
		case command.Action == callctl.AckAlerts && awaitsAnswer(*alert):
			alert.Acknowledged, err = true, ErrNotTold
		case command.Action == callctl.DismissAlerts && !alert.Own && slices.Contains([]mcptt.UserID{"", alert.User}, command.Peer):
			alert.Acknowledged, alert.Closed, err = true, true, nil
		}
	}
	return err
}

func awaitsAnswer(alert callctl.KeptAlert) bool {
	return !alert.Own && !alert.Acknowledged && !alert.Closed
}

func (g *group) alarmDue() mono.Time {
	if !g.gone || !slices.ContainsFunc(g.alerts, awaitsAnswer) {
		return mono.Never
	}
	return max(g.lostAt, g.alarmedAt).Add(callctl.TFE2)
}

func (s *Scanner) soundAlerts(g *group) {
	if g.alarmDue() <= s.now {
		g.alarmedAt = s.now
		s.signalFrom(g.id, tone.Emergency)
	}
}
