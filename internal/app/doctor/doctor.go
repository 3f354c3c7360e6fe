// Package doctor answers "why can't I hear anyone?".
package doctor

import (
	"context"
	"fmt"
	"slices"
	"time"

	"mcpttd/internal/config"
	"mcpttd/internal/daemon"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/transport"
)

// Level is how much a finding matters.
type Level string

// The levels.
const (
	OK      Level = "ok"
	Info    Level = "info"
	Warning Level = "warning"
	Problem Level = "problem"
)

// Finding is the result of one check.
type Finding struct {
	Check   string   `json:"check"`
	Level   Level    `json:"level"`
	Message string   `json:"message"`
	Try     []string `json:"try,omitempty"`
}

// Diagnosis is all the findings.
type Diagnosis struct {
	// OK is false if there is a problem.
	OK       bool      `json:"ok"`
	Findings []Finding `json:"findings"`
}

func (d *Diagnosis) add(check string, level Level, message string, try ...string) {
	d.Findings = append(d.Findings, Finding{check, level, message, try})
	d.OK = !slices.ContainsFunc(d.Findings, func(f Finding) bool { return f.Level == Problem })
}

// Adopt changes the settings to those that a running daemon uses.
func Adopt(c *config.Config, status *daemon.Status, keepInterface bool) {
	c.Group.ID, c.Group.Address = status.Group, status.Address
	c.Group.MediaPort, c.Group.FloorPort = status.Ports[transport.Media], status.Ports[transport.Floor]
	c.Group.CallPort = status.Ports[transport.Call]
	if status.Server != nil {
		c.Server.Address = status.Server.Address
	}
	if !keepInterface {
		c.Sidelink.Interface = status.InterfaceSetting
	}
}

// Examine checks this host and listens to the group for a while. The status is
// that of the group's daemon, or nil if none is running.
func Examine(ctx context.Context, c *config.Config, status *daemon.Status, listen time.Duration) *Diagnosis {
	d := new(Diagnosis)
	if c.Server.Address != "" {
		// The daemon's own faults say whether the server answers.
		d.add("group", Info, fmt.Sprintf("%q goes through the server at %s, so multicast does not matter", c.Group.ID, c.Server.Address))
		d.checkDaemon(status)
	} else {
		d.add("group", Info, fmt.Sprintf("%q is at %v, UDP ports %s", c.Group.ID, c.Group.Address, c.Group.PortList()))
		d.checkDaemon(status)
		if choice := d.checkInterfaces(c); choice.Usable() {
			d.checkMulticast(ctx, c, choice.Interface, status, listen)
		}
	}
	d.checkDaemonsKey(c, status)
	d.checkSound(c, status)
	return d
}

func (d *Diagnosis) checkDaemon(status *daemon.Status) {
	if status == nil {
		d.add("daemon", Warning, "none is running for this group, so nothing is played", "start one with: mcpttd talk, or mcpttd run")
		return
	}
	d.add("daemon", OK, fmt.Sprintf("running as %s, in state %v", status.User.Name(), status.State))
	for _, fault := range status.Health.Faults {
		// These have checks of their own.
		if !slices.Contains([]string{daemon.FaultNetwork, daemon.FaultMicrophone, daemon.FaultSpeaker}, fault.Code) {
			d.add(fault.Code, Problem, fault.Message)
		}
	}
}

// Text returns the diagnosis for people to read.
func (d *Diagnosis) Text() string {
	var text mcptt.Lines
	marks := map[Level]string{OK: "ok", Warning: "WARNING", Problem: "PROBLEM"}
	for _, f := range d.Findings {
		text.Add("%-8s %-11s %s", marks[f.Level], f.Check, f.Message)
		for _, try := range f.Try {
			text.Add("%-20s - %s", "", try)
		}
	}
	return text.String()
}
