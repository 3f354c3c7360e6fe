package talk

import (
	"fmt"
	"math"
	"slices"
	"time"

	"charm.land/lipgloss/v2"

	"mcpttd/internal/callctl"
	"mcpttd/internal/floorctl"
	"mcpttd/internal/floorctl/floormsg"
	"mcpttd/internal/mcptt"
)

// nearLimit is the talk time left that is shown as an alarm.
const nearLimit = 5 * time.Second

// banner is the floor's state in plain words.
type banner struct {
	style            lipgloss.Style
	headline, detail string
}

func (m *model) banner() banner {
	s := m.status
	switch {
	case s.Waiting != mcptt.Normal && s.State != floorctl.Queued:
		return banner{alarm, urgencyLabel(s.Waiting) + "NOT ON THE AIR YET", "Keep PTT down: it goes on trying"}
	case s.Receiving && s.Talker != "" && s.TalkerCallType != mcptt.Normal && (s.State == floorctl.StartStop || s.State == floorctl.Silence):
		return m.listeningBanner()
	case s.Server != nil && !s.Server.Reachable:
		return banner{alarm, "Server unreachable", "Trying again by itself"}
	case m.hasCall(callctl.Incoming) && s.State != floorctl.HasPermission:
		return banner{waiting, "INCOMING CALL", "Press y to answer, or n to turn it down"}
	case s.State == floorctl.StartStop && (m.hasCall(callctl.Calling) || m.hasCall(callctl.Ringing)):
		return banner{waiting, "Calling", "Press x to give up"}
	case s.Offered:
		return banner{good, "YOUR TURN", "Press Space now to talk, or c to pass"}
	case s.State == floorctl.HasPermission:
		return m.talkingBanner()
	case s.State == floorctl.PendingRequest:
		return banner{waiting, "Asking for the floor", "Start speaking: nothing is lost"}
	case s.State == floorctl.PendingGranted:
		return banner{waiting, "Handing over", "The next talker has been offered the floor"}
	case s.State == floorctl.Queued:
		b := m.listeningBanner()
		b.style, b.detail = waiting, "You are in the queue"
		if s.QueuePosition <= floormsg.MaxPosition {
			b.detail = fmt.Sprintf("You are number %d in the queue", s.QueuePosition)
		}
		return b
	case s.State == floorctl.HasNoPermission:
		return m.listeningBanner()
	default:
		return banner{strong, "The floor is free", "Nobody is talking"}
	}
}

func (m *model) hasCall(phase callctl.Phase) bool {
	return slices.ContainsFunc(m.status.Calls, func(c callctl.Call) bool { return c.Phase == phase })
}

func (m *model) talkingBanner() banner {
	left := m.status.TalkTimeLeft.Duration()
	b := banner{good, urgencyLabel(m.status.TalkerCallType) + "YOU ARE TALKING", fmt.Sprintf("%.0f s left", math.Ceil(left.Seconds()))}
	if m.status.Audience != "" {
		b.headline += " to " + m.status.Audience.Name() + " alone"
	}
	if left < nearLimit || m.status.TalkerCallType != mcptt.Normal {
		b.style = alarm
	}
	return b
}

func (m *model) listeningBanner() banner {
	s := m.status
	if s.Talker == "" {
		return banner{hearing, "Waiting for the next talker", "You are listening"}
	}
	b := banner{hearing, urgencyLabel(s.TalkerCallType) + s.Talker.Name() + " is talking", "You are listening"}
	if s.TalkerCallType != mcptt.Normal {
		b.style = alarm
	}
	return b
}

func urgencyLabel(t mcptt.CallType) string {
	if t == mcptt.Normal {
		return ""
	}
	return t.Shout() + ": "
}
