// Package scan is the decisions of a scanner: one speaker and one PTT for several daemons.
//
//	a daemon's lines --> group --> burst --> speaker <-- tones, replay
//	buttons, microphone --> press --> one daemon
//
// Every burst is decoded and kept. The speaker plays the one that ranks highest, a frame
// at a time, so that another can take its place at once.
package scan

import (
	"time"

	"mcpttd/internal/gateway"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/rtpmedia"
)

// MaxGroups can be told apart by their tones, and chosen with one key.
const MaxGroups = 9

// Group is a place in the list of groups, from 0.
type Group int

// NoGroup stands where there is none.
const NoGroup Group = -1

// Params configures a scanner.
type Params struct {
	// Decoders has one for each group.
	Decoders      []rtpmedia.Decoder
	ReplayDecoder rtpmedia.Decoder
	// LiveSpeaker is set if the sound goes to a device, and not to a file or a pipe.
	LiveSpeaker bool
	Tones       bool
}

// Devices is the state of the speaker and the microphone.
type Devices struct {
	// Muted keeps routine voice from the speaker, and Deaf is a speaker that nothing can be heard from.
	Muted, Deaf     bool
	MicrophoneMuted bool
}

// Output is what one input caused.
type Output struct {
	Lines []Sent
	Sound []Sound
	News  []News
	// Pressed names the inputs as the caller has.
	Pressed []gateway.Pressed
}

// Sent is a line for one group's daemon.
type Sent struct {
	To Group
	gateway.UserLine
}

// Sound is the next piece for the speaker.
type Sound struct {
	rtpmedia.Frame
	// Urgent marks voice that no mute may silence. Replayed says that Frame.Tone has a replay.
	Urgent, Replayed bool
}

// News is something to tell the user about a group.
type News struct {
	Group  Group
	Kind   NewsKind
	Talker gateway.Talker
}

// NewsKind is what has happened.
type NewsKind string

// The kinds.
const (
	Selected NewsKind = "selected"
	Playing  NewsKind = "playing"
	Missed   NewsKind = "missed"
	// Alert is for a group that PTT does not go to. The caller learns of it from the daemon's events.
	Alert NewsKind = "alert"
)

// Scanner is not safe for concurrent use. Each input carries the time and returns what it caused.
type Scanner struct {
	params   Params
	devices  Devices
	groups   []*group
	selected Group
	press    press
	private  privateCall
	// bursts are those with frames still to come or to be played, oldest first.
	bursts  []*burst
	history history
	speaker speaker
	tones   tones

	now mono.Time
	out Output
}

// New returns a scanner with the first group selected, and no daemon connected.
func New(params Params) *Scanner {
	s := &Scanner{
		params:  params,
		press:   press{group: NoGroup, releasedAt: mono.LongAgo},
		private: privateCall{group: NoGroup},
		speaker: speaker{busyUntil: mono.LongAgo, voiceAt: mono.LongAgo},
		tones:   tones{remindAt: mono.Never},
	}
	for i, decoder := range params.Decoders {
		s.groups = append(s.groups, newGroup(Group(i), rtpmedia.NewReceiver(decoder, params.LiveSpeaker)))
	}
	return s
}

// SetDevices says what the user can hear, and whether they can be heard.
func (s *Scanner) SetDevices(now mono.Time, devices Devices) Output {
	s.now, s.devices = now, devices
	return s.done()
}

// Select chooses the group of the next press. A press that is down stays where it is.
func (s *Scanner) Select(now mono.Time, g Group) Output {
	s.now, s.selected = now, g
	s.private = privateCall{group: s.private.group, peer: s.private.peer, hasPTT: s.private.group == g && s.private.peer != ""}
	s.tell(g, Selected, gateway.Talker{})
	s.signalSelection(s.groups[g])
	return s.done()
}

// Selected returns the group that the user has chosen.
func (s *Scanner) Selected() Group { return s.selected }

// SelectNext goes round the groups. From a private call in another group it first comes back to the selected one.
func (s *Scanner) SelectNext(now mono.Time) Output {
	if s.isDiverted() {
		return s.Select(now, s.selected)
	}
	return s.Select(now, (s.selected+1)%Group(len(s.groups)))
}

// Deadline returns when Advance is next due.
func (s *Scanner) Deadline() mono.Time {
	deadline := min(s.speakerDeadline(), s.tones.remindAt, s.upcoming(s.press.tailEnd()))
	for _, g := range s.groups {
		deadline = min(deadline, g.receiver.Deadline(), g.alarmDue(), s.upcoming(g.skippedAt.Add(skipMemory)), s.upcoming(g.lostAt.Add(reactionTime)))
	}
	return deadline
}

func (s *Scanner) upcoming(at mono.Time) mono.Time {
	if at <= s.now {
		return mono.Never
	}
	return at
}

// Advance does whatever time has made due.
func (s *Scanner) Advance(now mono.Time) Output {
	s.now = now
	for _, g := range s.groups {
		s.takeVoice(g, g.receiver.Advance(now))
		s.soundAlerts(g)
	}
	if s.tones.remindAt <= now {
		s.remindOfGone()
	}
	return s.done()
}

func (s *Scanner) done() Output {
	s.followBursts()
	s.followTurn()
	s.play()
	for _, g := range s.groups {
		s.reportSound(g)
	}
	return mcptt.Take(&s.out)
}

func (s *Scanner) tell(g Group, kind NewsKind, talker gateway.Talker) {
	s.out.News = append(s.out.News, News{g, kind, talker})
}

func (s *Scanner) send(g Group, line gateway.UserLine) {
	if s.groups[g].connected {
		s.out.Lines = append(s.out.Lines, Sent{g, line})
	}
}

// Status is a scanner at one moment.
type Status struct {
	// Target is where PTT is down, or else where a routine press would go. Playing may be NoGroup.
	Selected, Target, Playing Group
	// Talking has the latest burst of each group in which one goes on, or is still to be played.
	Talking map[Group]Talk
	// Held names the inputs that are holding PTT, and Urgency is the greatest of theirs.
	Held    []string
	Urgency mcptt.CallType
	// Peer is the other end of the private call, which is in the group Called.
	Peer   mcptt.UserID
	Called Group
	// Kept has the newest first. Replaying is the number of one, or 0.
	Kept      []Kept
	Replaying int
}

// Talk is who speaks in a burst.
type Talk struct {
	gateway.Talker
	Private bool
}

// Kept is a burst that can be replayed.
type Kept struct {
	Number int
	Group  Group
	Talk
	// Missed is set until the user has heard all of it.
	Missed      bool
	Length, Age time.Duration
}

// Status returns a copy of the scanner's status.
func (s *Scanner) Status(now mono.Time) Status {
	status := Status{
		Selected: s.selected, Target: s.Target(mcptt.Normal), Playing: NoGroup, Talking: map[Group]Talk{},
		Held: []string{}, Kept: s.history.list(now), Peer: s.private.peer, Called: s.private.group,
	}
	for _, b := range s.bursts {
		if b.wantsSpeaker(now) && b.replayOf == nil {
			status.Talking[b.group] = b.talk
		}
	}
	for _, in := range s.press.inputs {
		if in.isActive() {
			status.Held, status.Urgency = append(status.Held, in.name), max(status.Urgency, in.urgency)
		}
	}
	switch b := s.speaker.burst; {
	case b == nil:
	case b.replayOf != nil:
		status.Replaying = b.replayOf.number
	default:
		status.Playing = b.group
	}
	return status
}
