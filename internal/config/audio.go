package config

import (
	"fmt"
	"math"
	"strconv"
	"strings"

	"mcpttd/internal/config/yamlfile"
	"mcpttd/internal/rtpmedia"
	"mcpttd/internal/rtpmedia/wav"
)

// When the microphone is open.
const (
	MicrophoneOpen    = "open"
	MicrophoneOnPress = "on_press"
)

// Volumes are in percent of the amplitude received.
const (
	NormalVolume = 100
	MaxVolume    = 200
)

const auto = "auto"

// IsSoundDevice reports whether an audio.input or audio.output is a real device: not none, a file or a pipe.
func IsSoundDevice(name string) bool {
	return name != "none" && !wav.IsPath(name) && !strings.HasPrefix(name, "pipe:")
}

func parseVolume(text string) (int, error) {
	percent, err := yamlfile.Int(strings.TrimSpace(strings.TrimSuffix(text, "%")), 0, MaxVolume)
	if err != nil {
		return 0, fmt.Errorf("%q is not a whole percentage from 0 to %d; write it like 80%%", text, MaxVolume)
	}
	return int(percent), nil
}

func showVolume(percent int) any { return fmt.Sprint(percent, "%") }

func parseGain(text string) (rtpmedia.Gain, error) {
	if strings.EqualFold(text, auto) {
		return rtpmedia.Gain{}, nil
	}
	number, hasUnit := strings.CutSuffix(strings.ToLower(text), "db")
	decibels, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
	if inRange := math.Abs(decibels) <= rtpmedia.MaxGain; err != nil || !inRange || !hasUnit && decibels != 0 {
		return rtpmedia.Gain{}, fmt.Errorf("%q is not a gain; use auto, or from -%[2]vdB to %[2]vdB, such as 0dB", text, rtpmedia.MaxGain)
	}
	return rtpmedia.Gain{Fixed: true, Decibels: decibels}, nil
}

func showGain(gain rtpmedia.Gain) any {
	if !gain.Fixed {
		return auto
	}
	return fmt.Sprint(gain.Decibels, "dB")
}

func parseRedundancy(text string) (rtpmedia.Redundancy, error) {
	if strings.EqualFold(text, auto) {
		return rtpmedia.Redundancy{}, nil
	}
	if copies, err := yamlfile.Int(text, 0, rtpmedia.MaxCopies); err == nil {
		return rtpmedia.Redundancy{Fixed: true, Copies: int(copies)}, nil
	}
	// Some tools rewrite off as false.
	if on, err := yamlfile.Bool(text); err == nil && !on {
		return rtpmedia.Redundancy{Fixed: true}, nil
	}
	return rtpmedia.Redundancy{}, fmt.Errorf("%q is not a redundancy; use auto, off, or a number of copies up to %d", text, rtpmedia.MaxCopies)
}

func showRedundancy(r rtpmedia.Redundancy) any {
	switch {
	case !r.Fixed:
		return auto
	case r.Copies == 0:
		return "off"
	default:
		return r.Copies
	}
}
