package mono

import "math/bits"

// maxTimers bounds the names in one set, which keeps it free of allocation.
const maxTimers = 16

// Timers is a set of one-shot timers named by small constants. In the zero
// value none is running.
type Timers[Name ~uint8] struct {
	running  uint16
	deadline [maxTimers]Time
}

// Start starts or restarts a timer.
func (s *Timers[Name]) Start(name Name, deadline Time) {
	s.running |= 1 << name
	s.deadline[name] = deadline
}

// Stop stops the named timers, running or not.
func (s *Timers[Name]) Stop(names ...Name) {
	for _, name := range names {
		s.running &^= 1 << name
	}
}

// StopAll stops every timer.
func (s *Timers[Name]) StopAll() { s.running = 0 }

// Running reports whether a timer has been started and has not yet expired.
func (s *Timers[Name]) Running(name Name) bool { return s.running&(1<<name) != 0 }

// Deadline returns when a timer expires, or Never if it is not running.
func (s *Timers[Name]) Deadline(name Name) Time {
	if !s.Running(name) {
		return Never
	}
	return s.deadline[name]
}

// Next returns the earliest deadline, or Never.
func (s *Timers[Name]) Next() Time {
	_, deadline := s.earliest()
	return deadline
}

// Expire stops and returns the earliest timer that is due. Among timers with
// one deadline the lowest name goes first, so runs are repeatable.
func (s *Timers[Name]) Expire(now Time) (Name, bool) {
	name, deadline := s.earliest()
	if deadline > now {
		return 0, false
	}
	s.Stop(name)
	return name, true
}

func (s *Timers[Name]) earliest() (Name, Time) {
	first, deadline := 0, Never
	for rest := s.running; rest != 0; rest &= rest - 1 {
		if i := bits.TrailingZeros16(rest); s.deadline[i] < deadline {
			first, deadline = i, s.deadline[i]
		}
	}
	return Name(first), deadline
}
