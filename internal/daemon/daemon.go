// Package daemon runs a terminal, or a server, in real time.
//
// One goroutine owns the terminal. Sockets, sound devices and clients reach it
// through channels, and none of them can hold it up.
package daemon

import (
	"context"
	"errors"
	"time"

	"mcpttd/internal/config"
	"mcpttd/internal/daemon/audio"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/mcptt/transport"
	"mcpttd/internal/rtpmedia/opus"
	"mcpttd/internal/terminal"
)

// leaveTimeout bounds the wait for a hand-over on the way out.
const leaveTimeout = time.Second

// Daemon is one terminal with its surroundings.
type Daemon struct {
	*loop
	config *config.Config
	hear   func(terminal.Playback)

	// The rest belongs to the goroutine in Run.
	terminal *terminal.Terminal
	network  network
	lobby    lobbyVisit
	sound    sound
	voice    voiceClients
	radio    twoWayRadio
	health   health
	iface    string
	// waiters are told when the press of their input ends.
	waiters map[string]chan<- terminal.Ending
}

// Options adapt a daemon to a scripted test. The zero value suits everything else.
type Options struct {
	// Node is the name in events; the default is the user's.
	Node string
	// Air, if set, stands between the node and its sockets.
	Air Air
	// Trace asks for an event.VoiceTrace after each burst.
	Trace bool
	// Hear, if set, gets all that the terminal plays, after the events that go with it. It must not wait.
	Hear func(terminal.Playback)
}

// Air loses, delays and copies the datagrams that arrive. Only the loop's goroutine calls it.
type Air interface {
	// Send returns a datagram as it is to go out.
	Send(transport.Datagram) transport.Datagram
	// Receive takes a datagram from a socket, and Next gives up each one whose time has come.
	Receive(now time.Time, d transport.Datagram)
	Next(now time.Time) (transport.Datagram, bool)
	// Deadline returns when Next will have another, if any is on its way.
	Deadline() (time.Time, bool)
}

// ErrPowerOff is a cause for ending Run's context. It stops the daemon without
// a word to the group.
var ErrPowerOff = errors.New("powered off")

// New opens the files and sockets. Subscribe before Run to see every event. Run
// must follow, to close what New has opened.
func New(c *config.Config, options Options) (*Daemon, error) {
	d := &Daemon{loop: newLoop(c.Floor.User.Name(), options), config: c, hear: options.Hear, waiters: map[string]chan<- terminal.Ending{}}
	params, err := terminalParams(c, options)
	if err != nil {
		return nil, err
	}
	// Nodes whose clocks agree then share their period boundaries.
	params.Emulation.Boundary = mono.Time(-d.origin.UnixNano() % int64(c.Sidelink.Period))
	d.terminal = terminal.New(params, unpredictable())
	d.radio = newTwoWayRadio(c.Panel)
	d.node, d.apply = radioNode{d.terminal, &d.radio}, d.carryOut
	d.openLobby(params.Key)
	if err = d.openNetwork(params.Key); err == nil {
		err = d.openSound()
	}
	if err != nil {
		close(d.stopping)
		d.lobby.close()
		d.network.close()
		d.sound.close()
		return nil, err
	}
	return d, nil
}

func terminalParams(c *config.Config, options Options) (terminal.Params, error) {
	params, err := c.Terminal()
	if err != nil {
		return params, err
	}
	if params.Encoder, err = opus.NewEncoder(c.Audio.BitRate); err != nil {
		return params, err
	}
	params.Sidetone, params.Trace = c.Audio.RecordDir != "", options.Trace
	if c.Audio.Output != audio.None || params.Sidetone || options.Hear != nil {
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
	d.start()
	d.clientsChanged()
	d.lobby.running.Go(func() { d.visitLobby(ctx) })
	d.network.roam(ctx)
	d.run(ctx, nil)
	if !errors.Is(context.Cause(ctx), ErrPowerOff) {
		d.leave(context.WithoutCancel(ctx))
	}
	d.apply(d.terminal.Stop(d.now()))
	d.closeVoice()

	close(d.stopping)
	d.lobby.close()
	d.network.close()
	d.sound.close()
	d.hub.close()
}

func (d *Daemon) leave(ctx context.Context) {
	ctx, cancel := context.WithTimeout(ctx, leaveTimeout)
	defer cancel()
	// The radio's lines have been let go, and its deadlines no longer count.
	d.health.leaving, d.node = true, d.terminal
	d.apply(d.terminal.Leave(d.now()))
	d.run(ctx, d.terminal.Settled)
}

func (d *Daemon) carryOut(out terminal.Output) {
	at := d.inputTime()
	for _, datagram := range out.Datagrams {
		d.network.send(d.outgoing(datagram))
	}
	d.shareVoice(out.Voice)
	for _, playback := range out.Playback {
		d.play(playback)
	}
	d.followPress()
	for _, e := range out.Events {
		d.notice(e)
		d.publish(at, e)
	}
	if d.hear != nil {
		for _, playback := range out.Playback {
			d.hear(playback)
		}
	}
	for _, ending := range out.Ended {
		d.shareEnding(ending)
		if waiter, ok := d.waiters[ending.Input]; ok {
			waiter <- ending
			delete(d.waiters, ending.Input)
		}
		d.radio.pressEnded(d.readAt, ending)
	}
	d.followRadio()
	d.remindOnAir(out.Events)
}
