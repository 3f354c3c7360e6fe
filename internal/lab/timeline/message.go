package timeline

import (
	"cmp"
	"slices"
	"time"

	"mcpttd/internal/mcptt"
	"mcpttd/internal/terminal/event"
)

// clockSlack is how far a receive may seem to come before its send, since
// estimated clock offsets are not exact.
const clockSlack = 5 * time.Millisecond

// Transmission is one message and what became of it.
type Transmission struct {
	Node    string
	At      time.Duration
	Message event.Message
	// Arrivals has an entry for each node that received it.
	Arrivals map[string]time.Duration
	// LostAt names the nodes that were running and did not.
	LostAt []string
}

// MessageKey is equal for a send and its receives. Repeats share it too.
func MessageKey(m event.Message) string { return m.Sender.String() + m.String() }

// Transmissions pairs each receive with the latest send that it could be of.
func (t *Timeline) Transmissions() []*Transmission {
	var all []*Transmission
	byKey := map[string][]*Transmission{}
	for _, r := range t.Records {
		if e, ok := r.Event.(event.Send); ok {
			sent := &Transmission{Node: r.Node, At: r.Elapsed, Message: e.Message, Arrivals: map[string]time.Duration{}}
			all = append(all, sent)
			byKey[MessageKey(e.Message)] = append(byKey[MessageKey(e.Message)], sent)
		}
	}
	for _, r := range t.Records {
		if e, ok := r.Event.(event.Receive); ok {
			t.claim(byKey[MessageKey(e.Message)], r)
		}
	}
	for _, sent := range all {
		for _, lane := range t.Lanes {
			if _, arrived := sent.Arrivals[lane.Node]; !arrived && t.isFor(sent, lane.Node) && lane.RunningAt(sent.At+clockSlack) {
				sent.LostAt = append(sent.LostAt, lane.Node)
			}
		}
	}
	return all
}

// longestFlight keeps a duplicate from passing for a much earlier, lost repeat.
const longestFlight = 3 * time.Second

func (t *Timeline) isFor(sent *Transmission, node string) bool {
	return node != sent.Node && t.addresses(sent.Message.To, node)
}

// addresses reports whether a node is the addressee. With none, every node is.
func (t *Timeline) addresses(to mcptt.UserID, node string) bool {
	return to == "" || t.Lane(node).User == to
}

func (t *Timeline) claim(sends []*Transmission, receive event.Record) {
	for _, sent := range slices.Backward(sends) {
		_, claimed := sent.Arrivals[receive.Node]
		if flight := receive.Elapsed - sent.At; !claimed && t.isFor(sent, receive.Node) && flight >= -clockSlack && flight < longestFlight {
			sent.Arrivals[receive.Node] = receive.Elapsed
			return
		}
	}
}

// Link is what one node sent and another did not get.
type Link struct {
	From         string `json:"from"`
	To           string `json:"to"`
	Messages     int    `json:"messages"`
	MessagesLost int    `json:"messages_lost"`
	// VoiceLost counts every packet that was not played, for whatever reason.
	Voice     int `json:"voice_packets"`
	VoiceLost int `json:"voice_packets_lost"`
}

// Loss returns the share of all packets that was lost.
func (l Link) Loss() float64 {
	return float64(l.MessagesLost+l.VoiceLost) / float64(l.Messages+l.Voice)
}

// Links lists the pairs of nodes that carried anything.
func (t *Timeline) Links() []Link {
	links := map[[2]string]*Link{}
	link := func(from, to string) *Link {
		pair := [2]string{from, to}
		if links[pair] == nil {
			links[pair] = &Link{From: from, To: to}
		}
		return links[pair]
	}
	for _, sent := range t.Transmissions() {
		for to := range sent.Arrivals {
			link(sent.Node, to).Messages++
		}
		for _, to := range sent.LostAt {
			link(sent.Node, to).Messages++
			link(sent.Node, to).MessagesLost++
		}
	}
	t.countVoice(link)

	sorted := []Link{}
	for _, l := range links {
		if l.VoiceLost = max(l.VoiceLost, 0); l.Messages+l.Voice > 0 {
			sorted = append(sorted, *l)
		}
	}
	slices.SortFunc(sorted, func(a, b Link) int { return cmp.Or(cmp.Compare(a.From, b.From), cmp.Compare(a.To, b.To)) })
	return sorted
}

// countVoice compares what was sent with what was played. It leaves out a burst
// that a listener was not running for from end to end.
func (t *Timeline) countVoice(link func(from, to string) *Link) {
	for _, talk := range t.Talks() {
		burst := t.Lane(talk.Node).voiceSent(talk)
		sent := burst.Frames
		for _, listener := range t.Lanes {
			if listener.User == mcptt.Server || !t.addresses(burst.To, listener.Node) {
				continue
			}
			if listener.Node == talk.Node || !listener.RunningAt(talk.From) || !listener.RunningAt(talk.To-clockSlack) {
				continue
			}
			if played, known := t.framesPlayed(listener, talk); known && sent > 0 {
				l := link(talk.Node, listener.Node)
				l.Voice += sent
				l.VoiceLost += sent - played
			}
		}
	}
}

func (l *Lane) voiceSent(talk Stay) event.VoiceSent {
	for _, r := range l.Records {
		if e, ok := r.Event.(event.VoiceSent); ok && (r.Elapsed-talk.To).Abs() < clockSlack {
			return e
		}
	}
	return event.VoiceSent{}
}

// framesPlayed sums the talker's bursts that began after this talk did and
// before its next. The sum is not known if the log ends inside one.
func (t *Timeline) framesPlayed(listener *Lane, talk Stay) (played int, known bool) {
	window := Span{talk.From - clockSlack, Whole.To}
	for _, stay := range t.Lane(talk.Node).Stays {
		if stay.State == talk.State && stay.From > talk.From {
			window.To = min(window.To, stay.From-clockSlack)
		}
	}
	counting := false
	for _, r := range listener.Records {
		switch e := r.Event.(type) {
		case event.VoiceStart:
			counting = window.Contains(r.Elapsed) && t.NodeOf(e.Talker) == talk.Node
		case event.VoiceEnd:
			if counting {
				played += e.Frames - e.Lost
			}
			counting = false
		}
	}
	return played, !counting
}
