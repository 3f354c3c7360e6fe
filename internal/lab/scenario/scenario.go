// Package scenario reads scripted multi-node tests and checks their
// expectations. The simulator and the field runner play the same files.
package scenario

import (
	"cmp"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"hash/crc32"
	"slices"
	"strings"
	"time"

	"mcpttd/internal/callctl"
	"mcpttd/internal/config"
	"mcpttd/internal/floorctl"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/rtpmedia/wav"
	"mcpttd/internal/terminal/impair"
)

// Scenario is one scripted test.
type Scenario struct {
	Name, Description string
	Duration          time.Duration
	// Link is the network, and Links are the exceptions to it.
	Link   Link
	Links  []LinkChange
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
	// Tuning sums up the settings that shape its part in a run.
	Tuning string
	// Microphone is the sound at a simulated microphone from the start of the run,
	// and Speaker the file for what a simulated speaker plays.
	Microphone []int16
	Speaker    string
	// Recording is the file in audio.input, which each press speaks.
	Recording []int16
	// Position is where it starts, or nil.
	Position *Point
}

// HasSimulatedSound reports whether the node has a microphone or a speaker that only the simulator can give it.
func (n Node) HasSimulatedSound() bool { return n.Microphone != nil || n.Speaker != "" }

// SavesSound reports whether the simulator writes a file of what the node hears.
func (n Node) SavesSound() bool { return n.Speaker != "" || wav.IsPath(n.Settings.Audio.Output) }

// NodeNames lists the nodes in the order of the file.
func (s *Scenario) NodeNames() []string {
	names := make([]string, len(s.Nodes))
	for i, node := range s.Nodes {
		names[i] = node.Name
	}
	return names
}

// FixedSSRC is the one that a real node is given if the others must know its packets.
func FixedSSRC(node string) mcptt.SSRC { return mcptt.SSRC(crc32.ChecksumIEEE([]byte(node))) }

// IsFixedSSRC reports whether a node would have the same SSRC in another run.
func (s *Scenario) IsFixedSSRC(node string, ssrc mcptt.SSRC) bool {
	i := s.index(node)
	return ssrc == FixedSSRC(node) || i >= 0 && s.Nodes[i].Settings.SSRC == ssrc
}

// Script returns a digest of the nodes and the steps, which is the same on every machine that plays them.
func (s *Scenario) Script() string {
	digest := sha256.New()
	fmt.Fprintln(digest, s.Duration, s.NodeNames())
	for _, step := range s.Steps {
		fmt.Fprintln(digest, step.At, step.For, step.Every, step.Until, step.Node, step.Do, step.CallType, step.Kind, step.Peer, step.Destination, step.Fault)
	}
	return hex.EncodeToString(digest.Sum(nil)[:6])
}

// Conditions returns a digest of the links and the positions at the start. Their changes are steps.
func (s *Scenario) Conditions() string {
	digest := sha256.New()
	fmt.Fprintln(digest, s.Link)
	for _, change := range s.Links {
		link := s.Link
		change.Apply(&link)
		fmt.Fprintln(digest, change.From, change.To, link)
	}
	for _, node := range s.Nodes {
		fmt.Fprintln(digest, node.Position)
	}
	return hex.EncodeToString(digest.Sum(nil)[:6])
}

// index returns a node's place, or -1.
func (s *Scenario) index(node string) int {
	return slices.IndexFunc(s.Nodes, func(n Node) bool { return n.Name == node })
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
	Move  Verb = "move"
)

// verbs adds the actions of call control.
func verbs() []Verb {
	all := []Verb{Press, Release, Cancel, Position, Say, Stop, Start, Move}
	for _, action := range callctl.Actions {
		all = append(all, Verb(action))
	}
	return all
}

// Step is an action at a node, or a fault of the network.
type Step struct {
	Line int
	// The times are drawn anew for each seed.
	At impair.Range
	// For is how long a press is held, a fault lasts or a move takes; 0 is to the end, or at once.
	For impair.Range
	// Every, unless it is 0, repeats the step until a time.
	Every impair.Range
	Until time.Duration

	Action
	Fault *Fault
}

// MostTimes returns how often the step can be played.
func (s Step) MostTimes() int {
	if s.Every.Low <= 0 {
		return 1
	}
	return 1 + int(max(0, s.Until-s.At.Low)/s.Every.Low)
}

// Action is something done at a node.
type Action struct {
	Node     string
	Do       Verb
	CallType mcptt.CallType
	Clip     []int16
	// Destination is the end of a move.
	Destination Point
	// IfRunning is set for an action that a node which is off just misses: one for all, or a repeat that is carried out at other times.
	IfRunning bool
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
	// Link, if set, changes the conditions.
	Link *LinkChange
}

func (f *Fault) String() string {
	switch {
	case f.Link != nil:
		return f.Link.String()
	case f.Groups != nil:
		var groups []string
		for _, group := range f.Groups {
			groups = append(groups, Some(group, "nobody"))
		}
		return "split apart: " + strings.Join(groups, " | ")
	default:
		return cmp.Or(strings.ReplaceAll(f.What, "_", " "), "everything") + " dropped" + direction(f.From, f.To)
	}
}

func direction(from, to []string) (text string) {
	if len(from) > 0 {
		text = " from " + Some(from, "")
	}
	if len(to) > 0 {
		text += " to " + Some(to, "")
	}
	return text
}
