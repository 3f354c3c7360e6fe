package terminal

import (
	"net/netip"

	"mcpttd/internal/callctl"
	"mcpttd/internal/floorctl"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/transport"
)

// There is one microphone and one speaker, so floor control serves one call at a
// time: the session. A standing call and a server's call need none of this.

type sessions struct {
	session callctl.Session
	// newestSession tells a call that has just begun from one that is resumed.
	newestSession int
	// awaitingCall is set while a press waits for its call. Speech is kept meanwhile.
	awaitingCall bool
}

func (t *Terminal) inPrivateCall() bool { return t.session.Peer != "" }

func (t *Terminal) isOutOfCall() bool { return t.params.Calls.Announced && t.session.Number == 0 }

// pressFloor asks for the floor, and first for a call if there is none to talk in.
func (t *Terminal) pressFloor(urgency mcptt.CallType) {
	interrupts := t.session.Kind == floorctl.BroadcastCall && !t.session.Originator && urgency > mcptt.Normal
	// What is meant for a private call that is still being set up must not go to the group.
	early := t.calls.Calling() && urgency == mcptt.Normal && !t.floor.Pressed()
	if t.isOutOfCall() || interrupts || early {
		t.callForPress(urgency)
		return
	}
	t.awaitingCall = false
	t.applyFloor(t.floor.Press(t.now, urgency))
	if t.params.Calls.Announced && urgency > mcptt.Normal {
		t.upgradeCall(urgency)
	}
}

// upgradeCall may be refused, by a call that cannot have the type. That call
// still carries the urgent burst.
func (t *Terminal) upgradeCall(urgency mcptt.CallType) {
	if t.session.Kind == floorctl.GroupCall {
		// Unlike SetType this never downgrades, and it gives up a private call that is ringing.
		_ = t.command(callctl.Command{Action: callctl.Start, Type: urgency})
	} else {
		_ = t.command(callctl.Command{Action: callctl.SetType, Type: urgency})
	}
}

// callForPress answers a call that is ringing, or starts a group call. If neither
// can be done, followSession denies the press.
func (t *Terminal) callForPress(urgency mcptt.CallType) {
	t.awaitingCall = true
	command := callctl.Command{Action: callctl.Start, Type: urgency}
	if urgency == mcptt.Normal && t.isRinging() {
		command = callctl.Command{Action: callctl.Accept}
	}
	_ = t.command(command)
}

// followSession keeps floor control in the call that call control has chosen.
func (t *Terminal) followSession() {
	next := t.calls.Session()
	if next.Number != t.session.Number {
		t.leaveSession(next)
		t.enterSession(next)
	} else if next.Number != 0 {
		t.session = next
		t.floor.SetCallType(next.Type)
	}
	if t.awaitingCall && !t.calls.Calling() {
		t.stopAwaitingCall()
		t.tellUser(floorctl.Denied{Reason: floorctl.NoCall})
	}
}

func (t *Terminal) leaveSession(next callctl.Session) {
	if t.session.Number == 0 {
		return
	}
	// Those who stay must not wait for T203. A broadcast takes everyone along, and
	// a hand-over would only disturb it.
	if pressed := t.floor.Pressed(); next.Kind != floorctl.BroadcastCall {
		t.giveUpFloor()
		if pressed {
			t.loseFloor(floorctl.Lost{Reason: floorctl.NoCall})
		}
	}
	t.applyFloor(t.floor.ReleaseCall(t.now))
}

func (t *Terminal) enterSession(next callctl.Session) {
	if t.session = next; next.Number == 0 {
		return
	}
	call := next.Call
	call.WantsFloor = t.awaitingCall && call.Originator && next.Number > t.newestSession
	t.newestSession = max(t.newestSession, next.Number)
	if call.Kind != floorctl.GroupCall {
		call.HangTime = t.params.HangTime
	}
	t.applyFloor(t.floor.Establish(t.now, call))
	if t.awaitingCall {
		t.applyFloor(t.floor.Press(t.now, t.urgencyHeld()))
		t.stopAwaitingCall()
	}
}

func (t *Terminal) stopAwaitingCall() {
	t.awaitingCall = false
	if !t.floor.Pressed() {
		t.sender.DiscardMicrophone()
	}
}

// admits reports whether voice or a floor message belongs to the session.
func (t *Terminal) admits(d transport.Datagram) bool {
	if !d.Unicast {
		return !t.inPrivateCall()
	}
	t.applyCalls(t.calls.HeardPeer(t.now, d.Peer.Addr()))
	if t.inPrivateCall() && d.Peer.Addr() == t.session.PeerMedia.Address {
		return true
	}
	t.counters.Dropped.Foreign++
	return false
}

// noticeTraffic tells call control of a call that this node may have missed.
func (t *Terminal) noticeTraffic(newBurst bool) {
	if t.isOutOfCall() {
		t.applyCalls(t.calls.HeardGroup(t.now, newBurst))
	}
}

// sendInCall sends voice or floor control to whoever else is in the call.
func (t *Terminal) sendInCall(channel transport.Channel, data []byte) {
	d := transport.Datagram{Channel: channel, Data: data, Unicast: true}
	switch peer := t.session.PeerMedia; {
	case t.server != nil:
		d.Peer = t.server.address
	case !t.inPrivateCall():
		d.Unicast = false
	case channel == transport.Media:
		d.Peer = netip.AddrPortFrom(peer.Address, peer.MediaPort)
	default:
		d.Peer = netip.AddrPortFrom(peer.Address, peer.FloorPort)
	}
	if d.Peer.IsValid() || !d.Unicast {
		t.send(d)
	}
}

// addressee is empty when floor messages go to the whole group.
func (t *Terminal) addressee() mcptt.UserID {
	if t.server != nil {
		return mcptt.Server
	}
	return t.session.Peer
}
