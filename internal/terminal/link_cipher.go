package terminal

import (
	"errors"
	"hash/crc32"
	"math/rand/v2"
	"slices"
	"time"

	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/mcptt/transport"
	"mcpttd/internal/secure"
	"mcpttd/internal/terminal/event"
)

// cipher is a secure.Guard, or clearText for a node with no key.
type cipher interface {
	Seal(mono.Time, transport.Datagram) (transport.Datagram, error)
	Receive(mono.Time, transport.Datagram) (secure.Output, error)
	Advance(mono.Time) secure.Output
	Deadline() mono.Time
	SetSSRC(mcptt.SSRC)
	Counters() secure.Counters
}

func chooseCipher(now mono.Time, key *secure.Key, ssrc mcptt.SSRC, random *rand.Rand) cipher {
	if key == nil {
		return &clearText{ssrc: ssrc}
	}
	return secure.NewGuard(now, key, ssrc, random)
}

var errNoKey = errors.New("encrypted, and this node has no key")

// clearText passes everything but my own datagrams. Multicast loops them back, as
// it must for other daemons on this host to hear them. Going by content and not
// by SSRC alone is what tells an echo from a collision.
type clearText struct {
	ssrc, formerSSRC mcptt.SSRC
	sums             [256]uint32 // five seconds of voice
	next             uint8
	counters         secure.Counters
}

func (c *clearText) Seal(_ mono.Time, d transport.Datagram) (transport.Datagram, error) {
	c.sums[c.next] = crc32.ChecksumIEEE(d.Data)
	c.next++
	return d, nil
}

func (c *clearText) Receive(_ mono.Time, d transport.Datagram) (secure.Output, error) {
	if _, sealed := secure.SealedWith(d.Data); sealed {
		c.counters.WrongKey++
		return secure.Output{}, errNoKey
	}
	source := d.Source()
	mine := source != 0 && (source == c.ssrc || source == c.formerSSRC)
	if mine && slices.Contains(c.sums[:], crc32.ChecksumIEEE(d.Data)) {
		c.counters.Echoes++
		return secure.Output{}, nil
	}
	return secure.Output{Deliver: []transport.Datagram{d}}, nil
}

func (*clearText) Advance(mono.Time) secure.Output { return secure.Output{} }

func (*clearText) Deadline() mono.Time { return mono.Never }

func (c *clearText) SetSSRC(ssrc mcptt.SSRC) { c.formerSSRC, c.ssrc = c.ssrc, ssrc }

func (c *clearText) Counters() secure.Counters { return c.counters }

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
	case errors.Is(err, secure.ErrClear) && event.IsMCPTT(data):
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
