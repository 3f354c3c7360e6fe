package gateway

import (
	"errors"
	"fmt"

	"mcpttd/internal/callctl"
	"mcpttd/internal/floorctl"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/ptt"
	"mcpttd/internal/rtpmedia/pcm"
)

// A client can also stand where the daemon's own user does: at its button, its microphone and its speaker.

// UserLine is the part of a Line that comes from a client with a person behind it.
type UserLine struct {
	Press   *Press   `json:"press,omitempty"`
	Release *Release `json:"release,omitempty"`
	// Speech is what the client's microphone has just heard, as raw PCM.
	Speech []byte `json:"speech,omitempty"`
	Sound  *Sound `json:"sound,omitempty"`
	// Restore gives a daemon back an alert that it had listed before it stopped.
	Restore *callctl.KeptAlert `json:"restore,omitempty"`
}

// IsSet reports whether the line is of this kind.
func (l UserLine) IsSet() bool {
	return l.Press != nil || l.Release != nil || l.Speech != nil || l.Sound != nil || l.Restore != nil
}

const maxInputLength = 128

// Check refuses a line that cannot be carried out.
func (l UserLine) Check() error {
	switch {
	case l.Press != nil && (l.Press.Input == "" || len(l.Press.Input) > maxInputLength):
		return fmt.Errorf("press: input must name the button, in up to %d bytes", maxInputLength)
	case l.Release != nil && l.Release.Input == "":
		return errors.New("release: input is missing; name the button as its press did")
	case len(l.Speech)%pcm.BytesPerSample != 0:
		return errors.New("speech: it ends in half a sample; send 16 kHz mono 16-bit little-endian PCM, in base64")
	case l.Restore != nil:
		return Alert{Kind: Raise, User: l.Restore.User, Organization: l.Restore.Organization}.check()
	default:
		return nil
	}
}

// Press puts one of the client's inputs down.
type Press struct {
	Input    string         `json:"input"`
	CallType mcptt.CallType `json:"call_type,omitzero"`
	// To, if set, has the press denied unless it would reach that member alone.
	To mcptt.UserID `json:"to,omitempty"`
}

// Release lets it go.
type Release struct {
	Input string `json:"input"`
	// Withdraw is for an input that has gone away, and leaves the queue too, even if the input is already up.
	Withdraw bool `json:"withdraw,omitempty"`
}

// Pressed answers a Press, and comes again when that press ends.
type Pressed struct {
	Input   string          `json:"input"`
	Outcome ptt.Outcome     `json:"outcome"`
	Reason  floorctl.Reason `json:"reason,omitzero"`
}

// Sound is the state of the devices of the client that has the speaker.
type Sound struct {
	// Muted is set while its user would miss routine talk in this group.
	Muted           bool   `json:"muted,omitempty"`
	MicrophoneMuted bool   `json:"microphone_muted,omitempty"`
	Played          Played `json:"played,omitzero"`
	// Deaf is set while not even urgent talk can be heard.
	Deaf bool `json:"deaf,omitempty"`
	// Engaged is set while its user has a private call or an urgent press elsewhere, and so is busy for any call here.
	Engaged   bool      `json:"engaged,omitempty"`
	Elsewhere Elsewhere `json:"elsewhere,omitzero"`
}

// Elsewhere is talk in another group. It makes the user busy for a private call here, as it would in this group.
type Elsewhere struct {
	Pressed bool           `json:"pressed,omitempty"`
	Hearing mcptt.CallType `json:"hearing,omitzero"`
}

// Played counts the frames of a burst that the user has heard, or is about to.
type Played struct {
	// SSRC and Timestamp are those of the first frame that the client had of it.
	SSRC      mcptt.SSRC `json:"ssrc"`
	Timestamp uint32     `json:"timestamp"`
	Frames    int        `json:"frames"`
}

// Tone is a signal for the client that has the speaker.
type Tone struct {
	Name string `json:"name,omitempty"`
	// Hush, in place of a name, drops this daemon's tones that have not been played yet.
	Hush bool `json:"hush,omitempty"`
}

// Audience tells the client that has the speaker whom a routine press would now reach.
type Audience struct {
	// User is the other end of a private call, or empty for the whole group.
	User mcptt.UserID `json:"user"`
	// Caller is the other end of a private call that rings here.
	Caller mcptt.UserID `json:"caller,omitempty"`
}
