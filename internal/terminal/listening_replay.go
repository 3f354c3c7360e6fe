package terminal

import (
	"errors"
	"slices"

	"mcpttd/internal/floorctl"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/rtpmedia/pcm"
)

const (
	// maxReplay is the start of a burst that is kept: the usual talk limit.
	maxReplay = 30 * pcm.Rate
	// minReplay keeps a slip of someone's finger from replacing a real burst.
	minReplay = pcm.Rate / 5
)

// Why a replay is refused.
var (
	ErrNothingHeard = errors.New("there is no talk burst to replay yet")
	ErrFloorInUse   = errors.New("someone is talking or about to; replay when the floor is idle")
)

// replay is the last talk burst heard.
type replay struct {
	last, current [][]int16
	playing       bool
}

func (r *replay) burstStarted() { r.current = nil }

func (r *replay) keep(frame []int16) {
	if len(frame) == 0 || len(r.current)*pcm.FrameSamples >= maxReplay {
		return
	}
	if r.current = append(r.current, frame); len(r.current)*pcm.FrameSamples >= minReplay {
		r.last = r.current
	}
}

// Replay plays the last talk burst again, locally. Live voice or a press ends it.
func (t *Terminal) Replay(now mono.Time) (Output, error) {
	t.now = now
	l := &t.listening
	switch state := t.floor.State(); {
	case l.replay.last == nil:
		return Output{}, ErrNothingHeard
	case state != floorctl.Silence && state != floorctl.StartStop:
		return Output{}, ErrFloorInUse
	}
	l.receiver.Hush()
	l.receiver.Signal(slices.Concat(l.replay.last...))
	l.replay.playing = true
	return t.done(), nil
}

func (l *listening) stopReplay() {
	if l.replay.playing {
		l.replay.playing = false
		l.receiver.Hush()
	}
}
