package floorctl

import (
	"testing"
	"time"

	"mcpttd/internal/floorctl/floormsg"
	"mcpttd/internal/mcptt"
)

func TestAnyState(t *testing.T) {
	check(t, bothProfiles, []transition{
		{"call released while listening", listening, releaseCall, "quiet", "start_stop"},
		{"call released while talking sends nothing", talking, releaseCall, "lost: no_call; quiet", "start_stop"},
		{"call released while queued", waiting, releaseCall, "lost: no_call; quiet", "start_stop"},
		{"call released while asking", asking, releaseCall, "lost: no_call", "start_stop"},
		{"call released during a hand-over", handingOver, releaseCall, "", "start_stop"},
		{
			"a message with no procedure", idle, steps(bob.requests(9), bob.releases(), bob.asksPosition(), bob.places(me, 1)),
			"", "silence T230",
		},
		{
			"a user action with no procedure", listening, steps(letGo, cancel, askPosition),
			"", "has_no_permission T203 cur=bob",
		},
		{"my own echo", idle, steps(me.talks(), me.takes(), me.grants(bob)), "drop", "silence T230"},
		{"a repeated press", asking, steps(press, press), "", "pending_request T201"},
		{"a merged call starts afresh", talking, idle, "lost: no_call; quiet", "silence T230"},
	})
}

func TestStartStop(t *testing.T) {
	check(t, bothProfiles, []transition{
		{
			"the originator grants itself the floor", noCall, steps(establish(Call{Originator: true, WantsFloor: true}), speak),
			"GRANTED me p5", "has_permission T206 cur=me",
		},
		{"an originator with PTT up", noCall, establish(Call{Originator: true}), "", "silence T230"},
		{"terminating a group call", noCall, idle, "", "silence T230"},
		{"terminating a private call", noCall, establish(Call{Kind: PrivateCall}), "", "has_no_permission T203"},
		{"terminating a broadcast call", noCall, establish(Call{Kind: BroadcastCall}), "", "has_no_permission T203"},
		{"a press after T230", timedOut, press, "REQUEST p5", "pending_request T201"},
		{"Floor Taken after T230", timedOut, bob.takes(), "", "has_no_permission T203 cur=bob"},
		{"Floor Granted after T230", timedOut, cat.grants(bob), "", "has_no_permission T203 cur=bob"},
		{"voice after T230", timedOut, bob.talks(), "play", "has_no_permission T203 cur=bob"},
		{
			"nothing starts without a call", noCall, steps(bob.takes(), cat.grants(bob), bob.talks(), press),
			"drop; denied: no_call", "start_stop",
		},
	})
}

func TestSilence(t *testing.T) {
	check(t, bothProfiles, []transition{
		{"press", idle, press, "REQUEST p5", "pending_request T201"},
		{"voice", idle, bob.talks(), "play", "has_no_permission T203 cur=bob"},
		{"Floor Granted to another", idle, cat.grants(bob), "", "has_no_permission T203 cand=bob"},
		{
			"Floor Request in a private call", establish(Call{Kind: PrivateCall, Originator: true, PeerQueues: true}), bob.requests(7),
			"GRANTED bob p7", "pending_granted T205 cur=bob",
		},
		{"Floor Taken", idle, bob.takes(), "", "has_no_permission T203 cur=bob"},
		{"T230 not yet", idle, wait(600*time.Second - 1), "", "silence T230"},
		{"T230", idle, wait(600 * time.Second), "inactive", "start_stop"},
		{
			"my own priority is capped", steps(idle, with(func(p *Params) { p.MaxPriority = 3 })), press,
			"REQUEST p3", "pending_request T201",
		},
		{
			"no bit F without queueing", steps(idle, with(func(p *Params) { p.Queueing = false })), press,
			"REQUEST p5 [8000]", "pending_request T201",
		},
		{"an emergency press", idle, pressAs(mcptt.Emergency), "REQUEST p5 [1400]", "pending_request T201"},
	})
}

func TestHasNoPermission(t *testing.T) {
	check(t, bothProfiles, []transition{
		{"press", listening, press, "REQUEST p5", "pending_request T201 T203 cur=bob"},
		{"Floor Release from the arbitrator", listening, bob.releases(), "quiet", "silence T230"},
		{"Floor Release from the candidate", steps(listening, bob.grants(cat)), cat.releases(), "", "silence T230"},
		{"Floor Release from a bystander", listening, cat.releases(), "", "has_no_permission T203 cur=bob"},
		{
			"T203 runs from the last voice", steps(listening, bob.talksFor(time.Second)), wait(4*time.Second - 1),
			"", "has_no_permission T203 cur=bob",
		},
		{"T203", listening, wait(4 * time.Second), "quiet", "silence T230"},
		{"Floor Granted to another", listening, bob.grants(cat), "quiet", "has_no_permission T203 cur=bob cand=cat"},
		{"Floor Granted from a stranger", listening, dan.grants(cat), "", "has_no_permission T203 cur=bob"},
		{
			"Floor Granted with no SSRC", listening, bob.sends(floormsg.Message{Type: floormsg.Granted, User: "cat"}),
			"quiet", "has_no_permission T203",
		},
		{
			"voice with no arbitrator stored", steps(idle, dan.grants(cat)), bob.talks(),
			"play", "has_no_permission T203 cur=bob",
		},
		{
			"voice from the candidate", steps(listening, bob.grants(cat)), cat.talks(),
			"play", "has_no_permission T203 cur=cat",
		},
		{"voice from a stranger", listening, steps(cat.takes(), cat.talks()), "drop", "has_no_permission T203 cur=bob"},
		{
			"a listener cannot talk in a broadcast", establish(Call{Kind: BroadcastCall}), press,
			"denied: receive_only", "has_no_permission T203",
		},
	})
}

func TestHasPermission(t *testing.T) {
	check(t, bothProfiles, []transition{
		{
			"a queued member withdraws", steps(talking, bob.requests(0), cat.requests(0)), bob.releases(),
			"", "has_permission T206 cur=me +cat",
		},
		{
			"a withdrawal with no User ID", steps(talking, bob.requests(0)), bob.sends(floormsg.Message{Type: floormsg.Release}),
			"", "has_permission T206 cur=me",
		},
		{
			"queueing is off", steps(talking, with(func(p *Params) { p.Queueing = false })), bob.requests(0),
			"DENY bob #1 [8000]", "has_permission T206 cur=me",
		},
		{
			"the request lacks bit F", talking, bob.requestsWith(0, floormsg.NormalCall),
			"DENY bob #1", "has_permission T206 cur=me",
		},
		{"the request has no indicator", talking, bob.requestsWith(0, 0), "DENY bob #1", "has_permission T206 cur=me"},
		{
			"the request is queued", talking, steps(bob.requests(0), cat.requests(0)),
			"POSITION_INFO bob at 1; POSITION_INFO cat at 2", "has_permission T206 cur=me +bob +cat",
		},
		{
			"priority orders the queue", steps(talking, bob.requests(0)), cat.requests(5),
			"POSITION_INFO cat at 1", "has_permission T206 cur=me +cat +bob",
		},
		{
			"a repeat keeps its place in a full queue", steps(talking, bob.requests(0), cat.requests(0)), bob.requests(0),
			"POSITION_INFO bob at 1", "has_permission T206 cur=me +bob +cat",
		},
		{
			"the queue is full", steps(talking, bob.requests(0), cat.requests(0)), dan.requests(5),
			"DENY dan #7", "has_permission T206 cur=me +bob +cat",
		},
		{
			"position request", steps(talking, bob.requests(0)), steps(bob.asksPosition(), cat.asksPosition()),
			"POSITION_INFO bob at 1; POSITION_INFO cat at 254", "has_permission T206 cur=me +bob",
		},
		{"release with an empty queue", talking, letGo, "quiet; RELEASE", "silence T230"},
		{
			"release with a queue", steps(talking, bob.requests(2), cat.requests(0)), letGo,
			"quiet; GRANTED bob p2 +cat", "pending_granted T205 cur=bob +cat",
		},
		{
			"a configured Duration is sent", steps(talking, bob.requests(0), with(func(p *Params) { p.GrantDuration = 9 * time.Second })), letGo,
			"quiet; GRANTED bob p0 for 9s", "pending_granted T205 cur=bob",
		},
		{
			"more voice does not restart T206", steps(talking, wait(20*time.Second), speak), wait(7 * time.Second),
			"warning 3s", "has_permission T207 cur=me",
		},
		{
			"T207 with a queue", steps(talking, bob.requests(0), cat.requests(0), wait(27*time.Second), speak), wait(3 * time.Second),
			"lost: talk_limit; quiet; GRANTED bob p0 +cat", "pending_granted T205 cur=bob +cat",
		},
		{
			"T207 with no queue", talking, wait(30 * time.Second),
			"warning 3s; lost: talk_limit; quiet; RELEASE", "silence T230",
		},
		{
			"a broadcast is never interrupted", steps(establish(Call{Kind: BroadcastCall, Originator: true, WantsFloor: true}), speak), bob.requests(9),
			"DENY bob #1 [4000]", "has_permission T206 cur=me",
		},
		{
			"a broadcast's originator can talk again", steps(establish(Call{Kind: BroadcastCall, Originator: true, WantsFloor: true}), letGo), press,
			"REQUEST p5 [4000]", "pending_request T201",
		},
		{
			"a press turns into an emergency", talking, pressAs(mcptt.Emergency),
			"TAKEN [1400]", "has_permission T206 cur=me",
		},
		{
			"a new SSRC is announced", talking, func(r *rig) { r.record(r.ChangeSSRC(r.clock, dan.ssrc())) },
			"TAKEN", "has_permission T206 cur=dan",
		},
	})
}

func TestPreemption(t *testing.T) {
	check(t, bothProfiles, []transition{
		{
			"whoever upgrades the call can interrupt", steps(talking, func(r *rig) { r.SetCallType(mcptt.Emergency) }),
			bob.requestsAs(mcptt.Emergency, 0), "lost: preempted; quiet; GRANTED bob p0 [1400]", "pending_granted T205 cur=bob",
		},
		{
			"a higher priority takes the queue along", steps(talking, cat.requests(0), bob.requests(0)), bob.requests(9),
			"lost: preempted; quiet; GRANTED bob p9 +cat", "pending_granted T205 cur=bob +cat",
		},
		{
			"an equal priority waits, whatever its SSRC", talking, bob.requests(5),
			"POSITION_INFO bob at 1", "has_permission T206 cur=me +bob",
		},
		{
			"it needs no bit F", talking, bob.requestsWith(9, 0),
			"lost: preempted; quiet; GRANTED bob p9", "pending_granted T205 cur=bob",
		},
		{
			"a member's cap applies", steps(talking, with(func(p *Params) { p.MemberPriority = map[mcptt.UserID]mcptt.Priority{"bob": 5} })), bob.requests(9),
			"POSITION_INFO bob at 1", "has_permission T206 cur=me +bob",
		},
		{
			"the group's cap applies", steps(talking, with(func(p *Params) { p.MaxPriority = 7 })), bob.requests(9),
			"lost: preempted; quiet; GRANTED bob p7", "pending_granted T205 cur=bob",
		},
		{
			"the priority that I was granted counts", steps(askingBob, bob.sends(floormsg.Message{Type: floormsg.Granted, User: "me", Priority: 1})), bob.requests(2),
			"lost: preempted; quiet; GRANTED bob p2", "pending_granted T205 cur=bob",
		},
		{
			"imminent peril over normal", talking, bob.requestsAs(mcptt.ImminentPeril, 0),
			"lost: preempted; quiet; GRANTED bob p0 [0c00]", "pending_granted T205 cur=bob",
		},
		{
			"emergency over imminent peril", steps(idle, pressAs(mcptt.ImminentPeril), wait(120*ms)), bob.requestsAs(mcptt.Emergency, 0),
			"lost: preempted; quiet; GRANTED bob p0 [1400]", "pending_granted T205 cur=bob",
		},
		{
			"nothing less over an emergency", steps(idle, pressAs(mcptt.Emergency), wait(120*ms), speak), bob.requestsAs(mcptt.ImminentPeril, 255),
			"POSITION_INFO bob at 1 [1400]", "has_permission T206 cur=me +bob",
		},
		{
			"two emergencies compare priorities", steps(idle, pressAs(mcptt.Emergency), wait(120*ms), speak), bob.requestsAs(mcptt.Emergency, 9),
			"lost: preempted; quiet; GRANTED bob p9 [1400]", "pending_granted T205 cur=bob",
		},
		{
			"unless that is switched off", steps(steps(idle, pressAs(mcptt.Emergency), wait(120*ms), speak), with(func(p *Params) { p.EmergencyPreemption = false })), bob.requestsAs(mcptt.Emergency, 9),
			"POSITION_INFO bob at 1 [1400]", "has_permission T206 cur=me +bob",
		},
		{
			"the pre-empted talker needs a fresh press", preempted, steps(bob.talks(), bob.releases(), wait(time.Second)),
			"play; quiet", "silence T230",
		},
	})
}

func TestPendingRequest(t *testing.T) {
	check(t, bothProfiles, []transition{
		{"T201 repeats the request", asking, wait(120*ms - 1), "REQUEST p5; REQUEST p5", "pending_request T201"},
		{
			"C201 at its limit takes the floor", steps(asking, wait(120*ms-1)), steps(wait(1), speak),
			"TAKEN", "has_permission T206 cur=me",
		},
		{
			"voice resets C201 but not T201", steps(asking, wait(119*ms)), steps(bob.talks(), wait(1*ms)),
			"play; REQUEST p5", "pending_request T201 T203 cur=bob",
		},
		{"voice from a stranger", askingBob, cat.talks(), "drop", "pending_request T201 T203 cur=bob"},
		{"queued", askingBob, bob.places(me, 2), "position 2", "queued T203 cur=bob"},
		{"queued before any voice is heard", asking, bob.places(me, 1), "position 1", "queued T203 cur=bob"},
		{
			"answers for others, or from strangers", askingBob, steps(bob.places(cat, 1), bob.denies(cat, 1), dan.places(me, 1), dan.denies(me, 1), dan.grants(me)),
			"", "pending_request T201 T203 cur=bob",
		},
		{"denied", askingBob, bob.denies(me, 1), "denied: floor_busy", "has_no_permission T203 cur=bob"},
		{"denied with a full queue", askingBob, bob.denies(me, 7), "denied: queue_full", "has_no_permission T203 cur=bob"},
		{
			"granted, with the queue less myself", askingBob, steps(bob.grants(me, cat, me, dan, cat), speak),
			"", "has_permission T206 cur=me +cat +dan",
		},
		{"granted with my SSRC in the header", askingBob, steps(me.grants(me), speak), "", "has_permission T206 cur=me"},
		{
			"granted to my User ID with another SSRC", askingBob, bob.sends(floormsg.Message{Type: floormsg.Granted, User: "me", SSRC: dan.ssrc()}),
			"quiet", "pending_request T201 T203 cur=bob cand=dan",
		},
		{
			"a Duration shortens the talk limit", steps(askingBob, bob.sends(floormsg.Message{Type: floormsg.Granted, User: "me", Duration: 10 * time.Second}), speak), wait(10 * time.Second),
			"warning 3s; lost: talk_limit; quiet; RELEASE", "silence T230",
		},
		{
			"a Duration cannot lengthen it", steps(askingBob, bob.sends(floormsg.Message{Type: floormsg.Granted, User: "me", Duration: time.Minute}), speak), wait(30 * time.Second),
			"warning 3s; lost: talk_limit; quiet; RELEASE", "silence T230",
		},
		{
			"granted to another restarts the count", steps(askingBob, wait(119*ms)), steps(bob.grants(cat), wait(119*ms)),
			"quiet; REQUEST p5; REQUEST p5", "pending_request T201 T203 cur=bob cand=cat",
		},
		{
			"a higher priority restarts the count", steps(asking, wait(119*ms)), steps(ann.requests(6), wait(119*ms)),
			"REQUEST p5; REQUEST p5", "pending_request T201",
		},
		{
			"so does a larger SSRC", steps(asking, wait(119*ms)), steps(bob.requests(5), wait(119*ms)),
			"REQUEST p5; REQUEST p5", "pending_request T201",
		},
		{
			"Floor Taken restarts the count", steps(asking, wait(119*ms)), steps(bob.takes(), wait(119*ms)),
			"REQUEST p5; REQUEST p5", "pending_request T201 cur=bob",
		},
		{"PTT released", asking, letGo, "RELEASE", "silence T230"},
		{"cancelled", asking, cancel, "RELEASE", "silence T230"},
	})
	check(t, standardOnly, []transition{
		{
			"a lesser request is ignored", steps(asking, wait(119*ms)), steps(ann.requests(5), bob.requestsAs(mcptt.Emergency, 4), wait(1*ms), speak),
			"TAKEN", "has_permission T206 cur=me",
		},
		{"Floor Release has no procedure", askingBob, bob.releases(), "", "pending_request T201 T203 cur=bob"},
	})
}

func TestPendingGranted(t *testing.T) {
	check(t, bothProfiles, []transition{
		{"the grantee talks", handingOver, bob.talks(), "play", "has_no_permission T203 cur=bob"},
		{
			"T205 repeats the grant", handingOver, wait(320*ms - 1),
			"GRANTED bob p0 +cat; GRANTED bob p0 +cat; GRANTED bob p0 +cat", "pending_granted T205 cur=bob +cat",
		},
		{
			"C205 at its limit starts T233", steps(handingOver, wait(320*ms-1)), wait(1),
			"", "pending_granted T233 cur=bob +cat",
		},
		{
			"also for the last in the queue", steps(talking, bob.requests(0), letGo, wait(320*ms-1)), wait(1),
			"", "pending_granted T233 cur=bob",
		},
		{"but not for a pre-emptor", steps(preempted, wait(320*ms-1)), wait(1), "", "silence T230"},
		{
			"T233 passes to the next", steps(handingOver, wait(320*ms)), wait(3 * time.Second),
			"GRANTED cat p0", "pending_granted T205 cur=cat",
		},
		{
			"T233 with nobody left", steps(talking, bob.requests(0), letGo, wait(320*ms)), wait(3 * time.Second),
			"RELEASE", "silence T230",
		},
		{"a press is refused", handingOver, press, "denied: hand_over", "pending_granted T205 cur=bob +cat"},
		{
			"a withdrawal shows in the next repeat", handingOver, steps(cat.releases(), wait(80*ms)),
			"GRANTED bob p0", "pending_granted T205 cur=bob",
		},
		{
			"the grantee asks again", steps(handingOver, wait(320*ms)), bob.requests(0),
			"GRANTED bob p0 +cat", "pending_granted T205 cur=bob +cat",
		},
		{
			"anyone else is denied", handingOver, dan.requests(255),
			"DENY dan #1", "pending_granted T205 cur=bob +cat",
		},
		{
			"unless they are queued", handingOver, cat.requests(0),
			"POSITION_INFO cat at 1", "pending_granted T205 cur=bob +cat",
		},
	})
}

func TestQueued(t *testing.T) {
	check(t, bothProfiles, []transition{
		{"voice from the candidate", steps(waiting, bob.grants(cat, me)), cat.talks(), "play", "queued T203 cur=cat"},
		{"voice from a stranger", waiting, cat.talks(), "drop", "queued T203 cur=bob"},
		{"position request", waiting, askPosition, "POSITION_REQUEST", "queued T203 T204 cur=bob"},
		{"position info", steps(waiting, askPosition), bob.places(me, 1), "position 1", "queued T203 cur=bob"},
		{
			"another's position info does not stop T204", steps(waiting, askPosition), steps(bob.places(cat, 1), dan.places(me, 2)),
			"", "queued T203 T204 cur=bob",
		},
		{
			"T204 repeats the position request", steps(waiting, askPosition), bob.talksFor(220 * ms),
			"POSITION_REQUEST; POSITION_REQUEST", "queued T203 T204 cur=bob",
		},
		{"denied", waiting, bob.denies(me, 255), "denied: floor_busy", "has_no_permission T203 cur=bob"},
		{"cancelled", waiting, cancel, "RELEASE", "has_no_permission T203 cur=bob"},
		{"offered", waiting, bob.grants(me), "quiet; offered 3s", "queued T233 cur=bob"},
		{
			"offered by the candidate", steps(waiting, bob.grants(cat, me)), cat.grants(me),
			"offered 3s", "queued T233 cur=cat",
		},
		{"a press accepts, with the queue", offered, steps(press, speak), "", "has_permission T206 cur=me +cat"},
		{
			"PTT still down accepts at once", steps(askingBob, bob.places(me, 1)), steps(bob.grants(me, cat), speak),
			"", "has_permission T206 cur=me +cat",
		},
		{"a press with no offer waits", waiting, press, "", "queued T203 cur=bob"},
		{
			"a more urgent press asks again", waiting, pressAs(mcptt.Emergency),
			"REQUEST p5 [1400]", "pending_request T201 T203 cur=bob",
		},
		{"no position request during an offer", offered, askPosition, "", "queued T233 cur=bob"},
		{
			"granted to another, and I move up", steps(askingBob, bob.places(me, 3)), bob.grants(cat, dan, me),
			"quiet; position 2", "queued T203 cur=bob cand=cat",
		},
		{
			"a floor won with PTT up is offered", steps(waiting, wait(4119*ms)), steps(wait(1*ms), speak),
			"TAKEN; offered 3s", "has_permission T206 T233 cur=me",
		},
		{
			"and given back if nobody presses", steps(waiting, wait(4120*ms)), wait(3 * time.Second),
			"lost: offer_lapsed; quiet; RELEASE", "silence T230",
		},
		{"or at once on a cancel", steps(waiting, wait(4120*ms)), cancel, "quiet; RELEASE", "silence T230"},
		{
			"or kept on a press", steps(waiting, wait(4120*ms), speak), steps(press, wait(5*time.Second)),
			"", "has_permission T206 cur=me",
		},
		{"T203", steps(waiting, wait(4*time.Second-1)), wait(1), "quiet; REQUEST p5", "pending_request T201"},
	})
	check(t, standardOnly, []transition{
		{
			"C204 at its limit", steps(waiting, askPosition, bob.talksFor(220*ms)), wait(20 * ms),
			"lost: no_answer; quiet", "silence T230",
		},
		{"granted to another ends my offer", offered, bob.grants(cat), "", "queued T203 cur=bob cand=cat"},
	})
}

func TestARepeatedGrantDoesNotExtendT233(t *testing.T) {
	given, when := steps(offered, wait(time.Second), bob.grants(me)), wait(2*time.Second)
	check(t, standardOnly, []transition{{"the offer lapses", given, when, "lost: offer_lapsed", "silence T230"}})
	check(t, robustOnly, []transition{{"and the arbitrator is told", given, when, "lost: offer_lapsed; RELEASE", "silence T230"}})
}
