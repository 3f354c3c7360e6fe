package terminal

import (
	"slices"

	"mcpttd/internal/floorctl"
	"mcpttd/internal/gateway"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/mcptt/ptt"
	"mcpttd/internal/rtpmedia"
	"mcpttd/internal/rtpmedia/tone"
)

// press is one push of PTT, from the first input going down until the floor is
// released, denied or lost. It outlives the calls and requests tried on its behalf.
type press struct {
	inputs []heldInput
	// at is when it began to wait for the floor.
	at mono.Time
	// urgency is the greatest of the inputs that are down, or that of the last to go up. It last rose at raisedAt.
	urgency  mcptt.CallType
	raisedAt mono.Time
	// audience is the peer of a private call, and empty for the whole group. It is
	// fixed by the first input, and nobody else ever gets the speech.
	audience mcptt.UserID
	// speech is kept from the press, and sent once the floor is granted.
	speech *rtpmedia.Speech
	// microphone is the client whose microphone it speaks through, or 0 for this node's own.
	microphone gateway.ClientID
	// hadSound is set once something has gone out that was not from a muted microphone.
	hadSound bool
	// awaitsCall is set while there is no call to ask for the floor in.
	awaitsCall bool
	// checkedBroadcast is set if it has waited to learn whether a broadcast is still there.
	checkedBroadcast bool

	// An urgent press that is refused asks again at askAt, and sounds at remindAt.
	askAt, remindAt mono.Time
	// refused is set once the user has been told, until the press is on the air.
	refused bool
}

// Ending is the end of one input's press.
type Ending struct {
	Input   string      `json:"-"`
	Outcome ptt.Outcome `json:"outcome"`
	// Burst is the number of the latest talk burst, as in event.HeardBy.
	Burst  uint64          `json:"-"`
	Reason floorctl.Reason `json:"reason,omitzero"`
}

type heldInput struct {
	name    string
	urgency mcptt.CallType
	clip    bool
	// client is set if it is a client's, with that client's microphone.
	client gateway.ClientID
	// burst is set for the relay's input.
	burst *gateway.Burst
	// spent is set by the talk limit: the input is down, but counts for nothing
	// until it has been up. A stuck button therefore talks only once.
	spent bool
}

func (in heldInput) isActive() bool { return !in.spent }

func (in heldInput) usesMicrophone() bool { return in.isOwn() && !in.clip }

func (in heldInput) usesOwnMicrophone() bool { return in.usesMicrophone() && in.client == 0 }

func (in heldInput) usesClip() bool { return in.clip }

func (in heldInput) isRelay() bool { return in.burst != nil }

func (in heldInput) isOwn() bool { return in.isActive() && !in.isRelay() }

func everyInput(heldInput) bool { return true }

func (p *press) has(test func(heldInput) bool) bool {
	return slices.ContainsFunc(p.inputs, test)
}

func (p *press) wantsMicrophone() bool { return p.has(heldInput.usesMicrophone) || p.speech.IsOpen() }

// relayed returns the relay's input, which is zero if it is not down.
func (p *press) relayed() heldInput {
	if i := slices.IndexFunc(p.inputs, heldInput.isRelay); i >= 0 {
		return p.inputs[i]
	}
	return heldInput{}
}

// signalPress sounds a tone about the press, unless no user has made it.
func (t *Terminal) signalPress(which tone.Tone) {
	if !t.press.has(heldInput.isRelay) || t.press.has(heldInput.isOwn) {
		t.listening.signal(which)
	}
}

func named(name string) func(heldInput) bool {
	return func(in heldInput) bool { return in.name == name }
}

// beginPress keeps nothing of the press before but its inputs that are still down.
func (t *Terminal) beginPress(audience mcptt.UserID) {
	t.press = press{inputs: t.press.inputs, at: t.now, audience: audience, speech: t.sender.NewSpeech(), askAt: mono.Never, remindAt: mono.Never}
	t.press.speech.SetClip(t.params.Recording)
}

func (t *Terminal) dropInputs(ending Ending, match func(heldInput) bool) {
	t.endPresses(ending, match)
	t.press.inputs = slices.DeleteFunc(t.press.inputs, match)
}

// spendInputs ends the presses at the talk limit.
func (t *Terminal) spendInputs(ending Ending) {
	t.dropInputs(ending, heldInput.usesClip)
	t.dropInputs(ending, heldInput.isRelay)
	t.endPresses(ending, heldInput.isActive)
	for i := range t.press.inputs {
		t.press.inputs[i].spent = true
	}
}

func (t *Terminal) endPresses(ending Ending, match func(heldInput) bool) {
	for _, in := range t.press.inputs {
		if !match(in) || in.spent {
			continue
		}
		if in.isRelay() {
			t.endRelayed(ending.Outcome)
			continue
		}
		ending.Input, ending.Burst = in.name, t.counters.Grants
		t.out.Ended = append(t.out.Ended, ending)
		if in.clip {
			t.press.speech.SetClip(nil)
		}
	}
}
