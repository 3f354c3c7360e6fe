package config

import (
	"errors"
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"mcpttd/internal/config/yamlfile"
	"mcpttd/internal/mcptt"
)

// lineError is a mistake inside a value that spans several lines.
type lineError struct {
	line int
	error
}

const membersSetting = "group.members"

// members reads "alice", "alice: 5" or "alice: {priority: 5}" for each member.
func members(c *Config) value {
	return value{
		set: func(node *yaml.Node, _ string) error {
			entries, err := memberEntries(node)
			if err != nil {
				return err
			}
			c.Floor.MemberPriority = map[mcptt.UserID]mcptt.Priority{}
			c.Group.Addresses, c.Group.ReceiveOnly = map[mcptt.UserID]netip.AddrPort{}, map[mcptt.UserID]bool{}
			var errs []error
			for _, entry := range entries {
				if err := c.addMember(entry); err != nil {
					errs = append(errs, lineError{entry.Line, fmt.Errorf("%s: %w", entry.Key, err)})
				}
			}
			return errors.Join(errs...)
		},
		get: func() any {
			shown := map[mcptt.UserID]any{}
			for user, priority := range c.Floor.MemberPriority {
				member := map[string]any{"priority": priority}
				if address, known := c.Group.Addresses[user]; known {
					member["address"] = strings.TrimSuffix(address.String(), ":0")
				}
				if c.Group.ReceiveOnly[user] {
					member["receive_only"] = true
				}
				shown[user] = member
			}
			return shown
		},
	}
}

// memberEntries takes a mapping, or a list of names and mappings.
func memberEntries(node *yaml.Node) ([]yamlfile.Entry, error) {
	if node.Kind == yaml.MappingNode {
		return yamlfile.Entries(node), nil
	}
	if node.Kind != yaml.SequenceNode {
		return nil, errors.New("this lists the members; write it like [alice, bob], or with priority caps like {alice: 200, bob: 5}")
	}
	var entries []yamlfile.Entry
	for _, item := range node.Content {
		if item.Kind == yaml.MappingNode {
			// {alice: , priority: 5} would otherwise list a member called priority.
			if len(item.Content) != 2 {
				return nil, lineError{item.Line, errors.New("each item is one member; write it like alice, or alice: {priority: 5}")}
			}
			entries = append(entries, yamlfile.Entries(item)...)
			continue
		}
		name, err := yamlfile.Text(item)
		if err != nil {
			return nil, lineError{item.Line, err}
		}
		entries = append(entries, yamlfile.Entry{Key: name, Line: item.Line, Value: &yaml.Node{Kind: yaml.MappingNode}})
	}
	return entries, nil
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
	var address netip.AddrPort
	var receiveOnly bool
	fields := map[string]value{
		"priority": integer(&priority, 0, 255), "address": scalar(&address, parseMemberAddress, asIs), "receive_only": boolean(&receiveOnly),
	}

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
	c.Floor.MemberPriority[user], c.Group.ReceiveOnly[user] = priority, receiveOnly
	if address.IsValid() {
		c.Group.Addresses[user] = address
	}
	return nil
}

func parseMemberAddress(text string) (netip.AddrPort, error) {
	withPort := text
	if !strings.Contains(text, ":") {
		withPort += ":0"
	}
	address, err := netip.ParseAddrPort(withPort)
	if err != nil || !address.Addr().Is4() || address.Addr().IsMulticast() {
		return address, fmt.Errorf("%q is not a host's IPv4 address; write it like 192.168.1.20", text)
	}
	return address, nil
}
