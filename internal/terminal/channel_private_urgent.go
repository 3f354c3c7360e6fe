package terminal

import (
	"mcpttd/internal/floorctl"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/rtpmedia"
)

// overhearing plays the group's urgent voice while floor control is elsewhere: in a
// private call, or in no call at all.
type overhearing struct {
	groupVoices floorctl.Voices
	// declined is the burst during which the user chose to leave the call, and declinedAs its urgency then.
	declined   mcptt.SSRC
	declinedAs mcptt.CallType
	// peerHeardAt is the latest voice or floor message of a private call.
	peerHeardAt mono.Time
}

// takeGroupVoice plays a packet or drops it. Elsewhere says that floor control is not in the group's call.
func (c *privateCalls) takeGroupVoice(packet rtpmedia.Packet, elsewhere bool) {
	switch {
	case elsewhere && c.overhears(packet.SSRC):
		c.counters.VoiceReceived++
		c.listening.overhear(packet)
		c.judgeLink(packet)
		c.yieldToOverheard()
	case !c.inPrivateCall():
		c.endOverhearingInCall()
		c.receiveVoice(packet)
	case c.listening.overheard != nil && c.listening.overheard.SSRC == packet.SSRC:
		c.listening.stopOverhearing()
	}
}

// followGroupVoices comes after each floor message of the group.
func (c *privateCalls) followGroupVoices() {
	if talker, _ := c.groupVoices.MostUrgent(c.now, rtpmedia.VoiceGone); talker == 0 {
		c.listening.stopOverhearing()
	}
}

// overhears reports whether a talker is the most urgent voice that reaches this
// node, though floor control would not play it. Of equals, the first keeps the speaker.
func (c *privateCalls) overhears(source mcptt.SSRC) bool {
	if !c.params.Calls.Robust {
		return false
	}
	if c.groupVoices.Urgency(c.now, c.declined) > c.declinedAs {
		c.declined = 0
	}
	talker, urgency := c.groupVoices.MostUrgent(c.now, rtpmedia.VoiceGone, c.declined)
	if urgency == mcptt.Normal || talker != source {
		return false
	}
	if c.talker == nil || c.talker.SSRC != c.ssrc && c.now.Sub(c.peerHeardAt) > floorctl.TrailingWindow {
		return true
	}
	return urgency > c.talker.CallType || urgency == c.talker.CallType && c.listening.overheard != nil && c.talker.SSRC != c.ssrc
}

// endOverhearingInCall lets a voice that was overheard before this node joined the
// group call keep the speaker only while no other has a better claim.
func (c *privateCalls) endOverhearingInCall() {
	if overheard := c.listening.overheard; overheard != nil {
		talker, _ := c.groupVoices.MostUrgent(c.now, rtpmedia.VoiceGone, c.declined)
		if talker != overheard.SSRC || c.floor.State() == floorctl.HasPermission {
			c.listening.stopOverhearing()
		}
	}
}

// yieldToOverheard ends lesser talk in a private call, as it would end in the group.
func (c *privateCalls) yieldToOverheard() {
	if c.floor.Pressed() && c.press.urgency < c.listening.overheard.CallType {
		c.giveUpFloor()
		c.loseFloor(floorctl.Lost{Reason: floorctl.Preempted})
	}
}
