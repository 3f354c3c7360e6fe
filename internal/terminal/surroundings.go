package terminal

import (
	"slices"

	"mcpttd/internal/floorctl"
	"mcpttd/internal/mcptt/mono"
)

// What the daemon knows of this host, and the protocol cannot.

// Reach is how far this node's datagrams get.
type Reach uint8

// The reaches.
const (
	Network Reach = iota
	// ThisHost is loopback in place of a network that has gone.
	ThisHost
	Nowhere
)

// SetReach denies presses while there is no usable link, and ends one that is on the air.
func (t *Terminal) SetReach(now mono.Time, reach Reach) Output {
	if t.now = now; reach != t.reach {
		t.reach, t.reachSince = reach, now
	}
	if t.floor.Pressed() && !t.hasLink() {
		t.giveUpFloor()
		t.loseFloor(floorctl.Lost{Reason: floorctl.NoLink})
	}
	return t.done()
}

// hasLink does not count members who were last heard on the network that has gone.
func (t *Terminal) hasLink() bool {
	isHere := func(m memberEntry) bool { return m.SSRC != t.ssrc && m.heardAt >= t.reachSince && !m.hasGone() }
	return t.reach == Network || t.reach == ThisHost && slices.ContainsFunc(t.members, isHere)
}

// SetFamilies says what carries the group's traffic, so that reports keep to their budget.
func (t *Terminal) SetFamilies(ipv4, ipv6 bool) { t.presence.SetFamilies(ipv4, ipv6) }

// Audibility is what the user can hear of the voice that is played.
type Audibility uint8

// The audibilities.
const (
	Audible Audibility = iota
	// UrgentOnly is a mute that urgent voice overrides.
	UrgentOnly
	// Inaudible is a speaker that is missing, or muted in the mixer.
	Inaudible
	// Lent is a speaker that a client has, which says what it plays.
	Lent
)

// SetAudibility keeps this node from telling talkers that it heard what its user could not.
// PassedOn says that a bridge takes the group's voice elsewhere, which counts as hearing it.
func (t *Terminal) SetAudibility(a Audibility, passedOn bool) {
	t.audibility, t.passedOn = a, passedOn
	t.tellMuted()
}

func (t *Terminal) tellMuted() {
	t.presence.SetMuted(!t.passedOn && t.audibility != Audible && (t.audibility != Lent || t.lent.sound.Muted))
}

// SetSpeakerLate keeps a burst that ends before the speaker has woken from counting as heard.
func (t *Terminal) SetSpeakerLate(late bool) { t.speakerLate = late }

// SetMicrophoneMuted keeps a user whose microphone the mixer silences from being told that they were heard.
func (t *Terminal) SetMicrophoneMuted(muted bool) { t.microphoneMuted = muted }
