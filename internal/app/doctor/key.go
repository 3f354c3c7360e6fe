package doctor

import (
	"fmt"
	"maps"
	"net/netip"
	"slices"

	"mcpttd/internal/config"
	"mcpttd/internal/daemon"
	"mcpttd/internal/secure"
)

const keyAdvice = "copy one key file to every member, and name it with --key or group.key_file"

// groupKey is this node's key. The zero value is for a group without one.
type groupKey struct {
	key         *secure.Key
	fingerprint string
	// outOfReach is set if there is a key and the doctor cannot read it.
	outOfReach bool
}

// ownKey returns the daemon's key if there is a daemon, and otherwise that of the settings.
func (d *Diagnosis) ownKey(c *config.Config, status *daemon.Status) groupKey {
	key, err := c.Group.Key()
	switch {
	case key != nil && (status == nil || status.Key == key.Fingerprint().String()):
		return groupKey{key: key, fingerprint: key.Fingerprint().String()}
	case status != nil:
		return groupKey{fingerprint: status.Key, outOfReach: status.Key != ""}
	case err != nil:
		d.add("key", Problem, err.Error())
	}
	return groupKey{outOfReach: err != nil}
}

func nameKey(fingerprint string) string {
	if fingerprint == "" {
		return "no key"
	}
	return fmt.Sprintf("the key %.4s", fingerprint)
}

func (d *Diagnosis) checkDaemonsKey(c *config.Config, status *daemon.Status) {
	if status == nil {
		return
	}
	if err := c.Group.CheckDaemonsKey(status.Key); err != nil {
		d.add("key", Problem, err.Error())
	}
}

func (d *Diagnosis) checkKeys(own groupKey, others map[string]netip.Addr) {
	switch {
	case own.fingerprint != "":
		d.add("key", Info, "encrypted, with the key "+own.fingerprint)
	case own.outOfReach:
		return // there is nothing to compare
	default:
		d.add("key", Info, "none: anyone on this network can listen and talk")
	}
	for _, other := range slices.Sorted(maps.Keys(others)) {
		trouble := "wrong key"
		if own.fingerprint == "" || other == "" {
			trouble = "missing key"
		}
		if other != own.fingerprint {
			d.add("key", Problem, fmt.Sprintf("%s: the node at %v has %s, and this node %s",
				trouble, others[other], nameKey(other), nameKey(own.fingerprint)), keyAdvice)
		}
	}
}
