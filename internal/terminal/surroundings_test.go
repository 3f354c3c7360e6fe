package terminal_test

import (
	"slices"
	"testing"
	"time"

	"mcpttd/internal/terminal/event"
)

func TestNobodyHearsAMutedMicrophone(t *testing.T) {
	n := newKeyNetwork(t, false, 1)
	alice := n.addMember("alice")
	n.addMember("bob")
	n.run(3 * time.Second)
	for i, muted := range []bool{true, false} {
		alice.terminal.SetMicrophoneMuted(muted)
		alice.talk(time.Second)
		n.run(2 * time.Second)
		if heard := seenAt[event.HeardBy](alice)[i]; heard.MicrophoneMuted != muted || (len(heard.Users) == 0) != muted {
			t.Errorf("muted %v: %+v", muted, heard)
		}
	}
	if got, want := seenAt[event.Tone](alice), []event.Tone{{Tone: "nobody"}, {Tone: "nobody"}, {Tone: "go_ahead"}}; !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}
