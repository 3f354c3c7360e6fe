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
	"mcpttd/internal/terminal"
	"mcpttd/internal/terminal/event"
)

// Options are the optional outputs of a run.
type Options struct {
	// Tap sees each datagram as it is sent.
	Tap func(Sent)
	// Listen keeps the sound of the nodes that have a speaker, or whose audio.output is a WAV file.
	Listen bool
	// Progress is told the share of the run that is done, now and then.
	Progress func(float64)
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
	// Notes say what the seed's plan left out of the scenario.
	Notes []string
}

// Independent streams of one seed, so that a change in one leaves the others alone.
const (
	linkStream = iota + 1
	firstNodeStream
	reportStream = 0
)

type simulation struct {
	plan    *scenario.Plan
	network *scenario.Network
	options Options

	now       mono.Time
	agenda    agenda
	nodes     []*node
	byName    map[string]*node
	byAddress map[netip.Addr]*node
	server    netip.AddrPort
	timeline  *timeline.Timeline
	arrivals  []mono.Time // scratch
}

// Run plays a scenario. The same seed gives the same run.
func Run(s *scenario.Scenario, seed uint64, options Options) (*Result, error) {
	if err := CheckSize(s); err != nil {
		return nil, err
	}
	plan := s.Plan(seed)
	sim := &simulation{
		plan:      plan,
		network:   plan.NewNetwork(rand.New(rand.NewPCG(seed, linkStream)), rand.New(rand.NewPCG(seed, reportStream))),
		options:   options,
		byName:    map[string]*node{},
		byAddress: map[netip.Addr]*node{},
		timeline:  timeline.New(s.NodeNames(), nil),
	}
	for i, spec := range s.Nodes {
		n, err := sim.newNode(i, spec, rand.New(rand.NewPCG(seed, firstNodeStream+uint64(i))))
		if err != nil {
			return nil, err
		}
		sim.nodes = append(sim.nodes, n)
		sim.byName[n.name], sim.byAddress[n.address.Addr()] = n, n
	}
	script, conditions := s.Script(), s.Conditions()
	for i, n := range sim.nodes {
		sim.record(n, event.Run{Seed: seed, Script: script, Conditions: conditions, Tuning: s.Nodes[i].Tuning, Scores: n.scorer != nil})
		if !sim.plan.StartsLate(n.name) {
			sim.start(n)
		}
	}
	if err := sim.play(s.Duration); err != nil {
		return nil, err
	}
	return sim.finish(), nil
}

// A run is played in stages, and its progress is told after each.
const stages = 100

func (sim *simulation) play(duration time.Duration) error {
	cues := sim.plan.Cues
	for stage := range time.Duration(stages) {
		end := duration * (stage + 1) / stages
		for ; len(cues) > 0 && cues[0].At <= end; cues = cues[1:] {
			sim.runUntil(mono.Time(cues[0].At))
			sim.act(sim.byName[cues[0].Node], cues[0].Action)
		}
		if sim.runUntil(mono.Time(end)); sim.isOverfull() {
			return tooLarge("it had over %d million events by %v", maxEvents/million, end)
		}
		if sim.options.Progress != nil {
			sim.options.Progress(float64(stage+1) / stages)
		}
	}
	return nil
}

func (sim *simulation) isOverfull() bool {
	return sim.timeline.Events+len(sim.agenda.items) > maxEvents
}

func (sim *simulation) runUntil(end mono.Time) {
	for sim.agenda.next() <= end && !sim.isOverfull() {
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
		sim.hear(n, playback)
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
	sim.timeline.Add(n.name, time.Duration(sim.now), e)
}

func (sim *simulation) transmit(from *node, d *transport.Datagram) {
	if sim.options.Tap != nil {
		sim.options.Tap(Sent{time.Duration(sim.now), from.index, *d})
	}
	receivers := sim.nodes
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
		if to != from && (d.Unicast || to.group == from.group) {
			sim.arrivals = sim.network.Carry(sim.arrivals[:0], sim.now, from.index, to.index, d)
			for _, arrival := range sim.arrivals {
				sim.agenda.push(item{at: arrival, node: to, datagram: d})
			}
		}
	}
}

func (sim *simulation) finish() *Result {
	result := &Result{Notes: sim.plan.Notes(), Timeline: sim.timeline, Final: map[string]terminal.Status{}, Heard: map[string][]int16{}, Played: map[string][]int16{}}
	for _, n := range sim.nodes {
		if t, isTerminal := n.running.(*terminal.Terminal); isTerminal {
			result.Final[n.name] = t.Status(sim.now)
		}
		sim.stop(n)
		if sim.options.Listen && n.hasFile {
			result.Heard[n.name] = n.heard
		}
		if sim.options.Listen && n.params.LiveSpeaker {
			result.Played[n.name] = n.played
		}
	}
	return result
}
