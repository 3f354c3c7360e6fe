package scenario

import (
	"cmp"
	"math/rand/v2"
	"slices"
	"time"

	"mcpttd/internal/callctl"
	"mcpttd/internal/floorctl/floormsg"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/mcptt/transport"
	"mcpttd/internal/rtpmedia/presence"
	"mcpttd/internal/terminal"
	"mcpttd/internal/terminal/event"
	"mcpttd/internal/terminal/impair"
)

// input is the name of the button that a scenario presses.
const input = "script"

// Plan is a scenario with its random times drawn.
type Plan struct {
	// Cues are in order of time, and within one instant in the order of the file.
	Cues []Cue

	link   impair.Conditions
	faults []timedFault
}

// Cue is an action with its time.
type Cue struct {
	At time.Duration
	Action
}

// Perform does an action on a terminal that is running. Start and Stop are the caller's.
func (a Action) Perform(t *terminal.Terminal, now mono.Time) (terminal.Output, error) {
	switch a.Do {
	case Press:
		return t.Press(now, terminal.Press{Input: input, Type: a.CallType})
	case Say:
		return t.Press(now, terminal.Press{Input: string(Say), Type: a.CallType, Clip: a.Clip})
	case Release:
		return t.Release(now, input), nil
	case Cancel:
		return t.Cancel(now), nil
	case Position:
		return t.AskPosition(now)
	default:
		return t.Call(now, callctl.Command{Action: callctl.Action(a.Do), Type: a.CallType, Kind: a.Kind, Peer: a.Peer, Manual: a.Manual})
	}
}

type timedFault struct {
	*Fault
	from, until time.Duration
}

// Plan draws the times. One seed gives one plan, on every machine.
func (s *Scenario) Plan(seed uint64) *Plan {
	random := rand.New(rand.NewPCG(seed, 0))
	p := &Plan{link: s.Link}
	for _, step := range s.Steps {
		at := step.At.Draw(random)
		if step.Fault != nil {
			p.faults = append(p.faults, timedFault{step.Fault, at, at + cmp.Or(step.For, s.Duration+time.Second)})
			continue
		}
		p.Cues = append(p.Cues, Cue{at, step.Action})
		if step.For > 0 && at+step.For <= s.Duration {
			undo := map[Verb]Verb{Press: Release, Stop: Start}[step.Do]
			p.Cues = append(p.Cues, Cue{at + step.For, Action{Node: step.Node, Do: undo}})
		}
	}
	slices.SortStableFunc(p.Cues, func(a, b Cue) int { return cmp.Compare(a.At, b.At) })
	return p
}

// StartsLate reports whether a node is off until a start step.
func (p *Plan) StartsLate(node string) bool {
	i := slices.IndexFunc(p.Cues, func(c Cue) bool { return c.Node == node && (c.Do == Start || c.Do == Stop) })
	return i >= 0 && p.Cues[i].Do == Start
}

// Link returns the network's conditions at a time.
func (p *Plan) Link(at time.Duration) *impair.Conditions {
	for _, f := range slices.Backward(p.faults) {
		if f.Link != nil && f.activeAt(at) {
			return f.Link
		}
	}
	return &p.link
}

// Drops reports whether a drop or a partition stops a datagram sent at a time.
func (p *Plan) Drops(at time.Duration, from, to string, d transport.Datagram) bool {
	return slices.ContainsFunc(p.faults, func(f timedFault) bool { return f.activeAt(at) && f.drops(from, to, d) })
}

func (f timedFault) activeAt(at time.Duration) bool { return f.from <= at && at < f.until }

func (f *Fault) drops(from, to string, d transport.Datagram) bool {
	among := func(nodes []string, node string) bool { return len(nodes) == 0 || slices.Contains(nodes, node) }
	groupOf := func(node string) int {
		return slices.IndexFunc(f.Groups, func(group []string) bool { return slices.Contains(group, node) })
	}
	switch {
	case f.Link != nil:
		return false
	case f.Groups != nil:
		return groupOf(from) != groupOf(to)
	default:
		return among(f.From, from) && among(f.To, to) && (f.What == "" || f.What == kindOf(d))
	}
}

// The kinds of every RTP packet, and of every presence report.
const voice, report = "voice", "report"

// kindOf can tell only voice, reports and floor messages apart once they are encrypted.
func kindOf(d transport.Datagram) string {
	if d.Channel == transport.Media {
		return voice
	}
	if presence.Resembles(d.Data) {
		return report
	}
	if messages := event.Dissect(d.Data); len(messages) > 0 {
		return messages[0].Type
	}
	return floormsg.PeekType(d.Data).String()
}
