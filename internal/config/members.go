package config

import (
	"errors"
	"fmt"
	"maps"
	"slices"

	"go.yaml.in/yaml/v3"

	"mcpttd/internal/mcptt"
	"mcpttd/internal/yamlfile"
)

// lineError is a mistake inside a value that spans several lines.
type lineError struct {
	line int
	error
}

// members reads "alice: 5" or "alice: {priority: 5}" for each member.
func members(c *Config) value {
	return value{
		set: func(node *yaml.Node, _ string) error {
			if node.Kind != yaml.MappingNode {
				return errors.New("this maps each member to a priority cap; write it like {alice: 200, bob: 5}")
			}
			c.Floor.MemberPriority = map[mcptt.UserID]mcptt.Priority{}
			var errs []error
			for _, entry := range yamlfile.Entries(node) {
				if err := c.addMember(entry); err != nil {
					errs = append(errs, lineError{entry.Line, fmt.Errorf("%s: %w", entry.Key, err)})
				}
			}
			return errors.Join(errs...)
		},
		get: func() any {
			shown := map[mcptt.UserID]any{}
			for user, priority := range c.Floor.MemberPriority {
				shown[user] = map[string]any{"priority": priority}
			}
			return shown
		},
	}
}

func (c *Config) addMember(entry yamlfile.Entry) error {
	user, err := mcptt.ParseUserID(entry.Key)
	if err != nil {
		return err
	}
	if _, listed := c.Floor.MemberPriority[user]; listed {
		return errors.New("this member is listed twice; remove one")
	}
	priority := mcptt.Priority(255)
	fields := map[string]value{"priority": integer(&priority, 0, 255)}

	entries := []yamlfile.Entry{{Key: "priority", Value: entry.Value}}
	if entry.Value.Kind == yaml.MappingNode || yamlfile.IsNull(entry.Value) {
		entries = yamlfile.Entries(entry.Value)
	}
	for _, e := range entries {
		field, ok := fields[yamlfile.Fold(e.Key)]
		if !ok {
			return fmt.Errorf("unknown key %q; did you mean %s?", e.Key, yamlfile.Nearest(e.Key, slices.Sorted(maps.Keys(fields))))
		}
		if err := field.set(e.Value, ""); err != nil {
			return err
		}
	}
	c.Floor.MemberPriority[user] = priority
	return nil
}
