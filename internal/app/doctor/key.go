package doctor

import (
	"fmt"
	"maps"
	"slices"

	"mcpttd/internal/config"
	"mcpttd/internal/daemon"
)

// ownKey returns the fingerprint of this node's key, or "" if it has none.
func (d *Diagnosis) ownKey(c *config.Config, status *daemon.Status) string {
	if status != nil {
		return status.Key
	}
	key, err := c.Group.Key()
	if err != nil {
		d.add("key", Problem, err.Error())
	}
	if key == nil {
		return ""
	}
	return key.Fingerprint().String()
}

func (d *Diagnosis) checkDaemonsKey(c *config.Config, status *daemon.Status) {
	if status == nil {
		return
	}
	if err := c.Group.CheckDaemonsKey(status.Key); err != nil {
		d.add("key", Problem, err.Error())
	}
}

func (d *Diagnosis) checkKeys(own string, others map[string]bool) {
	const advice = "copy one key file to every member, and name it with --key or group.key_file"
	if own == "" {
		d.add("key", Info, "none: anyone on this network can listen and talk")
	} else {
		d.add("key", Info, "encrypted, with the key "+own)
	}
	for _, other := range slices.Sorted(maps.Keys(others)) {
		switch {
		case other == own:
		case own == "":
			d.add("key", Problem, fmt.Sprintf("missing key: a member encrypts with the key %.4s, and this node has none", other), advice)
		case other == "":
			d.add("key", Problem, "missing key: a member has no key", advice)
		default:
			d.add("key", Problem, fmt.Sprintf("wrong key: a member uses the key %.4s, and this node %s", other, own), advice)
		}
	}
}
