package event

import (
	"fmt"
	"strings"
	"time"

	"mcpttd/internal/floormsg"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/pcm"
)

// Describe returns an event in plain words, safe to print.
func Describe(e Event) string { return mcptt.Printable(describe(e)) }

// IsDetail reports whether an event is protocol detail rather than news for the user.
func IsDetail(e Event) bool {
	switch e.(type) {
	case State, Send, Receive, Timeout, VoiceSent, Unknown:
		return true
	default:
		return false
	}
}

func describe(e Event) string {
	switch e := e.(type) {
	case Started:
		return fmt.Sprintf("started as %s", e.User.Name())
	case State:
		return fmt.Sprintf("state %v -> %v", e.From, e.To)
	case PTT:
		return describePTT(e)
	case Send:
		return "sent " + e.String()
	case Receive:
		return "received " + e.String()
	case Timeout:
		return e.Timer + " expired"
	case Granted:
		return fmt.Sprintf("has the floor, %v after the press", e.Access.Duration().Round(time.Millisecond))
	case Denied:
		return "denied: " + e.Reason.Explain() + retrying(e.Retrying)
	case Queued:
		return describePosition(e.Position)
	case Offered:
		return fmt.Sprintf("your turn: press within %v", e.Within.Duration())
	case TalkWarning:
		return fmt.Sprintf("%v of talk time left", e.Left.Duration())
	case FloorLost:
		return "lost the floor: " + e.Reason.Explain() + retrying(e.Retrying)
	case VoiceStart:
		return "hearing " + e.Label() + urgency(e.CallType)
	case VoiceEnd:
		return fmt.Sprintf("heard %s for %s, %d of %d packets lost", e.Label(), seconds(e.Frames), e.Lost, e.Frames)
	case VoiceSent:
		return "talked for " + seconds(e.Frames)
	case SSRCChanged:
		return fmt.Sprintf("another node has SSRC %v; changed to %v", e.From, e.To)
	case DuplicateUser:
		return "another node uses this user ID; give each its own with --user"
	case Fault:
		return e.Message
	case FaultCleared:
		return "fault cleared: " + e.Code
	case Interface:
		return fmt.Sprintf("using interface %s: %s", e.Interface, e.Reason)
	case Refused:
		return e.Action + " refused: " + e.Message
	case Missed:
		return fmt.Sprintf("too many events; %d were missed", e.Count)
	default:
		return e.Name()
	}
}

func describePTT(e PTT) string {
	switch e.Action {
	case Press:
		return "PTT pressed" + urgency(e.CallType)
	case Release:
		return "PTT released"
	case Cancel:
		return "request cancelled"
	default:
		return "asked for the queue position"
	}
}

func describePosition(position floormsg.Position) string {
	switch position {
	case floormsg.NotQueued:
		return "not in the talker's queue"
	case floormsg.PositionUnknown:
		return "queued"
	default:
		return fmt.Sprintf("queued at position %d", position)
	}
}

// String gives the message and its fields in one line, safe to print.
func (m Message) String() string {
	text := m.Type.String()
	if m.User != "" {
		text += " " + m.User.Name()
	}
	if m.Priority != 0 {
		text += fmt.Sprintf(", priority %d", m.Priority)
	}
	if m.Position != 0 {
		text += ", " + describePosition(m.Position)
	}
	if m.Cause != 0 {
		text += fmt.Sprintf(", cause %d", m.Cause)
	}
	var queue []string
	for _, user := range m.Queue {
		queue = append(queue, user.Name())
	}
	if len(queue) > 0 {
		text += ", queue: " + strings.Join(queue, " ")
	}
	return text + urgency(m.CallType)
}

func urgency(t mcptt.CallType) string {
	if t == mcptt.Normal {
		return ""
	}
	return " (" + t.Shout() + ")"
}

func retrying(yes bool) string {
	if yes {
		return "; asking again"
	}
	return ""
}

func seconds(frames int) string {
	return fmt.Sprintf("%.1f s", (time.Duration(frames) * pcm.FrameDuration).Seconds())
}
