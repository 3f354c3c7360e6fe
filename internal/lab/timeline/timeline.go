// Package timeline works out what happened in a run from its nodes' events:
// who was in which state, who talked, and how long things took.
package timeline

import (
	"cmp"
	"iter"
	"slices"
	"sort"
	"time"

	"mcpttd/internal/floorctl"
	"mcpttd/internal/floorctl/floormsg"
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

// Entry is an event in a lane. It is small, since a large run has millions.
type Entry struct {
	Elapsed time.Duration
	Event   event.Event
	// order is its place among all the run's events.
	order int
}

// Lane is one node's part in a run.
type Lane struct {
	Node    string
	User    mcptt.UserID
	Records []Entry
	// Stays leaves out the times when the node was not running.
	Stays []Stay
	// CutOff is set if the node's log ends while it is running.
	CutOff bool
	// Headless is set if it begins while the node is running, and does not say so.
	Headless bool
	// ClockDoubt is how far its times may be from the others'. ClockCorrected is set if its clock was proved wrong.
	ClockDoubt     time.Duration
	ClockCorrected bool
	// Run is nil if the log does not say which it is of.
	Run *event.Run
	// Missed counts the events that the log says it has lost.
	Missed int
	// preemptions are the grants for which a server took the floor from another.
	preemptions []time.Duration
}

// Timeline is a whole run.
type Timeline struct {
	Lanes []*Lane
	End   time.Duration
	// Events counts the entries of all lanes.
	Events int

	byNode map[string]*Lane
	bySSRC map[mcptt.SSRC]string
	// shared has one copy of each event that many nodes have.
	shared map[any]event.Event
	bursts []*Burst
	sends  *sends
	// revokedAt is set from a server's pre-emption until the next grant.
	revokedAt *time.Duration
}

// New builds a timeline from records that share one clock, and sorts them. The
// nodes named get the first lanes, even if they have no records.
func New(nodes []string, records []event.Record) *Timeline {
	t := &Timeline{byNode: map[string]*Lane{}, bySSRC: map[mcptt.SSRC]string{}, shared: map[any]event.Event{}}
	for _, node := range nodes {
		t.laneOf(node)
	}
	slices.SortStableFunc(records, func(a, b event.Record) int { return cmp.Compare(a.Elapsed, b.Elapsed) })
	for _, r := range records {
		t.Add(r.Node, r.Elapsed, r.Event)
	}
	return t
}

func (t *Timeline) laneOf(node string) *Lane {
	if t.byNode[node] == nil {
		t.byNode[node] = &Lane{Node: node}
		t.Lanes = append(t.Lanes, t.byNode[node])
	}
	return t.byNode[node]
}

// Add takes the next event, in order of time. It must not follow any question about the run.
func (t *Timeline) Add(node string, at time.Duration, e event.Event) {
	t.laneOf(node).add(Entry{at, t.share(e), t.Events})
	t.End, t.Events = at, t.Events+1
	switch e := e.(type) {
	case event.Started:
		t.bySSRC[e.SSRC] = node
	case event.SSRCChanged:
		t.bySSRC[e.To] = node
	case event.Send:
		if e.Sender != 0 {
			t.bySSRC[e.Sender] = node
		}
		if e.Type == floormsg.Revoke.String() && e.Cause == floormsg.RevokePreempted {
			t.revokedAt = new(at)
		}
	case event.Granted:
		if revokedAt := mcptt.Take(&t.revokedAt); revokedAt != nil && at-*revokedAt <= e.Access.Duration() {
			t.byNode[node].preemptions = append(t.byNode[node].preemptions, at)
		}
	}
}

func (t *Timeline) share(e event.Event) event.Event {
	var key any
	switch e := e.(type) {
	case event.Receive:
		key = KeyOf(e.Message)
	case event.Member, event.State:
		key = e
	default:
		return e
	}
	if t.shared[key] == nil {
		t.shared[key] = e
	}
	return t.shared[key]
}

func (l *Lane) add(r Entry) {
	if l.Records = append(l.Records, r); len(l.Records) == 1 {
		l.Headless = !canBeFirst(r.Event)
	}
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
	case event.Run:
		l.Run = &e
	case event.Missed:
		l.Missed += e.Count
	}
}

func canBeFirst(e event.Event) bool {
	switch e := e.(type) {
	case event.Run, event.Started:
		return true
	case event.State:
		return e.Current
	default:
		return false
	}
}

// Records yields every event, in order of time.
func (t *Timeline) Records() iter.Seq[event.Record] {
	return func(yield func(event.Record) bool) {
		laneAt, next := make([]int32, t.Events), make([]int, len(t.Lanes))
		for i, lane := range t.Lanes {
			for _, r := range lane.Records {
				laneAt[r.order] = int32(i)
			}
		}
		for _, i := range laneAt {
			lane := t.Lanes[i]
			r := lane.Records[next[i]]
			if next[i]++; !yield(event.Record{Elapsed: r.Elapsed, InScenario: true, Node: lane.Node, Event: r.Event}) {
				return
			}
		}
	}
}

// Lane returns a node's lane, or nil.
func (t *Timeline) Lane(node string) *Lane { return t.byNode[node] }

// NodeOf returns the node behind a talker. If its log is missing, that is a
// guess from the user's name.
func (t *Timeline) NodeOf(talker event.Talker) string {
	return cmp.Or(t.bySSRC[talker.SSRC], talker.Label())
}

// LoggedUntil returns the time of the lane's last event.
func (l *Lane) LoggedUntil() time.Duration {
	if len(l.Records) == 0 {
		return 0
	}
	return l.Records[len(l.Records)-1].Elapsed
}

// staysAt returns the stays that touch a time: several, if the state changes just then.
func (l *Lane) staysAt(at time.Duration) []Stay {
	first := sort.Search(len(l.Stays), func(i int) bool { return l.Stays[i].To >= at })
	end := sort.Search(len(l.Stays), func(i int) bool { return l.Stays[i].From > at })
	return l.Stays[first:max(first, end)]
}

// RunningAt reports whether the node's log shows it running at a time.
func (l *Lane) RunningAt(at time.Duration) bool { return len(l.staysAt(at)) > 0 }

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
