package secure

import (
	"encoding/binary"

	"github.com/pion/rtcp"

	"mcpttd/internal/mcptt"
)

// A report to the group ends with a rider: an empty APP packet whose padding has
// the sender's label and readings. So members meet by the reports they send anyway.

const (
	riderHeader = 12
	// gcmOverhead is SRTCP's tag and index.
	gcmOverhead = 16 + 4

	// ReportOverhead is the most that a key adds to a report.
	ReportOverhead = riderHeader + landmarkCount*readingSize + labelSize + stampSize + gcmOverhead + trailerSize
)

func isReport(packet []byte) bool {
	if !isRTCP(packet) {
		return false
	}
	kind := rtcp.PacketType(packet[1])
	return kind == rtcp.TypeSenderReport || kind == rtcp.TypeReceiverReport
}

func newRider(ssrc mcptt.SSRC) []byte {
	const version2 = 0x80
	header := []byte{version2 | subtypeRider, byte(rtcp.TypeApplicationDefined), 0, riderHeader/4 - 1}
	return append(binary.BigEndian.AppendUint32(header, uint32(ssrc)), handshakeName...)
}

// cutRider splits a report from its rider, if it has one.
func cutRider(packet []byte) (report, rider []byte, ok bool) {
	if !isReport(packet) {
		return nil, nil, false
	}
	for at := 0; at+riderHeader <= len(packet); at += 4 + 4*int(binary.BigEndian.Uint16(packet[at+2:])) {
		rest := packet[at:]
		if rtcp.PacketType(rest[1]) == rtcp.TypeApplicationDefined && string(rest[8:riderHeader]) == handshakeName {
			return packet[:at], rest, true
		}
	}
	return nil, nil, false
}
