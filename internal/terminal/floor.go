package terminal

import (
	"mcpttd/internal/event"
	"mcpttd/internal/floorctl"
	"mcpttd/internal/floormsg"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/tone"
	"mcpttd/internal/transport"
)

// applyFloor carries out what floor control has decided.
func (t *Terminal) applyFloor(effects []floorctl.Effect) {
	granted := false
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
		default:
			t.tellUser(effect)
		}
	}
	if granted {
		t.startTalking()
	}
}

func (t *Terminal) changeState(change floorctl.StateChanged) {
	if change.From == floorctl.HasPermission {
		t.sender.Stop()
		t.emit(event.VoiceSent{Frames: t.burstSent})
		t.playOwn(Playback{Edge: event.VoiceEnd{Talker: t.identify(t.ssrc), Frames: t.burstSent}})
	}
	if change.To != floorctl.HasPermission {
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
	data, err := m.Marshal()
	if err != nil {
		t.counters.SendErrors++
		return
	}
	t.counters.FloorSent++
	t.members.learn(t.now, m)
	t.emit(event.Send{Message: event.MessageOf(m)})
	t.send(transport.Datagram{Channel: transport.Floor, Data: data})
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
