package scan

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"mcpttd/internal/app/control"
	"mcpttd/internal/callctl"
	"mcpttd/internal/daemon"
	"mcpttd/internal/daemon/retry"
	"mcpttd/internal/floorctl"
	"mcpttd/internal/gateway"
	"mcpttd/internal/gateway/scan"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/terminal/event"
)

// FaultDaemon is for the group that PTT goes to, if its daemon is gone. For any other group it is a warning.
const FaultDaemon = "daemon"

const followAgain = 100 * time.Millisecond

var errNotYet = errors.New("it has not answered yet")

// group is one of the daemons.
type group struct {
	id   scan.Group
	link *control.VoiceLink

	// name is as it was given, until the daemon has said.
	name string
	user mcptt.UserID
	// lost is nil while the link is up, and cutOff is why the daemon cannot reach its group.
	lost   error
	cutOff string
	// alive lasts as long as the link.
	alive context.Context
	end   context.CancelCauseFunc
	state floorctl.State
}

func (s *Scanner) newGroup(id scan.Group, name string) *group {
	g := &group{id: id, name: name, lost: errNotYet}
	g.setLost(errNotYet)
	g.link = &control.VoiceLink{Daemon: name, Options: daemon.VoiceOptions{Private: true, Speaker: true}}
	g.link.Receive = func(line gateway.Line) {
		s.do(func(now mono.Time) scan.Output {
			if hello := line.Hello; hello != nil {
				s.greet(g, *hello)
			}
			return s.core.Receive(now, id, line)
		})
	}
	g.link.Lost = func(err error) {
		s.do(func(now mono.Time) scan.Output {
			g.setLost(err)
			s.groupsChanged()
			return s.core.Lose(now, id)
		})
	}
	return g
}

func (s *Scanner) greet(g *group, hello gateway.Hello) {
	wasLost := g.lost != nil
	g.name, g.user, g.cutOff = hello.Group, hello.User, hello.Problem
	g.setLost(nil)
	if s.groupsChanged(); wasLost && g == s.target {
		s.publishState()
	}
}

func (g *group) problem() string {
	switch {
	case g.lost != nil:
		return mcptt.Printable(fmt.Sprintf("group %s cannot be heard or talked to: %v", g.name, g.lost))
	case g.cutOff != "":
		return mcptt.Printable(fmt.Sprintf("group %s is cut off: %s", g.name, g.cutOff))
	default:
		return ""
	}
}

// groupsChanged brings the scanner's health up to date, and what each daemon shows of it.
func (s *Scanner) groupsChanged() {
	var fault string
	var warnings []string
	for _, g := range s.groups {
		switch problem := g.problem(); {
		case problem == "", errors.Is(g.lost, errNotYet):
		case g != s.target:
			warnings = append(warnings, problem)
		case g.lost != nil:
			fault = problem
		}
		g.link.Describe(gateway.Client{Role: "scanner", Peer: "one speaker for " + s.names(), Problem: s.speakerProblem()})
	}
	s.console.SetFault(FaultDaemon, fault)
	s.console.SetWarning(FaultDaemon, strings.Join(warnings, "; also, "))
}

func (s *Scanner) followEvents(ctx context.Context, g *group) {
	follow := func(ctx context.Context) error {
		client, err := control.ClientOf(g.link.Daemon)
		if err != nil {
			return err
		}
		events, err := client.Events(ctx)
		if err != nil {
			return err
		}
		defer events.Close()
		for {
			record, err := events.Next()
			if err != nil {
				return err
			}
			s.passOn(g, record.Event)
		}
	}
	// The link tells the user why.
	retry.Forever(ctx, followAgain, follow, func(error) { s.passOn(g, event.State{To: floorctl.StartStop}) })
}

// passOn leaves out what the scanner has events of its own for: what is played, and health.
func (s *Scanner) passOn(g *group, e event.Event) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if daemon.HeraldsSound(e) {
		s.sound.speaker.Expect()
	}
	wanted := g == s.target
	switch e := e.(type) {
	case event.State:
		wanted, g.state = wanted && e.To != g.state && (g.lost == nil || e.To == floorctl.StartStop), e.To
	case event.HeardBy:
		wanted = g == s.pressed
	case event.Alert:
		if !wanted && e.State == callctl.Raised {
			s.console.Publish(event.Scan{Group: g.name, State: scan.Alert, User: e.User})
		}
	case event.Started, event.Stopped, event.VoiceStart, event.VoiceEnd, event.Unknown,
		event.Fault, event.FaultCleared, event.Warning, event.WarningCleared:
		wanted = false
	}
	if wanted {
		s.console.Publish(e)
	}
}

// Target returns the daemon that a press would go to.
func (s *Scanner) Target(urgency mcptt.CallType) control.Scanned {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.scanned(s.groups[s.core.Target(urgency)])
}

// Selected returns the daemon of the selected group.
func (s *Scanner) Selected() control.Scanned {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.scanned(s.groups[s.core.Selected()])
}

// Called returns the daemon that has the private call, or else the one that PTT goes to.
func (s *Scanner) Called() control.Scanned {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.scanned(s.groups[s.core.Called()])
}

// Daemons returns them all.
func (s *Scanner) Daemons() (daemons []control.Scanned) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, g := range s.groups {
		daemons = append(daemons, s.scanned(g))
	}
	return daemons
}

func (s *Scanner) scanned(g *group) control.Scanned {
	return control.Scanned{
		Group: mcptt.Printable(g.name), Client: g.link.Client(), Link: g.alive,
		InAbsence: func(command callctl.Command) error {
			return s.try(func(mono.Time) (scan.Output, error) { return scan.Output{}, s.core.AnswerAlerts(g.id, command) })
		},
	}
}

// setLost ends what is waiting for the daemon, or with nil lets that begin again.
func (g *group) setLost(err error) {
	if g.lost != nil {
		g.alive, g.end = context.WithCancelCause(context.Background())
	}
	if g.lost = err; err != nil {
		g.end(errors.New(g.problem()))
	}
}

// Select chooses a group by its name or its number from 1, or the next if that is empty.
func (s *Scanner) Select(name string) error {
	return s.try(func(now mono.Time) (scan.Output, error) {
		if name == "" {
			return s.core.SelectNext(now), nil
		}
		i := slices.IndexFunc(s.groups, func(g *group) bool { return g.name == name || g.link.Daemon == name })
		// A group may be named by a number too, so #2 always means the second.
		if number, err := strconv.ParseUint(strings.TrimPrefix(name, "#"), 10, 8); i < 0 && err == nil && int(number) <= len(s.groups) {
			i = int(number) - 1
		}
		if i < 0 {
			return scan.Output{}, fmt.Errorf("%q is not scanned; choose one of %s, or a number from 1 to %d", name, s.names(), len(s.groups))
		}
		return s.core.Select(now, scan.Group(i)), nil
	})
}
