package terminal

import (
	"errors"
	"net/netip"
	"time"

	"mcpttd/internal/callctl"
	"mcpttd/internal/floorctl/floormsg"
	"mcpttd/internal/gateway"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/mcptt/transport"
	"mcpttd/internal/rtpmedia"
	"mcpttd/internal/rtpmedia/presence"
	"mcpttd/internal/terminal/event"
)

// channel is how this member reaches the others: in a standing call, in announced
// calls, or through a server. It is chosen once, and nothing else asks which it is.
type channel interface {
	setLocal(netip.AddrPort)
	setServer(netip.AddrPort)
	setEpoch(time.Time)
	start()
	// isUp reports whether the group can be reached, as far as the channel knows.
	isUp() bool
	// leave says goodbye, and settled reports whether that is done.
	leave()
	settled() bool
	deadline() mono.Time
	advance()

	// expects reports whether datagrams from an address are worth opening.
	expects(from netip.AddrPort) bool
	// receive parses a datagram that the link trusts, and hands on what is in it.
	receive(transport.Datagram)

	// audience is whom a press that begins now is made for: a member, or empty for the whole group.
	audience(urgency mcptt.CallType) mcptt.UserID
	// request asks for the floor for the press, and first for a call if it needs one.
	request()
	// caller is the other end of a private call that rings here, or empty.
	caller() mcptt.UserID
	// hangUp ends a private call, if there is one.
	hangUp()
	// peer is whom voice and floor messages go to now, or empty for the whole group.
	peer() mcptt.UserID
	// counterpart is the one user that a datagram can go to or come from. It is empty
	// for the group's traffic, and for a private call's control, which names both ends.
	counterpart(transport.Datagram) mcptt.UserID
	marshal(*floormsg.Message) ([]byte, error)
	// send takes voice or a floor message to whoever else is in the call.
	send(transport.Channel, []byte)

	// sendToAll goes to the whole group, even during a private call.
	sendToAll(transport.Channel, []byte)
	// passOn sends a message about an alert of another side, and takes it as the other members will.
	passOn(gateway.Alert)
	// tellAlert tells the client that has the speaker of a member's alert, and restoreAlert takes one back from it.
	tellAlert(mcptt.UserID)
	restoreAlert(callctl.KeptAlert)
	command(callctl.Command) error
	// floorInactive reports that nobody has talked for T230.
	floorInactive()
	describe(*Status)
}

func chooseChannel(t *Terminal) (channel, floorControl) {
	switch {
	case t.params.Server != nil:
		c := newThroughServer(t)
		return c, c.group
	case t.params.Calls.Announced:
		c := newAnnouncedCalls(t)
		return c, c.standing.participant
	default:
		c := newStandingCall(t)
		return c, c.participant
	}
}

// parseVoice reports whether a datagram is voice that can be played.
func (t *Terminal) parseVoice(data []byte) (rtpmedia.Packet, bool) {
	packet, err := rtpmedia.Parse(data)
	t.countFault(err)
	if err == nil {
		t.avoidCollision(packet.SSRC)
		t.voiceDue = mono.Never
		t.presence.SetVoiceless(presence.Talker{})
	}
	return packet, err == nil
}

func (t *Terminal) countFault(err error) {
	switch {
	case errors.Is(err, rtpmedia.ErrForeign), errors.Is(err, floormsg.ErrForeign):
		t.counters.Dropped.Foreign++
	case err != nil:
		t.counters.Dropped.Malformed++
	}
}

// avoidCollision moves to a new SSRC if another node uses mine (RFC 3550 8.2).
func (t *Terminal) avoidCollision(source mcptt.SSRC) {
	if source != t.ssrc {
		return
	}
	t.ssrc = t.drawSSRC()
	t.counters.SSRCCollisions++
	t.emit(event.SSRCChanged{From: source, To: t.ssrc})
	t.members.forget(source)
	t.sender.SetSSRC(t.ssrc)
	t.presence.SetSSRC(t.ssrc)
	t.link.cipher.SetSSRC(t.ssrc)
	t.applyFloor(t.floor.ChangeSSRC(t.now, t.ssrc))
}

// drawSSRC avoids 0, which floor messages use for "not known".
func (t *Terminal) drawSSRC() mcptt.SSRC {
	for {
		if ssrc := mcptt.SSRC(t.random.Uint32()); ssrc != 0 && ssrc != t.ssrc && !t.members.knows(ssrc) {
			return ssrc
		}
	}
}
