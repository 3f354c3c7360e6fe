package floorctl

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"mcpttd/internal/floorctl/floormsg"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
)

// group is three participants on a link with 1 ms of delay. It steps a
// millisecond at a time, and messages cross it as bytes.
type group struct {
	t        *testing.T
	clock    mono.Time
	members  map[member]*Participant
	inFlight []func()
	log      []string
}

var everyone = []member{ann, bob, cat}

func newGroup(t *testing.T, profile Profile, change func(member, *Params)) *group {
	t.Helper()
	g := &group{t: t, members: map[member]*Participant{}}
	for _, m := range everyone {
		params := testParams(m, profile)
		change(m, &params)
		g.members[m] = New(params, m.ssrc())
		g.members[m].Establish(0, Call{})
	}
	return g
}

func (g *group) apply(m member, effects []Effect) {
	for _, e := range effects {
		line := describeEffect(e)
		switch e := e.(type) {
		case StateChanged:
			line = "-> " + e.To.String()
		case TalkerStopped:
			line = ""
		case Send:
			g.transmit(e.Message)
		}
		if line != "" {
			g.log = append(g.log, fmt.Sprintf("%d %s %s", time.Duration(g.clock).Milliseconds(), m.user(), line))
		}
	}
}

func (g *group) transmit(m floormsg.Message) {
	datagram, err := m.Marshal()
	if err != nil {
		g.t.Fatal(err)
	}
	g.broadcast(func(p *Participant) []Effect {
		messages, err := floormsg.Parse(datagram)
		if err != nil {
			g.t.Fatal(err)
		}
		return p.Receive(g.clock, messages[0])
	})
}

func (g *group) broadcast(deliver func(*Participant) []Effect) {
	g.inFlight = append(g.inFlight, func() {
		for _, m := range everyone {
			g.apply(m, deliver(g.members[m]))
		}
	})
}

func (g *group) runUntil(end time.Duration) {
	for g.clock < mono.Time(end) {
		g.clock = g.clock.Add(ms)
		arriving := g.inFlight
		g.inFlight = nil
		for _, deliver := range arriving {
			deliver()
		}
		for _, m := range everyone {
			g.apply(m, g.members[m].Advance(g.clock))
			g.speak(m)
		}
	}
}

func (g *group) speak(talker member) {
	if g.members[talker].State() != HasPermission || time.Duration(g.clock)%(20*ms) != 0 {
		return
	}
	g.members[talker].MediaSent(g.clock)
	g.broadcast(func(p *Participant) []Effect {
		_, effects := p.ReceiveMedia(g.clock, talker.ssrc(), false)
		return effects
	})
}

func (g *group) press(at time.Duration, m member) {
	g.runUntil(at)
	g.apply(m, g.members[m].Press(g.clock, mcptt.Normal))
}

func (g *group) letGo(at time.Duration, m member) {
	g.runUntil(at)
	g.apply(m, g.members[m].Release(g.clock))
}

// bobTalks gives bob the floor and starts the log afresh.
func (g *group) bobTalks() {
	g.press(0, bob)
	g.runUntil(500 * ms)
	g.log = nil
}

// The flows of TS 24.380 annex A.4.2 and TS 23.179 10.9.2.8 are the same in both profiles.
func TestReferenceFlows(t *testing.T) {
	unchanged := func(member, *Params) {}
	for name, flow := range map[string]struct {
		settings func(member, *Params)
		script   func(*group)
		want     string
	}{
		"idle floor": {unchanged, func(g *group) { g.press(0, ann) }, `
			0 ann -> pending_request
			0 ann REQUEST p5
			40 ann REQUEST p5
			80 ann REQUEST p5
			120 ann TAKEN
			120 ann -> has_permission
			121 bob -> has_no_permission
			121 cat -> has_no_permission`},
		"busy, no queueing": {func(_ member, p *Params) { p.Queueing = false }, func(g *group) {
			g.bobTalks()
			g.press(1000*ms, ann)
		}, `
			1000 ann -> pending_request
			1000 ann REQUEST p5 [8000]
			1001 bob DENY ann #1 [8000]
			1002 ann -> has_no_permission
			1002 ann denied: floor_busy`},
		"queue and hand-over": {unchanged, func(g *group) {
			g.bobTalks()
			g.press(1000*ms, ann)
			g.letGo(1100*ms, ann)
			g.letGo(1510*ms, bob)
			g.press(2510*ms, ann)
		}, `
			1000 ann -> pending_request
			1000 ann REQUEST p5
			1001 bob POSITION_INFO ann at 1
			1002 ann -> queued
			1002 ann position 1
			1510 bob -> pending_granted
			1510 bob GRANTED ann p5
			1511 ann offered 3s
			1590 bob GRANTED ann p5
			1670 bob GRANTED ann p5
			1750 bob GRANTED ann p5
			2510 ann -> has_permission
			2521 bob -> has_no_permission`},
		"pre-emption": {func(m member, p *Params) {
			if m == ann {
				p.Priority = 9
			}
		}, func(g *group) {
			g.bobTalks()
			g.press(1010*ms, ann)
		}, `
			1010 ann -> pending_request
			1010 ann REQUEST p9
			1011 bob lost: preempted
			1011 bob -> pending_granted
			1011 bob GRANTED ann p9
			1012 ann -> has_permission
			1021 bob -> has_no_permission`},
		"position query": {unchanged, func(g *group) {
			g.bobTalks()
			g.press(600*ms, cat)
			g.press(700*ms, ann)
			g.runUntil(1000 * ms)
			g.log = nil
			g.apply(ann, g.members[ann].AskPosition(g.clock))
		}, `
			1000 ann POSITION_REQUEST
			1001 bob POSITION_INFO ann at 2
			1002 ann position 2`},
	} {
		for _, profile := range bothProfiles {
			t.Run(name+"/"+profile.String(), func(t *testing.T) {
				g := newGroup(t, profile, flow.settings)
				flow.script(g)
				g.runUntil(8 * time.Second)
				if diff := cmp.Diff(strings.Split(flow.want, "\n\t\t\t")[1:], g.log); diff != "" {
					t.Errorf("(-want +got):\n%s", diff)
				}
			})
		}
	}
}

func TestTheQueueSurvivesEveryHandOver(t *testing.T) {
	for _, profile := range bothProfiles {
		g := newGroup(t, profile, func(member, *Params) {})
		g.press(0, ann)
		g.press(200*ms, bob)
		g.press(300*ms, cat)
		for turn := range 10 {
			at := time.Duration(turn+1) * time.Second
			talker, next := everyone[turn%3], everyone[(turn+1)%3]
			g.letGo(at, talker)
			g.runUntil(at + ms)
			if state := g.members[next].State(); state != HasPermission {
				t.Fatalf("%v, hand-over %d: %s is in %v 1 ms later", profile, turn+1, next.user(), state)
			}
			g.press(at+500*ms, talker)
		}
	}
}
