// Package terminal is one MCPTT terminal: floor control and voice, joined to
// the user's buttons on one side and to datagrams on the other.
//
// It has no sockets, clock or goroutines. Every input carries the time and
// returns what it caused, so the daemon and the simulator run the same code.
//
//	datagram --> link --> channel --> floor --> listening --> speaker
//	               ^         ^          |
//	               +------ press <------+
//	                         ^
//	                buttons, microphone
//
// Each part has the files that begin with its name.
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
	"mcpttd/internal/mcptt/ptt"
	"mcpttd/internal/mcptt/transport"
	"mcpttd/internal/rtpmedia"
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
	// SpeakerOnAir is set if the speaker feeds a transmitter. Of the tones, only the emergency's is for those who hear that.
	SpeakerOnAir bool
	// Presence is false for radio silence: nothing is sent until a press.
	Presence bool
	// Sidetone asks for this terminal's own speech in Output.Playback.
	Sidetone bool
	// Trace asks for an event.VoiceTrace after each burst.
	Trace bool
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

	Gain       rtpmedia.Gain
	Redundancy rtpmedia.Redundancy
	Encoder    rtpmedia.Encoder
	// Decoder may be nil if nothing listens.
	Decoder rtpmedia.Decoder
	// LiveSpeaker is set if Output.Playback goes to a sound device, and not to a file or a pipe.
	LiveSpeaker bool
}

// Output is what one input caused.
type Output struct {
	Datagrams []transport.Datagram
	Events    []event.Event
	// Playback is in order: each burst's frames lie between its start and end.
	Playback []Playback
	// Ended lists the presses that are over, whoever ended them.
	Ended []Ending
	// Voice is empty unless ShareVoice has asked for it.
	Voice []SharedLine
}

// Playback is a piece of sound, or the edge of a talk burst.
type Playback struct {
	Frame rtpmedia.Frame
	// Edge is an event.VoiceStart or an event.VoiceEnd in place of a frame.
	Edge event.Event
	// First is at the end of a burst that was heard: the sequence number of its first frame.
	First uint16
	// Own marks this terminal's own speech, which is for recording and not for
	// the speaker. Its bursts can overlap the end of one that is being heard.
	Own bool
	// Urgent marks voice that no mute may silence. Replayed says that Frame.Tone is a replay.
	Urgent, Replayed bool
}

// Node is what the daemon and the simulator drive: a Terminal or a Server.
type Node interface {
	Start(mono.Time) Output
	Receive(mono.Time, transport.Datagram) Output
	// Advance does whatever time has made due, and Deadline says when that is next.
	Advance(mono.Time) Output
	Deadline() mono.Time
	// Resume reports that the node has stood still, as in a suspend. Slept is the part
	// of that time which the monotonic clock has left out.
	Resume(now mono.Time, slept time.Duration) Output
	// SetEpoch gives the date at time 0, which a suspend or a step of the wall clock changes.
	SetEpoch(time.Time)
	Stop(mono.Time) Output
}

// Terminal is not safe for concurrent use.
type Terminal struct {
	shared
	link      link
	channel   channel
	floor     floorControl // the channel's
	listening listening
	press     press
	sender    *rtpmedia.Sender
	history   rtpmedia.History
	// speaking is the user's own burst, and relayedBurst the number of the last that was another's.
	speaking     sharing
	relayedBurst uint64
}

// shared is what the parts have in common.
type shared struct {
	params   Params
	random   *rand.Rand
	ssrc     mcptt.SSRC
	members  members
	talker   *event.Talker // who has the floor, if anyone
	counters Counters
	reporting
	relay           relay
	lent            lentSpeaker
	reach           Reach
	reachSince      mono.Time
	audibility      Audibility
	passedOn        bool
	speakerLate     bool
	microphoneMuted bool
	step
}

// step is the input being handled.
type step struct {
	now mono.Time
	out Output
}

func (s *step) emit(e event.Event) { s.out.Events = append(s.out.Events, e) }

// New returns a terminal that has not started.
func New(params Params, random *rand.Rand) *Terminal {
	t := &Terminal{shared: shared{params: params, random: random, ssrc: params.SSRC}}
	if t.ssrc == 0 {
		t.ssrc = t.drawSSRC()
	}
	t.reporting = newReporting(params, t.ssrc)
	t.relay.queue.Lead, t.relay.alerts.Period = relayLead, params.Calls.Period
	t.channel, t.floor = chooseChannel(t)
	t.sender = rtpmedia.NewSender(params.Encoder, params.Gain, t.ssrc, uint16(random.Uint32()), random.Uint32())
	t.beginPress("")
	t.link = link{shared: &t.shared, channel: t.channel, dispatch: t.dispatch, radio: impair.NewRadio[transport.Datagram](params.Emulation, random)}
	// The voice's numbers start at random, so a restart with the same SSRC repeats nothing.
	sequence, _ := t.sender.Last()
	t.link.seen.room = memberRoom
	t.link.numbers = newNumbering(params.Floor.Profile, uint32(t.ssrc)^uint32(sequence))
	t.listening = listening{shared: &t.shared, receiver: rtpmedia.NewReceiver(params.Decoder, params.LiveSpeaker)}
	t.listening.receiver.IsRepeat = t.isRepeat
	return t
}

// SetLocal says where this node takes unicast, for private calls.
func (t *Terminal) SetLocal(address netip.AddrPort) { t.channel.setLocal(address) }

// SetServer says where the server is. Nothing from anywhere else is read.
func (t *Terminal) SetServer(address netip.AddrPort) { t.channel.setServer(address) }

// Start joins the group's standing call, or begins to attach to the server.
func (t *Terminal) Start(now mono.Time) Output {
	t.now = now
	t.link.start()
	t.emit(event.Started{User: t.params.Floor.User, SSRC: t.ssrc})
	t.channel.start()
	t.greet()
	return t.done()
}

// Receive takes a datagram from the network. It may keep the data but never changes it.
func (t *Terminal) Receive(now mono.Time, d transport.Datagram) Output {
	t.now = now
	t.link.receive(d)
	return t.done()
}

// Resume ages the packets that were sent before a suspend, and ends every
// press: whoever made it does not expect the microphone to be live now.
func (t *Terminal) Resume(now mono.Time, slept time.Duration) Output {
	t.now = now
	t.link.cipher.Slept(slept)
	t.relay.queue.Clear()
	t.releaseRelayed()
	t.letGo(ptt.Withdrawn, everyInput)
	t.giveUpFloor()
	return t.done()
}

// SetEpoch moves the dates in messages, and no timer.
func (t *Terminal) SetEpoch(epoch time.Time) { t.channel.setEpoch(epoch) }

// Call carries out a command for calls or alerts.
func (t *Terminal) Call(now mono.Time, command callctl.Command) (Output, error) {
	t.now = now
	err := t.channel.command(command)
	return t.done(), err
}

// Deadline returns when Advance is next due.
func (t *Terminal) Deadline() mono.Time {
	return min(t.link.deadline(), t.channel.deadline(), t.floor.Deadline(), t.press.deadline(),
		t.sender.Deadline(), t.listening.deadline(), t.reportDeadline(), t.relay.deadline(), t.lent.deadline(t.now))
}

// Advance does whatever time has made due.
func (t *Terminal) Advance(now mono.Time) Output {
	t.now = now
	t.link.advance()
	t.channel.advance()
	t.applyFloor(t.floor.Advance(now))
	t.advancePress()
	for packet, ok := t.sender.Advance(now); ok; packet, ok = t.sender.Advance(now) {
		t.sendVoice(packet)
		t.followInputs()
	}
	t.listening.advance()
	t.advanceReports()
	t.link.flush()
	return t.done()
}

// Leave gives up the floor or the place in the queue, ahead of Stop.
func (t *Terminal) Leave(now mono.Time) Output {
	t.now = now
	t.relay.queue.Clear()
	t.dropInputs(Ending{Outcome: ptt.Withdrawn}, everyInput)
	t.giveUpFloor()
	t.applyPresence(t.presence.Leave())
	t.channel.leave()
	return t.done()
}

// Settled reports whether the others have been told all they need after Leave.
func (t *Terminal) Settled() bool {
	return t.floor.Settled() && t.channel.settled() && t.link.radio.Idle()
}

// Stop ends the call without a word, and plays out what is held.
func (t *Terminal) Stop(now mono.Time) Output {
	t.now = now
	t.relay.queue.Clear()
	t.dropInputs(Ending{Outcome: ptt.Withdrawn}, everyInput)
	// A user who switches off needs no telling that the floor has gone.
	t.applyFloor(slices.DeleteFunc(t.floor.ReleaseCall(now), func(e floorctl.Effect) bool {
		_, lost := e.(floorctl.Lost)
		return lost
	}))
	t.listening.apply(t.listening.receiver.Flush(now))
	t.emit(event.Stopped{})
	return t.done()
}

func (t *Terminal) done() Output {
	t.followInputs()
	t.followRelay()
	t.followUrgency()
	t.followAudience()
	t.link.awaitEchoes()
	return mcptt.Take(&t.out)
}
