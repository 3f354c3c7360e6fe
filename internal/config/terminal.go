package config

import (
	"fmt"

	"mcpttd/internal/terminal"
	"mcpttd/internal/wav"
)

// Terminal returns a terminal's parameters, reading the files that the settings
// name. The caller adds the codec.
func (c *Config) Terminal() (terminal.Params, error) {
	params := terminal.Params{Floor: c.Floor, SSRC: c.SSRC, Tones: c.Audio.Tones, Emulation: c.Sidelink.Emulate}
	params.Emulation.Period = c.Sidelink.Period
	if wav.IsPath(c.Audio.Input) {
		var err error
		if params.Recording, err = wav.ReadFile(c.Audio.Input); err != nil {
			return params, Error{fmt.Errorf("audio.input: %w", err)}
		}
	}
	return params, nil
}

// Error marks a failure that the user must mend in the settings.
type Error struct{ error }

func (e Error) Unwrap() error { return e.error }

// Ports returns the group's ports, indexed by terminal.Channel.
func (g Group) Ports() []uint16 {
	return []uint16{terminal.Media: g.MediaPort, terminal.Floor: g.FloorPort}
}
