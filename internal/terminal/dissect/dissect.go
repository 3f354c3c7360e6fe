// Package dissect says what a clear datagram is, going by its content alone.
package dissect

import (
	"mcpttd/internal/callctl/callmsg"
	"mcpttd/internal/floorctl/floormsg"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/transport"
	"mcpttd/internal/rtpmedia"
	"mcpttd/internal/terminal/event"
)

// Message is a control message of any kind.
type Message struct {
	event.Message
	// UserSSRC is the SSRC of Message.User, where the message tells.
	UserSSRC mcptt.SSRC
}

// Messages returns the control messages in a datagram: none for voice or junk.
func Messages(data []byte) []Message {
	if transport.ChannelOf(data) == transport.Call {
		if m, err := callmsg.Parse(data); err == nil {
			return []Message{{Message: event.CallMessageOf(&m)}}
		}
		return nil
	}
	var found []Message
	// The on-network rules accept every off-network message too.
	floor, _ := floormsg.ParseOnNetwork(data)
	for _, m := range floor {
		if m.SSRC == 0 && m.FromUser() && m.Sequence == 0 {
			m.SSRC = m.Sender
		}
		found = append(found, Message{event.MessageOf(&m), m.SSRC})
	}
	sessions, _ := floormsg.ParseSession(data)
	for _, m := range sessions {
		message := Message{Message: event.SessionMessageOf(&m)}
		if m.Type == floormsg.Attach {
			message.UserSSRC = m.Sender
		}
		found = append(found, message)
	}
	return found
}

// IsMCPTT reports whether a datagram is voice or a control message.
func IsMCPTT(data []byte) bool {
	_, err := rtpmedia.Parse(data)
	return err == nil || len(Messages(data)) > 0
}
