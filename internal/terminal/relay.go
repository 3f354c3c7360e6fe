package terminal

import (
	"time"

	"mcpttd/internal/floorctl"
	"mcpttd/internal/gateway"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/mcptt/ptt"
	"mcpttd/internal/rtpmedia/presence"
	"mcpttd/internal/terminal/event"
)

// A gateway's clients give it the bursts of another side. They wait in a queue, and
// the one whose turn it is holds PTT as an input would.

const (
	// relayInput has a colon, so no client can take the name.
	relayInput = "relay:"
	// relayLead makes up for the wait for an idle floor, so that the rest of a burst passes straight through.
	relayLead = 200 * time.Millisecond
	// namingFrames apart, the group is told whose voice it hears.
	namingFrames = 25
)

// relay is what a terminal has for being a gateway, and for listening to one.
type relay struct {
	queue  gateway.Queue
	alerts gateway.Alerts
	// origins names the talkers whose voice other gateways pass on.
	origins members
	// isShared is set while anyone reads Output.Voice.
	isShared bool
	totals   RelayStatus
}

// RelayStatus counts the bursts that clients have passed on to this node.
type RelayStatus struct {
	Waiting int    `json:"waiting"`
	Carried uint64 `json:"carried"`
	Dropped uint64 `json:"dropped"`
}

// Relay takes a line that a client passes on to the group, whose routine bursts may wait so long.
func (t *Terminal) Relay(now mono.Time, client gateway.ClientID, wait time.Duration, line gateway.Line) (Output, error) {
	t.now = now
	if err := line.Check(); err != nil {
		return Output{}, err
	}
	switch {
	case line.Frame != nil:
		t.relay.queue.Add(now, client, wait, *line.Frame)
	case line.End != nil:
		t.relay.queue.End(client, line.End.SSRC)
	case line.Alert != nil && t.relay.alerts.Offer(now, *line.Alert):
		t.share(client, gateway.Line{Alert: line.Alert})
		t.channel.passOn(*line.Alert)
	}
	return t.done(), nil
}

// EndRelay ends the bursts of a client that has nothing more to pass on.
func (t *Terminal) EndRelay(now mono.Time, client gateway.ClientID) Output {
	t.now = now
	t.relay.queue.Leave(client)
	return t.done()
}

// IsRelaying reports whether any burst of a client is still to have its outcome.
func (t *Terminal) IsRelaying(client gateway.ClientID) bool { return t.relay.queue.Holds(client) }

func (r *relay) deadline() mono.Time { return min(r.queue.Deadline(), r.alerts.Deadline()) }

// followRelay sends what is due, and keeps PTT down for the burst whose turn it is.
func (t *Terminal) followRelay() {
	for alert, ok := t.relay.alerts.Take(t.now); ok; alert, ok = t.relay.alerts.Take(t.now) {
		t.channel.passOn(alert)
	}
	t.sendRelayed()
	t.settleDoubts()
	switch held, next := t.press.relayed(), t.chooseRelayed(); {
	case next != held.burst:
		t.releaseRelayed()
		t.pressRelayed(next)
	case next != nil && next.Talker().CallType != held.urgency:
		t.followRelayedUrgency(next.Talker().CallType)
	}
	for _, outcome := range t.relay.queue.Outcomes() {
		t.tellOutcome(outcome)
	}
}

func (t *Terminal) settleDoubts() {
	if !t.hasLink() || !t.channel.isUp() {
		t.relay.queue.Away()
		return
	}
	for _, stretch := range t.relay.queue.Questions(t.now) {
		t.applyPresence(t.presence.Tell(presence.Doubt, stretch))
	}
}

// chooseRelayed lets this node's own user go first, unless the burst is more urgent.
func (t *Terminal) chooseRelayed() *gateway.Burst {
	var talker mcptt.SSRC
	if t.talker != nil {
		talker = t.talker.SSRC
	}
	next := t.relay.queue.Choose(t.now, talker)
	if next == nil {
		return nil
	}
	urgency := next.Talker().CallType
	own, pressed := t.ownUrgency()
	inPrivateCall := t.channel.audience(mcptt.Normal) != ""
	if pressed && own >= urgency || inPrivateCall && urgency == mcptt.Normal {
		return nil
	}
	return next
}

// ownUrgency is that of the user's press, if there is one or its last words are still going out.
func (t *Terminal) ownUrgency() (urgency mcptt.CallType, pressed bool) {
	if !t.press.has(heldInput.isRelay) {
		return t.press.urgency, t.floor.Pressed() || t.press.has(heldInput.isActive)
	}
	for _, in := range t.press.inputs {
		if in.isOwn() {
			urgency, pressed = max(urgency, in.urgency), true
		}
	}
	return urgency, pressed
}

func (t *Terminal) pressRelayed(b *gateway.Burst) {
	if b == nil {
		return
	}
	_, preempts := t.ownUrgency()
	t.giveUpFloor()
	if preempts {
		t.loseFloor(floorctl.Lost{Reason: floorctl.Preempted})
	}
	if t.press.audience != "" {
		t.dropInputs(Ending{Outcome: ptt.Lost, Reason: floorctl.NoCall}, heldInput.isActive)
	}
	// A lesser urgent press of the user's stays down, and has its turn afterwards.
	if !t.press.has(heldInput.isActive) {
		t.beginPress("")
	}
	urgency := b.Talker().CallType
	t.raisePress(urgency)
	t.press.inputs = append(t.press.inputs, heldInput{name: relayInput, urgency: urgency, burst: b})
	t.nameRelayed(b.Talker())
	t.request()
}

func (t *Terminal) releaseRelayed() {
	if t.press.has(heldInput.isRelay) {
		t.dropInputs(Ending{Outcome: ptt.Released}, heldInput.isRelay)
		t.giveUpFloor()
		t.lowerPress()
	}
}

func (t *Terminal) followRelayedUrgency(urgency mcptt.CallType) {
	for i, in := range t.press.inputs {
		if in.isRelay() {
			t.press.inputs[i].urgency = urgency
		}
	}
	if urgency > t.press.urgency {
		t.raisePress(urgency)
		t.request()
	}
	t.lowerPress()
}

// admitPress makes way for a press of the user's, or denies a routine one while a relayed burst comes first.
func (t *Terminal) admitPress(p Press) bool {
	switch held := t.press.relayed(); {
	case held.burst == nil:
	case p.Type == mcptt.Normal && (held.urgency > mcptt.Normal || t.relay.queue.OnAir() != nil):
		t.refusePress(p, floorctl.FloorBusy)
		return false
	case p.Type >= held.urgency:
		t.releaseRelayed()
	}
	return true
}

// endRelayed follows the end of the relay's input. A burst that has only lost the floor asks again at once.
func (t *Terminal) endRelayed(outcome ptt.Outcome) {
	if outcome == ptt.Denied || outcome == ptt.Withdrawn {
		t.relay.queue.Refused(t.now)
	}
}

func (t *Terminal) startRelaying(b *gateway.Burst) {
	t.relay.queue.Start(t.now, b)
	t.relayedBurst = t.counters.Grants
	t.presence.StartTalking(t.now, t.counters.Grants, t.sender.StartRelay(), "")
	t.sendRelayed()
}

func (t *Terminal) sendRelayed() {
	for {
		frame, place, ok := t.relay.queue.Take(t.now, t.ssrc)
		if !ok {
			return
		}
		if place%namingFrames == 0 {
			t.nameRelayed(frame.Talker)
		}
		t.press.hadSound = true
		packet := t.sender.Relay(t.now, place, frame.Packet())
		t.sendPacket(packet)
		t.listening.hearRelayed(packet, t.relay.queue.OnAir().Client())
	}
}

func (t *Terminal) stopRelaying() {
	t.relay.queue.Stop()
	t.listening.receiver.Stop(t.now)
	t.listening.shareEnd()
}

func (t *Terminal) nameRelayed(talker gateway.Talker) {
	if talker.User != "" {
		t.relay.origins.hear(t.now, talker.SSRC).User = talker.User
		t.applyPresence(t.presence.Relay(presence.Talker{SSRC: talker.SSRC, User: talker.User}))
	}
}

// receiveRelayReport takes the reports by which gateways name their talkers, and learn what the group has had.
func (t *Terminal) receiveRelayReport(r *presence.Report) {
	switch r.Kind {
	case presence.Relaying:
		t.relay.origins.hear(t.now, r.Origin.SSRC).User = r.Origin.User
	case presence.Doubt:
		if had, ok := t.relay.queue.Answer(t.now, r.Stretch); ok {
			t.applyPresence(t.presence.Tell(presence.Had, had))
		}
	case presence.Had:
		t.relay.queue.Learn(t.now, r.Stretch)
	default:
	}
}

func (t *Terminal) tellOutcome(outcome gateway.Outcome) {
	if outcome.Fate == gateway.Carried {
		t.relay.totals.Carried++
	}
	if outcome.Fate.IsDropped() {
		t.relay.totals.Dropped++
	}
	t.emit(event.Relay{Outcome: outcome})
	t.share(0, gateway.Line{Outcome: &outcome})
}
