package callctl

import (
	"slices"

	"mcpttd/internal/callctl/callmsg"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
)

// maxAlerts bounds the list of members in emergency, and of those who acknowledge mine.
const maxAlerts = 256

// alerts is the emergency alert machine (12.2). It needs no call.
type alerts struct {
	*shared
	repeater repeater

	// raised is the state E2, and repeatAt its TFE2.
	raised   bool
	repeatAt mono.Time
	heardBy  []mcptt.UserID

	others []InEmergency
}

// InEmergency is a member whose alert stands.
type InEmergency struct {
	User         mcptt.UserID `json:"user"`
	Organization string       `json:"organization,omitempty"`
	// AcknowledgedBy lists the terminals that have heard this user's own alert.
	// For another's, it has this user once they have acknowledged it.
	AcknowledgedBy []mcptt.UserID `json:"acknowledged_by"`

	expires mono.Time // TFE1
}

// Alerts lists the members in emergency, this user first.
func (c *Control) Alerts() []InEmergency {
	all := []InEmergency{}
	if c.alerts.raised {
		all = append(all, InEmergency{User: c.User, Organization: c.Organization, AcknowledgedBy: c.alerts.heardBy})
	}
	all = append(all, c.alerts.others...)
	for i := range all {
		all[i].AcknowledgedBy = append([]mcptt.UserID{}, all[i].AcknowledgedBy...)
	}
	return all
}

func (a *alerts) own() callmsg.Message {
	return callmsg.Message{Type: callmsg.Alert, Originator: a.User, Organization: a.Organization}
}

func (a *alerts) raise() error {
	if !a.raised {
		a.raised, a.heardBy, a.repeatAt = true, nil, a.now.Add(tfe2)
		a.emit(Alert{User: a.User, State: Raised, Organization: a.Organization})
		a.repeater.multicast(a.shared, a.own())
	}
	return nil
}

func (a *alerts) cancel() error {
	if !a.raised {
		return ErrNoAlert
	}
	a.raised = false
	a.emit(Alert{User: a.User, State: Cancelled})
	a.repeater.multicast(a.shared, callmsg.Message{Type: callmsg.AlertCancel, Originator: a.User, Sender: a.User})
	return nil
}

// acknowledge is the user's own, which stops the alarm. The terminal has sent one already.
func (a *alerts) acknowledge() error {
	for i, other := range a.others {
		a.others[i].AcknowledgedBy = []mcptt.UserID{a.User}
		a.emit(Alert{User: other.User, State: Acknowledged, By: a.User})
		a.answer(callmsg.AlertAck, other.User)
	}
	return orElse(len(a.others) > 0, ErrNoAlert)
}

func (a *alerts) answer(t callmsg.Type, user mcptt.UserID) {
	a.multicast(callmsg.Message{Type: t, Originator: user, Sender: a.User})
}

func (a *alerts) receive(m *callmsg.Message) {
	i := slices.IndexFunc(a.others, func(other InEmergency) bool { return other.User == m.Originator })
	switch {
	case m.Type == callmsg.Alert && i >= 0:
		a.repeated(&a.others[i])
	case m.Type == callmsg.Alert && m.Originator != a.User:
		a.list(m)
	case m.Type == callmsg.AlertCancel && i >= 0:
		a.others = slices.Delete(a.others, i, i+1)
		a.emit(Alert{User: m.Originator, State: Cancelled})
		a.answer(callmsg.AlertCancelAck, m.Originator)
	case m.Type == callmsg.AlertAck && m.Originator == a.User && a.raised:
		if !slices.Contains(a.heardBy, m.Sender) && len(a.heardBy) < maxAlerts {
			a.heardBy = append(a.heardBy, m.Sender)
			a.emit(Alert{User: a.User, State: Acknowledged, By: m.Sender})
		}
	}
}

func (a *alerts) list(m *callmsg.Message) {
	if len(a.others) == maxAlerts {
		a.others = slices.Delete(a.others, 0, 1)
	}
	a.others = append(a.others, InEmergency{User: m.Originator, Organization: m.Organization, expires: a.now.Add(tfe1)})
	a.emit(Alert{User: m.Originator, State: Raised, Organization: m.Organization})
	a.answer(callmsg.AlertAck, m.Originator)
}

// repeated sounds the alarm again until the user acknowledges; not for a mere copy.
func (a *alerts) repeated(other *InEmergency) {
	renewed := a.now.Add(tfe1)
	isCopy := renewed.Sub(other.expires) <= tfe2/2
	other.expires = renewed
	if !isCopy && other.AcknowledgedBy == nil {
		a.emit(Alert{User: other.User, State: Repeated, Organization: other.Organization})
	}
	if !isCopy && a.Robust {
		// The first acknowledgement may have been lost.
		a.answer(callmsg.AlertAck, other.User)
	}
}

func (a *alerts) deadline() mono.Time {
	deadline := a.repeater.deadline()
	if a.raised {
		deadline = min(deadline, a.repeatAt)
	}
	for _, other := range a.others {
		deadline = min(deadline, other.expires)
	}
	return deadline
}

func (a *alerts) advance() {
	a.repeater.advance(a.shared)
	if a.raised && a.repeatAt <= a.now {
		a.repeatAt = a.now.Add(tfe2)
		a.multicast(a.own())
	}
	a.others = slices.DeleteFunc(a.others, func(other InEmergency) bool {
		if other.expires <= a.now {
			a.emit(Alert{User: other.User, State: Expired})
		}
		return other.expires <= a.now
	})
}
