package daemon

import (
	"time"

	"golang.org/x/sys/unix"
)

// runningClock reads a clock that runs on in a suspend, and that nobody can step.
func runningClock() time.Duration {
	var now unix.Timespec
	// Every kernel that Go supports has this clock.
	_ = unix.ClockGettime(unix.CLOCK_BOOTTIME, &now)
	return time.Duration(now.Nano())
}
