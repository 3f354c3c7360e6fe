package daemon

import (
	"context"
	"math"
	"net/netip"
	"slices"

	"mcpttd/internal/terminal"
	"mcpttd/internal/terminal/event"
)

// Fault codes. Each names what is at fault; the message says how.
const (
	FaultNetwork    = "network"
	FaultMicrophone = "microphone"
	FaultSpeaker    = "speaker"
	FaultRecording  = "recording"
)

// Status is the daemon at one moment.
type Status struct {
	Group string `json:"group"`
	terminal.Status
	Address netip.Addr `json:"address"`
	// Ports are those for voice, floor messages and call control.
	Ports []uint16 `json:"ports"`
	// Interface is empty while there is none. InterfaceSetting may be auto.
	Interface        string `json:"interface"`
	InterfaceSetting string `json:"interface_setting"`
	Input            string `json:"input"`
	Output           string `json:"output"`
	Health           Health `json:"health"`
	Levels           Levels `json:"levels"`
}

// Health lists what is wrong.
type Health struct {
	OK     bool          `json:"ok"`
	Faults []event.Fault `json:"faults"`
}

// Levels are in dB below full scale.
type Levels struct {
	Microphone float64 `json:"microphone_db"`
	Speaker    float64 `json:"speaker_db"`
}

type health struct {
	faults          []event.Fault
	microphoneWorks bool
	leaving         bool
}

// publish passes on an event of the terminal. Its faults count towards health.
func (d *Daemon) publish(e event.Event) {
	switch e := e.(type) {
	case event.Fault:
		d.setFault(e.Code, e.Message)
	case event.FaultCleared:
		d.setFault(e.Code, "")
	default:
		d.hub.publish(e)
	}
}

// SetFault raises a fault of something outside the daemon, or clears it if the
// message is empty.
func (d *Daemon) SetFault(code, message string) { d.post(func() { d.setFault(code, message) }) }

func (d *Daemon) setFault(code, message string) {
	fault := event.Fault{Code: code, Message: message}
	if slices.Contains(d.health.faults, fault) {
		return
	}
	before := len(d.health.faults)
	d.health.faults = slices.DeleteFunc(d.health.faults, func(f event.Fault) bool { return f.Code == code })
	switch {
	case message != "":
		d.health.faults = append(d.health.faults, fault)
		d.hub.publish(fault)
	case len(d.health.faults) < before:
		d.hub.publish(event.FaultCleared{Code: code})
	}
}

// Status passes through the loop, so an answer also shows that the loop is alive.
func (d *Daemon) Status(ctx context.Context) (Status, error) { return ask(ctx, d.loop, d.status) }

func (d *Daemon) status() Status {
	status := Status{
		Group:            d.config.Group.ID,
		Status:           d.terminal.Status(d.now()),
		Address:          d.config.Group.Address,
		Ports:            d.config.Group.Ports(),
		Interface:        d.iface,
		InterfaceSetting: d.config.Sidelink.Interface,
		Input:            d.config.Audio.Input,
		Output:           d.config.Audio.Output,
		Health:           Health{OK: len(d.health.faults) == 0, Faults: append([]event.Fault{}, d.health.faults...)},
		Levels:           Levels{Microphone: math.Round(d.sound.input.level()), Speaker: math.Round(d.sound.output.level())},
	}
	link := d.network.counters()
	status.Counters.SendErrors += link.Unsent
	status.Counters.Dropped.Foreign += link.Misaddressed
	status.Counters.Unplayed = d.sound.unplayed
	return status
}
