package mono

import (
	"slices"
	"testing"
)

func TestTimersExpireByDeadlineThenByName(t *testing.T) {
	var timers Timers[uint8]
	timers.Start(3, 10)
	timers.Start(1, 10)
	timers.Start(2, 5)
	timers.Start(4, 1)
	timers.Start(4, 11)
	timers.Start(5, 2)
	timers.Stop(5)

	var expired []uint8
	for name, ok := timers.Expire(10); ok; name, ok = timers.Expire(10) {
		expired = append(expired, name)
	}
	if want := []uint8{2, 1, 3}; !slices.Equal(expired, want) {
		t.Errorf("expired %v, want %v", expired, want)
	}
	if timers.Next() != 11 || timers.Deadline(2) != Never {
		t.Errorf("next = %v and timer 2 is due at %v, want 11ns and never", timers.Next(), timers.Deadline(2))
	}
}
