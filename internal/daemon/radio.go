package daemon

import (
	"time"

	"mcpttd/internal/callctl"
	"mcpttd/internal/config"
	"mcpttd/internal/floorctl"
	"mcpttd/internal/gateway/radio"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/mcptt/ptt"
	"mcpttd/internal/rtpmedia"
	"mcpttd/internal/rtpmedia/pcm"
	"mcpttd/internal/rtpmedia/wav"
	"mcpttd/internal/terminal"
	"mcpttd/internal/terminal/event"
)

const (
	// radioInput names the presses of a squelch or a voice.
	radioInput = "radio"
	// echoTime covers the way from the speaker through the room to the microphone.
	echoTime = 250 * time.Millisecond
)

// twoWayRadio joins a radio's decisions to the terminal and the sound devices. A half that is not configured is nil.
type twoWayRadio struct {
	receiver    *radio.Receiver
	transmitter *radio.Transmitter
	reminder    radio.Reminder
	// squelches has the lines that are open.
	squelches map[string]bool
	// announced is the state in the last event.
	announced radio.Transmission
}

func newTwoWayRadio(panel config.Panel) twoWayRadio {
	r := twoWayRadio{squelches: map[string]bool{}, announced: radio.Off}
	if panel.Squelch || panel.VOX.On {
		r.receiver = radio.NewReceiver(panel.VOX)
	}
	if panel.Indicator.KeysRadio() {
		r.transmitter = radio.NewTransmitter(panel.Indicator.Keying)
	}
	return r
}

// radioNode wakes the loop for the radio too. Whatever the terminal then returns, carryOut ends with followRadio.
type radioNode struct {
	terminal.Node
	radio *twoWayRadio
}

func (n radioNode) Deadline() mono.Time {
	deadline := n.Node.Deadline()
	if n.radio.receiver != nil {
		deadline = min(deadline, n.radio.receiver.Deadline())
	}
	if n.radio.transmitter != nil {
		deadline = min(deadline, n.radio.transmitter.Deadline())
	}
	return deadline
}

// SetSquelch takes a change of a squelch line. It needs button.squelch.
func (d *Daemon) SetSquelch(line string, open bool) {
	d.post(func() {
		if open {
			d.radio.squelches[line] = true
		} else {
			delete(d.radio.squelches, line)
		}
		// A squelch that closes has been open until now.
		d.radio.reminder.InUse(d.now())
		d.radio.receiver.Squelch(d.readAt, len(d.radio.squelches) > 0)
		d.followRadio()
	})
}

// followRadio does what the last input has made due.
func (d *Daemon) followRadio() {
	if d.health.leaving {
		return
	}
	if d.radio.transmitter != nil {
		d.followTransmitter(d.readAt)
	}
	if d.radio.receiver != nil {
		d.followReceiver(d.readAt)
	}
}

func (d *Daemon) followTransmitter(now mono.Time) {
	r := &d.radio
	for _, frame := range r.transmitter.Advance(now, d.sound.speaker.Unplayed()) {
		d.sound.toSpeaker(frame)
	}
	if r.receiver != nil {
		r.receiver.Deafen(now, r.transmitter.DeafUntil())
	}
	if r.transmitter.State() == radio.Keyed || r.receiver != nil && r.receiver.HasSignal(now) {
		r.reminder.InUse(now)
	}
	d.announceTransmitter()
}

// remindOnAir sounds those repeats of an alert that the channel has room for.
func (d *Daemon) remindOnAir(events []event.Event) {
	if d.radio.transmitter == nil {
		return
	}
	for _, e := range events {
		switch alert, isAlert := e.(event.Alert); {
		case !isAlert:
		case alert.State == callctl.Raised:
			d.radio.reminder.Raised(d.readAt)
		case alert.IsReminder() && d.radio.reminder.Repeat(d.readAt):
			d.apply(d.terminal.SoundAlarm(d.readAt))
		}
	}
}

// announceTransmitter tells of a change. The event is what moves the line.
func (d *Daemon) announceTransmitter() {
	state := d.radio.transmitter.State()
	if state == d.radio.announced {
		return
	}
	d.radio.announced = state
	d.hub.publish(event.Transmitter{State: state})
	if state == radio.Keyed {
		d.sound.speaker.Expect()
	}
	// A talker must not be told that it was heard.
	d.sound.offAir = state == radio.Blocked || state == radio.Limited
	d.soundChanged()
}

func (d *Daemon) followReceiver(now mono.Time) {
	receiver := d.radio.receiver
	// Each of these leads back to followRadio.
	switch receiver.Next(now, d.terminal.RadioFloor()) {
	case radio.Press:
		out, err := d.terminal.Press(now, terminal.Press{Input: radioInput})
		if err != nil {
			receiver.Refused(now)
			return
		}
		receiver.Addressed(d.terminal.PressAudience())
		d.apply(out)
	case radio.Speak:
		d.terminal.Recall(now, receiver.TakeSpeech())
		d.followRadio()
	case radio.Release:
		d.apply(d.terminal.Release(now, radioInput))
	case radio.GiveUp:
		d.hub.publish(event.SpeechDropped{Waited: event.MillisOf(radio.MaxWait)})
		fallthrough
	case radio.Withdraw:
		d.apply(d.terminal.Withdraw(now, radioInput))
	case radio.Nothing:
	}
}

// pressEnded tells the receiver of an end that it did not ask for.
func (r *twoWayRadio) pressEnded(now mono.Time, ending terminal.Ending) {
	switch {
	case r.receiver == nil || ending.Input != radioInput:
	case ending.Outcome == ptt.Denied, ending.Outcome == ptt.Lost && ending.Reason != floorctl.TalkLimit:
		r.receiver.Refused(now)
	default:
		r.receiver.Ended()
	}
}

// transmit takes what would go to the speaker. A replay is for this node alone, and muted talk keys nothing.
func (d *Daemon) transmit(p terminal.Playback) {
	if p.Edge != nil {
		d.radio.transmitter.NewBurst()
		return
	}
	if p.Replayed {
		p.Frame.Tone = nil
	}
	// The only tone left is the emergency's.
	urgent := p.Urgent || p.Frame.Tone != nil
	if urgent || p.Frame.Voice != nil && !d.sound.loudness.Silent() {
		d.radio.transmitter.Play(d.readAt, d.sound.loudness.Adjust(p), urgent)
	}
}

// expectEcho keeps a frame that the speaker has just been given from setting off VOX.
func (d *Daemon) expectEcho(frame rtpmedia.Frame, replayed bool) {
	if !d.config.Panel.VOX.On || d.sound.speaker == nil || wav.IsPath(d.config.Audio.Output) {
		return
	}
	until := d.readAt.Add(frame.Lead + d.sound.speaker.Unplayed() + echoTime)
	if replayed || pcm.Level(frame.Voice) > pcm.Floor {
		d.radio.receiver.Deafen(d.readAt, until)
	} else if frame.Tone != nil {
		d.radio.receiver.ExpectTone(until)
	}
}

// RadioStatus is a two-way radio at one moment. A half that is not configured is empty.
type RadioStatus struct {
	Receiver    radio.Reception    `json:"receiver,omitempty"`
	Transmitter radio.Transmission `json:"transmitter,omitempty"`
}

func (r *twoWayRadio) status(now mono.Time) (status RadioStatus) {
	if r.receiver != nil {
		status.Receiver = r.receiver.State(now)
	}
	if r.transmitter != nil {
		status.Transmitter = r.transmitter.State()
	}
	return status
}

// String returns the status for people to read.
func (s RadioStatus) String() string {
	receiver := map[radio.Reception]string{
		radio.Quiet:   "hears nobody",
		radio.Deaf:    "is ignored while this node sends sound",
		radio.Waiting: "has speech that waits for the floor",
		radio.Talking: "is talking to the group",
		radio.Spent:   "is ignored until its signal ends",
	}[s.Receiver]
	transmitter := event.Transmitter{State: s.Transmitter}.Words()
	switch {
	case s.Transmitter == "":
		return "the receiver " + receiver
	case s.Receiver == "":
		return transmitter
	default:
		return transmitter + "; the receiver " + receiver
	}
}
