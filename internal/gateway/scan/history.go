package scan

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/rtpmedia"
	"mcpttd/internal/rtpmedia/pcm"
	"mcpttd/internal/rtpmedia/tone"
)

const (
	// Bursts are forgotten once there are more, or they are longer together.
	maxKeptBursts = 40
	maxKeptVoice  = 5 * time.Minute
)

// Why a replay is refused.
var (
	ErrBusy = errors.New("PTT is down, or talk that comes first is playing; replay when that is over")
	ErrDeaf = errors.New("there is no speaker to replay it on; see the status for the cause")
)

// history is the recent bursts of every group, heard or not.
type history struct {
	bursts []*burst // oldest first
	count  int
}

func (h *history) keep(b *burst, frame rtpmedia.Frame) {
	if !b.forgotten && b.kept.Add(frame) {
		h.count++
		b.number, h.bursts = h.count, append(h.bursts, b)
	}
	for len(h.bursts) > maxKeptBursts || h.length() > maxKeptVoice {
		h.forgetOne()
	}
}

func (h *history) length() (total time.Duration) {
	for _, b := range h.bursts {
		total += b.kept.Length()
	}
	return total
}

// forgetOne takes what the user has heard before what they have not, and routine talk before urgent.
func (h *history) forgetOne() {
	i := slices.IndexFunc(h.bursts, func(b *burst) bool { return !b.missed && b.ended && len(b.waiting) == 0 })
	if i < 0 {
		i = max(0, slices.IndexFunc(h.bursts, func(b *burst) bool { return !b.isUrgent() }))
	}
	b := h.bursts[i]
	h.bursts = slices.Delete(h.bursts, i, i+1)
	b.kept, b.forgotten = nil, true
}

func (h *history) find(match func(*burst) bool) *burst {
	if i := slices.IndexFunc(h.bursts, match); i >= 0 {
		return h.bursts[i]
	}
	return nil
}

func (h *history) oldestMissed() *burst { return h.find(func(b *burst) bool { return b.missed }) }

func (h *history) list(now mono.Time) (kept []Kept) {
	for _, b := range slices.Backward(h.bursts) {
		kept = append(kept, Kept{Number: b.number, Group: b.group, Talk: b.talk, Missed: b.missed, Length: b.kept.Length(), Age: now.Sub(b.heardAt)})
	}
	return kept
}

// Replay plays the oldest burst that was missed, or else the last one. During a replay it goes on to the next that was missed.
func (s *Scanner) Replay(now mono.Time) (Output, error) {
	if s.now = now; len(s.history.bursts) == 0 {
		return s.refuseReplay(rtpmedia.ErrNothingKept)
	}
	replaying := s.Status(now).Replaying
	if b := s.history.find(func(b *burst) bool { return b.missed && b.number > replaying }); b != nil {
		return s.ReplayBurst(now, b.number)
	}
	return s.ReplayBurst(now, s.history.bursts[len(s.history.bursts)-1].number)
}

// ReplayBurst plays a kept burst. A press ends that, and so does talk that is urgent, private or in the selected group.
func (s *Scanner) ReplayBurst(now mono.Time, number int) (Output, error) {
	s.now = now
	kept := s.history.find(func(b *burst) bool { return b.number == number })
	if kept == nil {
		return Output{}, fmt.Errorf("%w: choose a number from the list", rtpmedia.ErrNoSuchBurst)
	}
	replay := &burst{group: kept.group, talk: kept.talk, heardAt: mono.LongAgo, stopped: true, ended: kept.ended, replayOf: kept}
	// Its frames are decoded as they are played.
	replay.kept, replay.waiting = kept.kept, make([]dueFrame, len(kept.kept))
	switch playing := s.speaker.burst; {
	case s.devices.Deaf:
		return Output{}, ErrDeaf
	case !s.mayPlay(replay), playing != nil && playing.replayOf == nil && s.outranks(playing, replay):
		return s.refuseReplay(ErrBusy)
	}
	s.bursts = append(slices.DeleteFunc(s.bursts, func(b *burst) bool { return b.replayOf != nil }), replay)
	return s.done(), nil
}

// refuseReplay answers a button, whose user sees no error.
func (s *Scanner) refuseReplay(err error) (Output, error) {
	if !s.WantsMicrophone() {
		s.signal(NoGroup, tone.Denied)
	}
	return s.done(), err
}

// nextReplayed counts a burst as heard at its last frame, unless it was still going on when the replay began.
func (s *Scanner) nextReplayed(replay *burst) Sound {
	voice := replay.kept.Voice(len(replay.kept)-len(replay.waiting), s.params.ReplayDecoder)
	if replay.waiting = replay.waiting[1:]; len(replay.waiting) == 0 && replay.ended {
		replay.replayOf.missed = false
	}
	return Sound{Frame: rtpmedia.Frame{Tone: pcm.Mix(voice, s.tones.take())}, Replayed: true}
}
