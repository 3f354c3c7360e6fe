package terminal

import (
	"mcpttd/internal/floorctl"
	"mcpttd/internal/mcptt/ptt"
	"mcpttd/internal/rtpmedia/tone"
	"mcpttd/internal/terminal/event"
)

func (t *Terminal) changeState(change floorctl.StateChanged) {
	if change.From == floorctl.HasPermission {
		t.stopTalking()
	}
	if change.To != floorctl.HasPermission && !t.press.awaitsCall {
		// What was said into a queue or a denial must never be sent later.
		t.press.speech.DiscardMicrophone()
	}
	t.emit(event.State{From: change.From, To: change.To})
	if change.To == floorctl.Silence {
		t.relay.queue.Idle()
	}
	if change.To == floorctl.Queued {
		t.signalPress(tone.Queued)
	}
}

func (t *Terminal) tellUser(effect floorctl.Effect) {
	switch e := effect.(type) {
	case floorctl.Denied:
		t.deny(e)
	case floorctl.Lost:
		t.loseFloor(e)
	case floorctl.QueuePosition:
		t.emit(event.Queued{Position: e.Position})
	case floorctl.Offered:
		t.emit(event.Offered{Within: event.MillisOf(e.Within)})
		t.signalPress(tone.YourTurn)
	case floorctl.TalkWarning:
		t.emit(event.TalkWarning{Left: event.MillisOf(e.Left)})
		t.signalPress(tone.TimeWarning)
	}
}

func (t *Terminal) deny(denial floorctl.Denied) {
	// A member who may never talk is the one exception to asking again.
	barred := denial.Reason == floorctl.ReceiveOnly && !denial.InBroadcast
	if denial.Retrying || barred || !t.insists() {
		t.tellDenial(denial)
		return
	}
	if t.askAgain(t.params.Floor.InsistAfter() / 2) {
		denial.Retrying = true
		t.tellDenial(denial)
		t.remind()
	}
}

// tellDenial ends the press, unless it is asking again.
func (t *Terminal) tellDenial(denial floorctl.Denied) {
	t.counters.Denials++
	t.emit(event.Denied{Reason: denial.Reason, Cause: denial.Cause, Phrase: denial.Phrase, Retrying: denial.Retrying})
	if !denial.Retrying {
		t.signalPress(tone.Denied)
		t.dropInputs(Ending{Outcome: ptt.Denied, Reason: denial.Reason}, heldInput.isActive)
	}
}

func (t *Terminal) loseFloor(loss floorctl.Lost) {
	// A server may not have learned in time that the press has become more urgent.
	justRaised := t.press.raisedAt > t.press.at && t.now.Sub(t.press.raisedAt) < firstReminder
	insists := t.insists() && (loss.Reason != floorctl.TalkLimit || justRaised)
	if insists && !loss.Retrying {
		t.askAgain(0)
		loss.Retrying = true
	}
	t.emit(event.FloorLost{Reason: loss.Reason, Retrying: loss.Retrying})
	if loss.Reason == floorctl.Conflict {
		t.counters.Conflicts++
	}
	// The answer to a routine press that asks again comes within moments, with its own tone.
	if insists || !loss.Retrying {
		t.signalPress(tone.Preempted)
	}
	if loss.Retrying {
		t.press.at = t.now
		return
	}
	ending := Ending{Outcome: ptt.Lost, Reason: loss.Reason}
	if loss.Reason == floorctl.TalkLimit {
		t.spendInputs(ending)
	} else {
		t.dropInputs(ending, heldInput.isActive)
	}
}

func (t *Terminal) stopAwaitingCall() {
	t.press.awaitsCall = false
	if !t.floor.Pressed() {
		t.press.speech.DiscardMicrophone()
	}
}

func (t *Terminal) giveUpFloor() {
	t.applyFloor(t.floor.Release(t.now))
	t.applyFloor(t.floor.Cancel(t.now))
}

// followInputs releases the floor once every input is up and all speech is out.
func (t *Terminal) followInputs() {
	if t.press.awaitsCall && !t.press.has(heldInput.isActive) {
		t.stopAwaitingCall()
	}
	if !t.floor.Pressed() {
		return
	}
	talking := t.floor.State() == floorctl.HasPermission
	if talking && t.press.speech.ClipLeft() == 0 {
		t.letGo(ptt.Spoken, heldInput.usesClip)
	}
	if !t.press.has(heldInput.usesMicrophone) {
		t.press.speech.CloseMicrophone(t.now)
	}
	if !t.press.has(heldInput.isActive) && (!talking || t.press.speech.Drained()) {
		t.press.speech.SetClip(nil)
		t.applyFloor(t.floor.Release(t.now))
	}
}
