package callctl

import (
	"cmp"
	"slices"

	"mcpttd/internal/callctl/callmsg"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
)

// MaxAlerts bounds the list of members in emergency, and of those who acknowledge mine.
const MaxAlerts = 256

// alerts is the emergency alert machine (12.2). It needs no call. This file has
// my own alert, and alert_heard.go those of others.
type alerts struct {
	*shared
	repeater repeater

	// raised is the state E2, and repeatAt its TFE2.
	raised   bool
	id       callmsg.AlertID
	repeatAt mono.Time
	// receivedBy has terminals, and seenBy the people who have acknowledged.
	receivedBy, seenBy []mcptt.UserID

	others []*heardAlert
}

// InEmergency is a member whose alert stands.
type InEmergency struct {
	User         mcptt.UserID `json:"user"`
	Organization string       `json:"organization,omitempty"`
	// AcknowledgedBy lists the terminals that have heard this user's own alert.
	// For another's, it has this user once they have acknowledged it.
	AcknowledgedBy []mcptt.UserID `json:"acknowledged_by"`
	// SeenBy lists only the people who have acknowledged it.
	SeenBy      []mcptt.UserID `json:"seen_by"`
	Own         bool           `json:"own"`
	ContactLost bool           `json:"contact_lost"`
}

// Alerts lists the members in emergency, this user first.
func (c *Control) Alerts() []InEmergency {
	all := []InEmergency{}
	if a := &c.alerts; a.raised {
		all = append(all, InEmergency{
			User: c.User, Organization: c.Organization, Own: true,
			AcknowledgedBy: append([]mcptt.UserID{}, a.receivedBy...), SeenBy: append([]mcptt.UserID{}, a.seenBy...),
		})
	}
	for _, other := range c.alerts.listed() {
		all = append(all, other.kept().Listed(c.User))
	}
	return all
}

// RepeatAlert sends this user's alert now, if there is one: a way to the others has just opened.
func (c *Control) RepeatAlert(now mono.Time) []Effect {
	c.now = now
	if c.alerts.raised {
		c.alerts.repeater.multicast(&c.shared, c.alerts.own(callmsg.Alert))
	}
	return c.done()
}

func (a *alerts) own(t callmsg.Type) callmsg.Message {
	m := callmsg.Message{Type: t, Originator: a.User, Alert: a.id}
	if t == callmsg.Alert {
		m.Organization = a.Organization
	} else {
		m.Sender = a.User
	}
	return m
}

func (a *alerts) raise() error {
	if a.raised {
		return nil
	}
	if a.Robust {
		a.id = cmp.Or(a.id, callmsg.AlertID(a.random.Int32())) + 1
	}
	a.announce()
	return nil
}

func (a *alerts) announce() {
	a.raised, a.receivedBy, a.seenBy, a.repeatAt = true, nil, nil, a.now.Add(TFE2)
	a.emit(Alert{User: a.User, State: Raised, Organization: a.Organization})
	a.repeater.multicast(a.shared, a.own(callmsg.Alert))
}

func (a *alerts) cancel() error {
	if !a.raised {
		return ErrNoAlert
	}
	a.raised = false
	a.emit(Alert{User: a.User, State: Cancelled})
	a.repeater.multicast(a.shared, a.own(callmsg.AlertCancel))
	return nil
}

func (a *alerts) receive(m *callmsg.Message) {
	switch mine := m.Originator == a.User; {
	case m.Type == callmsg.AlertAck && mine:
		a.acknowledged(m)
	case m.Type == callmsg.Alert && !mine:
		a.heard(m)
	case m.Type == callmsg.AlertCancel && !mine:
		a.cancelled(m)
	}
}

func (a *alerts) acknowledged(ack *callmsg.Message) {
	switch {
	case !a.raised && a.id != 0 && (ack.Alert == a.id || ack.Alert.Precedes(a.id)):
		// That member has missed the CANCEL.
		if a.repeater.deadline() == mono.Never {
			a.multicast(a.own(callmsg.AlertCancel))
		}
	case a.raised && (ack.Alert == a.id || ack.Alert == 0):
		if addOnce(&a.receivedBy, ack.Sender) {
			a.emit(Alert{User: a.User, State: Acknowledged, By: ack.Sender})
		}
		if ack.InPerson && addOnce(&a.seenBy, ack.Sender) {
			a.emit(Alert{User: a.User, State: Acknowledged, By: ack.Sender, InPerson: true})
		}
	}
}

func addOnce(users *[]mcptt.UserID, user mcptt.UserID) bool {
	added := !slices.Contains(*users, user) && len(*users) < MaxAlerts
	if added {
		*users = append(*users, user)
	}
	return added
}

func (a *alerts) deadline() mono.Time {
	deadline := a.repeater.deadline()
	if a.raised {
		deadline = min(deadline, a.repeatAt)
	}
	for _, other := range a.others {
		deadline = min(deadline, other.deadline())
	}
	return deadline
}

func (a *alerts) advance() {
	a.repeater.advance(a.shared)
	if a.raised && a.repeatAt <= a.now {
		a.repeatAt = a.now.Add(TFE2)
		a.multicast(a.own(callmsg.Alert))
	}
	for _, other := range a.others {
		a.advanceHeard(other)
	}
}
