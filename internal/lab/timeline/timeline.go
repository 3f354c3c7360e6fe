// Package timeline works out what happened in a run from its nodes' events:
// who was in which state, who talked, and how long things took.
package timeline

import (
	"cmp"
	"slices"
	"time"

	"mcpttd/internal/floorctl"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/terminal/event"
)

// Span is a stretch of time, from the start of the run.
type Span struct{ From, To time.Duration }

// Length returns how long the span lasts.
func (s Span) Length() time.Duration { return s.To - s.From }

// Contains includes both ends.
func (s Span) Contains(t time.Duration) bool { return s.From <= t && t <= s.To }

// Clip returns the part of s inside a window, and whether there is any.
func (s Span) Clip(window Span) (Span, bool) {
	clipped := Span{max(s.From, window.From), min(s.To, window.To)}
	return clipped, clipped.From <= clipped.To
}

// Stay is one node's time in one state.
type Stay struct {
	Span
	Node  string
	State floorctl.State
}

// Lane is one node's part in a run.
type Lane struct {
	Node    string
	User    mcptt.UserID
	Records []event.Record
	// Stays leaves out the times when the node was not running.
	Stays []Stay
	// CutOff is set if the node's log ends while it is running.
	CutOff bool
}

// Timeline is a whole run.
type Timeline struct {
	// Records are in order of time.
	Records []event.Record
	Lanes   []*Lane
	End     time.Duration

	bySSRC map[mcptt.SSRC]string
}

// New builds a timeline from records that share one clock. The nodes named get
// the first lanes, even if they have no records.
func New(nodes []string, records []event.Record) *Timeline {
	t := &Timeline{Records: records, bySSRC: map[mcptt.SSRC]string{}}
	slices.SortStableFunc(records, func(a, b event.Record) int { return cmp.Compare(a.Elapsed, b.Elapsed) })
	lanes := map[string]*Lane{}
	laneOf := func(node string) *Lane {
		if lanes[node] == nil {
			lanes[node] = &Lane{Node: node}
			t.Lanes = append(t.Lanes, lanes[node])
		}
		return lanes[node]
	}
	for _, node := range nodes {
		laneOf(node)
	}
	for _, r := range records {
		laneOf(r.Node).add(r)
		t.learnSSRC(r)
		t.End = r.Elapsed
	}
	return t
}

func (l *Lane) add(r event.Record) {
	l.Records = append(l.Records, r)
	if l.CutOff {
		l.Stays[len(l.Stays)-1].To = r.Elapsed
	}
	switch e := r.Event.(type) {
	case event.State:
		if !e.Current || !l.CutOff || l.Stays[len(l.Stays)-1].State != e.To {
			l.Stays = append(l.Stays, Stay{Span{r.Elapsed, r.Elapsed}, l.Node, e.To})
		}
		l.CutOff = true
	case event.Started:
		l.User = e.User
		l.Stays = append(l.Stays, Stay{Span{r.Elapsed, r.Elapsed}, l.Node, floorctl.StartStop})
		l.CutOff = true
	case event.Stopped:
		l.CutOff = false
	}
}

func (t *Timeline) learnSSRC(r event.Record) {
	switch e := r.Event.(type) {
	case event.Started:
		t.bySSRC[e.SSRC] = r.Node
	case event.SSRCChanged:
		t.bySSRC[e.To] = r.Node
	case event.Send:
		if e.Sender != 0 {
			t.bySSRC[e.Sender] = r.Node
		}
	}
}

// Lane returns a node's lane, or nil.
func (t *Timeline) Lane(node string) *Lane {
	if i := slices.IndexFunc(t.Lanes, func(l *Lane) bool { return l.Node == node }); i >= 0 {
		return t.Lanes[i]
	}
	return nil
}

// NodeOf returns the node behind a talker. If its log is missing, that is a
// guess from the user's name.
func (t *Timeline) NodeOf(talker event.Talker) string {
	return cmp.Or(t.bySSRC[talker.SSRC], talker.Label())
}

// RunningAt reports whether the node's log shows it running at a time.
func (l *Lane) RunningAt(at time.Duration) bool {
	return slices.ContainsFunc(l.Stays, func(s Stay) bool { return s.Contains(at) })
}

// Talks lists every stay in has_permission, in order.
func (t *Timeline) Talks() []Stay {
	var talks []Stay
	for _, lane := range t.Lanes {
		for _, stay := range lane.Stays {
			if stay.State == floorctl.HasPermission {
				talks = append(talks, stay)
			}
		}
	}
	slices.SortStableFunc(talks, func(a, b Stay) int { return cmp.Compare(a.From, b.From) })
	return talks
}

// Talkers names the node of each talk.
func (t *Timeline) Talkers() []string {
	talkers := []string{}
	for _, talk := range t.Talks() {
		talkers = append(talkers, talk.Node)
	}
	return talkers
}
