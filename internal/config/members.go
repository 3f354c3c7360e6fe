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

// members reads "alice: 5" or "alice: {priority: 5}" for each member.
func members(c *Config) value {
	return value{
		set: func(node *yaml.Node, _ string) error {
			if node.Kind != yaml.MappingNode {
				return errors.New("this maps each member to a priority cap; write it like {alice: 200, bob: 5}")
			}
			c.Floor.MemberPriority = map[mcptt.UserID]mcptt.Priority{}
			c.Group.Addresses, c.Group.ReceiveOnly = map[mcptt.UserID]netip.AddrPort{}, map[mcptt.UserID]bool{}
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
