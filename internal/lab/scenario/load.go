package scenario

import (
	"cmp"
	"errors"
	"fmt"
	"math"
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
	"mcpttd/internal/terminal/impair"
)

// Limits on a scenario.
const (
	maxNodes    = 1000
	maxSteps    = 100_000
	maxDuration = 24 * time.Hour
)

// Options changes the settings of every node, as KEY=VALUE.
type Options struct {
	// Defaults yield to the file, and Overrides win over it.
	Defaults, Overrides []string
	// SkipClips leaves the files of say steps unread, for a caller that plays nothing.
	SkipClips bool
}

type loader struct {
	Scenario
	file     string
	options  Options
	names    []string
	server   string // the node that is one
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
	l := &loader{file: path, options: options, clips: map[string][]int16{}}
	l.Name = strings.TrimSuffix(filepath.Base(path), filepath.Ext(path))
	l.Link.Delay = time.Millisecond

	top := l.fieldsOf(root, "", "name", "description", "duration", "settings", "link", "nodes", "steps", "expect")
	read(top, "name", &l.Name, asText)
	if top.require("duration", "10s") {
		read(top, "duration", &l.Duration, positiveDuration)
	}
	if l.Duration > maxDuration {
		top.fail("duration", "%v is above the maximum; use at most %v", l.Duration, maxDuration)
	}
	readLink(top.section("link", linkKeys...), &l.Link)
	l.readNodes(top)
	for _, item := range top.list("steps") {
		l.readStep(item)
	}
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

var linkKeys = []string{"delay", "jitter", "loss", "burst", "duplicate", "duplicate_delay", "reorder", "clump", "rate", "queue"}

func readLink(f fields, link *impair.Conditions) {
	read(f, "delay", &link.Delay, yamlfile.Duration)
	read(f, "jitter", &link.Jitter, yamlfile.Duration)
	read(f, "loss", &link.Loss, yamlfile.Fraction)
	read(f, "duplicate", &link.Duplicate, yamlfile.Fraction)
	read(f, "reorder", &link.Reorder, yamlfile.Fraction)
	read(f, "burst", &link.Burst, func(text string) (float64, error) {
		n, err := yamlfile.Int(text, 1, 10_000)
		return float64(n), err
	})
	if read(f, "rate", &link.Rate, parseRate); f.has("rate") {
		link.Queue = cmp.Or(link.Queue, time.Second)
	}
	read(f, "queue", &link.Queue, positiveDuration)
	if f.has("duplicate_delay") {
		link.DuplicateDelay = f.window("duplicate_delay")
	}
	if f.has("clump") {
		link.Clump = f.window("clump")
	}
}

func parseRate(text string) (int, error) {
	rate, err := yamlfile.Int(text, 1000, math.MaxInt32)
	if err != nil {
		return 0, fmt.Errorf("%q is not a rate of 1000 bit/s or more; write it like 32000", text)
	}
	return int(rate), nil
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
		nodes[i] = l.fieldsOf(entry.Value, "nodes."+entry.Key, "ssrc", "settings", "count", "role", "microphone", "speaker")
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
	for _, assignment := range l.options.Overrides {
		b.Assignment("--set", assignment)
	}

	settings, err := b.Build()
	if problems, ok := errors.AsType[yamlfile.Problems](err); ok {
		for _, p := range problems {
			l.problems.Add(p.Place, p.Key, "%s", p.Message)
		}
		return
	}
	for _, warning := range settings.Warnings {
		if !slices.Contains(l.Warnings, warning.String()) {
			l.Warnings = append(l.Warnings, warning.String())
		}
	}
	node := Node{Name: name, Settings: settings, IsServer: name == l.server}
	l.readSound(f, &node)
	l.Nodes = append(l.Nodes, node)
}

func (l *loader) readSound(f fields, node *Node) {
	if node.IsServer {
		f.only("role", "ssrc", "settings", "count")
		return
	}
	read(f, "microphone", &node.Microphone, l.readClip)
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
