package config

import (
	"fmt"

	"mcpttd/internal/terminal"
	"mcpttd/internal/wav"
)

// Terminal returns a terminal's parameters, reading the files that the settings
// name. The caller adds the codec.
func (c *Config) Terminal() (terminal.Params, error) {
	params := terminal.Params{Floor: c.Floor, SSRC: c.SSRC, Tones: c.Audio.Tones}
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
