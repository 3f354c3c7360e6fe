// Package scenario reads scripted multi-node tests and checks their
// expectations. The simulator and the field runner play the same files.
package scenario

import (
	"slices"
	"time"

	"mcpttd/internal/callctl"
	"mcpttd/internal/config"
	"mcpttd/internal/floorctl"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/terminal/impair"
)

// Scenario is one scripted test.
type Scenario struct {
	Name     string
	Duration time.Duration
	// Link is the simulated network.
	Link   impair.Conditions
	Nodes  []Node
	Steps  []Step
	Expect []Expectation
	// Warnings are those of the nodes' settings.
	Warnings []string
}

// Node is one terminal, or the server.
type Node struct {
	IsServer bool
	Name     string
	Settings *config.Config
	// Microphone is the sound at a simulated microphone from the start of the run,
	// and Speaker the file for what a simulated speaker plays.
	Microphone []int16
	Speaker    string
}

// HasSimulatedSound reports whether the node has a microphone or a speaker that only the simulator can give it.
func (n Node) HasSimulatedSound() bool { return n.Microphone != nil || n.Speaker != "" }

// NodeNames lists the nodes in the order of the file.
func (s *Scenario) NodeNames() []string {
	names := make([]string, len(s.Nodes))
	for i, node := range s.Nodes {
		names[i] = node.Name
	}
	return names
}

// HasDrops reports whether any step drops packets by who sent them.
func (s *Scenario) HasDrops() bool {
	return slices.ContainsFunc(s.Steps, func(step Step) bool { return step.Fault != nil && step.Fault.Link == nil })
}

// ImpairsLink reports whether the link is ever worse than a short delay.
func (s *Scenario) ImpairsLink() bool {
	changed := slices.ContainsFunc(s.Steps, func(step Step) bool { return step.Fault != nil && step.Fault.Link != nil })
	return changed || s.Link != impair.Conditions{Delay: min(s.Link.Delay, time.Millisecond)}
}

// Verb is what a step does at a node.
type Verb string

// The verbs.
const (
	Press    Verb = "press"
	Release  Verb = "release"
	Cancel   Verb = "cancel"
	Position Verb = "position"
	Say      Verb = "say"
	// Stop cuts the power: the node tells nobody.
	Stop  Verb = "stop"
	Start Verb = "start"
)

// verbs adds the actions of call control.
func verbs() []Verb {
	all := []Verb{Press, Release, Cancel, Position, Say, Stop, Start}
	for _, action := range callctl.Actions {
		all = append(all, Verb(action))
	}
	return all
}

// Step is an action at a node, or a fault of the network.
type Step struct {
	// At is drawn anew for each seed.
	At impair.Range
	// For is how long a press is held or a fault lasts; 0 is to the end.
	For time.Duration

	Action
	Fault *Fault
}

// Action is something done at a node.
type Action struct {
	Node     string
	Do       Verb
	CallType mcptt.CallType
	Clip     []int16
	// The rest is for starting a call.
	Kind   floorctl.Kind
	Peer   mcptt.UserID
	Manual bool
}

// Fault is a drop, a partition or a change of conditions.
type Fault struct {
	// A drop loses one kind of packet between nodes. An empty field means all.
	From, To []string
	What     string

	// Groups, if set, makes a partition. Nodes in none of them form one more.
	Groups [][]string
	// Link, if set, replaces the scenario's.
	Link *impair.Conditions
}
