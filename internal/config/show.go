package config

import (
	"encoding/json"
	"fmt"
	"hash/crc32"
	"io"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

// WriteYAML writes the settings as a file that gives the same settings.
func (c *Config) WriteYAML(w io.Writer) error {
	root, err := c.tree()
	if err != nil {
		return err
	}
	encoder := yaml.NewEncoder(w)
	encoder.SetIndent(2)
	if err := encoder.Encode(root); err != nil {
		return err
	}
	return encoder.Close()
}

// MarshalJSON gives the same tree as WriteYAML.
func (c *Config) MarshalJSON() ([]byte, error) {
	root, err := c.tree()
	if err != nil {
		return nil, err
	}
	var tree map[string]any
	if err := root.Decode(&tree); err != nil {
		return nil, err
	}
	return json.Marshal(tree)
}

func (c *Config) tree() (*yaml.Node, error) {
	root := &yaml.Node{Kind: yaml.MappingNode}
	for _, s := range c.settings() {
		node := root
		for part := range strings.SplitSeq(s.key, ".") {
			node = child(node, part)
		}
		if err := node.Encode(s.get()); err != nil {
			return nil, err
		}
	}
	return root, nil
}

// child returns a mapping's value for a key, adding it if need be.
func child(mapping *yaml.Node, key string) *yaml.Node {
	for i := 0; i < len(mapping.Content); i += 2 {
		if mapping.Content[i].Value == key {
			return mapping.Content[i+1]
		}
	}
	node := &yaml.Node{Kind: yaml.MappingNode}
	mapping.Content = append(mapping.Content, &yaml.Node{Kind: yaml.ScalarNode, Value: key}, node)
	return node
}

// tunings begin the keys that shape a call, and that have no need to differ from one machine to the next.
var tunings = []string{
	"user.priority", "group.presence", "group.queue", membersSetting, "group.call_control", "sidelink.period", "sidelink.emulate.", "floor.", "call.",
	"server.broadcast", "server.hang_time", "server.retry", "server.t", "audio.gain", "audio.bitrate", "audio.redundancy",
}

// Tuning lists those of such settings that differ from their defaults, as KEY=VALUE.
func (c *Config) Tuning() (changed []string) {
	usual := NewBuilder()
	usual.derive()
	defaults := usual.config.settings()
	for i, s := range c.settings() {
		isTuning := slices.ContainsFunc(tunings, func(start string) bool { return strings.HasPrefix(s.key, start) })
		switch text := fmt.Sprint(s.get()); {
		case !isTuning, text == fmt.Sprint(defaults[i].get()):
		case s.key == membersSetting:
			changed = append(changed, fmt.Sprintf("%s=(list %08x)", s.key, crc32.ChecksumIEEE([]byte(text))))
		default:
			changed = append(changed, s.key+"="+text)
		}
	}
	return changed
}
