package config

import (
	"time"

	"mcpttd/internal/config/yamlfile"
	"mcpttd/internal/rtpmedia/pcm"
)

func (b *Builder) isGiven(key string) bool {
	_, given := b.given[key]
	return given
}

// unlessGiven fills in a derived default.
func (b *Builder) unlessGiven(key string, field *time.Duration, derived time.Duration) {
	if !b.isGiven(key) {
		*field = derived
	}
}

func (b *Builder) derive() {
	b.config.Group.Named = b.isGiven("group.id") || b.isGiven("group.address")
	if !b.isGiven("group.address") {
		b.config.Group.Address = GroupAddress(b.config.Group.ID)
	}
	b.config.Calls.Announced = b.config.Group.CallControl == "announced"
	b.deriveFromPeriod()
	b.deriveTalkLimit()
	b.deriveRadio()
	if audio := &b.config.Audio; audio.Gateway {
		for _, device := range []*string{&audio.Input, &audio.Output} {
			if *device == auto {
				*device = "none"
			}
		}
	}
}

// deriveFromPeriod follows table 11.1.2-1. A long period stretches a hand-over
// past the usual T203, so T203 grows to its maximum, and then T233 shrinks.
func (b *Builder) deriveFromPeriod() {
	floor, usual, period := &b.config.Floor, defaults().Floor, b.config.Sidelink.Period
	b.unlessGiven("floor.t201", &floor.T201, period)
	b.unlessGiven("floor.t204", &floor.T204, 2*period)
	b.unlessGiven("floor.t205", &floor.T205, 2*period)
	b.unlessGiven("call.tfg1", &b.config.Calls.TFG1, period*15/4)

	repeats := 2 * period * time.Duration(usual.C205)
	t203 := min(max(usual.T203, (repeats+usual.T233).Truncate(time.Second)+time.Second), maxT203)
	t233 := max(min(usual.T233, (t203-repeats-1).Truncate(time.Second)), time.Second)
	b.unlessGiven("floor.t203", &floor.T203, t203)
	b.unlessGiven("floor.t233", &floor.T233, t233)
}

// deriveTalkLimit makes T206 + T207 the limit. A short limit shortens the warning.
func (b *Builder) deriveTalkLimit() {
	c := b.config
	b.unlessGiven("floor.transmission_warning", &c.TransmissionWarning, min(c.TransmissionWarning, c.TransmitTimeout/2))
	b.unlessGiven("floor.t207", &c.Floor.T207, c.TransmissionWarning)
	b.unlessGiven("floor.t206", &c.Floor.T206, c.TransmitTimeout-c.Floor.T207)
	if c.Floor.T206 < time.Millisecond {
		b.blame(&b.problems, []string{"floor.t207", "floor.transmission_warning"},
			"a warning of %v does not fit in a talk limit of %v; shorten it, or raise floor.transmit_timeout",
			c.Floor.T207, c.TransmitTimeout)
	}
	c.TransmitTimeout, c.TransmissionWarning = c.Floor.T206+c.Floor.T207, c.Floor.T207
}

func (b *Builder) check() {
	c, floor := b.config, &b.config.Floor
	if c.Group.MediaPort == c.Group.FloorPort {
		b.blame(&b.problems, []string{"group.floor_port", "group.media_port"},
			"voice and floor control are both on port %d; give each its own", c.Group.MediaPort)
	}
	if port := c.Group.CallPort; port == c.Group.MediaPort || port == c.Group.FloorPort {
		b.blame(&b.problems, []string{"group.call_port", "group.floor_port", "group.media_port"},
			"call control shares port %d with voice or floor control; give each its own", port)
	}
	if c.Calls.Announced && c.Server.Address != "" {
		b.blame(&c.Warnings, []string{"group.call_control"}, "this has no effect with a server, where private calls need no setting")
	}
	if sum := floor.T205*time.Duration(floor.C205) + floor.T233; sum >= floor.T203 {
		b.blame(&c.Warnings, []string{"floor.t233", "floor.t203", "floor.t205", "floor.c205", "sidelink.period"},
			"T205 x C205 + T233 = %v x %d + %v = %v should be below T203 = %v, or listeners give up during a hand-over; "+
				"raise floor.t203 (at most %v), or lower floor.t233 or floor.c205",
			floor.T205, floor.C205, floor.T233, sum, floor.T203, maxT203)
	}
	if floor.T230 <= floor.T203 {
		b.blame(&c.Warnings, []string{"floor.t230", "floor.t203"},
			"T230 = %v should be above T203 = %v; raise floor.t230", floor.T230, floor.T203)
	}
	if floor.T203 <= 2*pcm.FrameDuration {
		b.blame(&c.Warnings, []string{"floor.t203"},
			"T203 = %v can expire between two voice packets; raise it", floor.T203)
	}
	if trip, window := c.emulatedRoundTrip(), floor.T201*time.Duration(floor.C201); trip >= window {
		b.blame(&c.Warnings, []string{"floor.t201", "floor.c201", "sidelink.emulate.delay", "sidelink.emulate.jitter"},
			"T201 x C201 = %v should be above the emulated round trip of %v, or two members can take the floor at once; "+
				"raise sidelink.period or floor.t201", window, trip)
	}
	if capped := floor.EffectivePriority(floor.User, floor.Priority); capped < floor.Priority {
		b.blame(&c.Warnings, []string{"user.priority"},
			"%d is capped to %d by group.members or floor.max_priority", floor.Priority, capped)
	}
}

func (c *Config) emulatedRoundTrip() time.Duration {
	oneWay := c.Sidelink.Emulate.Delay + c.Sidelink.Emulate.Jitter
	if c.Sidelink.Emulate.Scheduling {
		oneWay += c.Sidelink.Period
	}
	return 2 * oneWay
}

// blame reports a problem between settings at the first of them that was given.
func (b *Builder) blame(list *yamlfile.Problems, suspects []string, format string, args ...any) {
	key := suspects[0]
	for _, suspect := range suspects {
		if b.isGiven(suspect) {
			key = suspect
			break
		}
	}
	list.Add(b.given[key], key, format, args...)
}
