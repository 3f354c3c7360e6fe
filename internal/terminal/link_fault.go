package terminal

import (
	"errors"
	"fmt"
	"time"

	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/mcptt/transport"
	"mcpttd/internal/rtpmedia/presence"
	"mcpttd/internal/secure"
	"mcpttd/internal/terminal/event"
)

// FaultKey is the code of the fault for traffic that this node's key, or its lack of one, shuts out.
const FaultKey = "key"

// keyFaultTime is how long that fault outlasts the traffic. It also limits how
// often the network can raise it.
const keyFaultTime = time.Minute

// keyTrouble is why another node is shut out, worst last.
type keyTrouble uint8

const (
	noTrouble keyTrouble = iota
	theyHaveNone
	theyHaveAnother
	theyAreDeaf
	weHaveNone
)

// troubleOf reads why the cipher dropped a datagram.
func troubleOf(err error, data []byte) keyTrouble {
	switch {
	case errors.Is(err, errNoKey):
		return weHaveNone
	case errors.Is(err, secure.ErrWrongKey):
		return theyHaveAnother
	case errors.Is(err, secure.ErrClear) && event.IsMCPTT(data):
		return theyHaveNone
	default:
		return noTrouble
	}
}

// describeNode names a node that is shut out. Only a report in the clear gives its user.
func describeNode(d transport.Datagram) string {
	if report, err := presence.Parse(d.Data); err == nil {
		return fmt.Sprintf("%s at %v", report.User.Name(), d.Peer.Addr())
	}
	return fmt.Sprintf("the node at %v", d.Peer.Addr())
}

func (t keyTrouble) explain(node string) string {
	switch t {
	case theyHaveNone:
		return "missing key: " + node + " has no key and cannot be heard; give it this node's key file"
	case theyHaveAnother:
		return "wrong key: " + node + " uses another key and cannot be heard; copy one key file to both"
	case theyAreDeaf:
		return "one-way link: " + node + " has the key but does not answer this node's challenge in time, " +
			"so it cannot be heard; check its firewall, and that the network carries packets to it"
	default:
		return "missing key: " + node + " uses a key and this node has no key; " +
			"give every member that key file with group.key_file, or take the key off that node"
	}
}

// keyFault is the worst trouble of the last while.
type keyFault struct {
	trouble keyTrouble
	until   mono.Time
}

func (f *keyFault) note(s *step, trouble keyTrouble, cause transport.Datagram) {
	if trouble > f.trouble {
		s.emit(event.Fault{Code: FaultKey, Message: trouble.explain(describeNode(cause))})
	}
	if trouble >= f.trouble {
		*f = keyFault{trouble, s.now.Add(keyFaultTime)}
	}
}

func (f *keyFault) noteDeaf(s *step, out secure.Output) {
	if out.Deaf.IsValid() {
		f.note(s, theyAreDeaf, transport.Datagram{Peer: out.Deaf})
	}
}

func (f *keyFault) deadline() mono.Time {
	if f.trouble == noTrouble {
		return mono.Never
	}
	return f.until
}

func (f *keyFault) advance(s *step) {
	if f.deadline() <= s.now {
		*f = keyFault{}
		s.emit(event.FaultCleared{Code: FaultKey})
	}
}
