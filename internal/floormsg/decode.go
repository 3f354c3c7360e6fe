package floormsg

import (
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/pion/rtcp"

	"mcpttd/internal/mcptt"
)

// Every error from Parse wraps one of these.
var (
	// ErrMalformed is for bytes that are cut short or break the framing.
	ErrMalformed = errors.New("malformed floor message")
	// ErrForeign is for sound RTCP that is not a floor message known here.
	ErrForeign = errors.New("not a floor message")
)

const (
	rtcpHeaderSize = 4
	// ackBit in the subtype asks for a Floor Ack (8.2.2).
	ackBit = 0x10
)

// Parse decodes a datagram, which may hold several RTCP packets (8.1.1). It
// returns every good message together with the first fault, if there was one.
// The messages do not alias the datagram.
func Parse(datagram []byte) ([]Message, error) {
	var messages []Message
	var fault error
	for {
		header, packet, err := nextPacket(datagram)
		if err != nil {
			return messages, cmp.Or(fault, err)
		}
		if m, err := parsePacket(header, packet); err != nil {
			fault = cmp.Or(fault, err)
		} else {
			messages = append(messages, m)
		}
		if datagram = datagram[len(packet):]; len(datagram) == 0 {
			return messages, fault
		}
	}
}

// nextPacket frames one packet. rtcp.Unmarshal would do this too, but it gives
// up the whole datagram for one bad neighbour.
func nextPacket(datagram []byte) (rtcp.Header, []byte, error) {
	var header rtcp.Header
	if err := header.Unmarshal(datagram); err != nil {
		return header, nil, fmt.Errorf("%w: %w", ErrMalformed, err)
	}
	size := rtcpHeaderSize + int(header.Length)*wordSize
	if size > len(datagram) {
		return header, nil, fmt.Errorf("%w: the header claims %d bytes, %d are left", ErrMalformed, size, len(datagram))
	}
	return header, datagram[:size], nil
}

func parsePacket(header rtcp.Header, packet []byte) (Message, error) {
	if header.Type != rtcp.TypeApplicationDefined {
		return Message{}, fmt.Errorf("%w: RTCP packet type %d", ErrForeign, header.Type)
	}
	var app rtcp.ApplicationDefined
	if err := app.Unmarshal(packet); err != nil {
		return Message{}, fmt.Errorf("%w: %w", ErrMalformed, err)
	}
	if header.Padding && packet[len(packet)-1] == 0 {
		return Message{}, fmt.Errorf("%w: the padding count is 0", ErrMalformed)
	}
	messageType, ok := typeOf(app.SubType)
	if app.Name != appName || !ok {
		return Message{}, fmt.Errorf("%w: APP %q subtype %d", ErrForeign, app.Name, app.SubType)
	}
	fs, err := splitFields(app.Data)
	if err != nil {
		return Message{}, err
	}
	m := Message{Type: messageType, Sender: mcptt.SSRC(app.SSRC)}
	m.read(fs)
	if m.User == "" && m.Type != Taken && m.Type != Release {
		return Message{}, fmt.Errorf("%w: %v has no User ID", ErrMalformed, m.Type)
	}
	return m, nil
}

func typeOf(subtype uint8) (Type, bool) {
	switch t := Type(subtype &^ ackBit); t {
	case Granted, Taken, Deny, Release, QueuePositionInfo:
		return t, true
	case Request, QueuePositionRequest:
		return t, subtype&ackBit == 0
	default:
		return 0, false
	}
}

// read takes the fields that belong to the message's type and skips the rest.
func (m *Message) read(fs fields) {
	m.User = mcptt.UserID(fs.first(fieldUserID))
	m.Indicator = Indicator(fs.uint16(fieldIndicator))
	switch m.Type {
	case Request:
		m.Priority = priorityOf(fs)
	case Granted:
		m.Priority = priorityOf(fs)
		m.PriorityOmitted = fs.first(fieldPriority) == nil
		m.Duration = time.Duration(fs.uint16(fieldDuration)) * time.Second
		m.SSRC, m.Queue = readGrant(fs)
	case Taken:
		m.User = cmp.Or(m.User, mcptt.UserID(fs.first(fieldGrantedParty)))
		m.SSRC = cmp.Or(ssrcOf(fs.first(fieldSSRC)), m.Sender)
	case Deny:
		m.Cause = CauseOther
		if value := fs.first(fieldRejectCause); value != nil {
			m.Cause, m.Phrase = Cause(binary.BigEndian.Uint16(value)), string(value[2:])
		}
	case Release:
	case QueuePositionRequest:
		m.Indicator = 0
	case QueuePositionInfo:
		m.User = cmp.Or(mcptt.UserID(fs.first(fieldQueuedUserID)), m.User)
		m.SSRC = ssrcOf(fs.first(fieldSSRC))
		m.Position = PositionUnknown
		if value := fs.first(fieldQueueInfo); value != nil {
			// Some senders count from 0.
			m.Position, m.Priority = Position(max(value[0], 1)), mcptt.Priority(value[1])
		}
	}
}

func priorityOf(fs fields) mcptt.Priority { return mcptt.Priority(fs.uint16(fieldPriority) >> 8) }

func ssrcOf(value []byte) mcptt.SSRC {
	if value == nil {
		return 0
	}
	return mcptt.SSRC(binary.BigEndian.Uint32(value))
}

// readGrant returns the grantee's SSRC and the queue. One field ID serves for
// the grantee's SSRC and for each queued member's, so only counting tells them
// apart. A list that does not add up is left out; the grant still stands.
func readGrant(fs fields) (mcptt.SSRC, []QueueEntry) {
	ssrcs, users, infos := fs.all(fieldSSRC), fs.all(fieldQueuedUserID), fs.all(fieldQueueInfo)
	n, size := len(users), int(fs.uint16(fieldQueueSize))
	if len(infos) != n || (size != 0 && size != n) || (len(ssrcs) != n && len(ssrcs) != n+1) {
		return ssrcBeforeQueue(fs), nil
	}
	var grantee mcptt.SSRC
	if len(ssrcs) > n {
		grantee, ssrcs = ssrcOf(ssrcs[0]), ssrcs[1:]
	}

	order := make([]int, n)
	for i := range order {
		order[i] = i
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(infos[a][0], infos[b][0]) })
	var queue []QueueEntry
	for _, i := range order {
		queue = append(queue, QueueEntry{
			User:     mcptt.UserID(users[i]),
			SSRC:     ssrcOf(ssrcs[i]),
			Priority: mcptt.Priority(infos[i][1]),
		})
	}
	return grantee, queue
}

// ssrcBeforeQueue returns an SSRC that comes before any queue field, or 0.
func ssrcBeforeQueue(fs fields) mcptt.SSRC {
	for _, f := range fs {
		if f.id == fieldSSRC {
			return ssrcOf(f.value)
		}
		if f.id == fieldQueueSize || f.id == fieldQueuedUserID || f.id == fieldQueueInfo {
			break
		}
	}
	return 0
}

// PeekType returns the type in a datagram's first header, without checking it.
func PeekType(datagram []byte) Type {
	if len(datagram) == 0 {
		return math.MaxUint8
	}
	return Type(datagram[0] & (ackBit - 1))
}
