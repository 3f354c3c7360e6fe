package sim

import (
	"math/rand/v2"
	"net/netip"
	"slices"

	"mcpttd/internal/event"
	"mcpttd/internal/impair"
	"mcpttd/internal/mono"
	"mcpttd/internal/opus"
	"mcpttd/internal/rtpmedia"
	"mcpttd/internal/scenario"
	"mcpttd/internal/terminal"
	"mcpttd/internal/wav"
)

type node struct {
	index  int
	name   string
	group  netip.AddrPort
	params terminal.Params
	random *rand.Rand

	terminal *terminal.Terminal // nil while stopped
	path     impair.Path
	wakeAt   mono.Time
	heard    []int16
}

// newNode gives a node a real codec only if it has speech to code, since the
// codec costs a hundred times more than everything else.
func (sim *simulation) newNode(index int, spec scenario.Node, random *rand.Rand) (*node, error) {
	group := spec.Settings.Group
	n := &node{index: index, name: spec.Name, group: netip.AddrPortFrom(group.Address, group.FloorPort), random: random}
	var err error
	if n.params, err = spec.Settings.Terminal(); err != nil {
		return nil, err
	}
	n.params.Encoder = rtpmedia.Mute{}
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

func (sim *simulation) start(n *node) {
	if n.terminal == nil {
		n.terminal, n.wakeAt = terminal.New(n.params, n.random), mono.Never
		sim.apply(n, n.terminal.Start(sim.now))
	}
}

func (sim *simulation) stop(n *node) {
	if n.terminal != nil {
		sim.apply(n, n.terminal.Stop(sim.now))
		n.terminal = nil
	}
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
