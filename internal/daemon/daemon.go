// Package daemon runs a terminal, or a server, in real time.
//
// One goroutine owns the terminal. Sockets, sound devices and clients reach it
// through channels, and none of them can hold it up.
package daemon

import (
	"cmp"
	"context"
	cryptorand "crypto/rand"
	"errors"
	"math/rand/v2"
	"time"

	"mcpttd/internal/config"
	"mcpttd/internal/daemon/audio"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/mcptt/transport"
	"mcpttd/internal/rtpmedia/opus"
	"mcpttd/internal/terminal"
)

const (
	// inboxSize is small so that a flood waits, or is dropped, in the kernel.
	inboxSize = 64
	// captureQueue is a second of microphone audio.
	captureQueue = 100
	// leaveTimeout bounds the wait for a hand-over on the way out.
	leaveTimeout = time.Second
)

// Daemon is one terminal with its surroundings.
type Daemon struct {
	config *config.Config
	origin time.Time
	hub    hub

	inbox    chan transport.Datagram
	captures chan []int16
	commands chan func()
	stopping chan struct{}

	// The rest belongs to the goroutine in Run.
	terminal *terminal.Terminal
	network  network
	sound    sound
	health   health
	iface    string
	// waiters are told when the press of their input ends.
	waiters map[string]chan<- terminal.Ending
}

// Options adapt a daemon to a scripted test. The zero value suits everything else.
type Options struct {
	// Node is the name in events; the default is the user's.
	Node string
	// Drop, if set, is asked about each datagram received. It is called from
	// several goroutines.
	Drop func(transport.Datagram) bool
}

// ErrPowerOff is a cause for ending Run's context. It stops the daemon without
// a word to the group.
var ErrPowerOff = errors.New("powered off")

// New opens the files and sockets. Subscribe before Run to see every event. Run
// must follow, to close what New has opened.
func New(c *config.Config, options Options) (*Daemon, error) {
	d := &Daemon{
		config:   c,
		origin:   time.Now(),
		hub:      hub{node: cmp.Or(options.Node, c.Floor.User.Name())},
		inbox:    make(chan transport.Datagram, inboxSize),
		captures: make(chan []int16, captureQueue),
		commands: make(chan func(), inboxSize),
		stopping: make(chan struct{}),
		waiters:  map[string]chan<- terminal.Ending{},
	}
	params, err := terminalParams(c)
	if err != nil {
		return nil, err
	}
	// Nodes whose clocks agree then share their period boundaries.
	params.Emulation.Boundary = mono.Time(-d.origin.UnixNano() % int64(c.Sidelink.Period))
	params.Calls.Epoch = d.origin
	d.terminal = terminal.New(params, unpredictable())
	if err = d.openNetwork(deliverTo(d.inbox, d.stopping, options.Drop)); err == nil {
		err = d.openSound()
	}
	if err != nil {
		close(d.stopping)
		d.network.close()
		d.sound.close()
		return nil, err
	}
	return d, nil
}

func terminalParams(c *config.Config) (terminal.Params, error) {
	params, err := c.Terminal()
	if err != nil {
		return params, err
	}
	if params.Encoder, err = opus.NewEncoder(); err != nil {
		return params, err
	}
	params.Sidetone = c.Audio.RecordDir != ""
	if c.Audio.Output != audio.None || params.Sidetone {
		params.Decoder, err = opus.NewDecoder()
	}
	return params, err
}

// Run serves the group until the context ends. It then gives up the floor,
// finishes open files and ends every subscription.
func (d *Daemon) Run(ctx context.Context) {
	if d.config.Server.Address != "" {
		d.findServer(ctx)
	}
	d.apply(d.terminal.Start(d.now()))
	d.loop(ctx.Done(), func() bool { return false })
	if !errors.Is(context.Cause(ctx), ErrPowerOff) {
		d.leave(context.WithoutCancel(ctx))
	}
	d.apply(d.terminal.Stop(d.now()))

	close(d.stopping)
	d.network.close()
	d.sound.close()
	d.hub.close()
}

func (d *Daemon) leave(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, leaveTimeout)
	defer cancel()
	d.health.leaving = true
	d.apply(d.terminal.Leave(d.now()))
	d.loop(ctx.Done(), d.terminal.Settled)
}

// now reads Go's monotonic clock, so a step of the wall clock changes nothing.
func (d *Daemon) now() mono.Time { return mono.Time(time.Since(d.origin)) }

func (d *Daemon) loop(stop <-chan struct{}, finished func() bool) {
	timer := time.NewTimer(0)
	defer timer.Stop()
	for armed := mono.Never; !finished(); {
		// A deadline that has moved later is found when the earlier one comes.
		if deadline := d.terminal.Deadline(); deadline < armed {
			armed = deadline
			timer.Reset(max(deadline, 0).Sub(d.now()))
		}
		select {
		case <-stop:
			return
		case datagram := <-d.inbox:
			d.apply(d.terminal.Receive(d.now(), datagram))
		case samples := <-d.captures:
			d.capture(samples)
		case command := <-d.commands:
			command()
		case <-timer.C:
			armed = mono.Never
			d.advance()
		}
	}
}

// advance first takes what has already arrived. After a stall, an answer that
// came in time must win over the timer that was waiting for it.
func (d *Daemon) advance() {
	for range len(d.inbox) {
		d.apply(d.terminal.Receive(d.now(), <-d.inbox))
	}
	for range len(d.captures) {
		d.capture(<-d.captures)
	}
	d.apply(d.terminal.Advance(d.now()))
}

func (d *Daemon) apply(out terminal.Output) {
	for _, datagram := range out.Datagrams {
		d.network.send(datagram)
	}
	for _, playback := range out.Playback {
		d.sound.play(playback)
	}
	for _, e := range out.Events {
		d.publish(e)
	}
	for _, ending := range out.Ended {
		if waiter, ok := d.waiters[ending.Input]; ok {
			waiter <- ending
			delete(d.waiters, ending.Input)
		}
	}
}

// post runs a function on the loop's goroutine, later.
func (d *Daemon) post(command func()) {
	select {
	case d.commands <- command:
	case <-d.stopping:
	}
}

// call runs a function on the loop's goroutine, and waits for it.
func (d *Daemon) call(command func() error) error { return d.callWithin(context.Background(), command) }

func (d *Daemon) callWithin(ctx context.Context, command func() error) error {
	result := make(chan error, 1)
	for commands := d.commands; ; commands = nil {
		select {
		case commands <- func() { result <- command() }:
		case err := <-result:
			return err
		case <-d.stopping:
			return ErrStopping
		case <-ctx.Done():
			return ctx.Err()
		}
	}
}

// unpredictable returns the randomness that encryption and a server's cookies need.
func unpredictable() *rand.Rand {
	var seed [32]byte
	cryptorand.Read(seed[:])
	return rand.New(rand.NewChaCha8(seed))
}
