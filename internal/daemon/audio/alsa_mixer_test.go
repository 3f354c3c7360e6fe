package audio

import (
	"strings"
	"testing"
)

// control is one control as amixer lists it, with a line for each channel.
func control(name string, channels ...string) string {
	text := "Simple mixer control '" + name + "',0\n  Capabilities: pvolume pswitch\n" +
		"  Playback channels: Front Left - Front Right\n  Limits: Playback 0 - 74\n  Mono:\n"
	for _, channel := range channels {
		text += "  Front Left: " + channel + "\n"
	}
	return text
}

func TestOnlyControlsInTheWayOfTheSoundCountAsAMute(t *testing.T) {
	const on, off = "Playback 59 [80%] [-15.00dB] [on]", "Playback 59 [80%] [-15.00dB] [off]"
	headset := control("Speaker", off) + control("Mic", on+" Capture 16 [46%] [4.00dB] [on]")
	for name, c := range map[string]struct{ path, listing, cure string }{
		"the master is off":          {"p", control("Master", off, off) + control("PCM", on), "'Master' playback 80% unmute"},
		"one channel is off":         {"p", control("Master", off, on), ""},
		"an unused output is off":    {"p", control("Master", on) + control("Headphone", off), ""},
		"one of two outputs is on":   {"p", control("Speaker", off) + control("Headphone", on), ""},
		"0% is silence":              {"p", control("Master", "Playback 0 [0%] [-74.00dB] [on]"), "'Master' playback 80% unmute"},
		"0% is the least gain":       {"c", control("Capture", "Capture 0 [0%] [0.00dB] [on]"), ""},
		"capture is off":             {"c", control("Master", on) + control("Capture", "Capture [off]"), "'Capture' capture 80% cap"},
		"sidetone is not the output": {"p", headset, "'Speaker' playback 80% unmute"},
		"sidetone is not the input":  {"c", strings.ReplaceAll(headset, on, off), ""},
		"a name of the card's own":   {"p", control("Audio Output Volume Control", off), "'Audio Output Volume Control' playback 80% unmute"},
		"no controls":                {"p", "", ""},
	} {
		if got := alsaPaths[c.path].judge("1", c.listing).Cure; strings.TrimPrefix(got, "run: amixer -c 1 set ") != c.cure {
			t.Errorf("%s: the cure is %q, want %q", name, got, c.cure)
		}
	}
}
