package callctl

import (
	"time"

	"mcpttd/internal/callctl/callmsg"
	"mcpttd/internal/mcptt/mono"
)

const (
	// The lookout probes once a period at first, and then seldom: the traffic
	// may be a standing call, which nobody announces.
	quickProbes  = 8
	slowInterval = 2 * time.Second
)

// lookout finds a call that this node is not in, from its traffic. In the
// standard a node that starts late, or misses one announcement, waits up to 13 s
// for the next.
type lookout struct {
	// lapsed is set if the stored call ended by itself here. Its announcements
	// are ignored, or members whose timers differ would draw each other back for ever.
	lapsed bool

	probes    int
	nextProbe mono.Time
	heardAt   mono.Time
}

// lapse leaves a call that the user has not chosen to leave. Talk in it brings the node back.
func (g *groupCall) lapse(reason Reason) {
	g.enter(groupStartStop)
	g.lapsed = true
	g.tell(Ended, reason)
}

func (g *groupCall) heardTraffic(newBurst bool) {
	g.lapsed = false
	if g.now.Sub(g.heardAt) > slowInterval || newBurst {
		g.probes, g.nextProbe = 0, min(g.nextProbe, g.now.Add(g.Period))
	}
	g.heardAt = g.now
	// After leaving, most traffic is the call that was left; only a new burst is worth a look.
	looking := g.state == groupStartStop || (g.state == ignoringAnnouncements && newBurst)
	if !g.Robust || !looking || g.now < g.nextProbe {
		return
	}
	g.multicast(callmsg.Message{Type: callmsg.GroupProbe})
	if g.probes++; g.probes == quickProbes {
		g.emit(Refused{Problem: "someone is talking in a call that nobody announces; give every member the same group.call_control"})
	}
	if g.probes < quickProbes {
		g.nextProbe = g.now.Add(g.Period)
	} else {
		g.nextProbe = g.now.Add(slowInterval)
	}
}
