package scan

import (
	"cmp"
	"slices"
	"time"

	"mcpttd/internal/gateway"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/rtpmedia"
)

const (
	// catchUp is how long a frame waits for the speaker, so that a small overlap costs no words.
	catchUp = 500 * time.Millisecond
	// maxLag is for a burst that has the speaker. It is more than its tone and catchUp together.
	maxLag = 3 * time.Second
)

// burst is one talk burst, or a replay of one.
type burst struct {
	group   Group
	talk    Talk
	heardAt mono.Time
	// stopped is set while the talker has finished, and ended once no frame can follow.
	stopped, ended bool
	waiting        []dueFrame
	played         gateway.Played
	// latest is the highest timestamp so far.
	latest uint32
	// copyOf is set if it has come in another group already. It is then neither played nor kept.
	copyOf *burst
	// skipped is set once a frame has been left out. If that was speech, so is missed, until a replay makes up for it.
	skipped, missed bool
	toldMissed      bool

	// number is 0 until it is long enough to list.
	number    int
	kept      rtpmedia.Kept
	forgotten bool
	replayOf  *burst
}

// dueFrame has the time at which it would begin, if its group had the speaker to itself.
type dueFrame struct {
	rtpmedia.Frame
	due mono.Time
}

func newBurst(g Group, first gateway.Frame) *burst {
	return &burst{
		group: g, talk: Talk{first.Talker, first.Private}, latest: first.Timestamp,
		played: gateway.Played{SSRC: first.SSRC, Timestamp: first.Timestamp},
	}
}

// arrive takes a name and an urgency that come after the first words.
func (b *burst) arrive(now mono.Time, frame gateway.Frame) {
	b.heardAt, b.stopped = now, false
	if int32(frame.Timestamp-b.latest) > 0 {
		b.latest = frame.Timestamp
	}
	b.talk.User, b.talk.CallType = cmp.Or(frame.User, b.talk.User), max(frame.CallType, b.talk.CallType)
}

func (b *burst) isUrgent() bool { return b.replayOf == nil && b.talk.CallType > mcptt.Normal }

func (b *burst) wantsSpeaker(now mono.Time) bool {
	return len(b.waiting) > 0 || !b.stopped && now < b.heardAt.Add(rtpmedia.VoiceGone)
}

func (b *burst) countWaiting() (count int) {
	for _, frame := range b.waiting {
		if !frame.Lost {
			count++
		}
	}
	return count
}

// mayPlay reports whether a burst could have the speaker if no other wanted it.
func (s *Scanner) mayPlay(b *burst) bool {
	switch {
	case s.devices.Deaf:
		return false
	case b.isUrgent():
		return true
	case b.replayOf != nil:
		return !s.press.isDown()
	case s.WantsMicrophone() && b.group != s.press.group:
		// The microphone would pass it on to another group.
		return false
	case s.private.hasPTT && !b.talk.Private, b.talk.Private && s.isEngagedOutside(b.group):
		// An answer to it would go to the other end of the call.
		return false
	default:
		return !s.devices.Muted
	}
}

// standing ranks the bursts of one urgency.
type standing int

const (
	otherGroup standing = iota
	replayed
	selectedGroup
	privateTalk
)

func (s *Scanner) standingOf(b *burst) (mcptt.CallType, standing) {
	switch {
	case b.replayOf != nil:
		return mcptt.Normal, replayed
	case b.talk.Private:
		return b.talk.CallType, privateTalk
	case b.group == s.selected:
		return b.talk.CallType, selectedGroup
	default:
		return b.talk.CallType, otherGroup
	}
}

func (s *Scanner) outranks(a, b *burst) bool {
	urgencyA, standingA := s.standingOf(a)
	urgencyB, standingB := s.standingOf(b)
	return cmp.Or(cmp.Compare(urgencyA, urgencyB), cmp.Compare(standingA, standingB), cmp.Compare(b.group, a.group)) > 0
}

// choose returns the burst that is to have the speaker, or nil.
func (s *Scanner) choose() (best *burst) {
	for _, b := range s.bursts {
		if b.wantsSpeaker(s.now) && s.mayPlay(b) && (best == nil || s.outranks(b, best)) {
			best = b
		}
	}
	return best
}

// isInLine reports whether a burst has the speaker, or only waits for the one before it in its group.
func (s *Scanner) isInLine(b *burst) bool {
	playing := s.speaker.burst
	if playing == nil || playing.replayOf != nil {
		return false
	}
	return b == playing || b.group == playing.group && s.mayPlay(b) && slices.Index(s.bursts, b) > slices.Index(s.bursts, playing)
}

// expiry returns when a burst's next frame is given up.
func (s *Scanner) expiry(b *burst) mono.Time {
	switch {
	case len(b.waiting) == 0, b.replayOf != nil:
		return mono.Never
	case s.isInLine(b):
		return b.waiting[0].due.Add(maxLag)
	default:
		return b.waiting[0].due.Add(catchUp)
	}
}

// followBursts gives up what has waited too long, and hands the speaker to the best of the rest.
func (s *Scanner) followBursts() {
	s.expire()
	s.followPrivateCall()
	// A burst that loses the speaker may be too late already.
	for best := s.choose(); best != s.speaker.burst; best = s.choose() {
		s.switchTo(best)
		s.expire()
	}
	s.bursts = slices.DeleteFunc(s.bursts, func(b *burst) bool {
		return b != s.speaker.burst && (b.replayOf != nil || b.ended && len(b.waiting) == 0)
	})
}

func (s *Scanner) expire() {
	for _, b := range s.bursts {
		for s.expiry(b) <= s.now {
			b.skipFrame()
		}
		if b.missed && b.number != 0 && !b.toldMissed {
			b.toldMissed, s.tones.owesMissed = true, true
			s.tell(b.group, Missed, b.talk.Talker)
		}
	}
}

func (b *burst) skipFrame() {
	frame := b.waiting[0]
	b.waiting, b.skipped = b.waiting[1:], true
	b.missed = b.missed || !frame.Pause && !frame.Filler
}
