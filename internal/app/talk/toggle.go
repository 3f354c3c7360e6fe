package talk

import (
	"time"

	tea "charm.land/bubbletea/v2"

	"mcpttd/internal/mcptt"
)

const (
	// repeatGap is longer than the time between two auto-repeats.
	repeatGap = 120 * time.Millisecond
	// repeatDelay is longer than the time before the first.
	repeatDelay = 750 * time.Millisecond
)

// toggle tells a key press from auto-repeat, in a terminal that sends both
// alike. A key that could be the first repeat counts only if no second follows.
type toggle struct{ last time.Time }

// settled is sent a moment after such a key.
type settled struct {
	at      time.Time
	urgency mcptt.CallType
}

// key reports whether a key counts at once, or else may return a command that decides later.
func (t *toggle) key(now time.Time, urgency mcptt.CallType) (counts bool, later tea.Cmd) {
	gap := now.Sub(t.last)
	t.last = now
	switch {
	case gap < repeatGap:
		return false, nil
	case gap < repeatDelay:
		return false, tea.Tick(repeatGap, func(time.Time) tea.Msg { return settled{now, urgency} })
	default:
		return true, nil
	}
}

func (t *toggle) confirms(s settled) bool { return s.at.Equal(t.last) }
