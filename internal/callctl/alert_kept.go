package callctl

import (
	"mcpttd/internal/callctl/callmsg"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
)

// A terminal forgets its alerts when it stops. The emergencies are not over, so a scanner keeps them and gives them back.

// KeptAlert is one member's alert, as far as it can outlive a terminal.
type KeptAlert struct {
	User         mcptt.UserID    `json:"user"`
	ID           callmsg.AlertID `json:"id,omitempty"`
	Organization string          `json:"organization,omitempty"`
	Own          bool            `json:"own,omitempty"`
	// Acknowledged is this user's doing.
	Acknowledged bool `json:"acknowledged,omitempty"`
	ContactLost  bool `json:"contact_lost,omitempty"`
	// Closed is set once it is off the list.
	Closed bool `json:"closed,omitempty"`
}

// KeptAlert returns a member's latest alert. If there has been none, it is closed.
func (c *Control) KeptAlert(user mcptt.UserID) KeptAlert {
	switch a, h := &c.alerts, c.alerts.find(user); {
	case user == c.User:
		return KeptAlert{User: user, ID: a.id, Organization: c.Organization, Own: true, Closed: !a.raised}
	case h == nil:
		return KeptAlert{User: user, Closed: true}
	default:
		return h.kept()
	}
}

func (h *heardAlert) kept() KeptAlert {
	return KeptAlert{User: h.user, ID: h.id, Organization: h.organization, Acknowledged: h.acknowledged, ContactLost: h.lost, Closed: h.closed}
}

// Listed returns it as a user's list shows it.
func (k KeptAlert) Listed(user mcptt.UserID) InEmergency {
	seenBy := []mcptt.UserID{}
	if k.Acknowledged {
		seenBy = append(seenBy, user)
	}
	return InEmergency{User: k.User, Organization: k.Organization, AcknowledgedBy: seenBy, SeenBy: seenBy, Own: k.Own, ContactLost: k.ContactLost}
}

// RestoreAlert puts an alert back on the list with the user's answer, unless the terminal has a newer one of that member's.
func (c *Control) RestoreAlert(now mono.Time, kept KeptAlert) []Effect {
	c.now = now
	switch a := &c.alerts; {
	case kept.Own != (kept.User == c.User):
		// The terminal has come back as another user.
	case kept.ID != 0 && kept.ID == c.KeptAlert(kept.User).ID:
		a.catchUp(kept)
	case kept.Own && !a.raised && a.id == 0:
		a.restoreOwn(kept)
	case !kept.Own && a.find(kept.User) == nil:
		a.restoreHeard(kept)
	}
	return c.done()
}

// catchUp is for an alert that the terminal has too: it has only hung, or has had it from the group or a server already.
func (a *alerts) catchUp(kept KeptAlert) {
	switch h := a.find(kept.User); {
	case kept.Own && kept.Closed:
		_ = a.cancel()
	case kept.Own, h.closed:
	case kept.Closed:
		_ = a.dismiss(kept.User)
	case kept.Acknowledged && !h.acknowledged:
		a.acknowledgeInPerson(h)
	}
}

// restoreOwn keeps the ID, so that the others take it for a repeat, or know which alert is cancelled.
func (a *alerts) restoreOwn(kept KeptAlert) {
	if a.id = kept.ID; kept.Closed {
		a.repeater.multicast(a.shared, a.own(callmsg.AlertCancel))
	} else {
		a.announce()
	}
}

func (a *alerts) restoreHeard(kept KeptAlert) {
	h := a.replace(&callmsg.Message{Originator: kept.User, Alert: kept.ID, Organization: kept.Organization})
	h.acknowledged, h.lost, h.closed = kept.Acknowledged, kept.ContactLost, kept.Closed
	if !h.closed && !h.acknowledged {
		a.sound(h, Raised)
	}
	// A sender who has cancelled meanwhile answers this.
	a.sendAck(h)
}
