package scenario

import (
	"fmt"
	"slices"

	"go.yaml.in/yaml/v3"

	"mcpttd/internal/callctl"
	"mcpttd/internal/config"
	"mcpttd/internal/config/yamlfile"
	"mcpttd/internal/floorctl"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/terminal/event"
)

func (l *loader) readStep(item *yaml.Node) {
	f := l.fieldsOf(item, "steps", "at", "node", "do", "for", "file", "type", "kind", "to", "manual", "drop", "partition", "link", "every", "until")
	if item.Kind != yaml.MappingNode {
		return
	}
	f.require("at", "1s")
	step := Step{Line: item.Line, At: f.window("at"), For: f.lengths("for")}
	if l.Duration > 0 && step.At.High > l.Duration {
		f.fail("at", "%v is after the end, %v; raise the duration", step.At.High, l.Duration)
	}
	l.readRepeats(f, &step)

	switch kind := f.which("do", "drop", "partition", "link"); kind {
	case "":
	case "do":
		l.readAction(f, step)
	default:
		f.only(kind, "at", "for", "every", "until")
		l.readFault(f, kind, step)
	}
}

func (l *loader) readRepeats(f fields, step *Step) {
	step.Every, step.Until = f.lengths("every"), l.Duration
	if read(f, "until", &step.Until, yamlfile.Duration); !f.has("until") {
		return
	}
	if f.require("every", "10s") && step.Until < step.At.High {
		f.fail("until", "%v is before the first time, %v; raise it", step.Until, step.At.High)
	}
	step.Until = min(step.Until, l.Duration)
}

func (l *loader) addStep(f fields, step Step) {
	if l.cues += step.MostTimes(); l.cues > maxSteps {
		l.problems.Add(yamlfile.Place{Source: l.file}, f.path, "there are over %d steps, counting their repeats; use fewer", maxSteps)
		return
	}
	l.Steps = append(l.Steps, step)
}

// extraKeys are those that a verb takes besides the node and the times.
var extraKeys = map[Verb][]string{
	Press: {"for", "type"}, Say: {"file", "type"}, Stop: {"for"}, Move: {"to", "for"},
	Verb(callctl.Start): {"type", "kind", "to", "manual"}, Verb(callctl.SetType): {"type"},
}

func (l *loader) readAction(f fields, step Step) {
	read(f, "do", &step.Do, yamlfile.OneOf(verbs()))
	read(f, "type", &step.CallType, yamlfile.Named[mcptt.CallType])
	if step.Do != "" {
		f.only("do: "+string(step.Do), append([]string{"at", "every", "until", "node", "do"}, extraKeys[step.Do]...)...)
	}
	nodes := f.requireNodes("node")
	if step.Do == Say && f.require("file", "speech.wav") {
		read(f, "file", &step.Clip, l.clipReader(nodes...))
	}
	if step.Do != Move {
		l.readCall(f, &step.Action)
	} else if f.require("to", "[900, 0]") {
		step.Destination = f.point("to")
	}
	isForAll := f.node("node").Value == everyNode
	step.IfRunning = isForAll
	for _, step.Node = range nodes {
		switch i := l.index(step.Node); {
		case step.Do == Move && i >= 0 && l.Nodes[i].Position == nil:
			f.fail("do", "%s has nowhere to move from; give it a position, like position: [0, 0]", step.Node)
		case step.Node != l.server || step.Do == Start || step.Do == Stop || step.Do == Move:
			l.addStep(f, step)
		case !isForAll:
			f.fail("do", "%s is the server, which can only start, stop and move", step.Node)
		}
	}
}

func (l *loader) readCall(f fields, action *Action) {
	if action.Do == Verb(callctl.SetType) {
		f.require("type", "emergency")
	}
	read(f, "manual", &action.Manual, yamlfile.Bool)
	read(f, "kind", &action.Kind, yamlfile.Named[floorctl.Kind])
	peers := f.nodes("to")
	switch {
	case len(peers) > 1, len(peers) == 1 && f.has("kind") && action.Kind != floorctl.PrivateCall:
		f.fail("to", "this takes the one node that a private call is for")
	case len(peers) == 1:
		action.Kind = floorctl.PrivateCall
		if i := l.index(peers[0]); i >= 0 {
			action.Peer = l.Nodes[i].Settings.Floor.User
		}
	case action.Kind == floorctl.PrivateCall || action.Manual:
		f.require("to", "bob")
	}
}

// clipReader reads a sound file that these nodes speak.
func (l *loader) clipReader(speakers ...string) func(path string) ([]int16, error) {
	needed := l.options.Parts == nil || slices.ContainsFunc(speakers, func(node string) bool { return slices.Contains(l.options.Parts, node) })
	return func(path string) ([]int16, error) {
		clip, err := l.loadClip(l.beside(path))
		if err != nil && !needed {
			l.warn(fmt.Sprintf("%v; without it, this node cannot score how clear it was", err))
			err = nil
		}
		return clip, err
	}
}

func (l *loader) loadClip(path string) (clip []int16, err error) {
	if l.clips[path] == nil && !l.options.SkipClips {
		l.clips[path], err = config.ReadSpeech(path)
	}
	return l.clips[path], err
}

func (l *loader) readFault(outer fields, kind string, step Step) {
	var f fields
	step.Fault = new(Fault)
	switch kind {
	case "drop":
		f = outer.section(kind, "from", "to", "what", "for")
		step.Fault.From, step.Fault.To = f.nodes("from"), f.nodes("to")
		read(f, "what", &step.Fault.What, parseKind)
	case "partition":
		f = outer.section(kind, "groups", "for")
		step.Fault.Groups = readGroups(f)
	default:
		f = outer.section(kind, append([]string{"from", "to", "for"}, LinkKeys...)...)
		step.Fault.Link = readLinkChange(f)
	}
	if f.has("for") {
		step.For = f.lengths("for")
	}
	l.addStep(outer, step)
}

func parseKind(text string) (string, error) {
	switch yamlfile.Fold(text) {
	case "any", "all":
		return "", nil
	case "rtp", "media":
		return voice, nil
	default:
		return yamlfile.OneOf(slices.Concat([]string{"any", voice}, event.MessageNames(), []string{report}))(text)
	}
}

func readGroups(f fields) [][]string {
	groups := [][]string{}
	for _, item := range f.list("groups") {
		members := []*yaml.Node{item}
		if item.Kind == yaml.SequenceNode {
			members = item.Content
		}
		group := f.nodesIn("groups", members)
		for _, name := range slices.Concat(groups...) {
			if slices.Contains(group, name) {
				f.fail("groups", "%s is in two groups; leave it in one", name)
			}
		}
		groups = append(groups, group)
	}
	if len(groups) == 0 {
		f.fail("groups", "this is missing; add it, like groups: [[alice], [bob]]")
	}
	return groups
}
