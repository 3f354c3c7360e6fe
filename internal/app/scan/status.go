package scan

import (
	"context"
	"slices"
	"sync"
	"time"

	"mcpttd/internal/app/panel"
	"mcpttd/internal/callctl"
	"mcpttd/internal/config"
	"mcpttd/internal/daemon"
	"mcpttd/internal/gateway/scan"
	"mcpttd/internal/terminal"
	"mcpttd/internal/terminal/event"
)

// statusTime keeps one daemon that hangs from holding up the screen.
const statusTime = 300 * time.Millisecond

// Status is that of the daemon which PTT goes to, with the scanner's own sound, buttons and groups.
func (s *Scanner) Status(ctx context.Context) (daemon.Status, error) {
	daemons := s.askDaemons(ctx)
	status := s.ownStatus()
	for i, theirs := range daemons {
		g := &status.Scan[i]
		if theirs == nil {
			if g.Problem == "" {
				g.Problem = "the daemon of group " + g.Name + " does not answer"
			}
			status.Health.OK = status.Health.OK && !g.PTT
			continue
		}
		addCalls(g, theirs.Status)
		if g.PTT {
			addTarget(&status, *theirs)
		}
	}
	return status, nil
}

// askDaemons leaves nil for one that does not answer.
func (s *Scanner) askDaemons(ctx context.Context) []*daemon.Status {
	ctx, cancel := context.WithTimeout(ctx, statusTime)
	defer cancel()
	statuses := make([]*daemon.Status, len(s.groups))
	var asking sync.WaitGroup
	for i, d := range s.Daemons() {
		if d.Link.Err() != nil {
			continue
		}
		asking.Go(func() {
			if status, err := d.Client.Status(ctx); err == nil {
				statuses[i] = &status
			}
		})
	}
	asking.Wait()
	return statuses
}

func addCalls(g *daemon.ScannedGroup, theirs terminal.Status) {
	setAlerts(g, theirs.Alerts)
	if i := slices.IndexFunc(theirs.Calls, func(c callctl.Call) bool { return c.Phase == callctl.Incoming }); i >= 0 {
		g.Caller = theirs.Calls[i].User
	}
}

func setAlerts(g *daemon.ScannedGroup, alerts []callctl.InEmergency) {
	g.Alerts, g.OwnAlert = nil, false
	for _, alert := range alerts {
		g.Alerts, g.OwnAlert = append(g.Alerts, alert.User), g.OwnAlert || alert.Own
	}
}

func (s *Scanner) keptAlerts(g *group) []callctl.InEmergency {
	alerts := []callctl.InEmergency{}
	for _, kept := range s.core.Alerts(g.id) {
		alerts = append(alerts, kept.Listed(g.user))
	}
	return alerts
}

// addTarget leaves out the daemon's own sound devices, which the scanner does not use.
func addTarget(status *daemon.Status, theirs daemon.Status) {
	theirs.Held, theirs.Receiving = status.Held, status.Receiving
	status.Status, status.Address, status.Ports = theirs.Status, theirs.Address, theirs.Ports
	status.Interface, status.InterfaceSetting = theirs.Interface, theirs.InterfaceSetting
	health := &status.Health
	for _, fault := range theirs.Health.Faults {
		if fault.Code != daemon.FaultMicrophone && fault.Code != daemon.FaultSpeaker {
			health.OK, health.Faults = false, append(health.Faults, fault)
		}
	}
	for _, warning := range theirs.Health.Warnings {
		if warning.Code != daemon.WarningMuted && warning.Code != daemon.WarningGateway {
			health.Warnings = append(health.Warnings, warning)
		}
	}
}

// ownStatus is what the scanner knows without asking a daemon.
func (s *Scanner) ownStatus() daemon.Status {
	s.mu.Lock()
	defer s.mu.Unlock()
	status, scanning := s.console.Status(), s.core.Status(s.now())
	status.Group, status.Held, status.Receiving = s.target.name, scanning.Held, scanning.Playing != scan.NoGroup
	status.Calls, status.Alerts, status.Members = []callctl.Call{}, s.keptAlerts(s.target), []terminal.Member{}
	if s.target.lost != nil {
		status.Waiting, status.Health.OK = scanning.Urgency, false
	}
	s.addSound(&status)
	for _, g := range s.groups {
		status.Scan = append(status.Scan, g.status(scanning))
		setAlerts(&status.Scan[g.id], s.keptAlerts(g))
	}
	status.Bursts, status.Replaying = []terminal.Burst{}, scanning.Replaying
	for _, kept := range scanning.Kept {
		status.Bursts = append(status.Bursts, terminal.Burst{
			Number: kept.Number, Talker: talkerOf(kept.Talk), Length: event.MillisOf(kept.Length), Age: event.MillisOf(kept.Age),
			Group: s.groups[kept.Group].name, Missed: kept.Missed, Private: kept.Private,
		})
		if kept.Missed {
			status.Scan[kept.Group].Missed++
		}
	}
	return status
}

func (s *Scanner) addSound(status *daemon.Status) {
	status.Input, status.Output, status.Loudness = s.config.Audio.Input, s.config.Audio.Output, s.sound.loudness
	status.MicrophoneClosed = s.sound.onPress && !s.sound.wanted
	if s.sound.microphone != nil {
		status.InputDevice = s.sound.microphone.Device()
	}
	status.OutputDevice = s.sound.speaker.Device()
	if status.InputDevice == "" && config.IsSoundDevice(status.Input) || status.OutputDevice == "" && config.IsSoundDevice(status.Output) {
		status.Health.OK = false
	}
}

func (g *group) status(scanning scan.Status) daemon.ScannedGroup {
	status := daemon.ScannedGroup{
		Name: g.name, Selected: g.id == scanning.Selected, PTT: g.id == scanning.Target, Playing: g.id == scanning.Playing, Problem: g.problem(),
	}
	if g.id == scanning.Called {
		status.Peer = scanning.Peer
	}
	if talk, ok := scanning.Talking[g.id]; ok {
		status.Talker, status.Private = new(talkerOf(talk)), talk.Private
	}
	return status
}

func talkerOf(talk scan.Talk) event.Talker {
	return event.Talker{User: talk.User, SSRC: talk.SSRC, CallType: talk.CallType}
}

// ForPanel returns the scanner for its buttons and its indicator, which must not wait for any daemon.
func (s *Scanner) ForPanel() panel.Handset { return handset{s} }

type handset struct{ *Scanner }

func (h handset) Status(context.Context) (daemon.Status, error) { return h.ownStatus(), nil }
