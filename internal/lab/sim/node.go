package sim

import (
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"mcpttd/internal/lab/scenario"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/mcptt/transport"
	"mcpttd/internal/onnet"
	"mcpttd/internal/rtpmedia"
	"mcpttd/internal/rtpmedia/opus"
	"mcpttd/internal/rtpmedia/wav"
	"mcpttd/internal/terminal"
	"mcpttd/internal/terminal/event"
	"mcpttd/internal/terminal/impair"
)

// epoch is the date that call control sees. Any will do, so long as it is fixed.
var epoch = time.Date(2030, time.January, 1, 0, 0, 0, 0, time.UTC)

type node struct {
	index  int
	name   string
	group  netip.AddrPort
	params terminal.Params
	random *rand.Rand

	address netip.AddrPort
	// serverParams is set if the node is the server.
	serverParams *onnet.ServerParams

	// Both are nil while the node is stopped.
	terminal *terminal.Terminal
	server   *onnet.Server
	path     impair.Path
	wakeAt   mono.Time
	heard    []int16
}

// newNode gives a node a real codec only if it has speech to code, since the
// codec costs a hundred times more than everything else.
func (sim *simulation) newNode(index int, spec scenario.Node, random *rand.Rand) (*node, error) {
	group := spec.Settings.Group
	n := &node{index: index, name: spec.Name, group: netip.AddrPortFrom(group.Address, group.FloorPort), random: random}
	n.address = unicastOf(index, spec)
	if spec.IsServer {
		params, err := spec.Settings.ServerParams()
		n.serverParams, sim.server = &params, n.address
		return n, err
	}
	var err error
	if n.params, err = spec.Settings.Terminal(); err != nil {
		return nil, err
	}
	n.params.Encoder, n.params.Calls.Epoch = rtpmedia.Mute{}, epoch
	speaks := func(c scenario.Cue) bool { return c.Node == n.name && c.Do == scenario.Say }
	if n.params.Recording != nil || slices.ContainsFunc(sim.plan.Cues, speaks) {
		if n.params.Encoder, err = opus.NewEncoder(); err != nil {
			return nil, err
		}
	}
	if sim.options.Listen && wav.IsPath(spec.Settings.Audio.Output) {
		n.params.Decoder, err = opus.NewDecoder()
	}
	return n, err
}

func (n *node) running() bool { return n.terminal != nil || n.server != nil }

func (n *node) deadline() mono.Time {
	if n.server != nil {
		return n.server.Deadline()
	}
	return n.terminal.Deadline()
}

func (n *node) receive(now mono.Time, d transport.Datagram) terminal.Output {
	if n.server != nil {
		return outputOf(n.server.Receive(now, d))
	}
	return n.terminal.Receive(now, d)
}

func (n *node) advance(now mono.Time) terminal.Output {
	if n.server != nil {
		return outputOf(n.server.Advance(now))
	}
	return n.terminal.Advance(now)
}

func outputOf(out onnet.ServerOutput) terminal.Output {
	return terminal.Output{Datagrams: out.Datagrams, Events: out.Events}
}

func (sim *simulation) start(n *node) {
	switch {
	case n.running():
	case n.serverParams != nil:
		n.server, n.wakeAt = onnet.NewServer(*n.serverParams, n.random), mono.Never
		sim.apply(n, outputOf(n.server.Start(sim.now)))
	default:
		n.terminal, n.wakeAt = terminal.New(n.params, n.random), mono.Never
		n.terminal.SetLocal(n.address)
		if n.params.Server != nil {
			n.terminal.SetServer(sim.server)
		}
		sim.apply(n, n.terminal.Start(sim.now))
	}
}

func (sim *simulation) stop(n *node) {
	switch {
	case n.server != nil:
		sim.apply(n, outputOf(n.server.Stop(sim.now)))
	case n.terminal != nil:
		sim.apply(n, n.terminal.Stop(sim.now))
	}
	n.terminal, n.server = nil, nil
}

func (sim *simulation) act(n *node, action scenario.Action) {
	switch {
	case action.Do == scenario.Start:
		sim.start(n)
	case action.Do == scenario.Stop:
		sim.stop(n)
	case n.terminal != nil:
		out, err := action.Perform(n.terminal, sim.now)
		sim.apply(n, out)
		if err != nil {
			sim.record(n, event.Refused{Action: string(action.Do), Message: err.Error()})
		}
	}
}
