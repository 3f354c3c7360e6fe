package scan

import (
	"cmp"
	"time"

	"mcpttd/internal/callctl"
	"mcpttd/internal/gateway"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/rtpmedia"
	"mcpttd/internal/rtpmedia/pcm"
)

// skipMemory outlasts a talker's questions, so that it does not blame its link for what the scanner left out.
const skipMemory = 1500 * time.Millisecond

// group is one daemon, as its lines show it.
type group struct {
	id       Group
	receiver *rtpmedia.Receiver
	// A daemon is neither connected nor gone until the first try has ended.
	connected, gone bool
	// cutOff is set while the daemon cannot reach its group.
	cutOff bool
	lostAt mono.Time
	// releasedAt is when PTT last went up in it.
	releasedAt mono.Time
	// peer is the other end of its private call, and caller that of one which rings.
	peer, caller mcptt.UserID
	// talking is set while the user is on the air there, which may be with a recording.
	talking bool
	// alerts outlast the daemon. A closed one has been dismissed, or is a cancel that it has yet to get.
	alerts    []callctl.KeptAlert
	alarmedAt mono.Time

	// own is the user's last frame and newest anyone else's. Burst is the latest to begin.
	own, newest gateway.Frame
	burst       *burst
	// plannedUntil is when the receiver takes the speaker to run dry.
	plannedUntil mono.Time
	skippedAt    mono.Time
	told         gateway.Sound
}

func newGroup(id Group, receiver *rtpmedia.Receiver) *group {
	return &group{id: id, receiver: receiver, lostAt: mono.LongAgo, releasedAt: mono.LongAgo, plannedUntil: mono.LongAgo, skippedAt: mono.LongAgo}
}

// Receive takes a line from a group's daemon.
func (s *Scanner) Receive(now mono.Time, from Group, line gateway.Line) Output {
	s.now = now
	switch g := s.groups[from]; {
	case line.Hello != nil:
		s.receiveHello(g, *line.Hello)
	case line.Frame != nil && line.Frame.Own:
		g.own, g.talking = *line.Frame, true
	case line.Frame != nil:
		s.receiveFrame(g, *line.Frame)
	case line.End != nil && line.End.Own:
		g.talking = false
	case line.End != nil && g.burst != nil && g.burst.talk.SSRC == line.End.SSRC:
		g.burst.stopped = true
		g.receiver.Stop(now)
	case line.Tone != nil:
		s.receiveTone(g, *line.Tone)
	case line.Pressed != nil:
		s.receivePressed(*line.Pressed)
	case line.Audience != nil:
		g.peer, g.caller = line.Audience.User, line.Audience.Caller
		s.followCall(g)
	case line.Listed != nil:
		g.listAlert(*line.Listed)
	}
	return s.done()
}

func (s *Scanner) receiveHello(g *group, hello gateway.Hello) {
	wasOut, wasConnected := g.isOut(), g.connected
	g.connected, g.gone, g.cutOff = true, false, hello.Problem != ""
	switch {
	case wasOut && !g.cutOff:
		s.signalGroup(g.id)
	case !wasOut && g.cutOff:
		s.signalGone(g)
	}
	if !wasConnected {
		g.told = gateway.Sound{}
		s.restoreAlerts(g)
		s.pressAgain(g)
	}
}

// isOut reports whether nothing can be heard from the group.
func (g *group) isOut() bool { return g.gone || g.cutOff }

// Lose says that a group's daemon has gone, or is still not there.
func (s *Scanner) Lose(now mono.Time, lost Group) Output {
	s.now = now
	if g := s.groups[lost]; !g.gone {
		g.connected, g.gone, g.lostAt = false, true, now
		s.takeVoice(g, g.receiver.Flush(now))
		s.losePress(g)
		g.peer, g.caller, g.talking = "", "", false
		s.signalGone(g)
	}
	return s.done()
}

func (s *Scanner) receiveFrame(g *group, frame gateway.Frame) {
	isEcho := s.isEcho(frame)
	if !isEcho {
		g.newest = frame
		s.takeVoice(g, g.receiver.Play(s.now, frame.Packet()))
	}
	if frame.First && frame.CallType > mcptt.Normal && (isEcho || g.burst != nil && g.burst.copyOf != nil) {
		s.dropAlarm(g.id)
	}
}

func (s *Scanner) takeVoice(g *group, outputs []rtpmedia.Output) {
	for _, output := range outputs {
		switch o := output.(type) {
		case rtpmedia.BurstStarted:
			g.burst = newBurst(g.id, g.newest)
			if g.burst.copyOf = s.originalOf(g.id, g.newest); g.burst.copyOf == nil {
				s.bursts = append(s.bursts, g.burst)
			}
		case rtpmedia.Arrived:
			g.burst.arrive(s.now, g.newest)
		case rtpmedia.Frame:
			s.queueFrame(g, o)
		case rtpmedia.BurstEnded:
			g.burst.stopped, g.burst.ended = true, true
		}
	}
}

func (s *Scanner) queueFrame(g *group, frame rtpmedia.Frame) {
	due := max(g.plannedUntil, s.now)
	if g.plannedUntil = due.Add(frame.Lead + pcm.FrameDuration - frame.Trim); g.burst.copyOf != nil {
		return
	}
	g.burst.waiting = append(g.burst.waiting, dueFrame{frame, due})
	if !frame.Filler {
		s.history.keep(g.burst, frame)
	}
}

// reportSound keeps a daemon from telling a talker that the user heard what they did not.
func (s *Scanner) reportSound(g *group) {
	sound := gateway.Sound{MicrophoneMuted: s.devices.MicrophoneMuted, Deaf: s.devices.Deaf, Engaged: s.isBusyFor(g.id), Elsewhere: s.elsewhere(g.id)}
	if g.burst != nil {
		b := cmp.Or(g.burst.copyOf, g.burst)
		sound.Played = g.burst.played
		sound.Played.Frames = b.played.Frames
		// The talker asks before the speaker has caught up, so frames that are next in line count too.
		inLine := s.isInLine(b)
		if inLine {
			sound.Played.Frames += b.countWaiting()
		}
		if b.skipped || !inLine && len(b.waiting) > 0 {
			g.skippedAt = g.burst.heardAt
		}
	}
	sound.Muted = s.devices.Muted || s.devices.Deaf || s.now < g.skippedAt.Add(skipMemory)
	if sound != g.told {
		g.told = sound
		s.send(g.id, gateway.UserLine{Sound: &sound})
	}
}
