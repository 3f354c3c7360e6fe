package terminal

import (
	"errors"
	"slices"

	"mcpttd/internal/floorctl"
	"mcpttd/internal/gateway"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/mcptt/ptt"
	"mcpttd/internal/rtpmedia/tone"
	"mcpttd/internal/terminal/event"
)

// maxInputs bounds the inputs that are held at once.
const maxInputs = 64

// Why an action is refused.
var (
	ErrSpeaking  = errors.New("another file is being spoken; try again when it ends")
	ErrNotQueued = errors.New("there is no request in the queue; press PTT while another member talks")
)

// Press is one input going down. PTT is held while any input is.
type Press struct {
	// Input names the button, key or client.
	Input string
	Type  mcptt.CallType
	// Clip, if set, is spoken in place of the microphone. The input lets go
	// by itself at its end.
	Clip []int16
	// Client, if set, speaks through its own microphone.
	Client gateway.ClientID
	// To, if set, has the press denied unless it is for that member alone.
	To mcptt.UserID
}

// Press puts an input down. A repeat changes nothing.
func (t *Terminal) Press(now mono.Time, p Press) (Output, error) {
	t.now = now
	i := slices.IndexFunc(t.press.inputs, named(p.Input))
	switch {
	case i >= 0 && t.press.inputs[i].spent:
		return Output{}, ptt.ErrTalkLimit
	case p.Clip != nil && t.press.has(heldInput.usesClip):
		return Output{}, ErrSpeaking
	case i >= 0 && p.Type <= t.press.inputs[i].urgency && p.Clip == nil:
		return Output{}, nil
	case i < 0 && len(t.press.inputs) >= maxInputs:
		return Output{}, ptt.ErrTooMany
	case !t.admitAudience(p), !t.admitPress(p):
		return t.done(), nil
	}

	held := t.press.has(heldInput.isActive)
	t.press.inputs = slices.DeleteFunc(t.press.inputs, named(p.Input))
	t.listening.stopReplay()
	t.joinPress(p.Type, held)
	// A client's microphone also takes the place of a recording that stands in for this node's.
	if p.Clip != nil || p.Client != 0 && !t.press.has(heldInput.usesClip) {
		t.press.speech.SetClip(p.Clip)
	}
	t.press.inputs = append(t.press.inputs, heldInput{name: p.Input, urgency: p.Type, clip: p.Clip != nil, client: p.Client})
	t.press.chooseMicrophone()
	t.emit(event.PTT{Action: event.Press, Input: p.Input, CallType: p.Type})
	t.request()
	return t.done(), nil
}

// refusePress denies an input before it is down, and leaves the others as they are.
func (t *Terminal) refusePress(p Press, reason floorctl.Reason) {
	t.emit(event.PTT{Action: event.Press, Input: p.Input})
	t.emit(event.Denied{Reason: reason})
	t.counters.Denials++
	t.listening.signal(tone.Denied)
	t.out.Ended = append(t.out.Ended, Ending{Input: p.Input, Outcome: ptt.Denied, Reason: reason})
}

// joinPress finds the press that an input belongs to. With PTT up and speech still
// going out, it carries on that burst, unless it is meant for somebody else.
func (t *Terminal) joinPress(urgency mcptt.CallType, held bool) {
	switch audience := t.channel.audience(urgency); {
	case held:
	case !t.floor.Pressed():
		t.beginPress(audience)
	case audience != t.press.audience:
		t.giveUpFloor()
		t.beginPress(audience)
	default:
		t.press.urgency = urgency
	}
	t.raisePress(urgency)
}

func (t *Terminal) raisePress(urgency mcptt.CallType) {
	if urgency == mcptt.Emergency && t.press.urgency < urgency && t.press.awaitsCall && t.press.audience != "" {
		// This press may now go on to the group, which must not get what was said before.
		t.press.speech.DiscardMicrophone()
	}
	if urgency > t.press.urgency {
		t.press.urgency, t.press.raisedAt = urgency, t.now
	}
}

// lowerPress follows an urgent input that has gone up while a lesser one stays down.
func (t *Terminal) lowerPress() {
	left := mcptt.Normal
	for _, in := range t.press.inputs {
		if in.isActive() {
			left = max(left, in.urgency)
		}
	}
	if t.params.Floor.Profile == floorctl.Robust && t.press.has(heldInput.isActive) && left < t.press.urgency {
		t.press.urgency = left
		t.request()
	}
}

func (t *Terminal) request() {
	t.press.askAt = mono.Never
	if !t.hasLink() {
		t.deny(floorctl.Denied{Reason: floorctl.NoLink})
		return
	}
	t.channel.request()
	t.openMicrophone()
}

// Release lets an input go. A queued request stays in the queue.
func (t *Terminal) Release(now mono.Time, input string) Output {
	t.now = now
	t.letGo(ptt.Released, named(input))
	return t.done()
}

// Withdraw is for an input that has gone away, such as a client that was
// killed. Nobody is left to take a turn, so its request leaves the queue too.
func (t *Terminal) Withdraw(now mono.Time, input string) Output {
	if t.now = now; t.letGo(ptt.Withdrawn, named(input)) {
		t.leaveQueue()
	}
	return t.done()
}

func (t *Terminal) leaveQueue() {
	if !t.press.has(heldInput.isActive) && t.floor.State() != floorctl.HasPermission {
		t.giveUpFloor()
	}
}

// MicrophoneLost ends every press that depends on the microphone.
func (t *Terminal) MicrophoneLost(now mono.Time) Output {
	t.now = now
	if t.letGo(ptt.Withdrawn, heldInput.usesOwnMicrophone) && !t.press.has(heldInput.isActive) {
		t.giveUpFloor()
	}
	return t.done()
}

// Cancel withdraws a request that is pending or queued.
func (t *Terminal) Cancel(now mono.Time) Output {
	t.now = now
	t.emit(event.PTT{Action: event.Cancel})
	t.applyFloor(t.floor.Cancel(now))
	if !t.floor.Pressed() {
		t.dropInputs(Ending{Outcome: ptt.Withdrawn}, heldInput.isActive)
	}
	return t.done()
}

// AskPosition asks the talker for the place in the queue.
func (t *Terminal) AskPosition(now mono.Time) (Output, error) {
	t.now = now
	if t.floor.State() != floorctl.Queued {
		return Output{}, ErrNotQueued
	}
	t.emit(event.PTT{Action: event.Position})
	t.applyFloor(t.floor.AskPosition(now))
	return t.done(), nil
}

// letGo releases the inputs that match, and reports whether there were any.
func (t *Terminal) letGo(outcome ptt.Outcome, match func(heldInput) bool) bool {
	held := t.press.has(match)
	for _, in := range t.press.inputs {
		if match(in) {
			t.emit(event.PTT{Action: event.Release, Input: in.name})
		}
	}
	t.dropInputs(Ending{Outcome: outcome}, match)
	t.press.chooseMicrophone()
	t.lowerPress()
	return held
}
