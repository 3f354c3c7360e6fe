package daemon

import (
	"fmt"
	"time"

	"mcpttd/internal/config"
	"mcpttd/internal/daemon/audio"
	"mcpttd/internal/daemon/recorder"
	"mcpttd/internal/floorctl"
	"mcpttd/internal/floorctl/floormsg"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/rtpmedia"
	"mcpttd/internal/rtpmedia/pcm"
	"mcpttd/internal/rtpmedia/wav"
	"mcpttd/internal/terminal"
	"mcpttd/internal/terminal/event"
)

// devicePeriod is how much a microphone delivers at a time. Frames wait least if they end when its periods do.
const devicePeriod = 10 * time.Millisecond

// sound is the daemon's devices; those that are not configured are nil.
type sound struct {
	microphone *audio.Microphone
	speaker    audio.Speaker
	recorder   *recorder.Recorder

	// onPress is set if the microphone is closed between presses.
	onPress bool
	// wanted is set while a press needs the microphone, which it has since wantedAt.
	wanted   bool
	wantedAt mono.Time
	// microphoneLive is set once audio has come, until the microphone fails or is closed.
	microphoneLive bool

	loudness       Loudness
	speakerMissing bool
	lent           bool // a client plays the voice and the tones
	// offAir is set while the speaker feeds a transmitter that may not be keyed.
	offAir        bool
	mutes         muteWatch
	input, output meter
	unplayed      uint64
}

func (d *Daemon) openSound() error {
	d.sound.loudness.Volume = d.config.Audio.Volume
	if name := d.config.Audio.Output; name != audio.None {
		speaker, err := audio.OpenSpeaker(name, func(err error) {
			d.post(func() { d.speakerChanged(err) })
		}, d.followMixer(&d.sound.mutes.speaker))
		if err != nil {
			return err
		}
		d.sound.speaker = speaker
	}
	if name := d.config.Audio.Input; name != audio.None && !wav.IsPath(name) {
		// Closing a pipe would end its writer.
		d.sound.onPress = d.config.Audio.Microphone == config.MicrophoneOnPress && !audio.IsPipe(name)
		d.sound.microphone = audio.OpenMicrophone(name, d.sound.onPress, d.queueCapture, func(err error) {
			d.post(func() { d.microphoneChanged(err) })
		}, d.followMixer(&d.sound.mutes.microphone))
	}
	if dir := d.config.Audio.RecordDir; dir != "" {
		d.sound.recorder = recorder.Open(dir, d.config.Audio.RecordMaxSize, func(err error) {
			d.SetFault(FaultRecording, explain(err, "not recording (%v); the call goes on"))
		})
	}
	return nil
}

// explain turns an error into a fault's message, and nil into none.
func explain(err error, format string) string {
	if err == nil {
		return ""
	}
	return fmt.Sprintf(format, err)
}

func (d *Daemon) queueCapture(samples []int16) {
	select {
	case d.captures <- func() { d.capture(samples) }:
	default:
	}
}

// followPress tells the microphone when its audio is needed.
func (d *Daemon) followPress() {
	s := &d.sound
	if wanted := d.terminal.WantsMicrophone(); s.microphone != nil && wanted != s.wanted {
		s.wanted, s.wantedAt = wanted, d.now()
		s.microphoneLive = s.microphoneLive && !s.onPress
		s.microphone.Want(wanted)
	}
}

func (s *sound) devices() (input, output string) {
	if s.microphone != nil {
		input = s.microphone.Device()
	}
	if s.speaker != nil {
		output = s.speaker.Device()
	}
	return input, output
}

func (s *sound) microphoneClosed() bool { return s.onPress && !s.wanted }

func (d *Daemon) capture(samples []int16) {
	now := d.now()
	d.sound.microphoneLive = true
	d.sound.input.measure(samples)
	wasSilent := d.sound.mutes.silence.silent
	// A radio may have fallen silent long before the last of its kept speech goes out.
	receiver := d.radio.receiver
	d.sound.mutes.hear(samples, d.hub.floorState() == floorctl.HasPermission && (receiver == nil || d.sound.wanted))
	if d.sound.mutes.silence.silent != wasSilent {
		d.soundChanged()
	}
	if receiver != nil && receiver.Hear(now, samples, d.terminal.WantsMicrophone()) {
		d.followRadio()
		return
	}
	if d.sound.wanted && receiver == nil {
		// What had gathered before the press would only hold up the speech.
		since := now.Sub(d.sound.wantedAt).Truncate(devicePeriod) + devicePeriod
		samples = samples[max(0, len(samples)-pcm.Samples(since)):]
	}
	d.apply(d.terminal.Capture(now, samples))
}

func (d *Daemon) microphoneChanged(err error) {
	// Audio that came before a failure must not be taken for audio since.
	d.takeCaptures()
	// A press that has had no audio goes on, and sends silence.
	if err != nil && d.sound.microphoneLive {
		d.apply(d.terminal.MicrophoneLost(d.now()))
	}
	d.sound.microphoneLive = d.sound.microphoneLive && err == nil
	// What was known of the last device does not hold for the next. A gateway's pipe or radio is silent whenever it is idle.
	d.sound.mutes.microphone = mixerWatch{glimpsed: d.sound.onPress}
	d.sound.mutes.silence = silenceWatch{gated: audio.IsPipe(d.config.Audio.Input) || d.radio.receiver != nil}
	d.soundChanged()
	d.setFault(FaultMicrophone, explain(err, noMicrophone))
}

func (d *Daemon) speakerChanged(err error) {
	d.sound.speakerMissing, d.sound.mutes.speaker = err != nil, mixerWatch{}
	d.soundChanged()
	d.setFault(FaultSpeaker, explain(err, noSpeaker))
}

// notice tells the speaker of sound that is about to begin or end.
func (d *Daemon) notice(e event.Event) {
	s := &d.sound
	// A transmitter's sound runs behind the events.
	if s.speaker == nil || s.lent || d.radio.transmitter != nil {
		return
	}
	if HeraldsSound(e) {
		s.speaker.Expect()
	}
	if change, ok := e.(event.State); ok && change.To == floorctl.Silence {
		s.speaker.Finish()
	}
}

// HeraldsSound reports whether voice or a tone is likely to follow an event. Off-network,
// a press and its Floor Request come 120 ms before the voice.
func HeraldsSound(e event.Event) bool {
	switch e := e.(type) {
	case event.PTT, event.Call:
		return true
	case event.Receive:
		return e.Type == floormsg.Request.String() || e.Type == floormsg.Granted.String() || e.Type == floormsg.Taken.String()
	default:
		return false
	}
}

func (d *Daemon) play(p terminal.Playback) {
	if d.sound.recorder != nil {
		d.sound.recorder.Record(p)
	}
	switch {
	case p.Own, d.sound.lent && !p.Replayed:
	case d.radio.transmitter != nil:
		d.transmit(p)
	case p.Edge == nil:
		frame := d.sound.loudness.Adjust(p)
		d.sound.toSpeaker(frame)
		d.terminal.SetSpeakerLate(d.sound.speaker != nil && d.sound.speaker.IsLate())
		d.expectEcho(frame, p.Replayed)
	}
}

func (s *sound) toSpeaker(frame rtpmedia.Frame) {
	s.output.measure(frame.Voice)
	if s.speaker != nil && !s.speaker.Play(frame) {
		s.unplayed++
	}
}

func (s *sound) close() {
	if s.microphone != nil {
		s.microphone.Close()
	}
	if s.speaker != nil {
		s.speaker.Close()
	}
	if s.recorder != nil {
		s.recorder.Close()
	}
}

// meterFall is how fast a level drops back, in dB a second.
const meterFall = 80

// meter is a peak level that falls like a needle.
type meter struct {
	peak float64
	at   time.Time
}

func (m *meter) measure(samples []int16) {
	m.peak, m.at = max(m.level(), pcm.Level(samples)), time.Now()
}

func (m *meter) level() float64 { return max(pcm.Floor, m.peak-meterFall*time.Since(m.at).Seconds()) }
