package floorctl

import (
	"slices"

	"mcpttd/internal/floorctl/floormsg"
	"mcpttd/internal/mcptt"
)

// Rank orders claims on the floor: by call type, then by priority.
type Rank struct {
	Type     mcptt.CallType
	Priority mcptt.Priority
}

// Above reports whether r is strictly more urgent than other.
func (r Rank) Above(other Rank) bool {
	if r.Type != other.Type {
		return r.Type > other.Type
	}
	return r.Priority > other.Priority
}

// Claim is one member's request for the floor.
type Claim struct {
	User mcptt.UserID
	SSRC mcptt.SSRC
	Rank
}

// Queue holds one claim for each waiting member: the most urgent first, and
// equals in order of arrival.
type Queue []Claim

// Index returns where a member's claim is, or -1.
func (q Queue) Index(user mcptt.UserID) int {
	return slices.IndexFunc(q, func(c Claim) bool { return c.User == user })
}

// Position returns a member's place as a message gives it.
func (q Queue) Position(user mcptt.UserID) floormsg.Position {
	switch place := q.Index(user) + 1; {
	case place == 0:
		return floormsg.NotQueued
	case place > int(floormsg.MaxPosition):
		return floormsg.PositionUnknown
	default:
		return floormsg.Position(place)
	}
}

// Add queues a claim behind all that are at least as urgent. A member who is
// already waiting keeps their place unless the new claim is more urgent.
func (q *Queue) Add(claim Claim) {
	if i := q.Index(claim.User); i >= 0 {
		if waiting := &(*q)[i]; !claim.Above(waiting.Rank) {
			waiting.SSRC = claim.SSRC
			return
		}
		q.Remove(claim.User)
	}
	i := len(*q)
	for i > 0 && claim.Above((*q)[i-1].Rank) {
		i--
	}
	*q = slices.Insert(*q, i, claim)
}

// Demote drops a member's claim if the new one is of a lesser call type, so that
// routine talk does not get the place of an earlier emergency.
func (q *Queue) Demote(claim Claim) {
	if i := q.Index(claim.User); i >= 0 && (*q)[i].Type > claim.Type {
		q.Remove(claim.User)
	}
}

// Evict makes room for a claim by removing the last one, if that is of a lesser call type.
func (q *Queue) Evict(claim Claim) (evicted Claim, ok bool) {
	last := len(*q) - 1
	if last < 0 || (*q)[last].Type >= claim.Type {
		return evicted, false
	}
	evicted, *q = (*q)[last], (*q)[:last]
	return evicted, true
}

// Remove takes a member out of the queue, if they are in it.
func (q *Queue) Remove(user mcptt.UserID) {
	*q = slices.DeleteFunc(*q, func(c Claim) bool { return c.User == user })
}

// Pop removes and returns the front of a queue that is not empty.
func (q *Queue) Pop() Claim {
	front := (*q)[0]
	*q = (*q)[1:]
	return front
}

// withdraw removes the claim that a Floor Release is about.
func (q *Queue) withdraw(m *floormsg.Message) {
	*q = slices.DeleteFunc(*q, func(c Claim) bool {
		return c.User == m.User || (m.User == "" && c.SSRC == m.Sender)
	})
}

// entries returns the queue as Floor Granted carries it.
func (q Queue) entries() []floormsg.QueueEntry {
	var entries []floormsg.QueueEntry
	for _, c := range q {
		entries = append(entries, floormsg.QueueEntry{User: c.User, SSRC: c.SSRC, Priority: c.Priority})
	}
	return entries
}

// urgentTypes returns the call types of the urgent claims, which are at the front.
func (q Queue) urgentTypes() []mcptt.CallType {
	var types []mcptt.CallType
	for _, c := range q {
		if c.Type > mcptt.Normal {
			types = append(types, c.Type)
		}
	}
	return types
}

// fitsWith reports whether one Floor Granted could carry another claim.
func (q Queue) fitsWith(claim Claim) bool {
	return floormsg.QueueFits(append(q.entries(), floormsg.QueueEntry{User: claim.User}))
}

// inheritedQueue is the queue that a grantee takes over, in the order given.
func inheritedQueue(grant *floormsg.Message, withTypes bool) Queue {
	var q Queue
	for i, entry := range grant.Queue {
		claim := Claim{User: entry.User, SSRC: entry.SSRC, Rank: Rank{Priority: entry.Priority}}
		if withTypes && i < len(grant.QueueTypes) {
			claim.Type = grant.QueueTypes[i]
		}
		if claim.User != grant.User && q.Position(claim.User) == floormsg.NotQueued && q.fitsWith(claim) {
			q = append(q, claim)
		}
	}
	return q
}
