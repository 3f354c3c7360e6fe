package daemon

import (
	"testing"
	"time"

	"mcpttd/internal/terminal"
)

// sleeper is a node that adds up what it is told.
type sleeper struct {
	terminal.Node
	slept time.Duration
}

func (s *sleeper) Slept(d time.Duration) { s.slept += d }

func TestTheNodeIsToldOfEachSuspendOnce(t *testing.T) {
	node, l := new(sleeper), newLoop("alice", Options{})
	var lead time.Duration
	l.node, l.sleep = node, sleepMeter{clock: func() time.Duration { return time.Since(l.origin) + lead }}
	for _, change := range []time.Duration{0, 8 * time.Hour, 0, -24 * time.Hour, time.Hour} {
		lead += change
		l.now()
	}
	if got := node.slept.Round(time.Minute); got != 9*time.Hour {
		t.Errorf("it was told of %v", got)
	}
}
