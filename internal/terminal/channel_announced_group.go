package terminal

import (
	"slices"

	"mcpttd/internal/callctl"
	"mcpttd/internal/floorctl"
	"mcpttd/internal/floorctl/floormsg"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/rtpmedia"
)

// With announced calls, a press for the group may first need a call, and the group's
// traffic may belong to one that this node is not in.

func (c *announcedCalls) carriesPress() bool {
	// Listeners cannot answer a broadcast, nor learn that it is urgent.
	interrupts := c.session.Kind == floorctl.BroadcastCall && c.press.urgency > mcptt.Normal && (c.insists() || !c.session.Originator)
	return !c.isOutOfCall() && c.session.Peer == c.press.audience && !interrupts
}

func (c *announcedCalls) callGroup() []callctl.Effect {
	switch urgency := c.press.urgency; {
	case urgency > mcptt.Normal && c.press.refused && c.carriesPress() && c.session.Type >= urgency:
		// The press has been announced, and is only asking again.
		return nil
	case urgency > mcptt.Normal && (c.session.Kind != floorctl.BroadcastCall || !c.carriesPress()):
		// In a call, this raises its type and tells those who have left it.
		return append(c.calls.DropPrivate(c.now), c.do(callctl.Start, urgency)...)
	case c.isOutOfCall() && c.isRinging():
		return c.do(callctl.Accept, urgency)
	case c.isOutOfCall():
		return c.do(callctl.Start, urgency)
	case c.session.Kind == floorctl.BroadcastCall && !c.hearsBroadcaster():
		c.press.checkedBroadcast = true
		return c.calls.Check(c.now, urgency)
	default:
		return nil
	}
}

func (c *announcedCalls) hearsBroadcaster() bool {
	return c.talker != nil && slices.ContainsFunc(c.calls.Calls(), func(call callctl.Call) bool {
		return call.Kind == floorctl.BroadcastCall && call.User == c.talker.User
	})
}

func (c *announcedCalls) awaitGroup() bool {
	switch {
	case c.calls.Calling():
		return true
	case c.isOutOfCall() && c.press.checkedBroadcast:
		// It had ended unheard, so the press needs a call of its own.
		c.press.checkedBroadcast = false
		c.applyCalls(c.callGroup())
		return true
	default:
		return false
	}
}

func (c *announcedCalls) receiveGroupVoice(packet rtpmedia.Packet) {
	c.reviewDeclined(packet.SSRC, packet.Marker)
	c.groupVoices.Hear(c.now, packet.SSRC, packet.Marker)
	c.noticeTraffic(packet.Marker)
	if packet.Marker {
		c.presumeUrgency(packet.SSRC)
	}
	c.takeGroupVoice(packet, c.inPrivateCall() || c.isOutOfCall())
}

// presumeUrgency is for the first words of whoever has just announced an urgent call. They
// leave in the same instant as the Floor Granted that says how urgent they are, and can overtake it.
func (c *announcedCalls) presumeUrgency(source mcptt.SSRC) {
	talker := c.members.hear(c.now, source)
	isOriginator := func(call callctl.Call) bool { return call.Kind == floorctl.GroupCall && call.User == talker.User }
	isNew := c.now.Sub(c.enteredAt) < c.params.Calls.Period && c.floor.State() == floorctl.Silence
	if isNew && c.session.Kind == floorctl.GroupCall && slices.ContainsFunc(c.calls.Calls(), isOriginator) {
		talker.CallType = c.session.Type
	}
}

func (c *announcedCalls) receiveGroupFloor(m *floormsg.Message) {
	// An urgent talker repeats its Floor Taken, and only the first is news.
	isRepeat := m.Type == floormsg.Taken && c.groupVoices.Urgency(c.now, m.SSRC) > mcptt.Normal
	c.reviewDeclined(m.Sender, m.Type == floormsg.Release || m.Type == floormsg.Granted)
	c.groupVoices.Note(c.now, m)
	c.noticeTraffic(!isRepeat && (m.Type == floormsg.Granted || m.Type == floormsg.Taken))
	c.followGroupVoices()
	if c.inPrivateCall() {
		c.members.learn(c.now, m)
	} else {
		c.standing.receiveFromMember(m)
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

// turnFromUrgentVoice is a person's choice, and holds for the present burst alone.
func (c *announcedCalls) turnFromUrgentVoice() {
	c.declined, c.declinedAs = c.groupVoices.MostUrgent(c.now, rtpmedia.VoiceGone)
	c.listening.stopOverhearing()
}
