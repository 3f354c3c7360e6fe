package secure

import (
	"bytes"
	"crypto/sha256"

	"mcpttd/internal/mcptt"
)

// Every member has the key, so a packet that is copied to another is authentic
// there too. A unicast packet therefore says whom it is for, and an answer to a
// challenge whom it is from, in a label inside the encryption:
//
//	| kind (1) | name (6) | padding count (1) |
//
// The label is RTP or RTCP padding, which nodes of the first release skip. So it
// is always sent, and there is no older form to fall back to. A sender whose
// answer has a label is known to label all its unicast: the rest is for the group.
// Before a label that says whom it is from, the padding may hold readings.

const (
	// labelSize is more than any other padding, which only fills a word.
	labelSize  = 8
	paddingBit = 0x20
)

type labelKind uint8

const (
	unlabelled labelKind = iota
	forOne
	forAllBut
	signedBy
)

// name stands for a user in a label.
type name [labelSize - 2]byte

func nameOf(user mcptt.UserID) name {
	sum := sha256.Sum256([]byte(user))
	return name(sum[:])
}

type label struct {
	kind labelKind
	name name
}

// Audience is whom a unicast datagram is for.
type Audience struct{ label label }

// Only is one user. If the user is empty it is anyone, which suits a message
// that names its addressee itself.
func Only(user mcptt.UserID) Audience {
	if user == "" {
		return AllBut("")
	}
	return Audience{label{forOne, nameOf(user)}}
}

// AllBut lets a server encrypt a talker's voice once for every listener.
func AllBut(user mcptt.UserID) Audience { return Audience{label{forAllBut, nameOf(user)}} }

// admits reports whether a packet has come the way it was sent, and to one it was for.
func (l label) admits(receiver name, unicast bool) bool {
	switch l.kind {
	case unlabelled:
		return !unicast
	case forOne:
		return unicast && l.name == receiver
	case forAllBut:
		return unicast && l.name != receiver
	default:
		return false
	}
}

func paddingOf(packet []byte) int {
	if packet[0]&paddingBit == 0 {
		return 0
	}
	return int(packet[len(packet)-1])
}

// withLabel returns a packet with a label after any padding that it has.
func withLabel(packet []byte, l label, readings ...reading) []byte {
	if l.kind == unlabelled {
		return packet
	}
	added := len(readings)*readingSize + labelSize
	labelled := append(appendReadings(bytes.Clone(packet), readings), byte(l.kind))
	labelled = append(labelled, l.name[:]...)
	labelled = append(labelled, byte(paddingOf(packet)+added))
	labelled[0] |= paddingBit
	growRTCP(labelled, added)
	return labelled
}

// cutLabel undoes withLabel, in place.
func cutLabel(labelled []byte) (packet []byte, l label, readings []reading) {
	padding := paddingOf(labelled)
	if padding < labelSize || len(labelled)-padding < minHeader {
		return labelled, label{}, nil
	}
	tail, added := labelled[len(labelled)-labelSize:], labelSize
	l = label{labelKind(tail[0]), name(tail[1:])}
	if l.kind == signedBy {
		added = padding
		readings = parseReadings(labelled[len(labelled)-padding : len(labelled)-labelSize])
	}
	packet = labelled[:len(labelled)-added]
	if padding == added {
		packet[0] &^= paddingBit
	}
	growRTCP(packet, -added)
	return packet, l, readings
}

// Sender is who sealed a datagram. It is zero without a key.
type Sender struct {
	// Process differs for each run of a node, and outlasts a change of its address.
	Process uint64
	// signature is the label that came with the tie of the sender's clock.
	signature label
}

// IsNamed is false for a node of the first release, which labels nothing.
func (s Sender) IsNamed() bool { return s.signature.kind == signedBy }

// Is reports whether the sender has named itself as a user.
func (s Sender) Is(user mcptt.UserID) bool { return s.signature == label{signedBy, nameOf(user)} }
