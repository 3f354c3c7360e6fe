package callctl

import (
	"math/rand/v2"
	"net/netip"
	"time"

	"mcpttd/internal/callctl/callmsg"
	"mcpttd/internal/floorctl"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
)

// Control runs the machines side by side. It is not safe for concurrent use.
type Control struct {
	shared
	group     groupCall
	broadcast broadcastCall
	private   privateCall
	alerts    alerts
}

// New returns call control with no call and no alert.
func New(params Params, random *rand.Rand) *Control {
	c := &Control{shared: shared{Params: params, random: random}}
	c.group.shared, c.broadcast.shared, c.private.shared, c.alerts.shared = &c.shared, &c.shared, &c.shared, &c.shared
	return c
}

// SetLocal says where this node takes unicast in one family. The unspecified address means nowhere.
func (c *Control) SetLocal(address netip.AddrPort) {
	local := &c.localIPv4
	if address.Addr().Is6() {
		local = &c.localIPv6
	}
	if address.Addr().IsUnspecified() {
		address = netip.AddrPort{}
	} else if address != *local {
		c.private.movedTo(address.Addr())
	}
	*local = address
}

// Talk is what call control must know of the floor.
type Talk struct {
	// Pressed is set while the user is talking or waiting to, with the urgency Own.
	Pressed bool
	Own     mcptt.CallType
	// Heard is the most urgent voice that reaches this node now, or waits on it for the floor.
	Heard mcptt.CallType
	// Engaged is set while the user is in a private call in another group.
	Engaged bool
}

// SetTalk comes before each input.
func (c *Control) SetTalk(talk Talk) { c.talk = talk }

// SetEpoch follows the wall clock. Timers that are running keep their time.
func (c *Control) SetEpoch(epoch time.Time) { c.Epoch = epoch }

// Session is the call that has the floor and the speaker.
type Session struct {
	// Number rises with each call that is joined, and is 0 if there is none.
	Number int
	floorctl.Call
	// The rest are set for a private call.
	Tag       mcptt.CallTag
	Peer      mcptt.UserID
	PeerMedia callmsg.Media
}

// Session chooses among the calls that are up: a private call, then a group
// call that is urgent, then a broadcast, then any other.
func (c *Control) Session() Session {
	switch {
	case c.private.state == inPrivateCall:
		return c.private.session()
	case c.broadcast.state == broadcastInProgress && !c.group.isUrgent():
		return c.broadcast.session()
	case c.group.state == partOfOngoingCall:
		return c.group.session()
	default:
		return Session{}
	}
}

// Calling reports whether a group call that this user asked for is still being set up.
func (c *Control) Calling() bool { return c.group.state == waitingForAnnouncement }

// Private describes the private call that is under way, or else the last one.
type Private struct {
	Tag   mcptt.CallTag
	Peer  mcptt.UserID
	Phase Phase
	// Since is when it entered the phase.
	Since mono.Time
	// Unasked is set if the terminal did that by itself, and not at its user's word.
	Unasked bool
}

// Private returns that call. The phase is empty if there has been none.
func (c *Control) Private() Private { return c.private.describe() }

// Check asks whether the other end of a private call or a broadcast is still there,
// for a press. If no answer comes, the call ends.
func (c *Control) Check(now mono.Time, urgency mcptt.CallType) []Effect {
	c.now = now
	if c.private.inProgress() && c.private.state != waitingForUser {
		c.private.check(urgency)
	} else {
		c.broadcast.watch.check(&c.shared, hastyPeriods)
	}
	return c.Advance(now)
}

// Checking reports whether a Check of the session has had no answer yet.
func (c *Control) Checking() bool {
	kind := c.Session().Kind
	return kind == floorctl.PrivateCall && c.private.watch.checking || kind == floorctl.BroadcastCall && c.broadcast.watch.checking
}

// Calls lists the calls that are up or on their way.
func (c *Control) Calls() []Call {
	calls := []Call{}
	for _, call := range []Call{c.private.told, c.broadcast.told, c.group.told} {
		if call.Phase != "" && call.Phase != Ended {
			calls = append(calls, call)
		}
	}
	return calls
}

// Receive takes a message, and the address that it came from.
func (c *Control) Receive(now mono.Time, m callmsg.Message, from netip.AddrPort) []Effect {
	c.now = now
	switch {
	case m.Type.IsAlert() && m.Group == c.Group:
		c.alerts.receive(&m)
	case m.GroupTag != 0 && m.GroupTag != callmsg.TagOfGroup(c.Group):
		// It is for this user's terminal in another group, which has the same address.
	case m.Type.IsPrivate() && (c.Announced || c.Relayed):
		c.private.receive(&m, from)
	case m.Group == c.Group && c.Announced:
		c.group.receive(&m)
		c.broadcast.receive(&m)
	}
	return c.done()
}

// HeardGroup reports voice or a floor message on the group's ports while this
// node is in no call: there is one that it may have missed. NewBurst is set for
// a message that starts a talk burst.
func (c *Control) HeardGroup(now mono.Time, newBurst bool) []Effect {
	c.now = now
	if c.Announced {
		c.group.heardTraffic(newBurst)
	}
	return c.done()
}

// HeardPeer reports unicast voice or floor control from an address. Through a server, a peer has none.
func (c *Control) HeardPeer(now mono.Time, from netip.Addr) []Effect {
	c.now = now
	c.private.heardMedia(from)
	return c.done()
}

// FloorInactive reports that T230 has expired in the present session.
func (c *Control) FloorInactive(now mono.Time) []Effect {
	c.now = now
	switch session := c.Session(); {
	case session.Number == 0:
	case session.Kind == floorctl.PrivateCall:
		c.private.release(Inactive)
	case session.Kind == floorctl.BroadcastCall:
		c.broadcast.end(Inactive)
	default:
		c.group.lapse(Inactive)
	}
	return c.done()
}

// Deadline returns when Advance is next due.
func (c *Control) Deadline() mono.Time {
	return min(c.group.deadline(), c.broadcast.deadline(), c.private.deadline(), c.alerts.deadline())
}

// Advance runs the timers that are due.
func (c *Control) Advance(now mono.Time) []Effect {
	c.now = now
	c.group.advance()
	c.broadcast.advance()
	c.private.advance()
	c.alerts.advance()
	return c.done()
}

// DropPrivate ends a private call in any phase, for a press that is meant for the group.
func (c *Control) DropPrivate(now mono.Time) []Effect {
	c.now = now
	c.private.userEnds()
	return c.done()
}

// Leave ends the calls that would otherwise leave others waiting for this node.
func (c *Control) Leave(now mono.Time) []Effect {
	c.now = now
	c.private.userEnds()
	if c.broadcast.mine() {
		c.broadcast.end(Left)
	}
	return c.done()
}

// Settled reports whether the others have been told all they need after Leave.
func (c *Control) Settled() bool {
	return c.private.state != waitingForRelease && min(c.private.repeater.deadline(), c.broadcast.repeater.deadline()) == mono.Never
}

func (c *Control) done() []Effect {
	if c.group.isUrgent() && c.broadcast.mine() {
		// The two would share one channel.
		c.broadcast.end(Emergency)
	}
	return mcptt.Take(&c.effects)
}
