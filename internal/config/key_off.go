package config

import (
	"errors"
	"fmt"

	"mcpttd/internal/config/yamlfile"
)

// A node without its key works, and talks in the clear. So each way in which a key
// that was asked for can be left off is an error, or a warning where a stored file
// or a deliberate "none" must keep its meaning.

// blankKey is where the key was named with no value. Other settings ignore that.
type blankKey struct {
	inFile        yamlfile.Place
	inEnvironment bool
}

func (b *Builder) refuseEmptyKey(place yamlfile.Place) {
	b.problems.Add(place, keyFileSetting, "this is empty, as from an unset variable; give the key's file, or none to go without encryption")
}

// checkBlankKey lets a blank pass if another source gives a key, or says none.
func (b *Builder) checkBlankKey() {
	place, given := b.given[keyFileSetting]
	// config show writes an empty key_file in every file, so that decides nothing.
	decided := b.config.Group.KeyFile != "" || (given && place.Line == 0)
	switch {
	case decided:
	case b.blankKey.inEnvironment:
		b.refuseEmptyKey(yamlfile.Place{Source: keyFileVariable})
	case b.blankKey.inFile.Source != "":
		b.config.Warnings.Add(b.blankKey.inFile, keyFileSetting, "this has no value, so nothing is encrypted; give the key's file, or none")
	}
}

func (b *Builder) warnIfKeyTurnedOff(place yamlfile.Place, formerFile string) {
	if formerFile != "" && b.config.Group.KeyFile == "" {
		b.config.Warnings.Add(place, keyFileSetting, "this turns off the key in %s; leave it out to encrypt with that key", formerFile)
	}
}

// CheckDaemonsKey returns an error if the settings name a key, and a running daemon
// with this fingerprint does not use it.
func (g Group) CheckDaemonsKey(fingerprint string) error {
	if g.KeyFile == "" {
		return nil
	}
	if fingerprint == "" {
		return Error{errors.New("the settings name a key, but the running daemon has none and talks in the clear; restart it with --key " + g.KeyFile)}
	}
	// The file may be for the daemon's eyes only, and then any key must do.
	if key, _ := g.Key(); key != nil && key.Fingerprint().String() != fingerprint {
		return Error{fmt.Errorf("the settings name the %v, but the running daemon uses the key %s; restart it with --key %s", key, fingerprint, g.KeyFile)}
	}
	return nil
}
