package doctor

import (
	"fmt"
	"strings"
	"time"

	"mcpttd/internal/config"
	"mcpttd/internal/daemon"
	"mcpttd/internal/daemon/audio"
	"mcpttd/internal/rtpmedia/pcm"
	"mcpttd/internal/rtpmedia/wav"
)

const (
	microphoneTest = 700 * time.Millisecond
	listDevices    = "list the devices with: mcpttd devices, and choose one with --input or --output"
)

// checkSound asks a running daemon, which may have the devices to itself, and
// otherwise tries them.
func (d *Diagnosis) checkSound(c *config.Config, status *daemon.Status) {
	if status != nil {
		d.checkDaemonSound(daemon.FaultMicrophone, status.Input, status)
		d.checkDaemonSound(daemon.FaultSpeaker, status.Output, status)
		return
	}
	if name := c.Audio.Input; d.isDevice(daemon.FaultMicrophone, name) {
		switch level, err := audio.ProbeMicrophone(name, microphoneTest); {
		case err != nil:
			d.add(daemon.FaultMicrophone, Warning, fmt.Sprintf("none (%v), so you can listen but not be heard", err), listDevices)
		case level <= pcm.Floor:
			d.add(daemon.FaultMicrophone, Warning, name+" gives pure silence", "unmute it in the mixer", listDevices)
		default:
			d.add(daemon.FaultMicrophone, OK, fmt.Sprintf("%s, at %.0f dBFS", name, level))
		}
	}
	if name := c.Audio.Output; d.isDevice(daemon.FaultSpeaker, name) {
		if err := audio.ProbeSpeaker(name); err != nil {
			d.add(daemon.FaultSpeaker, Problem, fmt.Sprintf("none (%v)", err), listDevices)
		} else {
			d.add(daemon.FaultSpeaker, OK, name+" opens; mcpttd demo tests it with speech")
		}
	}
}

// isDevice reports whether a name is a real device, and says so if it is not.
func (d *Diagnosis) isDevice(check, name string) bool {
	if name == audio.None || wav.IsPath(name) || strings.HasPrefix(name, "pipe:") {
		d.add(check, Info, "set to "+name+", which is no sound device")
		return false
	}
	return true
}

func (d *Diagnosis) checkDaemonSound(code, name string, status *daemon.Status) {
	for _, fault := range status.Health.Faults {
		if fault.Code == code {
			d.add(code, Problem, fault.Message, listDevices)
			return
		}
	}
	if d.isDevice(code, name) {
		d.add(code, OK, "the daemon has "+name+" open")
	}
}
