package terminal

import (
	"mcpttd/internal/floorctl"
	"mcpttd/internal/floorctl/floormsg"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/mcptt/transport"
	"mcpttd/internal/rtpmedia/tone"
	"mcpttd/internal/terminal/event"
)

// floorControl is a floor participant, off-network or on-network.
type floorControl interface {
	Establish(mono.Time, floorctl.Call) []floorctl.Effect
	ReleaseCall(mono.Time) []floorctl.Effect
	SetCallType(mcptt.CallType)
	ChangeSSRC(mono.Time, mcptt.SSRC) []floorctl.Effect

	Press(mono.Time, mcptt.CallType) []floorctl.Effect
	Release(mono.Time) []floorctl.Effect
	Cancel(mono.Time) []floorctl.Effect
	AskPosition(mono.Time) []floorctl.Effect

	Receive(mono.Time, floormsg.Message) []floorctl.Effect
	ReceiveMedia(now mono.Time, source mcptt.SSRC, marker bool) (bool, []floorctl.Effect)
	MediaSent(mono.Time)
	Advance(mono.Time) []floorctl.Effect
	Deadline() mono.Time

	State() floorctl.State
	Pressed() bool
	Offered() bool
	Settled() bool
	Position() floormsg.Position
	TalkDeadline() mono.Time
}

// applyFloor carries out what floor control has decided.
func (t *Terminal) applyFloor(effects []floorctl.Effect) {
	granted, inactive := false, false
	for _, effect := range effects {
		switch e := effect.(type) {
		case floorctl.Send:
			t.sendFloor(&e.Message)
		case floorctl.StateChanged:
			t.changeState(e)
			granted = e.To == floorctl.HasPermission
		case floorctl.TimerExpired:
			if e.Timer == floorctl.T203 || e.Timer == floorctl.T230 || e.Timer == floorctl.T233 {
				t.emit(event.Timeout{Timer: e.Timer.String()})
			}
		case floorctl.TalkerChanged:
			t.talker = new(t.identify(e.SSRC))
			t.receiver.Stop(t.now)
		case floorctl.TalkerStopped:
			t.talker = nil
			t.receiver.Stop(t.now)
		case floorctl.Inactive:
			inactive = true
		default:
			t.tellUser(effect)
		}
	}
	if granted {
		t.startTalking()
	}
	if inactive {
		t.applyCalls(t.calls.FloorInactive(t.now))
	}
}

func (t *Terminal) changeState(change floorctl.StateChanged) {
	if change.From == floorctl.HasPermission {
		t.sender.Stop()
		t.emit(event.VoiceSent{Frames: t.burstSent, To: t.session.Peer})
		t.playOwn(Playback{Edge: event.VoiceEnd{Talker: t.identify(t.ssrc), Frames: t.burstSent}})
	}
	if change.To != floorctl.HasPermission && !t.awaitingCall {
		// What was said into a queue or a denial must never be sent later.
		t.sender.DiscardMicrophone()
	}
	t.emit(event.State{From: change.From, To: change.To})
	if change.To == floorctl.Queued {
		t.signal(tone.Queued)
	}
}

func (t *Terminal) startTalking() {
	t.counters.Grants++
	if t.floor.Pressed() {
		t.emit(event.Granted{Access: event.MillisOf(t.now.Sub(t.pressedAt))})
		// A tone that is still playing, such as "queued", is out of date.
		t.receiver.Hush()
		t.signal(tone.GoAhead)
	}
	t.openMicrophone()
	t.burstSent = 0
	t.playOwn(Playback{Edge: event.VoiceStart{Talker: t.identify(t.ssrc)}})
	t.sendVoice(t.sender.Start(t.now))
}

func (t *Terminal) tellUser(effect floorctl.Effect) {
	switch e := effect.(type) {
	case floorctl.Denied:
		t.counters.Denials++
		t.emit(event.Denied{Reason: e.Reason, Cause: e.Cause, Phrase: e.Phrase, Retrying: e.Retrying})
		if !e.Retrying {
			t.signal(tone.Denied)
			t.dropInputs(Ending{Outcome: Denied, Reason: e.Reason}, heldInput.isActive)
		}
	case floorctl.Lost:
		t.loseFloor(e)
	case floorctl.QueuePosition:
		t.emit(event.Queued{Position: e.Position})
	case floorctl.Offered:
		t.emit(event.Offered{Within: event.MillisOf(e.Within)})
		t.signal(tone.YourTurn)
	case floorctl.TalkWarning:
		t.emit(event.TalkWarning{Left: event.MillisOf(e.Left)})
		t.signal(tone.TimeWarning)
	}
}

func (t *Terminal) loseFloor(loss floorctl.Lost) {
	t.emit(event.FloorLost{Reason: loss.Reason, Retrying: loss.Retrying})
	if loss.Reason == floorctl.Conflict {
		t.counters.Conflicts++
	}
	if loss.Retrying {
		// The answer to the new request comes within moments, with its own tone.
		t.pressedAt = t.now
		return
	}
	t.signal(tone.Preempted)
	ending := Ending{Outcome: Lost, Reason: loss.Reason}
	if loss.Reason == floorctl.TalkLimit {
		t.spendInputs(ending)
	} else {
		t.dropInputs(ending, heldInput.isActive)
	}
}

func (t *Terminal) sendFloor(m *floormsg.Message) {
	marshal := m.Marshal
	if t.server != nil {
		marshal = m.MarshalOnNetwork
	}
	data, err := marshal()
	if err != nil {
		t.counters.SendErrors++
		return
	}
	t.counters.FloorSent++
	t.members.learn(t.now, m)
	shown := event.MessageOf(m)
	shown.To = t.addressee()
	t.emit(event.Send{Message: shown})
	t.sendInCall(transport.Floor, data)
}

func (t *Terminal) receiveFloor(m *floormsg.Message) {
	t.counters.FloorReceived++
	t.emit(event.Receive{Message: event.MessageOf(m)})
	if m.FromUser() && m.User == t.params.Floor.User && !t.members.knows(m.Sender) {
		t.emit(event.DuplicateUser{SSRC: m.Sender})
	}
	if m.Type == floormsg.Granted && m.SSRC == 0 && m.User != t.params.Floor.User {
		m.SSRC = t.members.ssrcOf(m.User)
	}
	t.members.learn(t.now, m)
	t.passToFloor(m)
}

func (t *Terminal) passToFloor(m *floormsg.Message) {
	t.applyFloor(t.floor.Receive(t.now, *m))
	if t.talker != nil {
		// Floor Taken can name a talker whose voice came first, or raise its urgency.
		t.setTalker(t.identify(t.talker.SSRC))
	}
}

func (t *Terminal) setTalker(talker event.Talker) {
	if talker.CallType > t.talker.CallType && talker.SSRC != t.ssrc {
		t.signal(tone.Emergency)
	}
	*t.talker = talker
}

func (t *Terminal) identify(ssrc mcptt.SSRC) event.Talker {
	talker := t.members.identify(ssrc)
	if ssrc == t.ssrc {
		talker.User = t.params.Floor.User
	}
	return talker
}
