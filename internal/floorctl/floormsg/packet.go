package floormsg

import (
	"cmp"
	"errors"
	"fmt"
	"math"

	"github.com/pion/rtcp"

	"mcpttd/internal/mcptt"
)

// Every error from parsing wraps one of these.
var (
	// ErrMalformed is for bytes that are cut short or break the framing.
	ErrMalformed = errors.New("malformed floor message")
	// ErrForeign is for sound RTCP that is not a floor message known here.
	ErrForeign = errors.New("not a floor message")
)

const (
	appName        = "MCPT"
	rtcpHeaderSize = 4
	// ackBit in the subtype asks for an acknowledgement (8.2.2).
	ackBit = 0x10
)

// appPacket is one RTCP APP packet (8.1.2). Its data aliases the datagram.
type appPacket struct {
	name        string
	subtype     uint8
	ackRequired bool
	sender      mcptt.SSRC
	data        []byte
}

func (p appPacket) foreign() error {
	return fmt.Errorf("%w: APP %q subtype %d", ErrForeign, p.name, p.subtype)
}

// packet puts the header before the fields written.
func (w *fieldWriter) packet(name string, subtype uint8, ackRequired bool, sender mcptt.SSRC) ([]byte, error) {
	if w.err != nil {
		return nil, fmt.Errorf("%s subtype %d: %w", name, subtype, w.err)
	}
	if ackRequired {
		subtype |= ackBit
	}
	return rtcp.ApplicationDefined{SubType: subtype, SSRC: uint32(sender), Name: name, Data: w.data}.Marshal()
}

// parseAll returns every good message of a datagram, and the first fault if there was one.
func parseAll[M any](datagram []byte, read func(appPacket) (M, error)) ([]M, error) {
	var messages []M
	var fault error
	for {
		header, packet, err := nextPacket(datagram)
		if err != nil {
			return messages, cmp.Or(fault, err)
		}
		var m M
		app, err := parseAPP(header, packet)
		if err == nil {
			m, err = read(app)
		}
		if fault = cmp.Or(fault, err); err == nil {
			messages = append(messages, m)
		}
		if datagram = datagram[len(packet):]; len(datagram) == 0 {
			return messages, fault
		}
	}
}

// nextPacket frames one packet. rtcp.Unmarshal would do this too, but it gives
// up the whole datagram for one bad neighbour.
func nextPacket(datagram []byte) (rtcp.Header, []byte, error) {
	var header rtcp.Header
	if err := header.Unmarshal(datagram); err != nil {
		return header, nil, fmt.Errorf("%w: %w", ErrMalformed, err)
	}
	size := rtcpHeaderSize + int(header.Length)*wordSize
	if size > len(datagram) {
		return header, nil, fmt.Errorf("%w: the header claims %d bytes, %d are left", ErrMalformed, size, len(datagram))
	}
	return header, datagram[:size], nil
}

func parseAPP(header rtcp.Header, packet []byte) (appPacket, error) {
	if header.Type != rtcp.TypeApplicationDefined {
		return appPacket{}, fmt.Errorf("%w: RTCP packet type %d", ErrForeign, header.Type)
	}
	var app rtcp.ApplicationDefined
	if err := app.Unmarshal(packet); err != nil {
		return appPacket{}, fmt.Errorf("%w: %w", ErrMalformed, err)
	}
	if header.Padding && packet[len(packet)-1] == 0 {
		return appPacket{}, fmt.Errorf("%w: the padding count is 0", ErrMalformed)
	}
	return appPacket{app.Name, app.SubType &^ ackBit, app.SubType&ackBit != 0, mcptt.SSRC(app.SSRC), app.Data}, nil
}

// PeekType returns the type in a datagram's first header, without checking it.
func PeekType(datagram []byte) Type {
	if len(datagram) == 0 {
		return math.MaxUint8
	}
	return Type(datagram[0] & (ackBit - 1))
}
