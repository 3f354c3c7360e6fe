package rawio

import (
	"os"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// newAlarm rings again at each interval, unless that is 0.
func newAlarm(interval time.Duration) *Alarm {
	fd, err := unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_NONBLOCK|unix.TFD_CLOEXEC)
	if err != nil {
		return newGoAlarm(interval)
	}
	file, rung := os.NewFile(uintptr(fd), "alarm"), make(chan time.Time, 1)
	go func() {
		for timer, count := Stream(file), make([]byte, 8); ; {
			if _, err := timer.Read(count); err != nil {
				return
			}
			select {
			case rung <- time.Now():
			default:
			}
		}
	}()
	set := func(d time.Duration) {
		// A time of 0 would switch it off.
		when := unix.ItimerSpec{Value: unix.NsecToTimespec(int64(min(max(d, 1), longestAlarm))), Interval: unix.NsecToTimespec(int64(interval))}
		_, _, _ = unix.RawSyscall6(unix.SYS_TIMERFD_SETTIME, uintptr(fd), 0, uintptr(unsafe.Pointer(&when)), 0, 0, 0)
	}
	return &Alarm{C: rung, Set: set, Close: func() { _ = file.Close() }}
}
