package terminal

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"mcpttd/internal/floorctl"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/rtpmedia"
	"mcpttd/internal/rtpmedia/pcm"
	"mcpttd/internal/terminal/event"
)

const (
	// The oldest bursts go once there are more, or they are longer together.
	maxKeptBursts = 20
	maxKeptVoice  = 2 * time.Minute
)

// ErrFloorInUse refuses a replay.
var ErrFloorInUse = errors.New("someone is talking or about to; replay when the floor is idle")

// ReplayStatus is what can be replayed.
type ReplayStatus struct {
	// Bursts has the newest first.
	Bursts []Burst `json:"bursts"`
	// Replaying is the number of the burst that is being played again, or 0.
	Replaying int `json:"replaying,omitempty"`
}

// Burst is a talk burst that was heard and kept.
type Burst struct {
	// Number counts from 1, and stays with the burst.
	Number int `json:"number"`
	event.Talker
	Length event.Millis `json:"length_ms"`
	// Age is the time since its end.
	Age event.Millis `json:"age_ms"`
	// Only a scanner sets the rest. Missed stands until the user has heard all of it.
	Group   string `json:"group,omitempty"`
	Missed  bool   `json:"missed,omitempty"`
	Private bool   `json:"private,omitempty"`
}

// Note returns what a scanner adds to the talker's name.
func (b Burst) Note() (note string) {
	if b.Group != "" {
		note = " in " + b.Group
	}
	if b.Private {
		note += ", in private"
	}
	if b.Missed {
		note += ", MISSED"
	}
	return note
}

type keptBurst struct {
	number  int // 0 until it is long enough to list
	talker  event.Talker
	frames  rtpmedia.Kept
	heardAt mono.Time
}

// replay is the recent talk bursts.
type replay struct {
	kept    []*keptBurst // newest first
	current *keptBurst
	count   int
	// playing is a burst's number while some of its samples are left to play.
	playing, left int
}

func (r *replay) burstStarted() { r.current = new(keptBurst) }

func (r *replay) keep(now mono.Time, talker event.Talker, frame rtpmedia.Frame) {
	b := r.current
	b.talker, b.heardAt = talker, now
	if b.frames.Add(frame) {
		r.count++
		b.number = r.count
		r.kept = slices.Insert(r.kept, 0, b)
	}
	r.forgetOldest()
}

func (r *replay) forgetOldest() {
	var total time.Duration
	for i, b := range r.kept {
		if total += b.frames.Length(); total > maxKeptVoice || i == maxKeptBursts {
			r.kept = slices.Delete(r.kept, i, len(r.kept))
			return
		}
	}
}

// playback keeps a frame's voice for a replay, and says what kind of sound the frame holds.
func (l *listening) playback(frame rtpmedia.Frame) Playback {
	r := &l.replay
	p := Playback{Frame: frame, Replayed: r.playing != 0}
	if r.left -= len(frame.Tone); r.left <= 0 {
		r.playing, r.left = 0, 0
	}
	if len(frame.Voice) > 0 {
		// A talker's name and urgency can come after its first words, and its last words after its release.
		talker := l.speaker(l.hearing.SSRC, l.origin)
		talker.CallType = max(talker.CallType, l.hearing.CallType, r.current.talker.CallType)
		p.Urgent = talker.CallType > mcptt.Normal
		if !frame.Filler {
			r.keep(l.now, talker, frame)
		}
	}
	return p
}

// ReplayStatus lists the recent talk bursts.
func (t *Terminal) ReplayStatus(now mono.Time) ReplayStatus {
	r := &t.listening.replay
	status := ReplayStatus{Bursts: []Burst{}, Replaying: r.playing}
	for _, b := range r.kept {
		status.Bursts = append(status.Bursts, Burst{
			Number: b.number, Talker: b.talker, Length: event.MillisOf(b.frames.Length()), Age: event.MillisOf(now.Sub(b.heardAt)),
		})
	}
	return status
}

// Replay is ReplayBurst for the last talk burst.
func (t *Terminal) Replay(now mono.Time) (Output, error) {
	return t.ReplayBurst(now, t.listening.replay.count)
}

// ReplayBurst plays a recent talk burst again, locally. Live voice or a press ends it.
func (t *Terminal) ReplayBurst(now mono.Time, number int) (Output, error) {
	t.now = now
	l, r := &t.listening, &t.listening.replay
	i := slices.IndexFunc(r.kept, func(b *keptBurst) bool { return b.number == number })
	switch state := t.floor.State(); {
	case len(r.kept) == 0:
		return Output{}, rtpmedia.ErrNothingKept
	case i < 0:
		return Output{}, fmt.Errorf("%w: choose a number from %d to %d", rtpmedia.ErrNoSuchBurst, r.count-len(r.kept)+1, r.count)
	case state != floorctl.Silence && state != floorctl.StartStop, l.overheard != nil:
		return Output{}, ErrFloorInUse
	}
	burst := r.kept[i]
	l.apply(l.receiver.Flush(now))
	l.receiver.Replay(burst.frames)
	r.playing, r.left = number, pcm.Samples(burst.frames.Length())
	return t.done(), nil
}

func (l *listening) stopReplay() {
	if l.replay.playing != 0 {
		l.replay.playing = 0
		l.receiver.Hush()
	}
}
