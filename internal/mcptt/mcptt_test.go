package mcptt

import (
	"strings"
	"testing"
)

func TestParseUserID(t *testing.T) {
	for text, want := range map[string]UserID{
		"alice":               "sip:alice@mcptt.local",
		"zoë":                 "sip:zoë@mcptt.local",
		"bob@example.org":     "sip:bob@example.org",
		"Ann Lee":             "sip:Ann%20Lee@mcptt.local",
		"Ann Lee@example.org": "sip:Ann%20Lee@example.org",
		"tel:+15550100":       "tel:+15550100",
	} {
		got, err := ParseUserID(text)
		if err != nil || got != want {
			t.Errorf("ParseUserID(%q) = %q, %v; want %q", text, got, err, want)
		}
		if got.Name() != text {
			t.Errorf("%q is shown as %q, want %q", got, got.Name(), text)
		}
	}
	for _, text := range []string{"", " ", "two\twords", "sip:two words@x", "bell\a", "\xff", strings.Repeat("x", 250)} {
		if id, err := ParseUserID(text); err == nil {
			t.Errorf("ParseUserID(%q) = %q, want an error", text, id)
		}
	}
}

func TestSpacesThatLookAlikeGiveOneID(t *testing.T) {
	for _, text := range []string{" Ann  Lee ", "Ann\u00a0Lee", "Ann%20Lee"} {
		if got, err := ParseUserID(text); got != "sip:Ann%20Lee@mcptt.local" {
			t.Errorf("ParseUserID(%q) = %q, %v", text, got, err)
		}
	}
	if got := UserID("sip:bob%20@mcptt.local").Name(); got != "bob%20" {
		t.Errorf("another ID is shown as %q, which looks like bob", got)
	}
}

func TestNameCannotSteerATerminal(t *testing.T) {
	got := UserID("sip:a\x1b[2J\u009b\u202e\n\xffb").Name()
	if want := "a\ufffd[2J\ufffd\ufffd\ufffd\ufffdb"; got != want {
		t.Errorf("Name() = %q, want %q", got, want)
	}
}
