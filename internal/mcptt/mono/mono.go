// Package mono is the time of the protocol packages: instants on a monotonic
// clock that the caller reads, and timers that are only deadlines on it.
package mono

import (
	"math"
	"time"
)

// Time is an instant, counted from an origin that the caller chooses. It has
// no date, so a step of the wall clock cannot reach it.
type Time time.Duration

const (
	// Never is the deadline of something that waits for nothing.
	Never Time = math.MaxInt64
	// LongAgo stands for "has not happened". Subtracting it cannot overflow.
	LongAgo Time = math.MinInt64 / 2
)

// Add returns the instant d after t.
func (t Time) Add(d time.Duration) Time { return t + Time(d) }

// Sub returns the time from u to t.
func (t Time) Sub(u Time) time.Duration { return time.Duration(t - u) }

func (t Time) String() string { return time.Duration(t).String() }
