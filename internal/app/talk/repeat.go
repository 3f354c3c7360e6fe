package talk

import (
	"time"

	tea "charm.land/bubbletea/v2"
)

const (
	// bounceGap is less than a person needs to press a key twice on purpose.
	bounceGap = 120 * time.Millisecond
	// repeatGap is longer than the time between two auto-repeats, at five a second or more.
	repeatGap = 250 * time.Millisecond
	// repeatDelay is longer than the time before the first, which can be set to a second.
	repeatDelay = 1250 * time.Millisecond
)

// repeatFilter tells a key press from auto-repeat, in a terminal that sends both
// alike. A key that could be the first repeat counts only if no second follows.
type repeatFilter struct {
	last settled
	// doubted is set if the last key has not counted, and pending while it still may.
	doubted, pending bool
}

// settled is sent a moment after such a key.
type settled struct {
	key rune
	at  time.Time
}

// press reports whether a key counts at once, or else may return a command that decides later.
func (f *repeatFilter) press(key rune) (counts bool, later tea.Cmd) {
	this := settled{key, time.Now()}
	gap := this.at.Sub(f.last.at)
	switch {
	case key != f.last.key || gap >= repeatDelay:
		*f = repeatFilter{last: this}
		return true, nil
	case gap < bounceGap || f.doubted && gap < repeatGap:
		*f = repeatFilter{last: this, doubted: true}
		return false, nil
	default:
		*f = repeatFilter{last: this, doubted: true, pending: true}
		return false, tea.Tick(repeatGap, func(time.Time) tea.Msg { return this })
	}
}

// confirms reports whether the key counts after all.
func (f *repeatFilter) confirms(s settled) bool {
	if !f.pending || s != f.last {
		return false
	}
	f.doubted, f.pending = false, false
	return true
}

// interrupt comes before each key. Another key ends auto-repeat, so one that was
// pending counts now, in the order in which the two were pressed.
func (f *repeatFilter) interrupt(key rune) (earlier rune, counts bool) {
	if key != f.last.key {
		earlier, counts = f.last.key, f.pending
		*f = repeatFilter{}
	}
	return earlier, counts
}
