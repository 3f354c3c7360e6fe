package terminal

import (
	"errors"
	"hash/crc32"
	"slices"

	"mcpttd/internal/event"
	"mcpttd/internal/floorctl"
	"mcpttd/internal/floormsg"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mono"
	"mcpttd/internal/rtpmedia"
	"mcpttd/internal/transport"
)

// Receive takes a datagram from the network. It may keep the data but never changes it.
func (t *Terminal) Receive(now mono.Time, d transport.Datagram) Output {
	t.now = now
	if len(d.Data) > transport.MaxDatagram {
		t.counters.Dropped.Oversized++
		return t.done()
	}
	switch delivered, lost := t.radio.Receive(now, d); {
	case delivered:
		t.unseal(d)
	case lost:
		t.counters.Dropped.Emulated++
	}
	return t.done()
}

func (t *Terminal) parse(d transport.Datagram) {
	if d.Channel == transport.Media {
		t.parseVoice(d.Data)
	} else {
		t.parseFloor(d.Data)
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
		t.receiveVoice(packet)
	}
}

func (t *Terminal) parseFloor(data []byte) {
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
		t.receiveFloor(m)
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

// echoes knows my recent datagrams. Multicast loops them back, as it must for
// other daemons on this host to hear them. Going by content and not by SSRC is
// what tells an echo from a collision.
type echoes struct {
	sums       [256]uint32 // five seconds of voice
	next       uint8
	formerSSRC mcptt.SSRC
}

func (e *echoes) remember(data []byte) {
	e.sums[e.next] = crc32.ChecksumIEEE(data)
	e.next++
}

func (t *Terminal) isEcho(source mcptt.SSRC, data []byte) bool {
	mine := source == t.ssrc || source == t.echoes.formerSSRC
	if mine && slices.Contains(t.echoes.sums[:], crc32.ChecksumIEEE(data)) {
		t.counters.OwnEchoes++
		return true
	}
	return false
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
