// Package speech holds three short samples for the demo, tests and benchmarks.
// The voices are synthetic, spoken by eSpeak NG.
package speech

import (
	_ "embed"

	"mcpttd/internal/rtpmedia/pcm"
	"mcpttd/internal/rtpmedia/wav"
)

var (
	//go:embed alice.wav
	alice []byte
	//go:embed bob.wav
	bob []byte
	//go:embed urgent.wav
	urgent []byte
)

// Alice says "Base, this is Alice. The north gate is open."
func Alice() []int16 { return pcm.Decode(alice[wav.HeaderSize:]) }

// Bob says "Bob here. I am on my way there now, with the blue truck."
func Bob() []int16 { return pcm.Decode(bob[wav.HeaderSize:]) }

// Urgent is Alice saying "Break, break. Alice again. Stop all vehicles."
func Urgent() []int16 { return pcm.Decode(urgent[wav.HeaderSize:]) }
