package config

import (
	"fmt"
	"hash/crc32"
	"slices"
	"strings"
	"sync"
)

// tunings begin the keys that shape a call, and that have no need to differ from one machine to the next.
var tunings = []string{
	"user.priority", "group.presence", "group.queue", membersSetting, "group.call_control", "sidelink.period", "sidelink.emulate.", "floor.", "call.",
	"server.broadcast", "server.hang_time", "server.retry", "server.t", "audio.gain", "audio.bitrate", "audio.redundancy",
}

var usualTuning = sync.OnceValue(func() []string {
	usual := NewBuilder()
	usual.derive()
	return usual.config.wholeTuning()
})

// Tuning lists those of such settings that differ from their defaults, as KEY=VALUE.
func (c *Config) Tuning() []string {
	return slices.DeleteFunc(c.wholeTuning(), func(assignment string) bool { return slices.Contains(usualTuning(), assignment) })
}

func (c *Config) wholeTuning() (assignments []string) {
	for _, s := range c.settings() {
		if !slices.ContainsFunc(tunings, func(start string) bool { return strings.HasPrefix(s.key, start) }) {
			continue
		}
		text := fmt.Sprint(s.get())
		if s.key == membersSetting {
			text = fmt.Sprintf("(list %08x)", crc32.ChecksumIEEE([]byte(text)))
		}
		assignments = append(assignments, s.key+"="+text)
	}
	return assignments
}
