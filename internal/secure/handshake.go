package secure

import (
	"encoding/binary"

	"github.com/pion/rtcp"

	"mcpttd/internal/mcptt"
)

const (
	handshakeName            = "MCKY"
	subtypeAsk, subtypeReply = 0, 1
)

// handshake is a challenge or its answer.
type handshake struct {
	reply bool
	// target is the instance that a challenge is for.
	target instance
	nonce  uint64
}

func (h handshake) marshal(ssrc mcptt.SSRC) ([]byte, error) {
	app := rtcp.ApplicationDefined{SubType: subtypeAsk, SSRC: uint32(ssrc), Name: handshakeName}
	if h.reply {
		app.SubType = subtypeReply
	}
	app.Data = binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(nil, uint64(h.target)), h.nonce)
	return app.Marshal()
}

func parseHandshake(packet []byte) (handshake, bool) {
	var app rtcp.ApplicationDefined
	if !isRTCP(packet) || app.Unmarshal(packet) != nil || app.Name != handshakeName || len(app.Data) != 16 {
		return handshake{}, false
	}
	return handshake{app.SubType == subtypeReply, instance(binary.BigEndian.Uint64(app.Data)), binary.BigEndian.Uint64(app.Data[8:])}, true
}

// IsHandshake reports whether an opened packet is a challenge or an answer.
func IsHandshake(packet []byte) bool {
	_, ok := parseHandshake(packet)
	return ok
}
