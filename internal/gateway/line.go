// Package gateway is what joins a group to something else. It has the lines of the
// voice API, the queue in which passed-on bursts wait their turn, and a bridge's decisions.
//
// A frame is known everywhere by its talker's SSRC and its talker's timestamp. Whoever
// passes voice on keeps both, and sends no frame that its side has already had. So
// bridges need know nothing of each other, however they are joined.
package gateway

import (
	"errors"
	"net/netip"

	"mcpttd/internal/callctl"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/rtpmedia"
)

// Line is one line of the voice API, in either direction. One of its fields is set.
type Line struct {
	Frame *Frame `json:"frame,omitempty"`
	End   *End   `json:"end,omitempty"`
	Alert *Alert `json:"alert,omitempty"`

	// Client comes from a client, and the rest from a daemon.
	Client  *Client  `json:"client,omitempty"`
	Hello   *Hello   `json:"hello,omitempty"`
	Outcome *Outcome `json:"outcome,omitempty"`
	Error   string   `json:"error,omitempty"`

	// A daemon answers a UserLine with the rest.
	UserLine
	Pressed  *Pressed  `json:"pressed,omitempty"`
	Tone     *Tone     `json:"tone,omitempty"`
	Audience *Audience `json:"audience,omitempty"`
	// Listed is a change in the daemon's list of alerts.
	Listed *callctl.KeptAlert `json:"listed,omitempty"`
}

// Talker is whose voice a line is about, on whichever side of a gateway they spoke.
type Talker struct {
	SSRC mcptt.SSRC `json:"ssrc"`
	// User is empty while it is not known.
	User     mcptt.UserID   `json:"user,omitempty"`
	CallType mcptt.CallType `json:"call_type,omitzero"`
}

// Frame is 20 ms of a talk burst.
type Frame struct {
	Talker
	Timestamp uint32 `json:"timestamp"`
	Opus      []byte `json:"opus"`
	// Late marks a frame that was kept for a side that was away. Its group may have had it meanwhile.
	Late bool `json:"late,omitempty"`

	// A daemon sets the rest. Sequence and First are as in the packet.
	Sequence uint16 `json:"sequence"`
	First    bool   `json:"first,omitempty"`
	// Own is the daemon's own user, and Private a private call.
	Own     bool `json:"own,omitempty"`
	Private bool `json:"private,omitempty"`
}

// maxOpus leaves room in a datagram for the headers and encryption.
const maxOpus = 1200

// IsFrame reports whether an Opus payload can be a Frame's.
func IsFrame(opus []byte) bool { return rtpmedia.IsFrame(opus) && len(opus) <= maxOpus }

// Packet returns the frame as its talker could have sent it.
func (f Frame) Packet() rtpmedia.Packet {
	return rtpmedia.Packet{SSRC: f.SSRC, Sequence: f.Sequence, Timestamp: f.Timestamp, Marker: f.First, Payload: f.Opus, Private: f.Private}
}

// End follows the last frame of a burst. A frame that it has overtaken may still come.
type End struct {
	SSRC    mcptt.SSRC `json:"ssrc"`
	Own     bool       `json:"own,omitempty"`
	Private bool       `json:"private,omitempty"`
}

// IsPrivate reports whether a line belongs to a private call.
func (l Line) IsPrivate() bool {
	return l.Frame != nil && l.Frame.Private || l.End != nil && l.End.Private
}

// Check refuses a line that a group must not be sent.
func (l Line) Check() error {
	switch f := l.Frame; {
	case l.IsPrivate():
		return errors.New("a private call cannot be passed on to a group; leave out the lines that are marked private")
	case l.Alert != nil:
		return l.Alert.check()
	case f == nil:
		return nil
	case f.SSRC == 0:
		return errors.New("frame: ssrc is missing; give each talker a number of its own")
	case !IsFrame(f.Opus):
		return errors.New("frame: opus must be one Opus packet of 20 ms and at most 1,200 bytes, in base64")
	case len(f.User) > mcptt.MaxUserIDLength:
		return errors.New("frame: user is over 255 bytes long; shorten it")
	default:
		return nil
	}
}

// Hello opens a daemon's stream, and answers each Client line.
type Hello struct {
	Group string       `json:"group"`
	User  mcptt.UserID `json:"user"`
	SSRC  mcptt.SSRC   `json:"ssrc"`
	Keyed bool         `json:"keyed"`
	// Address is where the voice goes off-network. A side of plain RTP has that and no SSRC.
	Address netip.AddrPort `json:"address,omitzero"`
	// Problem is why the daemon cannot reach its group now, or empty.
	Problem string `json:"problem,omitempty"`
}

// ClientID tells one connection to a daemon from the others. It is never 0.
type ClientID uint64

// Client is how a bridge or a scanner describes itself, for the daemon's status.
// One that has sent it must send it again every second.
type Client struct {
	Role string `json:"role"`
	// Peer is what it joins this group to.
	Peer string `json:"peer"`
	// Problem is why voice does not get there now, or empty.
	Problem string `json:"problem,omitempty"`
	// BadPackets is what a peer of plain RTP has sent in vain, and Dropped the bursts that the peer did not get.
	BadPackets uint64 `json:"bad_packets,omitempty"`
	Dropped    uint64 `json:"dropped,omitempty"`
}
