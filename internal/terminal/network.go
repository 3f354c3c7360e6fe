package terminal

import (
	"errors"
	"net/netip"

	"mcpttd/internal/floorctl"
	"mcpttd/internal/floorctl/floormsg"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/mcptt/transport"
	"mcpttd/internal/rtpmedia"
	"mcpttd/internal/terminal/event"
)

// Receive takes a datagram from the network. It may keep the data but never changes it.
func (t *Terminal) Receive(now mono.Time, d transport.Datagram) Output {
	t.now = now
	switch {
	case len(d.Data) > transport.MaxDatagram:
		t.counters.Dropped.Oversized++
	case t.server != nil && d.Peer != t.server.address:
		t.counters.Dropped.Foreign++
	case t.echoes.wasAwaited(now, d):
		t.counters.OwnEchoes++
	default:
		t.receiveByRadio(d)
	}
	return t.done()
}

func (t *Terminal) receiveByRadio(d transport.Datagram) {
	switch delivered, lost := t.radio.Receive(t.now, d); {
	case delivered:
		t.unseal(d)
	case lost:
		t.counters.Dropped.Emulated++
	}
}

func (t *Terminal) parse(d transport.Datagram) {
	switch {
	case t.server != nil && d.Channel != transport.Media:
		t.parseFromServer(d.Data)
	case d.Channel == transport.Call:
		t.parseCall(d)
	case t.server == nil && !t.admits(d):
	case d.Channel == transport.Media:
		t.parseVoice(d.Data)
	default:
		t.parseFloor(d.Data, d.Peer.Addr())
	}
}

func (t *Terminal) parseVoice(data []byte) {
	packet, err := rtpmedia.Parse(data)
	if err != nil {
		t.countFault(errors.Is(err, rtpmedia.ErrForeign))
		return
	}
	if !t.isEcho(packet.SSRC, data) {
		t.avoidCollision(packet.SSRC)
		t.noticeTraffic(packet.Marker)
		t.receiveVoice(packet)
	}
}

func (t *Terminal) parseFloor(data []byte, from netip.Addr) {
	messages, err := floormsg.Parse(data)
	if err != nil {
		t.countFault(errors.Is(err, floormsg.ErrForeign))
	}
	for i := range messages {
		m := &messages[i]
		if t.isEcho(m.Sender, data) {
			return
		}
		// Some senders put the requester's SSRC in the header of a grant.
		if m.Type != floormsg.Granted || m.User != t.params.Floor.User || t.floor.State() != floorctl.PendingRequest {
			t.avoidCollision(m.Sender)
		}
		t.noticeTraffic(m.Type == floormsg.Granted || m.Type == floormsg.Taken)
		t.receiveFloor(m)
		t.members.hear(t.now, m.Sender).address = from
	}
}

func (t *Terminal) countFault(foreign bool) {
	if foreign {
		t.counters.Dropped.Foreign++
	} else {
		t.counters.Dropped.Malformed++
	}
}

func (t *Terminal) send(d transport.Datagram) {
	if t.guard == nil {
		t.echoes.remember(d.Data)
		t.transmit(d)
	} else if sealed, err := t.guard.Seal(t.now, d); err == nil {
		t.transmit(sealed)
	} else {
		t.counters.SendErrors++
	}
}

func (t *Terminal) transmit(d transport.Datagram) {
	if t.radio.Send(t.now, d) {
		t.out.Datagrams = append(t.out.Datagrams, d)
	}
}

// avoidCollision moves to a new SSRC if another node uses mine (RFC 3550 8.2).
func (t *Terminal) avoidCollision(source mcptt.SSRC) {
	if source != t.ssrc {
		return
	}
	t.echoes.formerSSRC, t.ssrc = t.ssrc, t.drawSSRC()
	t.counters.SSRCCollisions++
	t.emit(event.SSRCChanged{From: source, To: t.ssrc})
	t.members.forget(source)
	t.sender.SetSSRC(t.ssrc)
	if t.guard != nil {
		t.guard.SetSSRC(t.ssrc)
	}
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
