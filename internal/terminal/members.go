package terminal

import (
	"container/list"
	"iter"
	"net/netip"

	"mcpttd/internal/floorctl/floormsg"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/terminal/event"
)

// maxMembers bounds a table that anyone on the network can fill. The member
// heard longest ago makes room.
const maxMembers = 512

type member struct {
	event.Talker
	heardAt mono.Time
	address netip.Addr
}

// members is who has been heard, by SSRC. There is no roll call off-network,
// so a member who has never asked for the floor is not in it.
type members struct {
	bySSRC map[mcptt.SSRC]*list.Element
	recent list.List // of *member, the latest first
}

func memberOf(element *list.Element) *member {
	m, _ := element.Value.(*member)
	return m
}

func (ms *members) hear(now mono.Time, ssrc mcptt.SSRC) *member {
	element, ok := ms.bySSRC[ssrc]
	if !ok {
		if ms.bySSRC == nil {
			ms.bySSRC = map[mcptt.SSRC]*list.Element{}
		}
		if len(ms.bySSRC) == maxMembers {
			ms.forget(memberOf(ms.recent.Back()).SSRC)
		}
		element = ms.recent.PushFront(&member{Talker: event.Talker{SSRC: ssrc}})
		ms.bySSRC[ssrc] = element
	}
	ms.recent.MoveToFront(element)
	m := memberOf(element)
	m.heardAt = now
	return m
}

// learn notes the names in a floor message, and the urgency of whoever is about to talk.
func (ms *members) learn(now mono.Time, m *floormsg.Message) {
	subject := ms.hear(now, m.Sender)
	if m.Type == floormsg.Granted && m.SSRC != 0 {
		subject = ms.hear(now, m.SSRC)
	} else if !m.FromUser() {
		return
	}
	if m.User != "" {
		subject.User = m.User
	}
	if m.Type == floormsg.Request || m.Type == floormsg.Taken || m.Type == floormsg.Granted {
		subject.CallType = m.Indicator.CallType()
	}
}

func (ms *members) forget(ssrc mcptt.SSRC) {
	if element, ok := ms.bySSRC[ssrc]; ok {
		ms.recent.Remove(element)
		delete(ms.bySSRC, ssrc)
	}
}

func (ms *members) knows(ssrc mcptt.SSRC) bool { return ms.bySSRC[ssrc] != nil }

// ssrcOf returns the SSRC last seen with a user, or 0.
func (ms *members) ssrcOf(user mcptt.UserID) mcptt.SSRC {
	for m := range ms.all() {
		if m.User == user {
			return m.SSRC
		}
	}
	return 0
}

// all yields the members, the latest first.
func (ms *members) all() iter.Seq[*member] {
	return func(yield func(*member) bool) {
		for element := ms.recent.Front(); element != nil; element = element.Next() {
			if !yield(memberOf(element)) {
				return
			}
		}
	}
}

func (s *shared) identify(ssrc mcptt.SSRC) event.Talker {
	talker := event.Talker{SSRC: ssrc}
	if element, ok := s.members.bySSRC[ssrc]; ok {
		talker = memberOf(element).Talker
	}
	if ssrc == s.ssrc {
		talker.User = s.params.Floor.User
	}
	return talker
}
