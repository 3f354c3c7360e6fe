package scenario

import (
	"cmp"
	"fmt"
	"iter"
	"math/rand/v2"
	"slices"
	"time"

	"mcpttd/internal/callctl"
	"mcpttd/internal/lab/timeline"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/terminal"
	"mcpttd/internal/terminal/event"
)

// input is the name of the button that a scenario presses.
const input = "script"

// Plan is a scenario with its random times drawn.
type Plan struct {
	// Cues are in order of time, and within one instant in the order of the file.
	Cues []Cue
	// skipped has the steps that fall while their node is off, and are not refused.
	skipped []Cue

	// Faults are in the order in which they begin.
	Faults []TimedFault
	// Tracks has one for each node. It is empty if the node has no position.
	Tracks []Track

	scenario *Scenario
}

// Cue is an action with its time.
type Cue struct {
	At time.Duration
	Action
	// step is its place in the scenario.
	step int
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

// TimedFault is a fault with the time for which it lasts, which may run past the end.
type TimedFault struct {
	*Fault
	During timeline.Span
	// step is its place in the file.
	step int
}

// Plan draws the times. One seed gives one plan, on every machine.
func (s *Scenario) Plan(seed uint64) *Plan {
	random := rand.New(rand.NewPCG(seed, 0))
	p := &Plan{scenario: s, Tracks: make([]Track, len(s.Nodes))}
	var moves []timedMove
	for i, step := range s.Steps {
		for at := range step.times(random) {
			switch length := step.For.Draw(random); {
			case step.Fault != nil:
				p.Faults = append(p.Faults, TimedFault{step.Fault, timeline.Span{From: at, To: at + cmp.Or(length, s.Duration+time.Second)}, i})
			case step.Do == Move:
				moves = append(moves, timedMove{Cue{at, step.Action, i}, length})
			default:
				p.addCue(Cue{at, step.Action, i}, length)
			}
		}
	}
	slices.SortStableFunc(p.Cues, func(a, b Cue) int { return cmp.Compare(a.At, b.At) })
	slices.SortStableFunc(p.Faults, func(a, b TimedFault) int { return cmp.Compare(a.During.From, b.During.From) })
	p.layTracks(moves)
	p.skipRepeats()
	return p
}

func (s Step) times(random *rand.Rand) iter.Seq[time.Duration] {
	return func(yield func(time.Duration) bool) {
		at := s.At.Draw(random)
		for yield(at) && s.Every.High > 0 {
			if at += s.Every.Draw(random); at >= s.Until {
				return
			}
		}
	}
}

func (p *Plan) addCue(cue Cue, length time.Duration) {
	p.Cues = append(p.Cues, cue)
	if length > 0 && cue.At+length <= p.scenario.Duration {
		undo := map[Verb]Verb{Press: Release, Stop: Start}[cue.Do]
		p.Cues = append(p.Cues, Cue{cue.At + length, Action{Node: cue.Node, Do: undo, IfRunning: true}, cue.step})
	}
}

// skipRepeats lets a node that is off for a time miss some repeats of a step. If it would miss them all, they are refused.
func (p *Plan) skipRepeats() {
	isOff, isCarriedOut := map[string]bool{}, map[int]bool{}
	var missed []*Cue
	for _, node := range p.scenario.Nodes {
		isOff[node.Name] = p.StartsLate(node.Name)
	}
	for i, cue := range p.Cues {
		switch {
		case cue.Do == Start, cue.Do == Stop:
			isOff[cue.Node] = cue.Do == Stop
		case cue.Do == Release:
		case isOff[cue.Node]:
			missed = append(missed, &p.Cues[i])
		default:
			isCarriedOut[cue.step] = true
		}
	}
	for _, cue := range missed {
		if cue.IfRunning = cue.IfRunning || isCarriedOut[cue.step]; cue.IfRunning {
			p.skipped = append(p.skipped, *cue)
		}
	}
}

// Notes says what the plan leaves out of the scenario.
func (p *Plan) Notes() []string {
	if len(p.skipped) == 0 {
		return nil
	}
	first := p.skipped[0]
	return []string{fmt.Sprintf("steps were left out while their node was off: %d in all, the first %s at %s at %s",
		len(p.skipped), first.Do, first.Node, seconds(first.At))}
}

type timedMove struct {
	Cue
	length time.Duration
}

func (p *Plan) layTracks(moves []timedMove) {
	for i, node := range p.scenario.Nodes {
		if node.Position != nil {
			p.Tracks[i] = Track{{Point: *node.Position}}
		}
	}
	slices.SortStableFunc(moves, func(a, b timedMove) int { return cmp.Compare(a.At, b.At) })
	for _, m := range moves {
		i := p.scenario.index(m.Node)
		p.Tracks[i] = p.Tracks[i].move(m.At, m.length, m.Destination)
	}
}

// StartsLate reports whether a node is off until a start step.
func (p *Plan) StartsLate(node string) bool {
	i := slices.IndexFunc(p.Cues, func(c Cue) bool { return c.Node == node && (c.Do == Start || c.Do == Stop) })
	return i >= 0 && p.Cues[i].Do == Start
}

// Missed returns the refusal of an action by a node that is off, or nil if nothing is lost by it.
func (a Action) Missed() event.Event {
	if a.IfRunning || a.Do == Release {
		return nil
	}
	return event.Refused{Action: string(a.Do), Message: "the node is off; start it first"}
}
