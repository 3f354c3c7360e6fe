// Package terminal is one MCPTT terminal: floor control and voice, joined to
// the user's buttons on one side and to datagrams on the other.
//
// It has no sockets, clock or goroutines. Every input carries the time and
// returns what it caused, so the daemon and the simulator run the same code.
package terminal

import (
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"mcpttd/internal/callctl"
	"mcpttd/internal/floorctl"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/mcptt/transport"
	"mcpttd/internal/rtpmedia"
	"mcpttd/internal/rtpmedia/tone"
	"mcpttd/internal/secure"
	"mcpttd/internal/terminal/event"
	"mcpttd/internal/terminal/impair"
)

// Params configures a terminal.
type Params struct {
	Floor floorctl.Params
	// SSRC is drawn at random if it is 0.
	SSRC  mcptt.SSRC
	Tones bool
	// Sidetone asks for this terminal's own speech in Output.Playback.
	Sidetone bool
	// Recording, if set, stands in for the microphone: each press speaks it.
	Recording []int16
	Emulation impair.Emulation
	// Key, if set, encrypts everything. The randomness must then be unpredictable.
	Key *secure.Key

	// Calls also names the group to a server.
	Calls callctl.Params
	// HangTime is T230 in private and broadcast calls.
	HangTime time.Duration
	// Addresses are the members' that are configured. Others are called on CallPort.
	Addresses map[mcptt.UserID]netip.AddrPort
	CallPort  uint16
	// Server is nil off-network.
	Server *ServerParams

	Encoder rtpmedia.Encoder
	// Decoder may be nil if nothing listens.
	Decoder rtpmedia.Decoder
}

// Output is what one input caused.
type Output struct {
	Datagrams []transport.Datagram
	Events    []event.Event
	// Playback is in order: each burst's frames lie between its start and end.
	Playback []Playback
	// Ended lists the presses that are over, whoever ended them.
	Ended []Ending
}

// Playback is a piece of sound, or the edge of a talk burst.
type Playback struct {
	Frame rtpmedia.Frame
	// Edge is an event.VoiceStart or an event.VoiceEnd in place of a frame.
	Edge event.Event
	// Own marks this terminal's own speech, which is for recording and not for
	// the speaker. Its bursts can overlap the end of one that is being heard.
	Own bool
}

// Terminal is not safe for concurrent use.
type Terminal struct {
	params Params
	random *rand.Rand
	ssrc   mcptt.SSRC

	floor    floorControl
	sender   *rtpmedia.Sender
	receiver *rtpmedia.Receiver
	notch    tone.Notch
	radio    *impair.Radio[transport.Datagram]

	calls *callctl.Control
	sessions
	ringAt mono.Time
	server *serverLink // nil off-network

	inputs    []heldInput
	pressedAt mono.Time
	talker    *event.Talker
	hearing   event.Talker // whose burst is playing
	replay    replay
	burstSent int // frames of my own burst so far

	guard    *secure.Guard // nil without a key
	keyFault keyFault
	members  members
	echoes   echoes
	counters Counters

	// The input being handled.
	now mono.Time
	out Output
}

// New returns a terminal that has not started.
func New(params Params, random *rand.Rand) *Terminal {
	t := &Terminal{params: params, random: random, ssrc: params.SSRC, ringAt: mono.Never}
	if t.ssrc == 0 {
		t.ssrc = t.drawSSRC()
	}
	t.floor, t.calls = floorctl.New(params.Floor, t.ssrc), callctl.New(params.Calls, random)
	if params.Server != nil {
		t.server = t.newServerLink()
		t.floor = t.server.participant
	}
	t.sender = rtpmedia.NewSender(params.Encoder, t.ssrc, uint16(random.Uint32()), random.Uint32())
	t.radio = impair.NewRadio[transport.Datagram](params.Emulation, random)
	t.receiver = rtpmedia.NewReceiver(params.Decoder)
	return t
}

// Start joins the group's standing call, or begins to attach to the server.
func (t *Terminal) Start(now mono.Time) Output {
	t.now = now
	if t.params.Key != nil {
		t.guard = secure.NewGuard(now, t.params.Key, t.ssrc, t.random)
	}
	t.emit(event.Started{User: t.params.Floor.User, SSRC: t.ssrc})
	if t.server != nil {
		t.applySession(t.server.session.Start(now))
	} else if !t.params.Calls.Announced {
		t.applyFloor(t.floor.Establish(now, floorctl.Call{}))
	}
	return t.done()
}

// Leave gives up the floor or the place in the queue, ahead of Stop.
func (t *Terminal) Leave(now mono.Time) Output {
	t.now = now
	t.dropInputs(Ending{Outcome: Withdrawn}, everyInput)
	t.giveUpFloor()
	t.applyCalls(t.calls.Leave(now))
	if t.server != nil {
		t.applySession(t.server.session.Stop())
	}
	return t.done()
}

// Settled reports whether the others have been told all they need after Leave.
func (t *Terminal) Settled() bool { return t.floor.Settled() && t.calls.Settled() && t.radio.Idle() }

// Stop ends the call without a word, and plays out what is held.
func (t *Terminal) Stop(now mono.Time) Output {
	t.now = now
	t.dropInputs(Ending{Outcome: Withdrawn}, everyInput)
	// A user who switches off needs no telling that the floor has gone.
	t.applyFloor(slices.DeleteFunc(t.floor.ReleaseCall(now), func(e floorctl.Effect) bool {
		_, lost := e.(floorctl.Lost)
		return lost
	}))
	t.applyPlayback(t.receiver.Flush(now))
	t.emit(event.Stopped{})
	return t.done()
}

// Deadline returns when Advance is next due.
func (t *Terminal) Deadline() mono.Time {
	return min(t.floor.Deadline(), t.sender.Deadline(), t.receiver.Deadline(), t.radio.Deadline(),
		t.callDeadline(), t.serverDeadline(), t.securityDeadline())
}

// Advance does whatever time has made due.
func (t *Terminal) Advance(now mono.Time) Output {
	t.now = now
	for d, ok := t.radio.Incoming(now); ok; d, ok = t.radio.Incoming(now) {
		t.unseal(d)
	}
	t.advanceSecurity()
	if t.server != nil {
		t.applySession(t.server.session.Advance(now))
	}
	if t.callDeadline() <= now {
		t.advanceCalls()
	}
	t.applyFloor(t.floor.Advance(now))
	for packet, ok := t.sender.Advance(now); ok; packet, ok = t.sender.Advance(now) {
		t.sendVoice(packet)
		t.followInputs()
	}
	t.applyPlayback(t.receiver.Advance(now))
	for d, ok := t.radio.Outgoing(now); ok; d, ok = t.radio.Outgoing(now) {
		t.out.Datagrams = append(t.out.Datagrams, d)
	}
	return t.done()
}

// Capture takes audio that has just come from the microphone, and may change it.
func (t *Terminal) Capture(now mono.Time, samples []int16) Output {
	t.now = now
	t.notch.Filter(now, samples)
	for _, packet := range t.sender.Capture(now, samples) {
		t.sendVoice(packet)
	}
	return t.done()
}

func (t *Terminal) emit(e event.Event) { t.out.Events = append(t.out.Events, e) }

func (t *Terminal) done() Output {
	t.followInputs()
	t.echoes.await(t.now, t.out.Datagrams)
	out := t.out
	t.out = Output{}
	return out
}
