package terminal

import (
	"errors"
	"slices"

	"mcpttd/internal/floorctl"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/terminal/event"
)

// maxInputs bounds the inputs that are held at once.
const maxInputs = 64

// Why an action is refused.
var (
	ErrTalkLimit = errors.New("the talk limit ended this press; release PTT, then press again")
	ErrSpeaking  = errors.New("another file is being spoken; try again when it ends")
	ErrTooMany   = errors.New("too many inputs are holding PTT; release one first")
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
}

// Outcome is how a press ended.
type Outcome string

// The outcomes.
const (
	Released  Outcome = "released"
	Spoken    Outcome = "spoken"
	Denied    Outcome = "denied"
	Lost      Outcome = "lost"
	Withdrawn Outcome = "withdrawn"
)

// Ending is the end of one input's press.
type Ending struct {
	Input   string          `json:"-"`
	Outcome Outcome         `json:"outcome"`
	Reason  floorctl.Reason `json:"reason,omitzero"`
}

type heldInput struct {
	name    string
	urgency mcptt.CallType
	clip    bool
	// spent is set by the talk limit: the input is down, but counts for nothing
	// until it has been up. A stuck button therefore talks only once.
	spent bool
}

func (in heldInput) isActive() bool { return !in.spent }

func (in heldInput) usesMicrophone() bool { return !in.spent && !in.clip }

func (in heldInput) usesClip() bool { return in.clip }

func everyInput(heldInput) bool { return true }

func (t *Terminal) anyInput(test func(heldInput) bool) bool {
	return slices.ContainsFunc(t.inputs, test)
}

func (t *Terminal) urgencyHeld() (urgency mcptt.CallType) {
	for _, in := range t.inputs {
		if in.isActive() {
			urgency = max(urgency, in.urgency)
		}
	}
	return urgency
}

func named(name string) func(heldInput) bool {
	return func(in heldInput) bool { return in.name == name }
}

// Press puts an input down. A repeat changes nothing.
func (t *Terminal) Press(now mono.Time, p Press) (Output, error) {
	t.now = now
	i := slices.IndexFunc(t.inputs, named(p.Input))
	switch {
	case i >= 0 && t.inputs[i].spent:
		return Output{}, ErrTalkLimit
	case p.Clip != nil && t.anyInput(heldInput.usesClip):
		return Output{}, ErrSpeaking
	case i >= 0 && p.Type <= t.inputs[i].urgency && p.Clip == nil:
		return Output{}, nil
	case i >= 0:
		t.inputs = slices.Delete(t.inputs, i, i+1)
	case len(t.inputs) == maxInputs:
		return Output{}, ErrTooMany
	}

	t.stopReplay()
	if !t.floor.Pressed() && !t.awaitingCall {
		t.pressedAt = now
		t.sender.SetClip(t.params.Recording)
	}
	if p.Clip != nil {
		t.sender.SetClip(p.Clip)
	}
	t.inputs = append(t.inputs, heldInput{name: p.Input, urgency: p.Type, clip: p.Clip != nil})
	t.emit(event.PTT{Action: event.Press, Input: p.Input, CallType: p.Type})
	t.pressFloor(p.Type)
	t.openMicrophone()
	return t.done(), nil
}

// Release lets an input go. A queued request stays in the queue.
func (t *Terminal) Release(now mono.Time, input string) Output {
	t.now = now
	t.letGo(Released, named(input))
	return t.done()
}

// Withdraw is for an input that has gone away, such as a client that was
// killed. Nobody is left to take a turn, so its request leaves the queue too.
func (t *Terminal) Withdraw(now mono.Time, input string) Output {
	t.now = now
	if t.letGo(Withdrawn, named(input)) && !t.anyInput(heldInput.isActive) && t.floor.State() != floorctl.HasPermission {
		t.giveUpFloor()
	}
	return t.done()
}

// MicrophoneLost ends every press that depends on the microphone.
func (t *Terminal) MicrophoneLost(now mono.Time) Output {
	t.now = now
	if t.letGo(Withdrawn, heldInput.usesMicrophone) && !t.anyInput(heldInput.isActive) {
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
		t.dropInputs(Ending{Outcome: Withdrawn}, heldInput.isActive)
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
func (t *Terminal) letGo(outcome Outcome, match func(heldInput) bool) bool {
	held := t.anyInput(match)
	for _, in := range t.inputs {
		if match(in) {
			t.emit(event.PTT{Action: event.Release, Input: in.name})
		}
	}
	t.dropInputs(Ending{Outcome: outcome}, match)
	return held
}

func (t *Terminal) dropInputs(ending Ending, match func(heldInput) bool) {
	t.endPresses(ending, match)
	t.inputs = slices.DeleteFunc(t.inputs, match)
}

// spendInputs ends the presses at the talk limit.
func (t *Terminal) spendInputs(ending Ending) {
	t.dropInputs(ending, heldInput.usesClip)
	t.endPresses(ending, heldInput.isActive)
	for i := range t.inputs {
		t.inputs[i].spent = true
	}
}

func (t *Terminal) endPresses(ending Ending, match func(heldInput) bool) {
	for _, in := range t.inputs {
		if !match(in) || in.spent {
			continue
		}
		ending.Input = in.name
		t.out.Ended = append(t.out.Ended, ending)
		if in.clip {
			t.sender.SetClip(nil)
		}
	}
}

func (t *Terminal) giveUpFloor() {
	t.applyFloor(t.floor.Release(t.now))
	t.applyFloor(t.floor.Cancel(t.now))
}

// openMicrophone starts keeping speech if the user has reason to think that
// they are on the air, or about to be.
func (t *Terminal) openMicrophone() {
	state := t.floor.State()
	if (state == floorctl.PendingRequest || state == floorctl.HasPermission || t.awaitingCall) && t.anyInput(heldInput.usesMicrophone) {
		t.sender.OpenMicrophone(t.now)
	}
}

// followInputs releases the floor once every input is up and all speech is out.
func (t *Terminal) followInputs() {
	if t.awaitingCall && !t.anyInput(heldInput.isActive) {
		t.stopAwaitingCall()
	}
	if !t.floor.Pressed() {
		return
	}
	talking := t.floor.State() == floorctl.HasPermission
	if talking && t.sender.ClipLeft() == 0 {
		t.letGo(Spoken, heldInput.usesClip)
	}
	if !t.anyInput(heldInput.usesMicrophone) {
		t.sender.CloseMicrophone(t.now)
	}
	if !t.anyInput(heldInput.isActive) && (!talking || t.sender.Drained()) {
		t.sender.SetClip(nil)
		t.applyFloor(t.floor.Release(t.now))
	}
}
