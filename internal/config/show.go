package config

import (
	"encoding/json"
	"io"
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
