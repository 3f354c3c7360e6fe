package callctl

import (
	"time"

	"mcpttd/internal/callctl/callmsg"
	"mcpttd/internal/mcptt"
)

// typeControl is the call type machine (10.2.3). Its states T1 to T3 are the
// stored call's type, and T0 is being in no call.
type typeControl struct {
	// end is the END being repeated, and endsSent is CFG11 or CFG12.
	end      callmsg.Message
	endsSent int
	// ended is the upgrade that was last undone. A member who missed that goes on announcing it.
	ended callmsg.Change
}

func endOf(t mcptt.CallType) callmsg.Type {
	if t == mcptt.Emergency {
		return callmsg.GroupEmergencyEnd
	}
	return callmsg.GroupImminentPerilEnd
}

func (g *groupCall) enterType() {
	g.timers.Stop(timerTFG13)
	if g.call.CallType != mcptt.Normal {
		g.timers.Stop(timerTFG11)
		g.start(timerTFG13, g.remaining(g.EmergencyTime, g.call.Change.Time))
	}
	g.tell(Active, "")
}

// changeType keeps changes in order within one second, and across clocks that disagree.
func (g *groupCall) changeType(t mcptt.CallType) {
	g.setType(t, callmsg.Change{Time: max(g.date(), g.call.Change.Time+1), User: g.User})
}

func (g *groupCall) setType(t mcptt.CallType, change callmsg.Change) {
	if t < g.call.CallType {
		g.ended = g.call.Change
	}
	g.repeater.stop()
	g.call.CallType, g.call.Change = t, change
	g.enterType()
}

// raiseTo also announces a second emergency during the first, in the robust
// profile. That restarts the time-out, and calls back those who have left.
func (g *groupCall) raiseTo(t mcptt.CallType) {
	again := g.Robust && t == g.call.CallType && t > mcptt.Normal
	if t > g.call.CallType || again {
		g.changeType(t)
		g.repeater.multicast(g.shared, g.call)
	}
}

// userSetsType goes from emergency to imminent peril by way of basic, the only way there is.
func (g *groupCall) userSetsType(t mcptt.CallType) {
	if t < g.call.CallType {
		kind := endOf(g.call.CallType)
		g.changeType(mcptt.Normal)
		g.end = callmsg.Message{Type: kind, ID: g.call.ID, Change: g.call.Change, Originator: g.call.Originator}
		g.endsSent = 0
		g.repeatEnd()
	}
	g.raiseTo(t)
}

func (g *groupCall) repeatEnd() {
	g.multicast(g.end)
	if g.endsSent++; g.endsSent < cfg11 {
		g.start(timerTFG11, tfg11)
	}
}

func (g *groupCall) typeEnded(m *callmsg.Message) {
	switch {
	case m.Change.Time < g.call.Change.Time:
	case g.state == partOfOngoingCall:
		g.setType(mcptt.Normal, m.Change)
	case g.state != waitingForAnnouncement:
		// Out of the call too, so that the next emergency is news.
		g.ended, g.call.CallType, g.call.Change = g.call.Change, mcptt.Normal, m.Change
	}
}

// isUpgrade reports whether an announcement of our call raises its type anew.
func (g *groupCall) isUpgrade(m *callmsg.Message) bool {
	again := m.CallType != mcptt.Normal && m.CallType == g.call.CallType && m.Change.Time > g.call.Change.Time
	return (m.CallType > g.call.CallType || again) && m.Change != g.ended
}

func (g *groupCall) typeAnnounced(m *callmsg.Message) {
	newer := m.Change.Time > g.call.Change.Time
	sameUser := m.Change.User == g.call.Change.User
	switch {
	case g.Robust && m.CallType > g.call.CallType && m.Change == g.ended:
		// In the standard this member would upgrade the whole group again.
		g.multicast(callmsg.Message{Type: endOf(m.CallType), ID: m.ID, Change: g.call.Change, Originator: m.Originator})
	case m.CallType > g.call.CallType && (g.Robust || !sameUser), newer && (sameUser || m.CallType == g.call.CallType):
		g.setType(m.CallType, m.Change)
	}
}

// typeTimedOut sends nothing: every member times out by itself. They must all
// store the same time, or a clock that is ahead would hide the next change.
func (g *groupCall) typeTimedOut() {
	at := g.call.Change.Time + callmsg.UnixTime(g.EmergencyTime/time.Second)
	g.setType(mcptt.Normal, callmsg.Change{Time: at, User: g.call.Originator})
}
