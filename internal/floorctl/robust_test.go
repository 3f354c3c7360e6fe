package floorctl

import (
	"testing"
	"time"

	"mcpttd/internal/mcptt"
)

// Each test shows a weakness in the standard profile and its cure in the robust one.

func TestTwoTalkers(t *testing.T) {
	check(t, standardOnly, []transition{
		{"both carry on", talking, steps(bob.takes(), bob.talks()), "drop", "has_permission T206 cur=me"},
	})
	check(t, robustOnly, []transition{
		{
			"the lower SSRC yields and asks again", steps(talking, cat.requests(0)), bob.talks(),
			"lost: conflict, retrying; RELEASE; REQUEST p5; play", "pending_request T201 T203 cur=bob",
		},
		{
			"also on Floor Taken", talking, bob.takes(),
			"lost: conflict, retrying; RELEASE; REQUEST p5", "pending_request T201 T203 cur=bob",
		},
		{"the higher SSRC holds on", talking, ann.talksFor(time.Second), "", "has_permission T206 cur=me"},
		{
			"but not for ever", talking, ann.talksFor(1020 * ms),
			"lost: conflict, retrying; RELEASE; REQUEST p5", "pending_request T201 T203 cur=ann",
		},
		{
			"separate overlaps do not add up", talking, steps(ann.talks(), wait(2*time.Second), ann.talks()),
			"drop; drop", "has_permission T206 cur=me",
		},
		{
			"the better request is repeated once", asking, steps(ann.requests(5), ann.requests(5)),
			"REQUEST p5", "pending_request T201",
		},
		{"unless it has been beaten itself", asking, steps(bob.requests(5), ann.requests(5)), "", "pending_request T201"},
	})
}

func TestAGapInTheVoice(t *testing.T) {
	check(t, standardOnly, []transition{
		{"passes for an idle floor", askingBob, wait(120 * ms), "REQUEST p5; REQUEST p5; TAKEN", "has_permission cur=me"},
	})
	check(t, robustOnly, []transition{
		{"is waited out", steps(askingBob, wait(200*ms)), wait(39 * ms), "", "pending_request T201 T203 cur=bob"},
		{
			"until the talker must be gone", steps(askingBob, wait(200*ms)), wait(40 * ms),
			"TAKEN", "has_permission T206 cur=me",
		},
		{
			"for longer where voice comes in clumps", steps(listening, wait(250*ms), bob.talks(), press, wait(480*ms)), wait(19 * ms),
			"", "pending_request T201 T203 cur=bob",
		},
		{
			"unless the talker released", askingBob, steps(bob.releases(), wait(120*ms)),
			"quiet; REQUEST p5; REQUEST p5; TAKEN", "has_permission T206 cur=me",
		},
	})
}

func TestLostRelease(t *testing.T) {
	check(t, standardOnly, []transition{
		{"one copy is sent", steps(talking, letGo), wait(time.Second), "", "silence T230"},
		{
			"the next talker is not heard", steps(listening, wait(120*ms)), steps(cat.takes(), cat.talks()),
			"drop", "has_no_permission T203 cur=bob",
		},
	})
	check(t, robustOnly, []transition{
		{"three copies are sent", steps(talking, letGo), wait(time.Second), "RELEASE; RELEASE", "silence T230"},
		{
			"a new request stops them", steps(talking, letGo), steps(press, wait(80*ms)),
			"REQUEST p5; REQUEST p5; REQUEST p5", "pending_request T201",
		},
		{
			"Floor Taken replaces a quiet talker", steps(listening, wait(80*ms)), cat.takes(),
			"", "has_no_permission T203 cur=cat",
		},
		{"so does voice", steps(listening, wait(80*ms)), cat.talks(), "play", "has_no_permission T203 cur=cat"},
		{
			"a queued member asks the new talker", steps(waiting, wait(80*ms)), steps(cat.takes(), wait(0)),
			"REQUEST p5", "pending_request T201 T203 cur=cat",
		},
		{"the old arbitrator stands back", handingOver, dan.takes(), "", "has_no_permission T203 cur=dan"},
		{
			"also if it missed the grantee's burst", handingOver, bob.grants(cat),
			"", "has_no_permission T203 cur=bob cand=cat",
		},
	})
}

func TestLostGrant(t *testing.T) {
	check(t, standardOnly, []transition{
		{"the grantee waits for T203", waiting, wait(time.Second), "", "queued T203 cur=bob"},
	})
	check(t, robustOnly, []transition{
		{
			"the grantee polls a talker who has stopped", waiting, wait(320 * ms),
			"POSITION_REQUEST; POSITION_REQUEST", "queued T203 cur=bob",
		},
		{
			"until it is answered", steps(waiting, wait(240*ms)), steps(bob.places(me, 1), wait(time.Second)),
			"", "queued T203 cur=bob",
		},
		{"or for about a second", steps(waiting, wait(1120*ms)), wait(2 * time.Second), "", "queued T203 cur=bob"},
		{
			"the arbitrator repeats the grant", steps(handingOver, wait(320*ms)), bob.asksPosition(),
			"GRANTED bob p0 +cat", "pending_granted T205 cur=bob +cat",
		},
	})
}

func TestLostQueue(t *testing.T) {
	check(t, standardOnly, []transition{
		{"Floor Release is ignored", waiting, bob.releases(), "", "queued T203 cur=bob"},
	})
	check(t, robustOnly, []transition{
		{
			"the first in the queue asks at once", waiting, steps(bob.releases(), wait(0)),
			"quiet; REQUEST p5", "pending_request T201 T203",
		},
		{
			"the third waits two turns", steps(askingBob, bob.places(me, 3)), steps(bob.releases(), wait(320*ms-1)),
			"quiet", "queued T203",
		},
		{
			"and then asks whoever talks", steps(steps(askingBob, bob.places(me, 3)), bob.releases()), cat.talksFor(320 * ms),
			"REQUEST p5", "pending_request T201 T203 cur=cat",
		},
		{
			"a late answer keeps T203 watching", steps(steps(askingBob, bob.places(me, 3)), wait(4*time.Second)), bob.places(me, 3),
			"", "queued T203 cur=bob",
		},
	})
}

func TestTrailingVoice(t *testing.T) {
	check(t, standardOnly, []transition{
		{
			"locks the listener again", steps(listening, bob.releases()), bob.talks(),
			"play", "has_no_permission T203 cur=bob",
		},
	})
	check(t, robustOnly, []transition{
		{"is ignored after a release", steps(listening, bob.releases()), bob.talks(), "drop", "silence T230"},
		{
			"and after a grant", steps(listening, bob.grants(cat)), steps(bob.talks(), cat.talks()),
			"drop; play", "has_no_permission T203 cur=cat",
		},
		{
			"is no rival to the grantee", steps(askingBob, bob.grants(me)), bob.talks(),
			"drop", "has_permission T206 cur=me",
		},
		{
			"Floor Taken starts a new burst", steps(listening, bob.releases(), bob.takes()), bob.talks(),
			"play", "has_no_permission T203 cur=bob",
		},
		{
			"so does the marker bit", steps(listening, bob.releases()), bob.voice(true),
			"play", "has_no_permission T203 cur=bob",
		},
		{
			"the filter ends by itself", steps(listening, bob.releases(), wait(200*ms)), bob.talks(),
			"play", "has_no_permission T203 cur=bob",
		},
	})
}

func TestUnwantedGrant(t *testing.T) {
	check(t, standardOnly, []transition{
		{"a decline is ignored", handingOver, bob.releases(), "", "pending_granted T205 cur=bob +cat"},
		{"and none is sent", listening, bob.grants(me), "", "has_no_permission T203 cur=bob"},
	})
	check(t, robustOnly, []transition{
		{"a decline moves on at once", handingOver, bob.releases(), "GRANTED cat p0", "pending_granted T205 cur=cat"},
		{"a listener declines", listening, bob.grants(me), "RELEASE", "has_no_permission T203 cur=bob"},
		{"so does an idle member", idle, bob.grants(me), "RELEASE", "silence T230"},
		{
			"an offer that passes to another has lapsed", offered, bob.grants(cat),
			"lost: offer_lapsed", "has_no_permission T203 cur=bob cand=cat",
		},
		{"so has one that is released", offered, bob.releases(), "lost: offer_lapsed", "silence T230"},
	})
}

func TestEmergencyDuringAHandOver(t *testing.T) {
	check(t, standardOnly, []transition{
		{
			"is denied", steps(listening, bob.grants(cat), pressAs(mcptt.Emergency)), steps(bob.denies(me, 1), wait(200*ms)),
			"denied: floor_busy", "has_no_permission T203 cur=bob cand=cat",
		},
		{
			"by me too", handingOver, dan.requestsAs(mcptt.Emergency, 255),
			"DENY dan #1", "pending_granted T205 cur=bob +cat",
		},
	})
	check(t, robustOnly, []transition{
		{
			"takes the grantee's turn", handingOver, dan.requestsAs(mcptt.Emergency, 0),
			"GRANTED dan p0 +bob +cat [1400]", "pending_granted T205 cur=dan +bob +cat",
		},
		{
			"waits behind an equal", steps(handingOver, dan.requestsAs(mcptt.Emergency, 0)), cat.requestsAs(mcptt.Emergency, 0),
			"POSITION_INFO cat at 1", "pending_granted T205 cur=dan +cat +bob",
		},
		{
			"an offer that I have not taken makes way", offered, steps(cat.requestsAs(mcptt.Emergency, 0)),
			"lost: preempted; RELEASE", "has_no_permission T203 cur=bob",
		},
		{
			"my own takes the floor back, with the queue", handingOver, pressAs(mcptt.Emergency),
			"GRANTED me p5 +bob +cat [1400]", "has_permission T206 cur=me +bob +cat",
		},
	})
}

func TestAPressHasItsOwnUrgency(t *testing.T) {
	inPeril := establish(Call{Type: mcptt.ImminentPeril})
	check(t, standardOnly, []transition{{"or its call's", inPeril, press, "REQUEST p5 [0c00]", "pending_request T201"}})
	check(t, robustOnly, []transition{
		{"whatever the call", inPeril, press, "REQUEST p5", "pending_request T201"},
		{
			"and whatever was queued", steps(listening, pressAs(mcptt.Emergency), bob.places(me, 1), letGo, bob.grants(me)),
			steps(press, cat.requestsAs(mcptt.ImminentPeril, 0)),
			"lost: preempted; quiet; GRANTED cat p0 [0c00]", "pending_granted T205 cur=cat",
		},
	})
}

func TestQueueViewsDrift(t *testing.T) {
	check(t, standardOnly, []transition{
		{"no position during a hand-over", handingOver, cat.asksPosition(), "", "pending_granted T205 cur=bob +cat"},
		{"not queued has no exit", waiting, bob.places(me, 254), "position 254", "queued T203 cur=bob"},
	})
	check(t, robustOnly, []transition{
		{
			"positions are given during a hand-over", handingOver, cat.asksPosition(),
			"POSITION_INFO cat at 1", "pending_granted T205 cur=bob +cat",
		},
		{
			"leaving on C204 tells the arbitrator", steps(waiting, askPosition, bob.talksFor(220*ms)), wait(20 * ms),
			"lost: no_answer; quiet; RELEASE", "silence T230",
		},
		{
			"asking again outlasts the hand-over", steps(waiting, bob.grants(cat), wait(0)), steps(bob.denies(me, 1), wait(200*ms)),
			"denied: floor_busy, retrying; REQUEST p5", "pending_request T201 T203 cur=bob cand=cat",
		},
		{"not queued asks again", waiting, bob.places(me, 254), "REQUEST p5", "pending_request T201 T203 cur=bob"},
		{
			"so does a list without me", waiting, steps(bob.grants(cat), wait(0)),
			"quiet; REQUEST p5", "pending_request T201 T203 cur=bob cand=cat",
		},
	})
}

func TestMuteTalker(t *testing.T) {
	check(t, standardOnly, []transition{
		{"has no limit", steps(asking, wait(120*ms)), wait(time.Minute), "", "has_permission cur=me"},
	})
	check(t, robustOnly, []transition{
		{
			"meets the limit", steps(asking, wait(120*ms)), wait(30 * time.Second),
			"warning 3s; lost: talk_limit; quiet; RELEASE", "silence T230",
		},
	})
}

func TestOneWayLink(t *testing.T) {
	check(t, standardOnly, []transition{
		{
			"asks for ever", steps(askingBob, bob.talksFor(1980*ms)), wait(20 * ms),
			"REQUEST p5", "pending_request T201 T203 cur=bob",
		},
	})
	check(t, robustOnly, []transition{
		{
			"gives up after two seconds", steps(askingBob, bob.talksFor(1980*ms)), wait(20 * ms),
			"REQUEST p5; denied: no_answer; RELEASE", "has_no_permission T203 cur=bob",
		},
	})
}

func TestTheVoiceOfAGrantor(t *testing.T) {
	check(t, standardOnly, []transition{
		{
			"is over", steps(listening, bob.grants(cat)), steps(bob.talks(), cat.talks()),
			"drop; play", "has_no_permission T203 cur=cat",
		},
		{"for the queue too", steps(waiting, bob.grants(cat, me)), bob.talks(), "drop", "queued T203 cur=bob cand=cat"},
	})
	check(t, robustOnly, []transition{
		{
			"voice from the arbitrator", steps(listening, bob.grants(cat), wait(time.Second)), bob.talks(),
			"play", "has_no_permission T203 cur=bob",
		},
		{
			"voice from the arbitrator keeps the candidate", steps(waiting, bob.grants(cat, me), wait(time.Second)), bob.talks(),
			"play", "queued T203 cur=bob cand=cat",
		},
	})
}

func TestWithdrawingARequest(t *testing.T) {
	check(t, standardOnly, []transition{{"forgets the talker", askingBob, letGo, "quiet; RELEASE", "silence T230"}})
	check(t, robustOnly, []transition{{"stays with the talker", askingBob, letGo, "RELEASE", "has_no_permission T203 cur=bob"}})
}
