package terminal

import (
	"errors"
	"time"

	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/mcptt/transport"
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
	theyHaveNone mismatch = iota + 1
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

// unseal passes on what is fit to be parsed. With a key nothing else ever is.
func (t *Terminal) unseal(d transport.Datagram) {
	if t.guard == nil {
		if _, sealed := secure.SealedWith(d.Data); sealed {
			t.counters.Dropped.WrongKey++
			t.noteMismatch(weHaveNone)
		} else {
			t.parse(d)
		}
		return
	}
	out, err := t.guard.Receive(t.now, d)
	switch {
	case errors.Is(err, secure.ErrWrongKey):
		t.noteMismatch(theyHaveAnother)
	case errors.Is(err, secure.ErrClear) && dissect.IsMCPTT(d.Data):
		t.noteMismatch(theyHaveNone)
	}
	t.applyGuard(out)
}

func (t *Terminal) applyGuard(out secure.Output) {
	for _, d := range out.Send {
		t.transmit(d)
	}
	for _, d := range out.Deliver {
		t.parse(d)
	}
}

func (t *Terminal) noteMismatch(kind mismatch) {
	if kind > t.keyFault.kind {
		t.emit(event.Fault{Code: FaultKey, Message: mismatchMessages[kind]})
	}
	if kind >= t.keyFault.kind {
		t.keyFault = keyFault{kind, t.now.Add(keyFaultTime)}
	}
}

func (t *Terminal) securityDeadline() mono.Time {
	deadline := mono.Never
	if t.keyFault.kind != 0 {
		deadline = t.keyFault.until
	}
	if t.guard != nil {
		deadline = min(deadline, t.guard.Deadline())
	}
	return deadline
}

func (t *Terminal) advanceSecurity() {
	if t.keyFault.kind != 0 && t.keyFault.until <= t.now {
		t.keyFault = keyFault{}
		t.emit(event.FaultCleared{Code: FaultKey})
	}
	if t.guard != nil {
		t.applyGuard(t.guard.Advance(t.now))
	}
}
