package gateway

import (
	"fmt"
	"slices"
	"time"

	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/rtpmedia"
)

const (
	// DefaultWait outlasts two bursts of the usual talk limit.
	DefaultWait = time.Minute
	// UrgentWait is the least that urgent speech is kept.
	UrgentWait = 2 * time.Minute
	// MaxWait is the most that any is.
	MaxWait = 5 * time.Minute

	// forgottenAfter without a frame or an End, a burst is over.
	forgottenAfter = 5 * time.Second
	// retryAfter a denial, a burst asks again even if the floor has not become idle.
	retryAfter = 2 * time.Second

	// maxFrames is ten minutes of speech.
	maxBursts, maxFrames = 256, 30_000
)

// CheckWait refuses a limit that is out of range. Less than a second would drop bursts that an idle floor is about to take.
func CheckWait(wait time.Duration) error {
	if wait < time.Second || wait > MaxWait {
		return fmt.Errorf("%v is out of range; use 1s to 5m", wait)
	}
	return nil
}

// Queue has the bursts that wait to be sent to one side, and knows what that side has had.
// Call Choose after each input. It is not safe for concurrent use.
type Queue struct {
	// Lead is how far ahead of real time a burst may be sent, to make up for its wait.
	Lead time.Duration

	bursts []*Burst // the oldest first
	memory memory
	chosen *Burst
	air    air
	// Bursts that are no more urgent than refused wait until retryAt.
	refused mcptt.CallType
	retryAt mono.Time

	now      mono.Time
	outcomes []Outcome
}

// Add takes a frame from a client, whose routine bursts may wait so long.
func (q *Queue) Add(now mono.Time, client ClientID, wait time.Duration, f Frame) {
	q.now = now
	i := slices.IndexFunc(q.bursts, func(b *Burst) bool { return b.takes(client, f) })
	if i < 0 {
		q.End(client, f.SSRC)
		q.memory.forget(now)
		i, q.bursts = len(q.bursts), append(q.bursts, newBurst(client, wait, f))
	}
	b := q.bursts[i]
	if number := b.note(now, f); number >= b.next || q.air.takesLate(b, number) {
		b.keep(keptFrame{number, f.Opus, now})
	}
	for _, r := range q.memory {
		q.cover(b, r)
	}
	q.makeRoom()
}

// End says that no more of a talker's burst is to come.
func (q *Queue) End(client ClientID, talker mcptt.SSRC) {
	for _, b := range q.bursts {
		b.ended = b.ended || b.client == client && b.talker.SSRC == talker
	}
}

// Leave ends all the bursts of a client. What it has passed on is still sent.
func (q *Queue) Leave(client ClientID) {
	for _, b := range q.bursts {
		b.ended = b.ended || b.client == client
	}
}

// Clear drops every burst.
func (q *Queue) Clear() {
	for _, b := range q.bursts {
		q.drop(b, Stopped)
	}
}

// Hear takes each frame that this side has had from a sender, and not from the queue.
func (q *Queue) Hear(now mono.Time, sender mcptt.SSRC, f Frame) {
	q.coverAll(q.memory.note(now, sender, nil, f))
}

// HearEnd follows the last frame of that sender's burst.
func (q *Queue) HearEnd(sender mcptt.SSRC) { q.memory.end(sender) }

// IsRepeat reports whether this side has had a talker's frame from another sender.
func (q *Queue) IsRepeat(now mono.Time, sender, talker mcptt.SSRC, timestamp uint32) bool {
	frame := rtpmedia.Stretch{Talker: talker, First: timestamp, Last: timestamp}
	return slices.ContainsFunc(q.memory, func(r *run) bool {
		return r.sender != sender && r.stretch().Overlaps(frame) && now.Sub(r.at) <= memoryTime
	})
}

func (q *Queue) coverAll(r *run) {
	for _, b := range q.bursts {
		q.cover(b, r)
	}
}

func (q *Queue) cover(b *Burst, r *run) {
	if b != q.air.burst && b.skip(r) {
		b.coveredAt = max(b.coveredAt, r.at)
	}
}

// makeRoom drops the newest of the least urgent.
func (q *Queue) makeRoom() {
	frames := 0
	for _, b := range q.bursts {
		frames += len(b.unsent)
	}
	if frames <= maxFrames && len(q.bursts) <= maxBursts {
		return
	}
	var least *Burst
	for _, b := range q.bursts {
		if len(b.unsent) > 0 && (least == nil || b.urgency() <= least.urgency()) {
			least = b
		}
	}
	if least != nil {
		q.drop(least, NoRoom)
	}
	if len(q.bursts) > maxBursts {
		i := slices.IndexFunc(q.bursts, func(b *Burst) bool { return len(b.unsent) == 0 && b != q.air.burst })
		q.bursts = slices.Delete(q.bursts, max(i, 0), i+1)
	}
}

// drop leaves the burst in the queue until it ends, so that the rest of it is not taken for another.
func (q *Queue) drop(b *Burst, fate Fate) {
	if !b.dropped {
		q.outcomes = append(q.outcomes, b.outcome(fate))
	}
	b.dropped, b.unsent = true, nil
}

// Refused says that the chosen burst was denied the floor.
func (q *Queue) Refused(now mono.Time) {
	if q.chosen != nil {
		q.refused, q.retryAt = q.chosen.urgency(), now.Add(retryAfter)
	}
}

// Idle says that the floor has become free, so a burst that was refused may ask again.
func (q *Queue) Idle() { q.retryAt = mono.LongAgo }

// Choose returns the burst that should have the floor, or nil: the most urgent, and
// of equals the one that was chosen before, or else the oldest. Talker has the floor now.
func (q *Queue) Choose(now mono.Time, talker mcptt.SSRC) *Burst {
	q.now = now
	q.bursts = slices.DeleteFunc(q.bursts, q.settle)
	var best *Burst
	for _, b := range q.bursts {
		// Voice that has come back to where it is being spoken must not interrupt itself.
		if b.talker.SSRC == talker || !q.isReady(b) {
			continue
		}
		if best == nil || b.urgency() > best.urgency() || b.urgency() == best.urgency() && b == q.chosen {
			best = b
		}
	}
	q.chosen = best
	return best
}

// settle drops a burst that has waited too long, and reports whether it is over.
func (q *Queue) settle(b *Burst) bool {
	if b == q.air.burst && q.air.isBusy(q.now) {
		return false
	}
	if b.expiry() <= q.now {
		q.drop(b, TimedOut)
	}
	if b.hasRest() || !b.ended && q.now < b.heardAt.Add(forgottenAfter) {
		return false
	}
	switch {
	case b.dropped:
	case b.sent > 0:
		q.outcomes = append(q.outcomes, b.outcome(Carried))
	default:
		q.outcomes = append(q.outcomes, b.outcome(Duplicate))
	}
	return true
}

func (q *Queue) isReady(b *Burst) bool {
	if b == q.air.burst {
		return q.air.isBusy(q.now)
	}
	return b.hasRest() && b.questionsLeft == 0 && q.readyAt(b) <= q.now
}

// readyAt leaves a talker to another gateway for as long as that is heard to carry them.
func (q *Queue) readyAt(b *Burst) mono.Time {
	at, urgency := max(b.coveredAt.Add(rtpmedia.VoiceGone), b.askAt), b.urgency()
	for _, r := range q.memory {
		if !r.over && r.of == nil && r.SSRC == b.talker.SSRC && r.CallType >= urgency {
			at = max(at, r.at.Add(rtpmedia.VoiceGone))
		}
	}
	if urgency <= q.refused {
		at = max(at, q.retryAt)
	}
	return at
}

// Deadline returns when Take or Choose is next due.
func (q *Queue) Deadline() mono.Time {
	deadline := q.air.deadline(q.Lead)
	for _, b := range q.bursts {
		for _, at := range [...]mono.Time{b.expiry(), b.askAt, q.readyAt(b), b.heardAt.Add(forgottenAfter)} {
			if at > q.now {
				deadline = min(deadline, at)
			}
		}
	}
	return deadline
}

// Outcomes returns those since the last call.
func (q *Queue) Outcomes() []Outcome { return mcptt.Take(&q.outcomes) }

// Waiting counts the bursts that have speech to send and are not on the air.
func (q *Queue) Waiting() (bursts int) {
	for _, b := range q.bursts {
		if b != q.air.burst && b.hasRest() {
			bursts++
		}
	}
	return bursts
}

// Holds reports whether any burst of a client is still to have its outcome.
func (q *Queue) Holds(client ClientID) bool {
	return slices.ContainsFunc(q.bursts, func(b *Burst) bool { return b.client == client && !b.dropped })
}
