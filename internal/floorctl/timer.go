package floorctl

import (
	"time"

	"mcpttd/internal/mcptt"
)

// Timer names a timer of table 11.1.2-1, or one of the robust profile.
type Timer uint8

// The standard's timers.
const (
	T201 Timer = iota // Floor Request
	T203              // end of RTP media
	T204              // Floor Queue Position Request
	T205              // Floor Granted
	T206              // stop talking warning
	T207              // stop talking
	T230              // inactivity
	T233              // pending user action

	repeatRelease // the next copy of a Floor Release
	retry         // a request that met a hand-over
	giveUp        // a request that nobody answers
	poll          // a queued member wonders whether it missed its grant
	rejoin        // a member's turn to rebuild a lost queue
	insist        // an urgent press makes itself known again
)

var timerNames = mcptt.Names[Timer]{
	T201: "T201", T203: "T203", T204: "T204", T205: "T205",
	T206: "T206", T207: "T207", T230: "T230", T233: "T233",
	repeatRelease: "repeat_release", retry: "retry", giveUp: "give_up", poll: "poll", rejoin: "rejoin", insist: "insist",
}

func (t Timer) String() string { return timerNames.Of(t) }

func (p *Participant) start(t Timer, d time.Duration) { p.timers.Start(t, p.now.Add(d)) }

// keepRunning starts a timer, but does not restart one.
func (p *Participant) keepRunning(t Timer, d time.Duration) {
	if !p.timers.Running(t) {
		p.start(t, d)
	}
}

// Limits of the robust profile. Those below that are methods stretch with
// T201, because a long sidelink period delivers voice in bursts.
const (
	releaseCopies = 3
	maxPolls      = 12
	// maxVoiceGap is the longest gap that counts as the network's habit.
	maxVoiceGap   = 300 * time.Millisecond
	retryInterval = 200 * time.Millisecond
	// smoothGap is the longest gap in voice on a link that neither loses nor clumps it.
	smoothGap = 50 * time.Millisecond
	// So many packets with none of the talker's show that it has stopped. It takes more to
	// replace urgent voice, and most from a rival who was talking all along: every run of losses gives it a chance.
	packetsToReplace, packetsToReplaceUrgent, packetsToReplaceRival = 3, 10, 25
	// An urgent talker sends its first few Floor Takens quickly, and the rest at this interval.
	quickTellings, tellingInterval = 3, 400 * time.Millisecond
)

// requestWindow is how long an unanswered request takes to win the floor.
func (p *Params) requestWindow() time.Duration { return time.Duration(p.C201) * p.T201 }

// quietAfter is the gap after which another member may replace the arbitrator.
// It is shorter than requestWindow, so the next talker is never turned away.
func (p *Params) quietAfter() time.Duration { return max(2*p.T201, 80*time.Millisecond) }

// goneAfter is the gap that the network is unlikely to explain: a dozen frames,
// or twice the gaps seen lately, which on Wi-Fi are far longer.
func (p *Participant) goneAfter() time.Duration {
	return max(6*p.params.T201, 240*time.Millisecond, 2*p.voiceGap)
}

// overlapLimit is how long the winner of a conflict waits for the loser to yield.
func (p *Params) overlapLimit() time.Duration { return max(2*p.requestWindow(), time.Second) }

// giveUpAfter is how long a request may stay pending.
func (p *Params) giveUpAfter() time.Duration { return max(5*p.requestWindow(), 2*time.Second) }

// InsistAfter is how long an urgent press that is not on the air waits to ask again.
func (p *Params) InsistAfter() time.Duration { return max(4*p.T201, 160*time.Millisecond) }

// seizeAfter is how long an urgent request waits for a lesser talker to answer.
func (p *Params) seizeAfter() time.Duration {
	return max(2*(p.requestWindow()+p.T201), 320*time.Millisecond)
}
