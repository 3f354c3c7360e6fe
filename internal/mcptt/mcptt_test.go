package mcptt

import (
	"strings"
	"testing"
)

func TestParseUserID(t *testing.T) {
	for text, want := range map[string]UserID{
		"alice":           "sip:alice@mcptt.local",
		"zoë":             "sip:zoë@mcptt.local",
		"bob@example.org": "sip:bob@example.org",
		"tel:+15550100":   "tel:+15550100",
	} {
		got, err := ParseUserID(text)
		if err != nil || got != want {
			t.Errorf("ParseUserID(%q) = %q, %v; want %q", text, got, err, want)
		}
		if got.Name() != text {
			t.Errorf("%q is shown as %q, want %q", got, got.Name(), text)
		}
	}
	for _, text := range []string{"", "two words", "bell\a", "\xff", strings.Repeat("x", 250)} {
		if id, err := ParseUserID(text); err == nil {
			t.Errorf("ParseUserID(%q) = %q, want an error", text, id)
		}
	}
}

func TestNameCannotSteerATerminal(t *testing.T) {
	got := UserID("sip:a\x1b[2J\u009b\u202e\n\xffb").Name()
	if want := "a\ufffd[2J\ufffd\ufffd\ufffd\ufffdb"; got != want {
		t.Errorf("Name() = %q, want %q", got, want)
	}
}
