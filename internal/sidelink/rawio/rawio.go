// Package rawio reads, writes and waits with as few wake-ups as Linux allows.
//
// An ordinary system call or timer wakes the Go runtime's monitor thread, which then
// polls until the program is idle again. For a daemon that does a little every 10 ms,
// that costs more than the work. Calls that cannot block need no monitor, so they are
// made here without telling the runtime. Other systems get the ordinary calls.
package rawio

import (
	"io"
	"time"
)

// longestAlarm is as good as never, and fits the seconds of a 32-bit system.
const longestAlarm = 10 * 365 * 24 * time.Hour

// Gate is a stream whose input can be left to gather in the kernel. At first it admits all.
type Gate interface {
	io.ReadWriteCloser
	// Admit lets through all that comes, or else one more read.
	Admit(all bool)
}

// Alarm is a timer for one goroutine. Unlike Go's, it can be put off without a wake-up at the old time.
type Alarm struct {
	C <-chan time.Time
	// Set has it ring after this long, though a ring that was due may still come. It must not follow Close.
	Set   func(time.Duration)
	Close func()
}

// NewAlarm returns an alarm that is not set.
func NewAlarm() *Alarm { return newAlarm(0) }

// NewTicker returns an alarm that rings at each interval.
func NewTicker(interval time.Duration) *Alarm {
	a := newAlarm(interval)
	a.Set(interval)
	return a
}

func newGoAlarm(interval time.Duration) *Alarm {
	if interval > 0 {
		ticker := time.NewTicker(interval)
		return &Alarm{C: ticker.C, Set: ticker.Reset, Close: ticker.Stop}
	}
	timer := time.NewTimer(longestAlarm)
	return &Alarm{C: timer.C, Set: func(d time.Duration) { timer.Reset(d) }, Close: func() { timer.Stop() }}
}
