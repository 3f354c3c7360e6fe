package field

import (
	"context"
	"math/rand/v2"
	"sync"
	"time"

	"mcpttd/internal/daemon"
	"mcpttd/internal/lab/scenario"
	"mcpttd/internal/terminal"
	"mcpttd/internal/terminal/event"
)

// part is one node's share of a run.
type part struct {
	run *Run
	// index is the node's place in the scenario.
	index int
	node  scenario.Node
	// random decides the fate of the datagrams that come to it.
	random *rand.Rand
	// scorer is nil if it has nothing to score.
	scorer *scenario.Scorer

	daemon  *daemon.Daemon          // nil while stopped, and for the server
	cancel  context.CancelCauseFunc // nil while stopped
	running sync.WaitGroup
	trips   roundTrips
}

func newPart(r *Run, index int) *part {
	// Stream 0 is the plan's.
	node, random := r.Scenario.Nodes[index], rand.New(rand.NewPCG(r.Seed, uint64(1+index)))
	return &part{run: r, index: index, node: node, random: random, scorer: r.plan.NewScorer(node)}
}

func (p *part) play(ctx context.Context) error {
	if !p.run.sleepUntil(ctx, -WarmUp) {
		return nil
	}
	p.record(event.Run{
		Seed: p.run.Seed, Script: p.run.script, Conditions: p.run.Scenario.Conditions(), Tuning: p.node.Tuning,
		Scores: p.scorer != nil, RealLinks: p.run.RealLinks,
	})
	// An interrupted node gives up the floor, since others may be carrying on.
	defer p.stop(nil)
	cues := p.run.plan.Cues
	if !p.run.plan.StartsLate(p.node.Name) {
		cues = append([]scenario.Cue{{At: -WarmUp, Action: scenario.Action{Node: p.node.Name, Do: scenario.Start}}}, cues...)
	}
	for _, cue := range cues {
		if cue.Node != p.node.Name {
			continue
		}
		if !p.run.sleepUntil(ctx, cue.At) {
			return nil
		}
		if err := p.act(ctx, cue.Action); err != nil {
			return err
		}
	}
	if p.run.sleepUntil(ctx, p.run.Scenario.Duration) {
		// A hand-over on the way out would add a talker that the scenario lacks.
		p.stop(daemon.ErrPowerOff)
	}
	return nil
}

func (p *part) act(ctx context.Context, action scenario.Action) error {
	switch {
	case action.Do == scenario.Start:
		return p.start(ctx)
	case action.Do == scenario.Stop:
		p.stop(daemon.ErrPowerOff)
	case p.daemon != nil:
		if err := p.daemon.Do(action.Perform); err != nil {
			p.record(event.Refused{Action: string(action.Do), Message: err.Error()})
		}
	case action.Missed() != nil:
		p.record(action.Missed())
	}
	return nil
}

func (p *part) record(e event.Event) {
	p.run.record(event.Record{Time: time.Now(), Node: p.node.Name, Event: e})
}

func (p *part) start(ctx context.Context) error {
	if p.cancel != nil {
		return nil
	}
	d, err := p.open()
	if err != nil {
		return err
	}
	ctx = context.WithoutCancel(ctx)
	events := d.Subscribe()
	p.running.Go(func() {
		for record := range events.All(ctx) {
			p.run.record(record)
		}
	})
	runCtx, cancel := context.WithCancelCause(ctx)
	p.cancel = cancel
	p.running.Go(func() { d.Run(runCtx) })
	if p.daemon != nil {
		p.trips.watch(ctx, p.daemon)
	}
	return nil
}

// runner is a daemon or a server.
type runner interface {
	Subscribe() *daemon.Subscription
	Run(context.Context)
}

func (p *part) open() (_ runner, err error) {
	options := daemon.Options{Node: p.node.Name, Trace: true}
	if p.run.senders != nil {
		options.Air = newAir(p.run.plan.NewNetwork(p.random, p.random), p.run.senders, p.index, p.run.Start)
	}
	if p.node.IsServer {
		return daemon.NewServer(p.node.Settings, options)
	}
	if p.scorer != nil {
		options.Hear = p.hear
	}
	p.daemon, err = daemon.New(p.node.Settings, options)
	return p.daemon, err
}

func (p *part) hear(playback terminal.Playback) {
	if work := p.scorer.Take(time.Since(p.run.Start), playback); work != nil {
		p.run.scoring.add(burst{listener: p.node.Name, ended: time.Now(), score: work})
	}
}

func (p *part) stop(cause error) {
	if p.cancel == nil {
		return
	}
	if p.daemon != nil {
		for _, trip := range p.trips.finish() {
			p.record(trip)
		}
	}
	p.cancel(cause)
	p.running.Wait()
	p.daemon, p.cancel = nil, nil
}
