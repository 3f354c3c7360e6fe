package daemon

import (
	"fmt"
	"strings"
	"time"

	"mcpttd/internal/daemon/audio"
	"mcpttd/internal/daemon/recorder"
	"mcpttd/internal/floorctl"
	"mcpttd/internal/rtpmedia/pcm"
	"mcpttd/internal/rtpmedia/wav"
	"mcpttd/internal/terminal"
)

// sound is the daemon's devices; those that are not configured are nil.
type sound struct {
	microphone *audio.Microphone
	speaker    audio.Speaker
	recorder   *recorder.Recorder

	loudness       Loudness
	speakerMissing bool
	mutes          muteWatch
	input, output  meter
	unplayed       uint64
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
		d.sound.microphone = audio.OpenMicrophone(name, d.queueCapture, func(err error) {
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

func (d *Daemon) capture(samples []int16) {
	d.sound.input.measure(samples)
	wasSilent := d.sound.mutes.silence.silent
	d.sound.mutes.hear(samples, d.hub.floorState() == floorctl.HasPermission)
	if d.sound.mutes.silence.silent != wasSilent {
		d.soundChanged()
	}
	d.apply(d.terminal.Capture(d.now(), samples))
}

func (d *Daemon) microphoneChanged(err error) {
	if err != nil && d.health.microphoneWorks {
		d.apply(d.terminal.MicrophoneLost(d.now()))
	}
	d.health.microphoneWorks = err == nil
	// What was known of the last device does not hold for the next. A gateway's pipe is silent whenever it is idle.
	d.sound.mutes.microphone = mixerWatch{}
	d.sound.mutes.silence = silenceWatch{gated: strings.HasPrefix(d.config.Audio.Input, "pipe:")}
	d.soundChanged()
	d.setFault(FaultMicrophone, explain(err, "no microphone, so a press sends silence (%v)"))
}

func (d *Daemon) speakerChanged(err error) {
	d.sound.speakerMissing, d.sound.mutes.speaker = err != nil, mixerWatch{}
	d.soundChanged()
	d.setFault(FaultSpeaker, explain(err, "no speaker, so nothing is played (%v)"))
}

func (s *sound) play(p terminal.Playback) {
	if s.recorder != nil {
		s.recorder.Record(p)
	}
	if p.Edge != nil || p.Own {
		return
	}
	frame := s.loudness.adjust(p)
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
