// Package scan runs a scanner in real time: one speaker, microphone and PTT for several
// running daemons. To buttons and clients it looks like the daemon that PTT goes to.
package scan

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"time"

	"mcpttd/internal/app/control"
	"mcpttd/internal/config"
	"mcpttd/internal/daemon"
	"mcpttd/internal/daemon/audio"
	"mcpttd/internal/floorctl"
	"mcpttd/internal/gateway"
	"mcpttd/internal/gateway/scan"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/mcptt/ptt"
	"mcpttd/internal/rtpmedia/opus"
	"mcpttd/internal/rtpmedia/wav"
	"mcpttd/internal/terminal/event"
)

// A scanner that has not run for longStall was stopped, and whoever pressed does not expect to be on the air now.
const longestWait, longStall = time.Second, 3 * time.Second

// Scanner is safe for concurrent use.
type Scanner struct {
	config *config.Config
	origin time.Time
	groups []*group
	// stopped is closed once nothing more is carried out.
	stopped chan struct{}

	mu      sync.Mutex // guards the rest, and the groups. Nothing waits while it is held.
	core    *scan.Scanner
	console *daemon.Console
	timer   *time.Timer
	ranAt   mono.Time
	sound   sound
	// target is the group that PTT goes to, whose events are passed on. PTT was last down in pressed.
	target, pressed *group
	waiters         map[*waiter]struct{}
}

// Check refuses a list of daemons, or settings, that a scanner cannot use.
func Check(c *config.Config, daemons []string) error {
	switch {
	case len(daemons) == 0:
		return errors.New("there is no group to scan; name them, as in: mcpttd scan ops fire, or set scan.groups")
	case len(daemons) > scan.MaxGroups:
		return fmt.Errorf("a scanner takes up to %d groups, and here are %d; leave some out", scan.MaxGroups, len(daemons))
	case slices.Contains(daemons, ""):
		return errors.New("a group's name is empty; give a name, or the path of a daemon's socket")
	case c.Audio.Output == audio.None:
		return errors.New("a scanner needs a speaker, and audio.output is none; name one with --output, or use auto")
	case c.Panel.Squelch, c.Panel.VOX.On, c.Panel.Indicator.KeysRadio():
		return errors.New("a scanner has no VOX and works no two-way radio; give those settings to a daemon, or set button.squelch to false for a person's button")
	case wav.IsPath(c.Audio.Input):
		return errors.New("a scanner's audio.input cannot be a file; use a device or a pipe, or speak the file with: mcpttd say --scanner FILE")
	}
	for i, name := range daemons {
		if control.IsScannerSocket(name) {
			return fmt.Errorf("%s is a scanner's socket; name a group, or its daemon's socket", name)
		}
		if slices.Index(daemons, name) < i {
			return fmt.Errorf("%q is named twice; name each group once", name)
		}
	}
	return nil
}

// New takes what Check has passed, and opens the sound devices. Run must follow.
func New(c *config.Config, daemons []string) (*Scanner, error) {
	s := &Scanner{config: c, origin: time.Now(), stopped: make(chan struct{}), console: daemon.NewConsole("scanner"), waiters: map[*waiter]struct{}{}}
	forReplay, err := opus.NewDecoder()
	if err != nil {
		return nil, err
	}
	params := scan.Params{ReplayDecoder: forReplay, LiveSpeaker: config.IsSoundDevice(c.Audio.Output), Tones: c.Audio.Tones}
	for i, name := range daemons {
		decoder, err := opus.NewDecoder()
		if err != nil {
			return nil, err
		}
		params.Decoders, s.groups = append(params.Decoders, decoder), append(s.groups, s.newGroup(scan.Group(i), name))
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.core, s.target = scan.New(params), s.groups[0]
	if err := s.openSound(); err != nil {
		return nil, err
	}
	s.timer = time.AfterFunc(longestWait, func() { s.do(s.core.Advance) })
	return s, nil
}

// Run serves until the context ends. Each daemon then lets go of PTT, and takes back its speaker.
func (s *Scanner) Run(ctx context.Context) {
	s.do(func(now mono.Time) scan.Output {
		s.publishState()
		return s.soundChanged(now)
	})
	var running sync.WaitGroup
	for _, g := range s.groups {
		running.Go(func() { g.link.Run(ctx) })
		running.Go(func() { s.followEvents(ctx, g) })
	}
	running.Wait()

	s.mu.Lock()
	close(s.stopped)
	s.timer.Stop()
	s.mu.Unlock()
	s.sound.close()
	s.console.Close()
}

// Subscribe returns the scanner's own events, and those of the daemon that PTT goes to.
func (s *Scanner) Subscribe() *daemon.Subscription { return s.console.Subscribe() }

// SetFault raises a fault of something outside the scanner, or clears it if the message is empty.
func (s *Scanner) SetFault(code, message string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.console.SetFault(code, message)
}

// Ping returns once the scanner has shown that it is alive.
func (s *Scanner) Ping(context.Context) error {
	return s.try(func(now mono.Time) (scan.Output, error) { return s.core.Advance(now), nil })
}

func (s *Scanner) now() mono.Time { return mono.Time(time.Since(s.origin)) }

// try gives the scanner an input, and carries out what it returns.
func (s *Scanner) try(input func(mono.Time) (scan.Output, error)) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	select {
	case <-s.stopped:
		return daemon.ErrStopping
	default:
	}
	now := s.now()
	if now.Sub(s.ranAt) >= longStall {
		s.carryOutLocked(s.core.WithdrawAll(now))
	}
	s.ranAt = now
	out, err := input(now)
	s.carryOutLocked(out)
	return err
}

// do is try for an input that cannot be refused, and that nobody misses once the scanner has stopped.
func (s *Scanner) do(input func(mono.Time) scan.Output) {
	_ = s.try(func(now mono.Time) (scan.Output, error) { return input(now), nil })
}

func (s *Scanner) carryOutLocked(out scan.Output) {
	s.followTarget()
	for _, sent := range out.Lines {
		if sent.Press != nil {
			s.pressed = s.groups[sent.To]
		}
		s.groups[sent.To].link.Send(gateway.Line{UserLine: sent.UserLine})
	}
	for _, sound := range out.Sound {
		s.play(sound)
	}
	s.sound.want(s.core.WantsMicrophone())
	for _, news := range out.News {
		s.console.Publish(event.Scan{Group: s.groups[news.Group].name, State: news.Kind, User: news.Talker.User, CallType: news.Talker.CallType})
	}
	for _, pressed := range out.Pressed {
		s.tellWaiters(pressed)
		if s.pressed != nil && s.pressed.lost != nil && pressed.Outcome != ptt.Held && len(s.core.Status(s.now()).Held) == 0 {
			// The daemon is not there to say so.
			s.console.Publish(event.FloorLost{Reason: floorctl.NoLink})
		}
	}
	s.timer.Reset(min(s.core.Deadline().Sub(s.now()), longestWait))
}

func (s *Scanner) followTarget() {
	if target := s.groups[s.core.Target(mcptt.Normal)]; target != s.target {
		s.target = target
		s.publishState()
		s.groupsChanged()
	}
}

func (s *Scanner) publishState() {
	state := s.target.state
	if s.target.lost != nil {
		state = floorctl.StartStop
	}
	s.console.Publish(event.State{From: state, To: state, Current: true})
}

func (s *Scanner) names() string {
	var names []string
	for _, g := range s.groups {
		names = append(names, g.name)
	}
	return strings.Join(names, ", ")
}
