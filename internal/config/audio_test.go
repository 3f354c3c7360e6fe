package config

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

func TestTheSettingsForVoiceTakeWhatPeopleWrite(t *testing.T) {
	for text, want := range map[string]string{
		"gain: AUTO": "auto", "gain: 0": "0dB", "gain: -6 dB": "-6dB", "gain: +2.5db": "2.5dB",
		"volume: 80%": "80%", "volume: 150": "150%", "bitrate: 8000": "8000",
		"redundancy: off": "off", "redundancy: false": "off", "redundancy: 0": "off", "redundancy: 2": "2",
	} {
		c := mustParse(t, "audio."+text)
		i := slices.IndexFunc(c.settings(), func(s setting) bool { return strings.HasPrefix("audio."+text, s.key+":") })
		if got := fmt.Sprint(c.settings()[i].get()); got != want {
			t.Errorf("%s: got %s, want %s", text, got, want)
		}
	}
}

func TestABadSettingForVoiceNamesAGoodOne(t *testing.T) {
	for assignment, want := range map[string]string{
		"gain=6": "0dB", "gain=NaNdB": "0dB", "gain=41dB": "40dB", "volume=0.8": "80%", "volume=201%": "200",
		"bitrate=24": "6000", "redundancy=on": "auto", "redundancy=4": "up to 3", "microphone=closed": "on_press",
	} {
		b := NewBuilder()
		b.Assignment("--set", "audio."+assignment)
		if _, err := b.Build(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want a mention of %s", assignment, err, want)
		}
	}
}
