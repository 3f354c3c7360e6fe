package floormsg

import (
	"cmp"
	"encoding/binary"
	"fmt"
	"slices"
	"time"

	"mcpttd/internal/mcptt"
)

// Parse decodes an off-network datagram, which may hold several RTCP packets
// (8.1.1). It returns every good message together with the first fault, if there
// was one. The messages do not alias the datagram.
func Parse(datagram []byte) ([]Message, error) { return parseAll(datagram, readOffNetwork) }

func readOffNetwork(p appPacket) (Message, error) {
	m := Message{Type: Type(p.subtype), Sender: p.sender}
	if p.name != appName || !usedOffNetwork(m.Type, p.ackRequired) {
		return m, p.foreign()
	}
	fs, err := splitFields(p.data)
	if err != nil {
		return m, err
	}
	m.read(fs)
	m.Sequence = fs.uint16(fieldSequence)
	if m.User == "" && m.Type != Taken && m.Type != Release {
		return m, fmt.Errorf("%w: %v has no User ID", ErrMalformed, m.Type)
	}
	return m, nil
}

// usedOffNetwork allows the ack bit where a subtype has one, though no Ack is sent.
func usedOffNetwork(t Type, ackRequired bool) bool {
	switch t {
	case Granted, Taken, Deny, Release, QueuePositionInfo:
		return true
	case Request, QueuePositionRequest:
		return !ackRequired
	default:
		return false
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
		for _, t := range fs.first(fieldQueueTypes) {
			m.QueueTypes = append(m.QueueTypes, min(mcptt.CallType(t), mcptt.Emergency))
		}
	case Taken:
		m.User = cmp.Or(m.User, mcptt.UserID(fs.first(fieldGrantedParty)))
		m.SSRC = cmp.Or(ssrcOf(fs.first(fieldSSRC)), m.Sender)
	case Deny, Revoke:
		m.Cause = CauseOther
		if value := fs.first(fieldRejectCause); value != nil {
			m.Cause, m.Phrase = Cause(binary.BigEndian.Uint16(value)), string(value[2:])
		}
	case Release, Idle:
	case QueuePositionRequest, Ack:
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
	} else if n > 0 && standsAlone(fs) {
		// One entry has no SSRC, so each can only have the one just before it.
		grantee, ssrcs = ssrcOf(ssrcs[0]), ssrcsBeforeUsers(fs)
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

// standsAlone reports whether the first SSRC is no part of a queue entry.
func standsAlone(fs fields) bool {
	next := slices.IndexFunc(fs, func(f field) bool { return f.id == fieldSSRC }) + 1
	return ssrcBeforeQueue(fs) != 0 && !slices.Contains([]fieldID{fieldSSRC, fieldQueuedUserID, fieldQueueInfo}, fs[next].id)
}

func ssrcsBeforeUsers(fs fields) (ssrcs [][]byte) {
	for i, f := range fs[1:] {
		if f.id == fieldQueuedUserID {
			ssrcs = append(ssrcs, fs[i:i+1].first(fieldSSRC))
		}
	}
	return ssrcs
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
