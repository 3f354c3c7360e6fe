package floorctl

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"mcpttd/internal/floorctl/floormsg"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
)

const ms = time.Millisecond

// member is a name with an SSRC. The participant under test is me.
type member mcptt.SSRC

const (
	ann member = iota + 1
	me
	bob
	cat
	dan
)

func (m member) ssrc() mcptt.SSRC { return mcptt.SSRC(m) }

func (m member) user() mcptt.UserID {
	return [...]mcptt.UserID{ann: "ann", me: "me", bob: "bob", cat: "cat", dan: "dan"}[m]
}

func testParams(m member, profile Profile) Params {
	return Params{
		User: m.user(), Priority: 5, Profile: profile, MaxPriority: 255, EmergencyPreemption: true,
		Queueing: true, QueueSize: 2,
		T201: 40 * ms, T203: 4 * time.Second, T204: 80 * ms, T205: 80 * ms,
		T206: 27 * time.Second, T207: 3 * time.Second, T230: 600 * time.Second, T233: 3 * time.Second,
		C201: 3, C204: 3, C205: 4,
	}
}

// rig drives one participant on a virtual clock and writes down its effects.
type rig struct {
	*Participant
	clock mono.Time
	log   []string
}

// step is one input, or several.
type step func(*rig)

func steps(all ...step) step {
	return func(r *rig) {
		for _, s := range all {
			s(r)
		}
	}
}

func (r *rig) record(effects []Effect) {
	for _, e := range effects {
		if line := describeEffect(e); line != "" {
			r.log = append(r.log, line)
		}
	}
}

func describeEffect(e Effect) string {
	retrying := map[bool]string{true: ", retrying"}
	switch e := e.(type) {
	case Send:
		return describeMessage(e.Message)
	case Denied:
		return "denied: " + string(e.Reason) + retrying[e.Retrying]
	case Lost:
		return "lost: " + string(e.Reason) + retrying[e.Retrying]
	case QueuePosition:
		return fmt.Sprint("position ", e.Position)
	case Offered:
		return fmt.Sprint("offered ", e.Within)
	case TalkWarning:
		return fmt.Sprint("warning ", e.Left)
	case TalkerStopped:
		return "quiet"
	case Inactive:
		return "inactive"
	default:
		return ""
	}
}

// describeMessage leaves out a sender's own name and the usual indicator.
func describeMessage(m floormsg.Message) string {
	text := strings.NewReplacer("floor_", "", "queue_", "").Replace(m.Type.String())
	text = strings.ToUpper(text)
	switch m.Type {
	case floormsg.Request:
		text += fmt.Sprintf(" p%d", m.Priority)
	case floormsg.Granted:
		text += fmt.Sprintf(" %s p%d", m.User, m.Priority)
		for _, entry := range m.Queue {
			text += " +" + string(entry.User)
		}
		if m.Duration != 0 {
			text += fmt.Sprint(" for ", m.Duration)
		}
	case floormsg.Deny:
		text += fmt.Sprintf(" %s #%d", m.User, m.Cause)
	case floormsg.QueuePositionInfo:
		text += fmt.Sprintf(" %s at %d", m.User, m.Position)
	default:
	}
	if m.Indicator != normal && m.Type != floormsg.QueuePositionRequest {
		text += fmt.Sprintf(" [%04x]", uint16(m.Indicator))
	}
	return text
}

// describe gives the state, the standard's running timers and what is stored.
func (r *rig) describe() string {
	text := r.state.String()
	for timer := T201; timer <= T233; timer++ {
		if r.timers.Running(timer) {
			text += " " + timer.String()
		}
	}
	if r.current.set {
		text += " cur=" + string(member(r.current.ssrc).user())
	}
	if r.candidate.set {
		text += " cand=" + string(member(r.candidate.ssrc).user())
	}
	for _, claim := range r.queue {
		text += " +" + string(claim.User)
	}
	return text
}

// Inputs from the user and from call control.

func establish(call Call) step { return func(r *rig) { r.record(r.Establish(r.clock, call)) } }

func pressAs(t mcptt.CallType) step { return func(r *rig) { r.record(r.Press(r.clock, t)) } }

func press(r *rig)       { pressAs(mcptt.Normal)(r) }
func letGo(r *rig)       { r.record(r.Release(r.clock)) }
func cancel(r *rig)      { r.record(r.Cancel(r.clock)) }
func askPosition(r *rig) { r.record(r.AskPosition(r.clock)) }
func releaseCall(r *rig) { r.record(r.ReleaseCall(r.clock)) }
func speak(r *rig)       { r.MediaSent(r.clock) }

func with(change func(*Params)) step { return func(r *rig) { change(&r.params) } }

func wait(d time.Duration) step {
	return func(r *rig) {
		end := r.clock.Add(d)
		for r.Deadline() <= end {
			r.clock = r.Deadline()
			r.record(r.Advance(r.clock))
		}
		r.clock = end
	}
}

// Inputs from the network.

const normal = floormsg.NormalCall | floormsg.QueueingSupported

func (m member) voice(marker bool) step {
	return func(r *rig) {
		play, effects := r.ReceiveMedia(r.clock, m.ssrc(), marker)
		r.record(effects)
		r.log = append(r.log, map[bool]string{true: "play", false: "drop"}[play])
	}
}

func (m member) talks() step { return m.voice(false) }

// talksFor sends voice every 20 ms and keeps the packets out of the log.
func (m member) talksFor(d time.Duration) step {
	return func(r *rig) {
		for range d / (20 * ms) {
			wait(20 * ms)(r)
			m.talks()(r)
			r.log = r.log[:len(r.log)-1]
		}
	}
}

func (m member) sends(message floormsg.Message) step {
	message.Sender = m.ssrc()
	return func(r *rig) { r.record(r.Receive(r.clock, message)) }
}

func (m member) requestsWith(priority mcptt.Priority, indicator floormsg.Indicator) step {
	return m.sends(floormsg.Message{Type: floormsg.Request, User: m.user(), Priority: priority, Indicator: indicator})
}

func (m member) requests(priority mcptt.Priority) step { return m.requestsWith(priority, normal) }

func (m member) requestsAs(t mcptt.CallType, priority mcptt.Priority) step {
	return m.requestsWith(priority, floormsg.IndicatorOf(t)|floormsg.QueueingSupported)
}

func grantTo(grantee member, queue ...member) floormsg.Message {
	grant := floormsg.Message{Type: floormsg.Granted, User: grantee.user(), SSRC: grantee.ssrc(), Priority: 5}
	for _, waiting := range queue {
		grant.Queue = append(grant.Queue, floormsg.QueueEntry{User: waiting.user(), SSRC: waiting.ssrc()})
	}
	return grant
}

func (m member) grants(grantee member, queue ...member) step {
	return m.sends(grantTo(grantee, queue...))
}

func (m member) takes() step {
	return m.sends(floormsg.Message{Type: floormsg.Taken, User: m.user(), SSRC: m.ssrc()})
}

func (m member) denies(to member, cause floormsg.Cause) step {
	return m.sends(floormsg.Message{Type: floormsg.Deny, User: to.user(), Cause: cause})
}

func (m member) releases() step {
	return m.sends(floormsg.Message{Type: floormsg.Release, User: m.user()})
}

func (m member) asksPosition() step {
	return m.sends(floormsg.Message{Type: floormsg.QueuePositionRequest, User: m.user()})
}

func (m member) places(who member, position floormsg.Position) step {
	return m.sends(floormsg.Message{Type: floormsg.QueuePositionInfo, User: who.user(), SSRC: who.ssrc(), Position: position})
}

// Ways into each state. Where somebody else talks, it is bob.
var (
	noCall    = steps()
	idle      = establish(Call{})
	timedOut  = steps(idle, wait(600*time.Second))
	listening = steps(idle, bob.talks())
	asking    = steps(idle, press)
	askingBob = steps(listening, press)
	talking   = steps(asking, wait(120*ms), speak)
	waiting   = steps(askingBob, bob.places(me, 1), letGo)
	offered   = steps(waiting, bob.grants(me, cat))
	// I have granted the floor to bob from the queue, and cat is next.
	handingOver = steps(talking, bob.requests(0), cat.requests(0), letGo)
	preempted   = steps(talking, bob.requests(9))
)

// transition is one row: from given, when causes exactly the effects in want
// and leaves the participant as after describes.
type transition struct {
	name        string
	given, when step
	want, after string
}

var (
	bothProfiles = []Profile{Standard, Robust}
	standardOnly = []Profile{Standard}
	robustOnly   = []Profile{Robust}
)

func check(t *testing.T, profiles []Profile, rows []transition) {
	t.Helper()
	for _, row := range rows {
		for _, profile := range profiles {
			t.Run(row.name+"/"+profile.String(), func(t *testing.T) {
				r := &rig{Participant: New(testParams(me, profile), me.ssrc())}
				row.given(r)
				r.log = nil
				row.when(r)
				if got := strings.Join(r.log, "; "); got != row.want {
					t.Errorf("effects:\n got %s\nwant %s", got, row.want)
				}
				if got := r.describe(); got != row.after {
					t.Errorf("afterwards:\n got %s\nwant %s", got, row.after)
				}
			})
		}
	}
}
