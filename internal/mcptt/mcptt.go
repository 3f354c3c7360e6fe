// Package mcptt holds the identifiers that every layer shares.
package mcptt

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

// SSRC is an RTP synchronization source. A member uses the same one for voice
// and for floor messages.
type SSRC uint32

func (s SSRC) String() string { return fmt.Sprintf("0x%08x", uint32(s)) }

// Priority is a floor priority; 255 is the highest.
type Priority uint8

// UserID is an MCPTT ID: a URI, compared byte for byte. One that came from the
// network can hold any bytes, so show it with Name.
type UserID string

const (
	// MaxUserIDLength is what the one-byte length of a floor field can carry.
	MaxUserIDLength = 255

	// localDomain completes bare names. It is the same everywhere, so that
	// "alice" in one member's settings is the "alice" of another's.
	localDomain = "mcptt.local"

	// escapedSpace is how a URI holds a space (RFC 3261 19.1.2).
	escapedSpace = "%20"
)

// Server is how events name a floor control server, which has no ID of its own.
const Server UserID = "server"

// ParseUserID accepts a URI, a name@domain or a bare name. A name may hold spaces.
func ParseUserID(text string) (UserID, error) {
	words := strings.Fields(text)
	switch {
	case len(words) == 0:
		return "", fmt.Errorf("%q is empty; use a name such as alice", text)
	case Printable(text) != text:
		return "", fmt.Errorf("%q has a control character; use a name such as alice or Ann Lee", text)
	case len(words) > 1 && strings.Contains(text, ":"):
		return "", fmt.Errorf("%q has a colon, which makes it a URI, and a URI cannot hold a space; remove one of the two", text)
	}
	id := strings.Join(words, escapedSpace)
	if !strings.Contains(id, ":") {
		if !strings.Contains(id, "@") {
			id += "@" + localDomain
		}
		id = "sip:" + id
	}
	if len(id) > MaxUserIDLength {
		return "", fmt.Errorf("the ID is %d bytes long as a URI; shorten it to %d", len(id), MaxUserIDLength)
	}
	return UserID(id), nil
}

// Name returns the short form that people type, safe to print.
func (u UserID) Name() string {
	name := strings.TrimSuffix(strings.TrimPrefix(string(u), "sip:"), "@"+localDomain)
	// Only spaces that can be typed are shown, so that "bob%20" cannot pass for bob.
	spaced := strings.ReplaceAll(name, escapedSpace, " ")
	if id, _ := ParseUserID(spaced); id == u {
		name = spaced
	}
	return Printable(name)
}

// Printable replaces whatever a terminal could obey rather than show: control
// codes, direction overrides and bytes that are not UTF-8.
func Printable(text string) string {
	return strings.Map(func(r rune) rune {
		if !unicode.IsGraphic(r) {
			return utf8.RuneError
		}
		return r
	}, text)
}

// Take returns what an input has caused so far, and leaves nothing behind for the next.
func Take[T any](pending *T) T {
	var none T
	taken := *pending
	*pending = none
	return taken
}

// Lines builds text for people, in which nothing from a user or the network can act on a terminal.
type Lines struct{ strings.Builder }

// Add appends one line.
func (l *Lines) Add(format string, args ...any) {
	l.WriteString(Printable(fmt.Sprintf(format, args...)) + "\n")
}
