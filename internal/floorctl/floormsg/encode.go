package floormsg

import (
	"encoding/binary"
	"fmt"
	"time"

	"mcpttd/internal/mcptt"
)

// maxQueueBytes leaves room in a 1500-byte frame for the rest of the largest
// Floor Granted, the IP and UDP headers and an encryption trailer. Nothing in
// the standard splits a queue over several messages.
const maxQueueBytes = 1100

// QueueFits reports whether one Floor Granted can carry this queue.
func QueueFits(queue []QueueEntry) bool {
	var w fieldWriter
	w.queue(queue)
	return len(queue) <= int(MaxPosition) && len(w.data) <= maxQueueBytes
}

// Marshal returns the message as one off-network datagram.
func (m *Message) Marshal() ([]byte, error) {
	var w fieldWriter
	switch m.Type {
	case Request:
		w.priority(m.Priority)
		w.user(fieldUserID, m.User)
		w.indicator(m.Indicator)
	case Granted:
		w.duration(m.Duration)
		w.ssrc(m.SSRC)
		if !m.PriorityOmitted {
			w.priority(m.Priority)
		}
		w.user(fieldUserID, m.User)
		w.queue(m.Queue)
		w.indicator(m.Indicator)
		w.queueTypes(m.QueueTypes)
	case Taken:
		w.user(fieldGrantedParty, m.User)
		w.user(fieldUserID, m.User)
		w.indicator(m.Indicator)
		w.ssrc(m.SSRC)
	case Deny:
		w.cause(m.Cause, m.Phrase)
		w.user(fieldUserID, m.User)
		w.indicator(m.Indicator)
	case Release:
		w.user(fieldUserID, m.User)
		w.indicator(m.Indicator)
	case QueuePositionRequest:
		w.user(fieldUserID, m.User)
	case QueuePositionInfo:
		// Versions of the standard disagree on which ID a receiver tests,
		// so the queued user goes in both.
		w.user(fieldUserID, m.User)
		w.ssrc(m.SSRC)
		w.user(fieldQueuedUserID, m.User)
		w.queueInfo(m.Position, m.Priority)
		w.indicator(m.Indicator)
	default:
		return nil, fmt.Errorf("no layout for subtype %v", m.Type)
	}
	if m.Sequence != 0 {
		w.uint16(fieldSequence, m.Sequence)
	}
	return w.packet(appName, uint8(m.Type), false, m.Sender)
}

func (w *fieldWriter) priority(p mcptt.Priority) { w.bytes(fieldPriority, byte(p), 0) }

func (w *fieldWriter) indicator(i Indicator) { w.uint16(fieldIndicator, uint16(i)) }

func (w *fieldWriter) user(id fieldID, user mcptt.UserID) { w.bytes(id, []byte(user)...) }

func (w *fieldWriter) ssrc(s mcptt.SSRC) {
	w.bytes(fieldSSRC, append(binary.BigEndian.AppendUint32(nil, uint32(s)), 0, 0)...)
}

func (w *fieldWriter) duration(d time.Duration) {
	if d > 0 {
		w.uint16(fieldDuration, uint16(d/time.Second))
	}
}

func (w *fieldWriter) cause(c Cause, phrase string) {
	w.bytes(fieldRejectCause, append(binary.BigEndian.AppendUint16(nil, uint16(c)), phrase...)...)
}

func (w *fieldWriter) queueInfo(position Position, priority mcptt.Priority) {
	w.bytes(fieldQueueInfo, byte(position), byte(priority))
}

func (w *fieldWriter) queue(queue []QueueEntry) {
	if len(queue) == 0 {
		return
	}
	w.uint16(fieldQueueSize, uint16(len(queue)))
	for i, entry := range queue {
		w.ssrc(entry.SSRC)
		w.user(fieldQueuedUserID, entry.User)
		w.queueInfo(Position(i+1), entry.Priority)
	}
}

func (w *fieldWriter) queueTypes(types []mcptt.CallType) {
	var value []byte
	for _, t := range types {
		value = append(value, byte(t))
	}
	if len(value) > 0 {
		w.bytes(fieldQueueTypes, value...)
	}
}
