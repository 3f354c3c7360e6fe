package presence

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
)

const (
	// maxMembers bounds a table that the network can fill.
	maxMembers = 512
	// A member is lost after missedReports, but not before minTimeout. With a tick, that is under 15 s.
	missedReports, minTimeout = 4, 13800 * time.Millisecond
	// A smallGroup waits for one report less, so that long names do not stretch that.
	smallGroup = 25
	// For its lastChance before that, a member is asked whether it is there; but no more than maxOverdue at once.
	lastChance, maxOverdue = 4 * time.Second, 3
	// lateCopy is how long after a goodbye a report that it overtook can still come.
	lateCopy = 2 * time.Second
	// unlistedFor is how long a member who sends no reports may be taken to be there, after it was heard.
	unlistedFor = 10 * time.Minute
)

// Shares of lost voice: one that a listener can notice, and one that costs words.
const (
	NoticeableLoss = 0.05
	PoorLoss       = 0.15
)

// Member is another node that sends reports.
type Member struct {
	User    mcptt.UserID
	SSRC    mcptt.SSRC
	HearsMe bool
	// Loss is the share of the latest burst between the two nodes that did not arrive.
	Loss      float64
	RoundTrip time.Duration
	Trouble

	wish     wish
	tag      Tag
	settings Settings
	census   Census
	// size is that of its last report, which tells how often it sends.
	size           int
	metAt, heardAt mono.Time
	// askedAt is when another member last asked it for an answer.
	askedAt mono.Time
	// deafSince is when it first said that it does not hear this node, or Never.
	deafSince mono.Time
	// An SSRC that comes back after another has replaced it shows two nodes with one user.
	formerSSRC           mcptt.SSRC
	replacedAt, sharedAt mono.Time
	// clock is the latest that it has sent, at clockAt.
	clock             shortTime
	clockAt, echoedAt mono.Time
}

// State is whether a member has come or gone.
type State string

// A member who has left said goodbye, and one who is lost did not.
const (
	Joined State = "joined"
	Left   State = "left"
	Lost   State = "lost"
)

// Change says that a member has come or gone.
type Change struct {
	User  mcptt.UserID `json:"user"`
	State State        `json:"state"`
}

// roster is who is there.
type roster struct {
	// members are in the order of their tags.
	members  []*Member
	byUser   map[mcptt.UserID]*Member
	sum      Tag
	departed []departure
	// unlisted has the last sign of each node that has sent no report.
	unlisted map[mcptt.SSRC]mono.Time
	// served is set once a server has shown that it passes reports on, and attached is its count of clients.
	served   bool
	attached int
	noticeAt mono.Time
}

type departure struct {
	ssrc mcptt.SSRC
	at   mono.Time
}

// Member returns a user's entry, if the user is present.
func (p *Presence) Member(user mcptt.UserID) (Member, bool) {
	if m := p.byUser[user]; m != nil {
		return *m, true
	}
	return Member{}, false
}

// Heard takes a floor message or voice as a sign of life, from a node that has or has not sent reports.
func (p *Presence) Heard(now mono.Time, from Talker, reports bool) {
	if m := p.byUser[from.User]; m != nil {
		m.heardAt = now
	} else if _, known := p.unlisted[from.SSRC]; !reports && (known || len(p.unlisted) < maxMembers) {
		p.unlisted[from.SSRC] = now
	}
}

// Others counts the members who are present.
func (p *Presence) Others() int { return len(p.members) }

// IsAlone reports whether there is evidence that nobody else is there.
func (p *Presence) IsAlone(now mono.Time) bool {
	return len(p.members) == 0 && !p.params.Silent && now.Sub(p.joinedAt) >= helloGap*hellos && !p.mayHaveUnlisted()
}

// mayHaveUnlisted reports whether there may be listeners who send no reports.
func (p *Presence) mayHaveUnlisted() bool {
	if p.params.Relayed {
		return !p.served || p.attached > p.size()
	}
	return len(p.unlisted) > 0
}

// size counts this node too.
func (p *Presence) size() int { return len(p.members) + 1 }

func (p *Presence) census() Census { return Census{uint16(p.size()), p.sum + p.tag} }

// admit returns the sender of a report, or nil if it has just left or there is no room.
func (p *Presence) admit(r *Report) (m *Member, isNew bool) {
	m = p.byUser[r.User]
	if isNew = m == nil; isNew {
		hasLeft := slices.ContainsFunc(p.departed, func(d departure) bool { return d.ssrc == r.SSRC && p.now.Sub(d.at) < lateCopy })
		if hasLeft && r.Kind != Hello || len(p.members) == maxMembers {
			return nil, false
		}
		m = p.add(r)
	}
	if m.SSRC != r.SSRC {
		if r.SSRC != m.formerSSRC {
			m.replacedAt = p.now
		} else if p.now.Sub(m.replacedAt) > lateCopy {
			m.sharedAt = p.now
		}
		m.SSRC, m.formerSSRC = r.SSRC, m.SSRC
	}
	m.heardAt, m.Trouble, m.settings, m.census = p.now, r.Trouble, r.Settings, r.Census
	return m, isNew
}

func (p *Presence) add(r *Report) *Member {
	m := &Member{User: r.User, SSRC: r.SSRC, tag: tagOf(r.User), metAt: p.now, deafSince: mono.Never, sharedAt: mono.LongAgo, echoedAt: mono.LongAgo}
	m.size = p.sizeOf(r)
	at, _ := slices.BinarySearchFunc(p.members, m.tag, func(other *Member, tag Tag) int { return cmp.Compare(other.tag, tag) })
	p.members, p.byUser[m.User], p.sum = slices.Insert(p.members, at, m), m, p.sum+m.tag
	p.emit(Change{m.User, Joined})
	return m
}

func (p *Presence) update(m *Member, r *Report) {
	m.size = p.sizeOf(r)
	switch {
	case r.List.covers(p.tag) && !slices.Contains(r.List.Tags, p.tag), r.Members == 1:
		if m.HearsMe = false; r.Kind == Hello {
			m.deafSince = mono.Never
		} else {
			m.deafSince = min(m.deafSince, p.now)
		}
	case r.List.covers(p.tag), r.Census == p.census():
		m.hearsMe()
	}
	if r.Clock != 0 {
		m.clock, m.clockAt = shorten(time.Duration(r.Clock)), p.now
	}
	for _, e := range r.Echoes {
		if e.SSRC == p.ssrc {
			m.RoundTrip = max((shorten(time.Duration(p.now)) - e.Clock - e.Kept).duration(), shortTime(1).duration())
		}
	}
}

func (m *Member) hearsMe() { m.HearsMe, m.deafSince = true, mono.Never }

func (p *Presence) receiveNotice(r *Report) {
	if p.params.Relayed {
		p.served, p.attached, p.noticeAt = true, int(r.Members), p.now
		p.receiveGoodbye(r)
	}
}

func (p *Presence) receiveGoodbye(r *Report) {
	state := Left
	if r.Lost {
		state = Lost
	}
	p.remove(state, func(m *Member) bool { return slices.Contains(r.Gone, m.SSRC) })
}

func (p *Presence) timeOut() {
	p.departed = slices.DeleteFunc(p.departed, func(d departure) bool { return p.now.Sub(d.at) >= lateCopy })
	maps.DeleteFunc(p.unlisted, func(_ mcptt.SSRC, at mono.Time) bool { return p.now.Sub(at) >= unlistedFor })
	p.remove(Lost, func(m *Member) bool { return p.timeLeft(m) <= 0 })
}

// sizeAsSeenWith allows for members whom another knows, and this node not yet.
func (p *Presence) sizeAsSeenWith(m *Member) int {
	return min(max(p.size(), int(m.census.Members)), maxMembers)
}

// timeLeft is how long a member may stay silent before it is lost.
func (p *Presence) timeLeft(m *Member) time.Duration {
	patience := timeout(p.sizeAsSeenWith(m), m.size)
	if p.served && p.attached >= p.size() && p.noticeAt > m.heardAt.Add(patience/2) {
		// The server would have said if it had gone.
		patience *= 2
	}
	return patience - p.now.Sub(m.heardAt)
}

// askTheOverdue saves a member whose reports happen to be lost from being given up. The whole
// group hears the answer, so one question will do. A large group could not afford them.
func (p *Presence) askTheOverdue() {
	r := p.report(Question)
	for _, m := range p.members {
		if p.timeLeft(m) <= lastChance && p.now.Sub(m.askedAt) >= tick/2 && p.sizeAsSeenWith(m) <= smallGroup {
			r.List.Tags = append(r.List.Tags, m.tag)
		}
	}
	// Many go silent together only if this node has lost the link.
	if 0 < len(r.List.Tags) && len(r.List.Tags) <= maxOverdue {
		p.send(r, "")
	}
}

func timeout(members, size int) time.Duration {
	if members <= smallGroup {
		return max(minTimeout, (missedReports-1)*interval(members, size))
	}
	return max(minTimeout, missedReports*interval(members, size))
}

func (p *Presence) remove(state State, gone func(*Member) bool) {
	p.members = slices.DeleteFunc(p.members, func(m *Member) bool {
		if !gone(m) {
			return false
		}
		delete(p.byUser, m.User)
		p.sum -= m.tag
		if state == Left && len(p.departed) < maxMembers {
			p.departed = append(p.departed, departure{m.SSRC, p.now})
		}
		p.emit(Change{m.User, state})
		return true
	})
}
