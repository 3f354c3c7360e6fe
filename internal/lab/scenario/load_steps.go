package scenario

import (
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
	f := l.fieldsOf(item, "steps", "at", "node", "do", "for", "file", "type", "kind", "to", "manual", "drop", "partition", "link")
	if item.Kind != yaml.MappingNode {
		return
	}
	f.require("at", "1s")
	step := Step{At: f.window("at")}
	if l.Duration > 0 && step.At.High > l.Duration {
		f.fail("at", "%v is after the end, %v; raise the duration", step.At.High, l.Duration)
	}
	read(f, "for", &step.For, positiveDuration)

	switch kind := f.which("do", "drop", "partition", "link"); kind {
	case "":
	case "do":
		l.readAction(f, step)
	default:
		f.only(kind, "at", "for")
		l.readFault(f, kind, step)
	}
}

func (l *loader) addStep(f fields, step Step) {
	if len(l.Steps) == maxSteps {
		l.problems.Add(yamlfile.Place{Source: l.file}, f.path, "there are over %d steps; use fewer", maxSteps)
		return
	}
	l.Steps = append(l.Steps, step)
}

// extraKeys are those that a verb takes besides at and node.
var extraKeys = map[Verb][]string{
	Press: {"for", "type"}, Say: {"file", "type"}, Stop: {"for"},
	Verb(callctl.Start): {"type", "kind", "to", "manual"}, Verb(callctl.SetType): {"type"},
}

func (l *loader) readAction(f fields, step Step) {
	read(f, "do", &step.Do, yamlfile.OneOf(verbs()))
	read(f, "type", &step.CallType, yamlfile.Named[mcptt.CallType])
	if step.Do != "" {
		f.only("do: "+string(step.Do), append([]string{"at", "node", "do"}, extraKeys[step.Do]...)...)
	}
	if step.Do == Say && f.require("file", "speech.wav") {
		read(f, "file", &step.Clip, l.readClip)
	}
	l.readCall(f, &step.Action)
	for _, step.Node = range f.requireNodes("node") {
		if step.Node != l.server || step.Do == Start || step.Do == Stop {
			l.addStep(f, step)
		} else if f.node("node").Value != everyNode {
			f.fail("do", "%s is the server, which can only start and stop", step.Node)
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
		if i := slices.IndexFunc(l.Nodes, func(n Node) bool { return n.Name == peers[0] }); i >= 0 {
			action.Peer = l.Nodes[i].Settings.Floor.User
		}
	case action.Kind == floorctl.PrivateCall || action.Manual:
		f.require("to", "bob")
	}
}

func (l *loader) readClip(path string) (clip []int16, err error) {
	path = l.beside(path)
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
		f = outer.section(kind, append(slices.Clone(linkKeys), "for")...)
		step.Fault.Link = new(l.Link)
		readLink(f, step.Fault.Link)
	}
	read(f, "for", &step.For, positiveDuration)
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
