// Package bridge runs "mcpttd bridge" in real time. Its decisions are in package gateway.
package bridge

import (
	"context"
	"sync"
	"time"

	"go.uber.org/zap"

	"mcpttd/internal/app/control"
	"mcpttd/internal/daemon"
	"mcpttd/internal/gateway"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/terminal/event"
)

// Options is what the user asks for.
type Options struct {
	Sides [2]Address
	// Interface is for plain RTP. A daemon has its own.
	Interface        string
	Wait             time.Duration
	AllowUnencrypted bool
}

// RefusedError is for two sides that must not be joined.
type RefusedError struct{ error }

// side is a daemon or plain RTP. It hands its lines to the bridge from goroutines of its own.
type side interface {
	Run(context.Context)
	// Send and Describe are called with the bridge's lock held.
	Send(gateway.Line)
	Describe(gateway.Client)
}

// Bridge joins two sides.
type Bridge struct {
	log    *zap.Logger
	origin time.Time
	sides  [2]side
	stop   context.CancelCauseFunc

	// mu guards the rest, and the sides of plain RTP. A line crosses while it is held,
	// so none can reach a daemon that has come back and has not been checked.
	mu        sync.Mutex
	decisions gateway.Bridge
	// clients is what each side is told of the other.
	clients   [2]gateway.Client
	hasJoined bool
}

// Open binds the ports of plain RTP. Run must follow.
func Open(options Options, log *zap.Logger) (*Bridge, error) {
	b := &Bridge{log: log, origin: time.Now(), decisions: gateway.Bridge{AllowUnencrypted: options.AllowUnencrypted}}
	b.mu.Lock()
	defer b.mu.Unlock()
	for i, address := range options.Sides {
		at := gateway.Side(i)
		b.decisions.Names[at] = address.Name
		b.clients[at.Other()] = gateway.Client{Role: "bridge", Peer: address.Name, Problem: b.decisions.Problem(at)}
		var err error
		if address.RTP == nil {
			b.sides[at] = b.daemonSide(at, address.Name, options.Wait)
		} else if b.sides[at], err = newRTPSide(b, at, *address.RTP, options); err != nil {
			return nil, err
		}
	}
	return b, nil
}

func (b *Bridge) daemonSide(at gateway.Side, name string, wait time.Duration) side {
	return &control.VoiceLink{
		Daemon: name, Options: daemon.VoiceOptions{Wait: wait},
		Receive: func(line gateway.Line) { b.locked(func() { b.receive(at, line) }) },
		Lost:    func(err error) { b.locked(func() { b.lose(at, err.Error()) }) },
	}
}

// Run returns when the context ends, or if the sides as it first finds them must not be joined.
func (b *Bridge) Run(ctx context.Context) error {
	running, stop := context.WithCancelCause(ctx)
	b.stop = stop
	defer stop(nil)
	b.locked(b.review)
	var sides sync.WaitGroup
	for _, s := range b.sides {
		sides.Go(func() { s.Run(running) })
	}
	sides.Wait()
	if ctx.Err() != nil {
		return nil
	}
	return context.Cause(running)
}

// Ping returns once the bridge has shown that it is alive.
func (b *Bridge) Ping(ctx context.Context) error {
	b.locked(func() {})
	return ctx.Err()
}

func (b *Bridge) locked(do func()) {
	b.mu.Lock()
	defer b.mu.Unlock()
	do()
}

func (b *Bridge) now() mono.Time { return mono.Time(time.Since(b.origin)) }

func (b *Bridge) receive(from gateway.Side, line gateway.Line) {
	for _, crossing := range b.decisions.Receive(b.now(), from, line) {
		b.sides[crossing.To].Send(crossing.Line)
	}
	if line.Outcome != nil {
		b.logOutcome(from, *line.Outcome)
	}
	if line.Hello != nil || line.Outcome != nil {
		b.review()
	}
}

func (b *Bridge) lose(at gateway.Side, why string) {
	b.decisions.Lose(at, why)
	b.review()
}

func (b *Bridge) logOutcome(at gateway.Side, outcome gateway.Outcome) {
	text := b.name(at) + ": " + event.Describe(event.Relay{Outcome: outcome})
	switch {
	case outcome.Fate == gateway.Stopped && outcome.CallType > mcptt.Normal:
		b.log.Warn(text + "; the bridge keeps it for the daemon's return")
	case outcome.Fate.IsDropped():
		b.clients[at.Other()].Dropped++
		b.log.Warn(text)
	case outcome.Fate == gateway.Carried:
		b.log.Info(text)
	default:
		b.log.Debug(text)
	}
}

func (b *Bridge) name(at gateway.Side) string { return mcptt.Printable(b.decisions.Names[at]) }

// review tells the log and each side's status of any change.
func (b *Bridge) review() {
	// A daemon that comes back without its key must not end the bridge, since it may come back with it.
	refusal := b.decisions.Refusal()
	if refusal != nil && !b.hasJoined {
		b.stop(RefusedError{refusal})
		return
	}
	b.hasJoined = b.hasJoined || b.decisions.IsJoined()
	for _, at := range []gateway.Side{0, 1} {
		client := &b.clients[at.Other()]
		problem := b.decisions.Problem(at)
		switch {
		case problem == client.Problem:
		case problem == "":
			b.log.Info(b.name(at) + " is ready")
		case refusal == nil:
			b.log.Warn(b.name(at) + " cannot be reached, and the bridge waits for it: " + mcptt.Printable(problem))
		case at == 0:
			b.log.Warn("nothing crosses: " + mcptt.Printable(problem))
		}
		client.Problem = problem
		b.sides[at.Other()].Describe(*client)
	}
}
