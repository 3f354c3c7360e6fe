package presence

import (
	"cmp"
	"math"
	"slices"
	"time"

	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/rtpmedia"
)

const (
	// budget is what all members' reports may take together, in bytes a second with their headers.
	budget      = 1750
	minInterval = 2 * time.Second
	// unservedInterval spares a server that does not pass reports on.
	unservedInterval = 30 * time.Second
	// A newcomer sends so many Hellos, this far apart.
	hellos, helloGap = 3, 500 * time.Millisecond
	// maxListed is the most members in one report. A larger group is listed a part at a time.
	maxListed = 32
	// ipv6Extra is how much longer IPv6's header is than IPv4's.
	ipv6Extra = 20
	// fixedSize is a periodic report with one echo, and without its name and its list.
	fixedSize = 88
)

// schedule is when this node reports.
type schedule struct {
	joinedAt   mono.Time
	hellosLeft int
	// The next report is due at earlyAt, or stretch times the interval after lastAt.
	lastAt, earlyAt mono.Time
	stretch         float64
	lastSize        int
	// listFrom is where the next part of the list begins.
	listFrom Tag
	// sent is set if this node has talked since its last report.
	sent *rtpmedia.Sent
}

// interval gives each member an equal share of the budget.
func interval(members, size int) time.Duration {
	return max(minInterval, time.Duration(members*size)*time.Second/budget)
}

// sizeOf leaves out what a report carries only once, such as its first echoes.
func (p *Presence) sizeOf(r *Report) int {
	size := p.params.Overhead + fixedSize + len(r.User) + 2*min(len(r.List.Tags), maxListed)
	if p.onBoth {
		size *= 2
	}
	if p.onIPv6 {
		size += ipv6Extra
	}
	return size
}

// reportDeadline follows the size of the group as it changes (RFC 3550 6.3.6).
func (p *Presence) reportDeadline() mono.Time {
	if p.params.Silent || p.lastAt == mono.Never {
		return mono.Never
	}
	wait := interval(p.size(), p.lastSize)
	if p.params.Relayed && !p.served && p.now.Sub(p.joinedAt) > minTimeout {
		wait = unservedInterval
	}
	return min(p.earlyAt, p.lastAt.Add(time.Duration(float64(wait)*p.stretch)))
}

// reportSoon is for a newcomer. The replies of 25 take 0.75 s, and by 100 they are no quicker than the usual reports.
func (p *Presence) reportSoon() {
	if p.earlyAt == mono.Never {
		p.earlyAt = p.now.Add(p.within(max(200*time.Millisecond, time.Duration(p.size()*p.size())*1200*time.Microsecond)))
	}
}

func (p *Presence) within(d time.Duration) time.Duration {
	return time.Duration(p.random.Int64N(int64(d)))
}

func (p *Presence) sendReport() {
	r := p.report(Periodic)
	p.lastAt, p.earlyAt, p.stretch = p.now, mono.Never, 0.75+p.random.Float64()/2
	if p.hellosLeft > 0 {
		r.Kind = Hello
		if p.hellosLeft--; len(p.members) > maxListed {
			p.hellosLeft = 0
		}
	}
	if p.hellosLeft > 0 || r.Kind == Hello && len(p.members) <= maxListed {
		p.earlyAt = p.now.Add(helloGap)
	}
	if r.Kind == Hello || slices.ContainsFunc(p.members, func(m *Member) bool { return m.census != r.Census }) {
		r.List = p.nextList()
	}
	r.Sent, r.Clock, r.Echoes = mcptt.Take(&p.sent), max(p.now, 1), p.echoes()
	p.lastSize = p.sizeOf(&r)
	p.send(r, "")
}

func (p *Presence) nextList() List {
	if len(p.members) <= maxListed {
		p.listFrom = 0
	}
	list := List{First: p.listFrom, Last: math.MaxUint16}
	for _, m := range p.members {
		if n := len(list.Tags); n >= maxListed && m.tag != list.Tags[n-1] {
			list.Last = m.tag - 1
			break
		}
		if m.tag >= list.First {
			list.Tags = append(list.Tags, m.tag)
		}
	}
	p.listFrom = list.Last + 1
	return list
}

// echoes takes the members in turn, one to a report. In a small group, all who have had no turn go at once.
func (p *Presence) echoes() (echoes []Echo) {
	waiting := slices.DeleteFunc(slices.Clone(p.members), func(m *Member) bool { return m.clockAt == 0 && m.clock == 0 })
	slices.SortStableFunc(waiting, func(a, b *Member) int { return cmp.Compare(a.echoedAt, b.echoedAt) })
	for i, m := range waiting {
		if i > 0 && (m.echoedAt != mono.LongAgo || len(p.members) > maxListed) {
			break
		}
		m.echoedAt = p.now
		echoes = append(echoes, Echo{m.SSRC, m.clock, shorten(p.now.Sub(m.clockAt))})
	}
	return echoes
}
