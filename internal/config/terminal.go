package config

import (
	"fmt"

	"mcpttd/internal/terminal"
	"mcpttd/internal/transport"
	"mcpttd/internal/wav"
)

// Terminal returns a terminal's parameters, reading the files that the settings
// name. The caller adds the codec.
func (c *Config) Terminal() (terminal.Params, error) {
	params := terminal.Params{Floor: c.Floor, SSRC: c.SSRC, Tones: c.Audio.Tones, Emulation: c.Sidelink.Emulate}
	params.Emulation.Period = c.Sidelink.Period
	var err error
	if params.Key, err = c.Group.Key(); err != nil {
		return params, err
	}
	if wav.IsPath(c.Audio.Input) {
		if params.Recording, err = wav.ReadFile(c.Audio.Input); err != nil {
			return params, Error{fmt.Errorf("audio.input: %w", err)}
		}
	}
	return params, nil
}

// Error marks a failure that the user must mend in the settings.
type Error struct{ error }

func (e Error) Unwrap() error { return e.error }

// Ports returns the group's ports, indexed by transport.Channel.
func (g Group) Ports() []uint16 {
	return []uint16{transport.Media: g.MediaPort, transport.Floor: g.FloorPort}
}
