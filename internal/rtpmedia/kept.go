package rtpmedia

import (
	"errors"
	"slices"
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

// Kept is a talk burst for a replay. It is kept as it came, which takes a sixth of the memory that its sound would.
type Kept []coded

// Add reports whether this frame has made the burst long enough to list.
func (k *Kept) Add(f Frame) (isNew bool) {
	if k.Length() < maxKept {
		*k = append(*k, coded{f.coded.from, slices.Clone(f.coded.payload)})
	}
	return k.Length() == minKept
}

// Length returns how long it plays.
func (k *Kept) Length() time.Duration { return time.Duration(len(*k)) * pcm.FrameDuration }

// Voice decodes a frame. The decoder must have had those before it, and nothing else meanwhile.
func (k *Kept) Voice(i int, d Decoder) []int16 {
	if i == 0 {
		d.Reset()
	}
	voice, _ := (*k)[i].decode(d)
	return voice
}

// Replay plays a kept burst as a local sound, until Hush or the next burst. Flush must come first.
func (r *Receiver) Replay(burst Kept) {
	r.Hush()
	r.replay, r.replayed = burst, 0
	r.feedReplay()
}

func (r *Receiver) feedReplay() {
	if r.replayed < len(r.replay) && len(r.playout.tone) == 0 {
		r.playout.tone = r.replay.Voice(r.replayed, r.decoder)
		r.replayed++
	}
}
