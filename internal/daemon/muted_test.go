package daemon

import (
	"strings"
	"testing"
	"time"

	"mcpttd/internal/daemon/audio"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/rtpmedia/pcm"
)

// Each character stands for a second, and ! for the warning.
func TestTheMutedWarningWaitsAndDoesNotFlap(t *testing.T) {
	for name, c := range map[string]struct{ input, want string }{
		// m is muted in the mixer.
		"a tap of the mute key": {"~m~mm~~~", "        "},
		"muted, with a glitch":  {"~mmmm~mm~~~~", "   !!!!!!!  "},
		"muted for long":        {"mmmmmmmm~~~_______", "  !!!!!!!!     !!!"},
		// ~ is noise and _ is zeros; S and 0 are the same on the air.
		"a mute switch":          {"~~______~~", "      !!  "},
		"a noise gate":           {"______S000S________", "    !!             "},
		"a second mute, a press": {"_____~______000__~", "    !        !!!! "},
	} {
		var w muteWatch
		var got strings.Builder
		for i, input := range c.input {
			var mute audio.Mute
			samples := make([]int16, pcm.Rate)
			switch input {
			case 'm':
				mute.Cause = "is muted"
			case '~', 'S':
				samples[9] = 1
			}
			w.microphone.observe(mono.Time(time.Duration(i)*time.Second), mute)
			w.hear(samples, input == 'S' || input == '0')
			if w.message() == "" {
				got.WriteByte(' ')
			} else {
				got.WriteByte('!')
			}
		}
		if got.String() != c.want {
			t.Errorf("%s:\n      %q\n gave %q\n want %q", name, c.input, &got, c.want)
		}
	}
}
