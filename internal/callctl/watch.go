package callctl

import (
	"time"

	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
)

// In the standard a call whose other end has gone lasts until a time limit, with
// the user talking to nobody or barred from talking. The robust profile watches it.

const (
	// goneAfter without an answer, the other end has gone. The last may have been a late copy.
	goneAfter = 8 * time.Second
	// askAgain is for a question that is not answered, when nothing waits for it.
	askAgain = 250 * time.Millisecond
	// An emergency waits for so many periods, and other presses for so many more,
	// but neither as if the period were shorter than usual.
	hastyPeriods, patientPeriods = 7, 25
	usualPeriod                  = 40 * time.Millisecond
)

// watch keeps asking the other end of a call for a sign of life.
type watch struct {
	watching      bool
	askAt, goneAt mono.Time
	// askedAt is the first question that has had no answer, or Never.
	askedAt, answeredAt mono.Time
	roundTrip           time.Duration
	// checking is set while a press waits for the answer.
	checking bool
}

// answered notes a sign of life, and plans the next question.
func (w *watch) answered(s *shared, askAfter, patience time.Duration) {
	if w.watching && w.askedAt != mono.Never {
		w.roundTrip = max(w.roundTrip*3/4, min(s.now.Sub(w.askedAt), time.Second/2))
	}
	w.watching, w.checking, w.askedAt, w.answeredAt = s.Robust, false, mono.Never, s.now
	w.askAt, w.goneAt = s.now.Add(askAfter), s.now.Add(min(patience+2*w.roundTrip, goneAfter))
}

// check asks at once, unless an answer has just come, and waits for so many periods.
func (w *watch) check(s *shared, periods time.Duration) {
	if w.watching && s.now.Sub(w.answeredAt) > s.Period {
		w.checking, w.askAt = true, s.now
		w.goneAt = min(w.goneAt, s.now.Add(s.periods(periods)+2*w.roundTrip))
	}
}

func (s *shared) periods(n time.Duration) time.Duration { return n * max(s.Period, usualPeriod) }

func (w *watch) deadline() mono.Time {
	if !w.watching {
		return mono.Never
	}
	return min(w.askAt, w.goneAt)
}

// advance reports whether the other end has gone, or else whether to ask it now.
func (w *watch) advance(s *shared) (gone, ask bool) {
	if w.deadline() > s.now {
		return false, false
	}
	w.askedAt, w.askAt = min(w.askedAt, s.now), s.now.Add(askAgain)
	if w.checking || s.talk.Own == mcptt.Emergency {
		w.askAt = s.now.Add(s.Period)
	}
	gone = w.goneAt <= s.now
	return gone, !gone
}
