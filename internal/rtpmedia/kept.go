package rtpmedia

import (
	"errors"
	"time"

	"mcpttd/internal/rtpmedia/pcm"
)

const (
	// maxKept is the start of a burst that is kept: the usual talk limit.
	maxKept = 30 * time.Second
	// minKept keeps a slip of someone's finger out of the list.
	minKept = 200 * time.Millisecond
)

// Why a replay is refused.
var (
	ErrNothingKept = errors.New("there is no talk burst to replay yet")
	ErrNoSuchBurst = errors.New("there is no such talk burst")
)

// Kept is the frames of a talk burst, for a replay.
type Kept [][]int16

// Add reports whether this frame has made the burst long enough to list.
func (k *Kept) Add(voice []int16) (isNew bool) {
	if k.Length() < maxKept {
		*k = append(*k, voice)
	}
	return k.Length() == minKept
}

// Length returns how long it plays.
func (k *Kept) Length() time.Duration { return time.Duration(len(*k)) * pcm.FrameDuration }
