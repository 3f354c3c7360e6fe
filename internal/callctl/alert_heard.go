package callctl

import (
	"slices"

	"mcpttd/internal/callctl/callmsg"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
)

// heardAlert is the latest alert of another member.
type heardAlert struct {
	user         mcptt.UserID
	id           callmsg.AlertID
	organization string
	// heardAt starts TFE1.
	heardAt mono.Time
	// soundedAt is its last alarm.
	soundedAt mono.Time

	acknowledged, lost bool
	// closed is set once it is off the list. It is kept so that a late copy does not bring it back.
	closed bool

	// acks are sent without waiting for a repeat: so many more, the next at ackAt.
	acksLeft int
	ackAt    mono.Time
}

// overdue is when a repeat has clearly not come.
const overdue = TFE2 + TFE2/2

func (h *heardAlert) deadline() mono.Time {
	switch {
	case h.closed && h.acksLeft == 0:
		return mono.Never
	case h.closed:
		return h.ackAt
	case !h.lost:
		return min(h.ackAt, h.heardAt.Add(TFE1))
	case !h.acknowledged:
		return min(h.ackAt, h.soundedAt.Add(TFE1))
	default:
		return h.ackAt
	}
}

// isSameAs tells a repeat from a new alert. Without an ID, only a pause in the repeats can.
func (h *heardAlert) isSameAs(m *callmsg.Message, now mono.Time, robust bool) bool {
	if robust && (m.Alert != 0 || h.id != 0) {
		return m.Alert == h.id || m.Alert.Precedes(h.id)
	}
	return !h.closed && (!robust || now.Sub(h.heardAt) < 2*overdue) || h.closed && h.acknowledged && now.Sub(h.heardAt) < overdue
}

func (a *alerts) find(user mcptt.UserID) *heardAlert {
	if i := slices.IndexFunc(a.others, func(h *heardAlert) bool { return h.user == user }); i >= 0 {
		return a.others[i]
	}
	return nil
}

func (a *alerts) listed() []*heardAlert {
	return slices.DeleteFunc(slices.Clone(a.others), func(h *heardAlert) bool { return h.closed })
}

// replace starts a member's entry afresh. A full list loses the entry that matters least.
func (a *alerts) replace(m *callmsg.Message) *heardAlert {
	a.others = slices.DeleteFunc(a.others, func(h *heardAlert) bool { return h.user == m.Originator })
	if len(a.others) == MaxAlerts {
		i := max(0, slices.IndexFunc(a.others, func(h *heardAlert) bool { return h.closed || h.acknowledged }))
		a.others = slices.Delete(a.others, i, i+1)
	}
	h := &heardAlert{user: m.Originator, id: m.Alert, organization: m.Organization, heardAt: a.now.Add(-m.Silence), ackAt: mono.Never}
	a.others = append(a.others, h)
	return h
}

func (a *alerts) tell(h *heardAlert, state AlertState) {
	a.emit(Alert{User: h.user, State: state, Organization: h.organization, ContactLost: h.lost && !h.closed})
}

func (a *alerts) sound(h *heardAlert, state AlertState) {
	h.soundedAt = a.now
	a.tell(h, state)
}

func (a *alerts) heard(m *callmsg.Message) {
	h := a.find(m.Originator)
	if h == nil || !h.isSameAs(m, a.now, a.Robust) {
		h = a.replace(m)
		h.lost = m.Silence >= TFE1
		a.sound(h, Raised)
		a.sendAck(h)
		return
	}
	if m.Alert.Precedes(h.id) {
		return
	}
	// The first ALERT comes in several copies, which are worth no more than one.
	isCopy := a.now.Sub(h.heardAt) <= TFE2/2
	h.heardAt = max(h.heardAt, a.now.Add(-m.Silence))
	if h.lost && !h.closed && m.Silence < TFE1 {
		h.lost = false
		a.tell(h, Resumed)
	}
	if !h.closed && !h.acknowledged && !h.lost && a.now.Sub(h.soundedAt) > TFE2/2 {
		a.sound(h, Repeated)
	}
	if !isCopy && a.Robust && m.Silence == 0 && (!h.closed || h.acknowledged) {
		// The first acknowledgement may have been lost.
		a.sendAck(h)
	}
}

func (a *alerts) cancelled(m *callmsg.Message) {
	h := a.find(m.Originator)
	if h != nil && m.Alert.Precedes(h.id) {
		return
	}
	if h != nil && !h.closed {
		a.emit(Alert{User: h.user, State: Cancelled})
		a.multicast(callmsg.Message{Type: callmsg.AlertCancelAck, Originator: h.user, Sender: a.User})
	}
	a.replace(m).closed = true
}

// sendAck also plans the next, for when no repeat comes. A sender who has cancelled answers that one.
func (a *alerts) sendAck(h *heardAlert) {
	ack := callmsg.Message{Type: callmsg.AlertAck, Originator: h.user, Sender: a.User}
	if a.Robust {
		ack.Alert, ack.InPerson = h.id, h.acknowledged
	}
	a.multicast(ack)
	switch h.acksLeft = max(0, h.acksLeft-1); {
	case h.acksLeft > 0:
		h.ackAt = a.now.Add(a.Period)
	case ack.Alert == 0:
		h.ackAt = mono.Never
	case h.lost:
		h.ackAt = a.now.Add(TFE1)
	default:
		h.ackAt = a.now.Add(overdue)
	}
}

// acknowledge is the user's own, which stops the alarm. The terminal has sent one already.
func (a *alerts) acknowledge() error {
	listed := a.listed()
	for _, h := range listed {
		a.acknowledgeInPerson(h)
	}
	return orElse(len(listed) > 0, ErrNoAlert)
}

func (a *alerts) acknowledgeInPerson(h *heardAlert) {
	if h.acknowledged = true; a.Robust {
		h.acksLeft = copies
	}
	a.emit(Alert{User: h.user, State: Acknowledged, By: a.User, InPerson: true, ContactLost: h.lost})
	a.sendAck(h)
}

// dismiss takes one member's alert off the list, or with no member all of them.
func (a *alerts) dismiss(user mcptt.UserID) error {
	chosen := slices.DeleteFunc(a.listed(), func(h *heardAlert) bool { return user != "" && h.user != user })
	for _, h := range chosen {
		if !h.acknowledged {
			a.acknowledgeInPerson(h)
		}
		h.closed = true
		a.tell(h, Dismissed)
	}
	return orElse(len(chosen) > 0, ErrNoAlert)
}

func (a *alerts) advanceHeard(h *heardAlert) {
	switch {
	case h.deadline() > a.now:
	case h.ackAt <= a.now:
		a.sendAck(h)
	case h.lost:
		a.sound(h, Repeated)
	default:
		// The standard takes it off the list, though silence is what a member who is down would send.
		h.lost, h.closed, h.acknowledged = true, !a.Robust, h.acknowledged && a.Robust
		a.sound(h, Expired)
	}
}

// IsReminder reports whether the alarm is due again, for an alert that has sounded before.
func (a Alert) IsReminder() bool { return a.State == Repeated || a.State == Expired && a.ContactLost }
