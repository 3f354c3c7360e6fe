package scenario

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"go.yaml.in/yaml/v3"

	"mcpttd/internal/config"
	"mcpttd/internal/config/yamlfile"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/rtpmedia/wav"
)

// Limits on a scenario.
const (
	maxNodes    = 1000
	maxSteps    = 100_000
	maxDuration = 24 * time.Hour
)

// Options adapt a scenario to its player.
type Options struct {
	// Defaults yield to the file, and Overrides win over it. Each is KEY=VALUE, for
	// a setting of every node. An override may also be for the link, as link.loss=10%.
	Defaults, Overrides []string
	// Swept are overrides too, and win over the rest.
	Swept []string
	// Clips, if set, keeps the sound files from one load to the next.
	Clips map[string][]int16
	// SkipClips leaves the files of say steps unread, for a caller that plays nothing.
	SkipClips bool
	// Parts, if set, are the only nodes that will be played. The files of the others may be missing.
	Parts []string
}

// overrides yields each with the flag that gave it.
func (o Options) overrides() iter.Seq2[string, string] {
	return func(yield func(string, string) bool) {
		for i, assignment := range slices.Concat(o.Overrides, o.Swept) {
			flag := "--set"
			if i >= len(o.Overrides) {
				flag = "--sweep"
			}
			if !yield(flag, assignment) {
				return
			}
		}
	}
}

type loader struct {
	Scenario
	file     string
	options  Options
	names    []string
	server   string // the node that is one
	cues     int    // at most
	clips    map[string][]int16
	problems yamlfile.Problems
}

// Load reads a scenario file. The error is a yamlfile.Problems with every mistake found.
func Load(path string, options Options) (*Scenario, error) {
	root, err := yamlfile.Read(path)
	if err != nil {
		return nil, yamlfile.Problems{{Message: err.Error()}}
	}
	return FromYAML(path, root, options)
}

// FromYAML is Load for a file that has been parsed.
func FromYAML(path string, root *yaml.Node, options Options) (*Scenario, error) {
	l := &loader{file: path, options: options, clips: options.Clips}
	if l.clips == nil {
		l.clips = map[string][]int16{}
	}
	l.Name = strings.TrimSuffix(filepath.Base(path), filepath.Ext(path))

	top := l.fieldsOf(root, "", "name", "description", "duration", "settings", "link", "links", "nodes", "steps", "expect")
	read(top, "name", &l.Name, asText)
	l.Description, _ = yamlfile.Text(top.node("description"))
	if top.require("duration", "10s") {
		read(top, "duration", &l.Duration, positiveDuration)
	}
	if l.Duration > maxDuration {
		top.fail("duration", "%v is above the maximum; use at most %v", l.Duration, maxDuration)
	}
	l.readNodes(top)
	l.readLinks(top)
	for _, item := range top.list("steps") {
		l.readStep(item)
	}
	l.warnOfHiddenSteps()
	for _, item := range top.list("expect") {
		l.readExpectation(item)
	}
	for _, node := range l.Nodes {
		if _, isInput := l.clips[node.Speaker]; isInput {
			top.fail("nodes", "the speaker of %s would overwrite a recording that this scenario plays; choose another file", node.Name)
		}
	}
	if err := l.problems.Err(); err != nil {
		return nil, err
	}
	return &l.Scenario, nil
}

func (l *loader) readNodes(top fields) {
	var entries []yamlfile.Entry
	switch nodes := top.node("nodes"); nodes.Kind {
	case yaml.MappingNode:
		entries = yamlfile.Entries(nodes)
	case yaml.SequenceNode:
		for _, item := range nodes.Content {
			entries = append(entries, yamlfile.Entry{Key: item.Value, Line: item.Line, Value: top.node("")})
		}
	default:
	}
	if len(entries) == 0 {
		top.fail("nodes", "there are no nodes; add some, like nodes: {alice: {}, bob: {}}")
	}
	nodes := make([]fields, len(entries))
	for i, entry := range entries {
		nodes[i] = l.fieldsOf(entry.Value, "nodes."+entry.Key, "ssrc", "settings", "count", "role", "microphone", "speaker", "position")
		nodes[i].line = entry.Line
		l.readRole(entry.Key, nodes[i])
	}
	for i, entry := range entries {
		f := nodes[i]
		if !f.has("count") {
			l.addNode(entry.Key, top, f)
		}
		var count int64
		read(f, "count", &count, func(text string) (int64, error) { return yamlfile.Int(text, 1, maxNodes) })
		for i := range count {
			l.addNode(entry.Key+strconv.FormatInt(i+1, 10), top, f)
		}
	}
}

func (l *loader) readRole(name string, f fields) {
	var role string
	if read(f, "role", &role, yamlfile.OneOf([]string{"terminal", "server"})); role != "server" {
		return
	}
	if l.server != "" || f.has("count") {
		f.fail("role", "a scenario has at most one server; remove the others")
	}
	l.server = name
}

// defaults keep a test from opening a real microphone unless it says so, and
// make every node a client if there is a server.
func (l *loader) defaults() []string {
	assignments := []string{"audio.input=none", "audio.output=none"}
	if l.server != "" {
		assignments = append(assignments, "server.open=true", "server.address="+config.DefaultServer)
	}
	return append(assignments, l.options.Defaults...)
}

func (l *loader) addNode(name string, top, f fields) {
	switch {
	case name == "" || mcptt.Printable(name) != name:
		f.fail("", "%q cannot name a node; use plain text, such as alice", name)
		return
	case slices.Contains(l.names, name):
		f.fail("", "there are two nodes called %s; rename one", name)
		return
	case len(l.names) == maxNodes:
		top.fail("nodes", "there are over %d nodes; use fewer", maxNodes)
		return
	}
	l.names = append(l.names, name)

	b := config.NewBuilder()
	place := fmt.Sprintf("%s:%d", l.file, f.line)
	b.Set(place, "user.id", strings.Join(strings.Fields(name), "."))
	for _, assignment := range l.defaults() {
		b.Assignment(place, assignment)
	}
	l.applySettings(b, top.node("settings"))
	l.applySettings(b, f.node("settings"))
	if f.has("ssrc") {
		b.Assign(yamlfile.Place{Source: l.file, Line: f.entries["ssrc"].Line}, "user.ssrc", f.node("ssrc"))
	}
	for flag, assignment := range l.options.overrides() {
		if !strings.HasPrefix(assignment, linkPrefix) {
			b.Assignment(flag, assignment)
		}
	}

	settings, err := b.Build()
	if problems, ok := errors.AsType[yamlfile.Problems](err); ok {
		for _, p := range problems {
			l.problems.Add(p.Place, p.Key, "%s", p.Message)
		}
		return
	}
	for _, warning := range settings.Warnings {
		l.warn(warning.String())
	}
	node := Node{Name: name, Settings: settings, IsServer: name == l.server}
	node.Tuning = cmp.Or(strings.Join(settings.Tuning(), " "), "the defaults")
	if l.readSound(f, &node); f.has("position") {
		node.Position = new(f.point("position"))
	}
	l.Nodes = append(l.Nodes, node)
}

func (l *loader) warn(warning string) {
	if !slices.Contains(l.Warnings, warning) {
		l.Warnings = append(l.Warnings, warning)
	}
}

func (l *loader) readSound(f fields, node *Node) {
	if node.IsServer {
		f.only("role", "ssrc", "settings", "count", "position")
		return
	}
	if input := node.Settings.Audio.Input; wav.IsPath(input) {
		// If it cannot be read, the node will say so when it starts.
		node.Recording, _ = l.loadClip(input)
	}
	read(f, "microphone", &node.Microphone, l.clipReader(node.Name))
	read(f, "speaker", &node.Speaker, func(text string) (string, error) {
		if !wav.IsPath(text) || f.has("count") {
			return "", errors.New("this takes a WAV file for one node to write, such as heard.wav")
		}
		return l.beside(text), nil
	})
}

// applySettings takes the settings themselves, or the name of a settings file.
func (l *loader) applySettings(b *config.Builder, node *yaml.Node) {
	if node.Kind == yaml.ScalarNode && yamlfile.IsPath(node.Value) {
		b.File(l.beside(node.Value))
	} else {
		b.Section(l.file, node)
	}
}

// beside makes a path mean the same from any working directory.
func (l *loader) beside(path string) string { return yamlfile.RelativeTo(filepath.Dir(l.file), path) }
