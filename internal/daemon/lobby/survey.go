package lobby

import (
	"math/rand/v2"

	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/secure"
)

// Survey looks for similar groups without being a member, so nobody is warned of it.
type Survey struct {
	group      Group
	codec      codec
	neighbours neighbours
}

// NewSurvey takes the group's key, or nil. The randomness must be unpredictable.
func NewSurvey(now mono.Time, group Group, key *secure.Key, random *rand.Rand) *Survey {
	return &Survey{group: group, codec: newCodec(now, key, random)}
}

// Ask returns a datagram that similar groups answer within a second or two.
func (s *Survey) Ask(now mono.Time) []byte {
	return s.codec.encode(now, message{survey, Neighbour{Group: s.group}})
}

// Receive takes a datagram from the lobby.
func (s *Survey) Receive(now mono.Time, data []byte) {
	m, ok := s.codec.decode(now, data)
	switch {
	case !ok || m.kind == survey || m.Group == s.group || !s.group.resembles(m.Group):
	case m.kind == goodbye:
		s.neighbours.remove(m.Group)
	default:
		s.neighbours.hear(now, m.Neighbour, true)
	}
}

// Found returns the similar groups that are there.
func (s *Survey) Found(now mono.Time) []Neighbour { return s.neighbours.current(now) }
