package callctl

import (
	"cmp"
	"time"

	"mcpttd/internal/callctl/callmsg"
	"mcpttd/internal/floorctl"
	"mcpttd/internal/mcptt"
)

// groupState is a state of the basic call control machine (10.2.2).
type groupState uint8

const (
	groupStartStop         groupState = iota // S1
	waitingForAnnouncement                   // S2
	partOfOngoingCall                        // S3
	pendingUserAction                        // S4, and S5 if the call asks for confirmation
	ignoringAnnouncements                    // S6
	waitingAfterRelease                      // S7
)

type groupTimer uint8

const (
	timerTFG1  groupTimer = iota // wait for an announcement
	timerTFG2                    // next announcement
	timerTFG3                    // next probe
	timerTFG4                    // wait for the user
	timerTFG5                    // ignore announcements
	timerTFG6                    // maximum duration
	timerTFG11                   // next END; also TFG12
	timerTFG13                   // emergency time-out; also TFG14
)

// minRefresh keeps one datagram from making every member announce without pause.
const minRefresh = time.Second

// groupCall has no owner and no end message: it lives while any member is in it.
type groupCall struct {
	machine[groupTimer]
	state groupState

	// call is the announcement that stands for the call.
	call      callmsg.Message
	answering bool // a probe waits for its answer
	typeControl
	lookout
}

func (g *groupCall) isUrgent() bool {
	return g.state == partOfOngoingCall && g.call.CallType > mcptt.Normal
}

func (g *groupCall) session() Session {
	return Session{Number: g.number, Call: floorctl.Call{Type: g.call.CallType, Originator: g.originated}}
}

func (g *groupCall) tell(phase Phase, reason Reason) {
	call := Call{floorctl.GroupCall, phase, g.call.ID, g.call.CallType, g.call.Originator, reason}
	if call != g.told {
		g.told = call
		g.emit(call)
	}
}

func (g *groupCall) enter(state groupState) {
	g.state, g.answering = state, false
	g.timers.StopAll()
	g.repeater.stop()
}

func (g *groupCall) userStarts(t mcptt.CallType) {
	switch {
	case g.state == waitingForAnnouncement:
		g.call.CallType = max(g.call.CallType, t)
		return
	case g.state == pendingUserAction:
		g.userAccepts()
	case g.state == ignoringAnnouncements && !g.Robust:
		// Those who left the old call would go on ignoring it, so the robust profile probes.
		g.join()
	case g.state != partOfOngoingCall:
		g.enter(waitingForAnnouncement)
		g.call = callmsg.Message{CallType: t}
		g.tell(Calling, "")
		g.probe()
		g.start(timerTFG1, g.TFG1)
		return
	}
	g.raiseTo(t)
}

func (g *groupCall) probe() {
	g.multicast(callmsg.Message{Type: callmsg.GroupProbe})
	g.start(timerTFG3, g.Period)
}

// originate follows a probe that nobody answered.
func (g *groupCall) originate() {
	id := g.newCallID()
	g.call = callmsg.Message{
		Type: callmsg.GroupAnnouncement, ID: id, CallType: g.call.CallType, Refresh: g.Refresh, SDP: g.groupSDP(id),
		Start: g.date(), Originator: g.User, Change: callmsg.Change{Time: g.date(), User: g.User}, Confirm: g.Confirm,
	}
	g.join()
	g.originated = true
	g.repeater.multicast(g.shared, g.call)
}

func (g *groupCall) adopt(m *callmsg.Message) {
	g.call = *m
	g.call.ProbeResponse, g.call.Refresh = false, max(m.Refresh, minRefresh)
}

func (g *groupCall) join() {
	g.number, g.originated = g.newSession(), false
	g.follow()
}

// follow starts the timers of the stored call.
func (g *groupCall) follow() {
	g.enter(partOfOngoingCall)
	g.typeControl, g.lookout = typeControl{}, lookout{}
	g.start(timerTFG6, g.remaining(g.MaxDuration, g.call.Start))
	g.announceLater()
	g.enterType()
}

// announceLater is the periodic TFG2. Being random, it lets one member's
// announcement stand for all.
func (g *groupCall) announceLater() {
	g.answering = false
	g.start(timerTFG2, time.Duration(float64(g.call.Refresh)*(2+2*g.random.Float64())/3))
}

func (g *groupCall) announceSoon() {
	if !g.answering {
		g.answering = true
		g.start(timerTFG2, time.Duration(float64(g.probeAnswerTime())*g.random.Float64()))
	}
}

func (g *groupCall) userAccepts() bool {
	if g.state != pendingUserAction {
		return false
	}
	g.joinAndConfirm()
	return true
}

func (g *groupCall) joinAndConfirm() {
	g.join()
	if g.call.Confirm {
		g.multicast(callmsg.Message{Type: callmsg.GroupAccept, ID: g.call.ID, CallType: g.call.CallType, Sender: g.User})
	}
}

func (g *groupCall) userRejects() bool {
	if g.state != pendingUserAction {
		return false
	}
	g.leave(Rejected)
	return true
}

func (g *groupCall) userEnds() bool {
	switch g.state {
	case waitingForAnnouncement:
		g.state = waitingAfterRelease
		g.timers.Stop(timerTFG3)
		g.tell(Ended, Left)
	case partOfOngoingCall, pendingUserAction:
		g.leave(Left)
	default:
		return false
	}
	return true
}

// leave sends nothing.
func (g *groupCall) leave(reason Reason) {
	g.ignore()
	g.tell(Ended, reason)
}

func (g *groupCall) ignore() {
	g.enter(ignoringAnnouncements)
	g.start(timerTFG5, tfg5)
}

func (g *groupCall) receive(m *callmsg.Message) {
	inCall := g.state == partOfOngoingCall
	switch {
	case m.Type == callmsg.GroupAnnouncement && g.usable(m):
		g.announced(m)
	case m.Type == callmsg.GroupProbe && inCall:
		g.announceSoon()
	case m.Type == callmsg.GroupAccept && inCall && m.ID == g.call.ID:
		g.emit(Joined{m.Sender})
	case m.Type == endOf(g.call.CallType) && g.call.CallType != mcptt.Normal && m.ID == g.call.ID:
		g.typeEnded(m)
	}
}

func (g *groupCall) isOurs(m *callmsg.Message) bool {
	return m.ID == g.call.ID && m.Originator == g.call.Originator
}

// isNews reports whether someone who has left the stored call would want this one.
func (g *groupCall) isNews(m *callmsg.Message) bool { return !g.isOurs(m) || g.isUpgrade(m) }

func (g *groupCall) announced(m *callmsg.Message) {
	switch g.state {
	case groupStartStop:
		if !g.lapsed || g.isNews(m) {
			g.invited(m)
		}
	case waitingForAnnouncement:
		wanted := g.call.CallType
		g.adopt(m)
		g.join()
		g.raiseTo(wanted)
	case partOfOngoingCall:
		if g.isOurs(m) {
			g.refreshed(m)
		} else {
			g.merge(m)
		}
	case pendingUserAction:
		if g.Robust && g.isNews(m) && g.losesTo(m) {
			g.invited(m)
		}
	case ignoringAnnouncements, waitingAfterRelease:
		// In the standard, leaving one call deafens a terminal to every other.
		if g.Robust && g.isNews(m) {
			g.invited(m)
			return
		}
		g.adopt(m)
		g.ignore()
	}
}

func (g *groupCall) invited(m *callmsg.Message) {
	g.adopt(m)
	if !g.AskUser {
		g.joinAndConfirm()
		return
	}
	g.enter(pendingUserAction)
	g.start(timerTFG4, g.AnswerTime)
	g.tell(Incoming, "")
}

// refreshed lets another member's announcement stand for mine.
func (g *groupCall) refreshed(m *callmsg.Message) {
	same := m.CallType == g.call.CallType && m.Start == g.call.Start && m.Change == g.call.Change
	if same && (!g.answering || m.ProbeResponse) {
		g.announceLater()
	}
	g.typeAnnounced(m)
}

// losesTo decides a merge: the more urgent call, then the older, then the lower ID.
func (g *groupCall) losesTo(m *callmsg.Message) bool {
	return cmp.Or(cmp.Compare(g.call.CallType, m.CallType), cmp.Compare(m.Start, g.call.Start), cmp.Compare(m.ID, g.call.ID)) < 0
}

func (g *groupCall) merge(m *callmsg.Message) {
	switch {
	case !g.losesTo(m) && g.Robust:
		// Otherwise the other side may not hear of this call for 13 s.
		g.announceSoon()
	case !g.losesTo(m):
	case g.Robust:
		// Both calls use the group's ports, so floor control can carry on and
		// settle two talkers by itself.
		g.adopt(m)
		g.follow()
	default:
		g.adopt(m)
		g.join()
	}
}

func (g *groupCall) advance() {
	g.repeater.advance(g.shared)
	for timer, ok := g.timers.Expire(g.now); ok; timer, ok = g.timers.Expire(g.now) {
		g.expired(timer)
	}
}

func (g *groupCall) expired(timer groupTimer) {
	switch timer {
	case timerTFG1:
		if g.state == waitingForAnnouncement {
			g.originate()
		} else {
			g.enter(groupStartStop)
		}
	case timerTFG2:
		announcement := g.call
		announcement.ProbeResponse = g.answering
		g.multicast(announcement)
		g.announceLater()
	case timerTFG3:
		g.probe()
	case timerTFG4:
		g.leave(NoAnswer)
	case timerTFG5:
		g.enter(groupStartStop)
	case timerTFG6:
		switch {
		case g.isTalkUrgent():
			g.start(timerTFG6, time.Second)
		case g.Robust:
			// Clocks differ, so others may still be talking in it.
			g.lapse(MaxDuration)
		default:
			g.leave(MaxDuration)
		}
	case timerTFG11:
		g.repeatEnd()
	case timerTFG13:
		g.typeTimedOut()
	}
}
