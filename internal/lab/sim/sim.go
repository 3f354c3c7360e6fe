// Package sim plays a scenario in virtual time, with the daemon's own terminal
// code and real encoded packets on a seeded network.
package sim

import (
	"math/rand/v2"
	"net/netip"
	"time"

	"mcpttd/internal/lab/scenario"
	"mcpttd/internal/lab/timeline"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/mcptt/transport"
	"mcpttd/internal/rtpmedia/presence"
	"mcpttd/internal/rtpmedia/wav"
	"mcpttd/internal/terminal"
	"mcpttd/internal/terminal/event"
	"mcpttd/internal/terminal/impair"
)

// Options are the optional outputs of a run.
type Options struct {
	// Tap sees each datagram as it is sent.
	Tap func(Sent)
	// Listen makes nodes with a speaker, or whose audio.output is a WAV file, decode what they hear.
	Listen bool
}

// Sent is a datagram leaving a node.
type Sent struct {
	At time.Duration
	// Node is an index into the scenario's nodes.
	Node int
	transport.Datagram
}

// Result is what happened.
type Result struct {
	*timeline.Timeline
	// Final is the status at the end, of the nodes that were running.
	Final map[string]terminal.Status
	// Heard is the sound for each audio.output file, and Played that of each speaker.
	Heard, Played map[string][]int16
}

// Independent streams of one seed, so that a change in one leaves the others alone.
const (
	linkStream = iota + 1
	firstNodeStream
	// Reports have their own, so that they change nothing else in a seed's run.
	reportStream = 0
)

type simulation struct {
	plan                 *scenario.Plan
	options              Options
	random, reportRandom *rand.Rand

	now       mono.Time
	agenda    agenda
	nodes     []*node
	byName    map[string]*node
	byAddress map[netip.Addr]*node
	server    netip.AddrPort
	records   []event.Record
	arrivals  []mono.Time // scratch
}

// Run plays a scenario. The same seed gives the same run.
func Run(s *scenario.Scenario, seed uint64, options Options) (*Result, error) {
	sim := &simulation{
		plan:         s.Plan(seed),
		options:      options,
		random:       rand.New(rand.NewPCG(seed, linkStream)),
		reportRandom: rand.New(rand.NewPCG(seed, reportStream)),
		byName:       map[string]*node{},
		byAddress:    map[netip.Addr]*node{},
	}
	for i, spec := range s.Nodes {
		n, err := sim.newNode(i, spec, rand.New(rand.NewPCG(seed, firstNodeStream+uint64(i))))
		if err != nil {
			return nil, err
		}
		sim.nodes = append(sim.nodes, n)
		sim.byName[n.name], sim.byAddress[n.address.Addr()] = n, n
	}
	for _, n := range sim.nodes {
		if !sim.plan.StartsLate(n.name) {
			sim.start(n)
		}
	}
	for _, cue := range sim.plan.Cues {
		sim.runUntil(mono.Time(cue.At))
		sim.act(sim.byName[cue.Node], cue.Action)
	}
	sim.runUntil(mono.Time(s.Duration))
	return sim.finish(s), nil
}

func (sim *simulation) runUntil(end mono.Time) {
	for sim.agenda.next() <= end {
		item := sim.agenda.pop()
		sim.now = item.at
		switch n := item.node; {
		case item.captures:
			sim.capture(n)
		case n.running == nil:
		case item.datagram != nil:
			sim.apply(n, n.running.Receive(sim.now, *item.datagram))
		case item.at == n.wakeAt:
			n.wakeAt = mono.Never
			sim.apply(n, n.running.Advance(sim.now))
		}
	}
	sim.now = end
}

func (sim *simulation) apply(n *node, out terminal.Output) {
	for _, e := range out.Events {
		sim.record(n, e)
	}
	for _, playback := range out.Playback {
		if playback.Edge == nil {
			n.play(sim.now, playback.Frame)
		}
	}
	for i := range out.Datagrams {
		sim.transmit(n, &out.Datagrams[i])
	}
	// A deadline that has moved later is found when the earlier one comes.
	if deadline := max(n.running.Deadline(), sim.now); deadline < n.wakeAt {
		n.wakeAt = deadline
		sim.agenda.push(item{at: deadline, node: n})
	}
}

func (sim *simulation) record(n *node, e event.Event) {
	sim.records = append(sim.records, event.Record{Elapsed: time.Duration(sim.now), InScenario: true, Node: n.name, Event: e})
}

func (sim *simulation) transmit(from *node, d *transport.Datagram) {
	at := time.Duration(sim.now)
	if sim.options.Tap != nil {
		sim.options.Tap(Sent{at, from.index, *d})
	}
	link, receivers := sim.plan.Link(at), sim.nodes
	if d.Unicast {
		to := sim.byAddress[d.Peer.Addr()]
		if to == nil {
			return
		}
		receivers = []*node{to}
	} else if d.Channel == transport.Call {
		// Multicast comes back to its sender, and call control counts on it.
		sim.agenda.push(item{at: sim.now, node: from, datagram: d})
	}
	d.Peer = from.address
	for _, to := range receivers {
		if to != from && (d.Unicast || to.group == from.group) && !sim.plan.Drops(at, from.name, to.name, *d) {
			sim.carry(to, link, d)
		}
	}
}

func (sim *simulation) carry(to *node, link *impair.Conditions, d *transport.Datagram) {
	path, random := &to.path, sim.random
	if d.Channel == transport.Floor && presence.Resembles(d.Data) {
		path, random = &to.reportPath, sim.reportRandom
	}
	sent, admitted := to.path.Admit(sim.now, len(d.Data), link)
	if !admitted {
		return
	}
	sim.arrivals = path.Carry(sim.arrivals[:0], sent, link, random)
	for _, arrival := range sim.arrivals {
		sim.agenda.push(item{at: arrival, node: to, datagram: d})
	}
}

func (sim *simulation) finish(s *scenario.Scenario) *Result {
	result := &Result{Final: map[string]terminal.Status{}, Heard: map[string][]int16{}, Played: map[string][]int16{}}
	for _, n := range sim.nodes {
		if t, isTerminal := n.running.(*terminal.Terminal); isTerminal {
			result.Final[n.name] = t.Status(sim.now)
		}
		sim.stop(n)
		if n.params.Decoder != nil && wav.IsPath(s.Nodes[n.index].Settings.Audio.Output) {
			result.Heard[n.name] = n.heard
		}
		if n.params.Decoder != nil && n.params.LiveSpeaker {
			result.Played[n.name] = n.played
		}
	}
	result.Timeline = timeline.New(s.NodeNames(), sim.records)
	return result
}
