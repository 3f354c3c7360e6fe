package gateway

import (
	"time"

	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/rtpmedia"
)

// A gateway that has been away does not know what its group has had meanwhile, from
// another gateway or from itself before a restart. So it asks the members before it presses.

const questions, questionGap = 3, 100 * time.Millisecond

// doubt holds a burst back until its questions have had time to be answered.
type doubt struct {
	questionsLeft int
	askAt         mono.Time
}

func doubtIf(isDoubtful bool) doubt {
	if isDoubtful {
		return doubt{questions, mono.LongAgo}
	}
	return doubt{askAt: mono.LongAgo}
}

// Away says that this side cannot be heard now, so there is doubt about all that waits.
func (q *Queue) Away() {
	for _, b := range q.bursts {
		b.doubt = doubtIf(true)
	}
}

// Questions returns the stretches to ask about now. Call it before Choose, unless the side is away.
func (q *Queue) Questions(now mono.Time) (stretches []rtpmedia.Stretch) {
	for _, b := range q.bursts {
		if b.questionsLeft > 0 && b.askAt <= now && b.hasRest() {
			b.questionsLeft, b.askAt = b.questionsLeft-1, now.Add(questionGap)
			stretches = append(stretches, b.stretch())
		}
	}
	return stretches
}

// Answer returns the latest part of a stretch that this side has had, if it has had any.
func (q *Queue) Answer(now mono.Time, asked rtpmedia.Stretch) (had rtpmedia.Stretch, ok bool) {
	q.memory.forget(now)
	for _, r := range q.memory {
		if r.stretch().Overlaps(asked) && (!ok || framesBetween(had.Last, r.last) > 0) {
			had, ok = r.stretch(), true
		}
	}
	return had, ok
}

// Learn takes another member's answer.
func (q *Queue) Learn(now mono.Time, had rtpmedia.Stretch) {
	q.coverAll(&run{Talker: Talker{SSRC: had.Talker}, first: had.First, last: had.Last, at: now.Add(-rtpmedia.VoiceGone)})
}
