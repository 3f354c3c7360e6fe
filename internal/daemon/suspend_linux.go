package daemon

import (
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// runningClock reads a clock that runs on in a suspend, and that nobody can step.
func runningClock() time.Duration {
	var now unix.Timespec
	// Every kernel that Go supports has this clock. The call is raw for the reason given in rawio.
	_, _, _ = unix.RawSyscall(unix.SYS_CLOCK_GETTIME, unix.CLOCK_BOOTTIME, uintptr(unsafe.Pointer(&now)), 0)
	return time.Duration(now.Nano())
}
