package terminal

import (
	"errors"
	"time"

	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/secure"
	"mcpttd/internal/terminal/dissect"
	"mcpttd/internal/terminal/event"
)

// FaultKey is the code of the fault for traffic that this node's key, or its lack of one, shuts out.
const FaultKey = "key"

// keyFaultTime is how long that fault outlasts the traffic. It also limits how
// often the network can raise it.
const keyFaultTime = time.Minute

// mismatch is how another node's key differs from this one's, worst last.
type mismatch uint8

const (
	noMismatch mismatch = iota
	theyHaveNone
	theyHaveAnother
	weHaveNone
)

var mismatchMessages = [...]string{
	theyHaveNone:    "missing key: a node of this group has no key and cannot be heard; give it this node's key file",
	theyHaveAnother: "wrong key: a node of this group uses another key and cannot be heard; copy one key file to both",
	weHaveNone:      "missing key: this group is encrypted and this node has no key; set group.key_file",
}

type keyFault struct {
	kind  mismatch
	until mono.Time
}

// mismatchOf reads why the cipher dropped a datagram.
func mismatchOf(err error, data []byte) mismatch {
	switch {
	case errors.Is(err, errNoKey):
		return weHaveNone
	case errors.Is(err, secure.ErrWrongKey):
		return theyHaveAnother
	case errors.Is(err, secure.ErrClear) && dissect.IsMCPTT(data):
		return theyHaveNone
	default:
		return noMismatch
	}
}

func (l *link) noteMismatch(kind mismatch) {
	if kind > l.keyFault.kind {
		l.emit(event.Fault{Code: FaultKey, Message: mismatchMessages[kind]})
	}
	if kind >= l.keyFault.kind {
		l.keyFault = keyFault{kind, l.now.Add(keyFaultTime)}
	}
}

func (f keyFault) deadline() mono.Time {
	if f.kind == noMismatch {
		return mono.Never
	}
	return f.until
}

func (l *link) expireKeyFault() {
	if l.keyFault.deadline() <= l.now {
		l.keyFault = keyFault{}
		l.emit(event.FaultCleared{Code: FaultKey})
	}
}
