package timeline

import (
	"cmp"
	"slices"
	"sort"
	"time"

	"mcpttd/internal/floorctl"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/rtpmedia/pcm"
	"mcpttd/internal/terminal/event"
)

// Burst is one turn of a talker.
type Burst struct {
	Stay
	Frames int
	// Peer is set in a private call.
	Peer mcptt.UserID
	// Access is the press that it came of. It is zero for a turn that was offered and not taken.
	Access Access
	trace  trace
}

// trace is an event.VoiceTrace with its time. It has no pieces in a log from the first release, or from a plain daemon.
type trace struct {
	event.VoiceTrace
	at time.Duration
}

// Bursts lists those that have ended, in order.
func (t *Timeline) Bursts() []*Burst {
	if t.bursts != nil {
		return t.bursts
	}
	t.bursts = []*Burst{}
	for _, lane := range t.Lanes {
		t.bursts = append(t.bursts, lane.bursts()...)
	}
	slices.SortStableFunc(t.bursts, func(a, b *Burst) int { return cmp.Compare(a.From, b.From) })
	return t.bursts
}

func (l *Lane) bursts() (bursts []*Burst) {
	accesses := l.Accesses()
	for _, r := range l.Records {
		switch e := r.Event.(type) {
		case event.VoiceSent:
			burst := &Burst{Stay: l.lastTalk(r.Elapsed), Frames: e.Frames, Peer: e.To}
			for ; len(accesses) > 0 && accesses[0].To <= burst.To; accesses = accesses[1:] {
				burst.Access = accesses[0]
			}
			bursts = append(bursts, burst)
		case event.VoiceTrace:
			if e.Own && len(bursts) > 0 {
				bursts[len(bursts)-1].trace = trace{e, r.Elapsed}
			}
		}
	}
	return bursts
}

// lastTalk returns the talk that has ended at about a time.
func (l *Lane) lastTalk(at time.Duration) Stay {
	begun := sort.Search(len(l.Stays), func(i int) bool { return l.Stays[i].From > at })
	for _, stay := range slices.Backward(l.Stays[:begun]) {
		if stay.State == floorctl.HasPermission && stay.To <= at+clockSlack {
			return stay
		}
	}
	return Stay{Span{at, at}, l.Node, floorctl.HasPermission}
}

// WasPrompt reports whether it came of a press that did not wait its turn.
func (b *Burst) WasPrompt() bool { return b.Access.Node != "" && b.Access.IsPrompt() }

// MayBeFile reports whether it spoke a recording, or the log does not say.
func (b *Burst) MayBeFile() bool { return b.trace.File || len(b.trace.Pieces) == 0 }

// has reports whether a frame is the burst's. Without a trace, any is.
func (b *Burst) has(sequence uint16) bool {
	return len(b.trace.Pieces) == 0 || int(sequence-b.trace.Pieces[0].Sequence) < b.Frames
}

// hearing is a burst as one node played it, or a part of one if it was interrupted.
type hearing struct {
	event.VoiceEnd
	from, to time.Duration
	trace    trace
	score    *event.Intelligibility
	// ended is not set if the log ends inside it.
	ended bool
}

func (l *Lane) hearings() (hearings []*hearing) {
	last := new(hearing)
	for _, r := range l.Records {
		switch e := r.Event.(type) {
		case event.VoiceStart:
			last = &hearing{VoiceEnd: event.VoiceEnd{Talker: e.Talker}, from: r.Elapsed}
			hearings = append(hearings, last)
		case event.VoiceEnd:
			last.VoiceEnd, last.to, last.ended = e, r.Elapsed, true
		case event.VoiceTrace:
			if !e.Own {
				last.trace = trace{e, r.Elapsed}
			}
		case event.Intelligibility:
			for _, h := range slices.Backward(hearings) {
				if h.SSRC == e.SSRC && len(h.trace.Pieces) > 0 && h.trace.Pieces[0].Sequence == e.Sequence {
					h.score = &e
					break
				}
			}
		}
	}
	return hearings
}

// burstOf returns the latest of a talker's bursts that a hearing could be of, or nil.
func burstOf(h *hearing, bursts []*Burst) *Burst {
	if len(h.trace.Pieces) == 0 {
		latest := h.from
		if h.ended {
			// Frames that were held back are played at once, but they took their time to be spoken.
			latest = min(latest, h.to-time.Duration(h.Frames-h.Lost-1)*pcm.FrameDuration)
		}
		begun := sort.Search(len(bursts), func(i int) bool { return bursts[i].From > latest+clockSlack })
		if begun == 0 {
			return nil
		}
		return bursts[begun-1]
	}
	// The numbers tell, so the clocks need hardly agree.
	begun := sort.Search(len(bursts), func(i int) bool { return bursts[i].From > h.from+longestFlight })
	for _, burst := range slices.Backward(bursts[:begun]) {
		if burst.has(h.trace.Pieces[0].Sequence) {
			return burst
		}
	}
	return nil
}
