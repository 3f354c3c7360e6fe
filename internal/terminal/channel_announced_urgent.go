package terminal

import (
	"mcpttd/internal/floorctl"
	"mcpttd/internal/floorctl/floormsg"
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

func (c *announcedCalls) receiveGroupVoice(packet rtpmedia.Packet) {
	c.reviewDeclined(packet.SSRC, packet.Marker)
	c.groupVoices.Hear(c.now, packet.SSRC, packet.Marker)
	c.noticeTraffic(packet.Marker)
	switch {
	case c.overhears(packet.SSRC):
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

func (c *announcedCalls) receiveGroupFloor(m *floormsg.Message) {
	// An urgent talker repeats its Floor Taken, and only the first is news.
	isRepeat := m.Type == floormsg.Taken && c.groupVoices.Urgency(c.now, m.SSRC) > mcptt.Normal
	c.reviewDeclined(m.Sender, m.Type == floormsg.Release || m.Type == floormsg.Granted)
	c.groupVoices.Note(c.now, m)
	c.noticeTraffic(!isRepeat && (m.Type == floormsg.Granted || m.Type == floormsg.Taken))
	if talker, _ := c.groupVoices.MostUrgent(c.now, voiceGone); talker == 0 {
		c.listening.stopOverhearing()
	}
	if c.inPrivateCall() {
		c.members.learn(c.now, m)
	} else {
		c.receiveFromMember(m)
	}
}

// reviewDeclined ends a user's choice not to listen at an edge of that burst, or after a silence that may have hidden one.
func (c *announcedCalls) reviewDeclined(source mcptt.SSRC, isEdge bool) {
	if source == c.declined && (isEdge || c.groupVoices.Urgency(c.now, source) == mcptt.Normal) {
		c.declined = 0
	}
}

// noticeTraffic tells call control of a call that this node may have missed.
func (c *announcedCalls) noticeTraffic(newBurst bool) {
	if c.isOutOfCall() {
		c.applyCalls(c.calls.HeardGroup(c.now, newBurst))
	}
}

// overhears reports whether a talker is the most urgent voice that reaches this
// node, though floor control would not play it. Of equals, the first keeps the speaker.
func (c *announcedCalls) overhears(source mcptt.SSRC) bool {
	if !c.params.Calls.Robust || !c.inPrivateCall() && !c.isOutOfCall() {
		return false
	}
	if c.groupVoices.Urgency(c.now, c.declined) > c.declinedAs {
		c.declined = 0
	}
	talker, urgency := c.groupVoices.MostUrgent(c.now, voiceGone, c.declined)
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
func (c *announcedCalls) endOverhearingInCall() {
	if overheard := c.listening.overheard; overheard != nil {
		talker, _ := c.groupVoices.MostUrgent(c.now, voiceGone, c.declined)
		if talker != overheard.SSRC || c.floor.State() == floorctl.HasPermission {
			c.listening.stopOverhearing()
		}
	}
}

// yieldToOverheard ends lesser talk in a private call, as it would end in the group.
func (c *announcedCalls) yieldToOverheard() {
	if c.floor.Pressed() && c.press.urgency < c.listening.overheard.CallType {
		c.giveUpFloor()
		c.loseFloor(floorctl.Lost{Reason: floorctl.Preempted})
	}
}

// turnFromUrgentVoice is a person's choice, and holds for the present burst alone.
func (c *announcedCalls) turnFromUrgentVoice() {
	c.declined, c.declinedAs = c.groupVoices.MostUrgent(c.now, voiceGone)
	c.listening.stopOverhearing()
}
