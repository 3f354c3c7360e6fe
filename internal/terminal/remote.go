package terminal

import (
	"cmp"
	"errors"
	"time"

	"mcpttd/internal/callctl"
	"mcpttd/internal/floorctl"
	"mcpttd/internal/gateway"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/mcptt/ptt"
	"mcpttd/internal/rtpmedia"
	"mcpttd/internal/rtpmedia/pcm"
)

// The user may be at a client, such as a scanner. Its presses are the user's own, and
// speak through its microphone. One client at a time can also have the speaker.

// audienceCheck finds the end of the moment in which a private call that is over still has the press.
const audienceCheck = 50 * time.Millisecond

var errNoSpeaker = errors.New("this client does not have the speaker; connect with speaker=true")

// lentSpeaker is what is known of the client that has the speaker.
type lentSpeaker struct {
	// client is 0 while the speaker is this node's own.
	client gateway.ClientID
	sound  gateway.Sound
	// audience is what the client was last told.
	audience gateway.Audience
	// first is where the present burst began, or zero until it has a frame.
	first gateway.Played
}

// LendSpeaker sends the tones to a client, and takes its word for what is played. With 0 that ends.
func (t *Terminal) LendSpeaker(now mono.Time, client gateway.ClientID) Output {
	t.now = now
	t.listening.hush()
	t.lent = lentSpeaker{client: client, first: t.lent.first}
	t.tellMuted()
	for _, alert := range t.Status(now).Alerts {
		t.channel.tellAlert(alert.User)
	}
	return t.done()
}

// RestoreAlert takes an alert that the client has kept, and tells it what the list now has for that member.
func (t *Terminal) RestoreAlert(now mono.Time, client gateway.ClientID, alert callctl.KeptAlert) (Output, error) {
	if t.now = now; client != t.lent.client {
		return Output{}, errNoSpeaker
	}
	t.channel.restoreAlert(alert)
	return t.done(), nil
}

// SetSound takes a client's word on its devices.
func (t *Terminal) SetSound(now mono.Time, client gateway.ClientID, sound gateway.Sound) (Output, error) {
	if t.now = now; client != t.lent.client {
		return Output{}, errNoSpeaker
	}
	t.lent.sound = sound
	if t.tellMuted(); sound.Engaged {
		// Two groups have answered a call at the same moment.
		t.channel.hangUp()
	}
	return t.done(), nil
}

// Speak is Capture for a client's microphone.
func (t *Terminal) Speak(now mono.Time, client gateway.ClientID, speech []byte) Output {
	return t.captureFrom(now, client, pcm.Decode(speech))
}

// WithdrawClient is Withdraw for one input of a client, or for all if none is named.
// A request that the client has left in the queue goes too.
func (t *Terminal) WithdrawClient(now mono.Time, client gateway.ClientID, input string) Output {
	t.now = now
	wasHeld := t.letGo(ptt.Withdrawn, func(in heldInput) bool { return in.client == client && (input == "" || in.name == input) })
	if wasHeld || t.press.microphone == client {
		t.leaveQueue()
	}
	return t.done()
}

// microphone returns the client whose microphone counts now, or 0 for this node's own.
// Between presses it only teaches the terminal the noise of the room.
func (t *Terminal) microphone() gateway.ClientID {
	if t.press.wantsMicrophone() {
		return t.press.microphone
	}
	return t.lent.client
}

// chooseMicrophone prefers a client's. With PTT up it keeps the last, for the last words.
func (p *press) chooseMicrophone() {
	if !p.has(heldInput.usesMicrophone) {
		return
	}
	p.microphone = 0
	for _, in := range p.inputs {
		if in.usesMicrophone() {
			p.microphone = cmp.Or(in.client, p.microphone)
		}
	}
}

func (t *Terminal) isMicrophoneMuted() bool {
	if t.press.microphone == 0 {
		return t.microphoneMuted
	}
	return t.press.microphone == t.lent.client && t.lent.sound.MicrophoneMuted
}

// admitAudience denies a press that was made for a private call which has gone.
func (t *Terminal) admitAudience(p Press) bool {
	audience := t.press.audience
	if !t.press.has(heldInput.isActive) {
		audience = t.channel.audience(p.Type)
	}
	if p.To != "" && p.To != audience {
		t.refusePress(p, floorctl.NoCall)
		return false
	}
	return true
}

func (s *shared) tellSpeaker(line gateway.Line) {
	if s.lent.client != 0 {
		s.out.Voice = append(s.out.Voice, SharedLine{Line: line, To: s.lent.client})
	}
}

func (t *Terminal) followAudience() {
	if t.lent.client == 0 {
		return
	}
	audience := gateway.Audience{User: t.channel.audience(mcptt.Normal), Caller: t.channel.caller()}
	if audience != t.lent.audience {
		t.lent.audience = audience
		t.tellSpeaker(gateway.Line{Audience: &audience})
	}
}

func (l *lentSpeaker) deadline(now mono.Time) mono.Time {
	if l.audience.User == "" {
		return mono.Never
	}
	return now.Add(audienceCheck)
}

func (l *lentSpeaker) noteArrival(p rtpmedia.Packet) {
	if l.first.SSRC == 0 {
		l.first = gateway.Played{SSRC: cmp.Or(p.Origin, p.SSRC), Timestamp: p.Timestamp}
	}
}

// played returns how many of the present burst's packets the client has played. Its word on an earlier burst counts for nothing.
func (l *lentSpeaker) played(received uint16) uint16 {
	told := l.sound.Played
	if told.SSRC != l.first.SSRC || int32(told.Timestamp-l.first.Timestamp) < 0 {
		return 0
	}
	return uint16(min(max(told.Frames, 0), int(received)))
}
