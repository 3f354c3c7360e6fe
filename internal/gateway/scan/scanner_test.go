package scan

import (
	"errors"
	"slices"
	"testing"
	"time"

	"mcpttd/internal/callctl"
	"mcpttd/internal/floorctl"
	"mcpttd/internal/gateway"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/ptt"
	"mcpttd/internal/rtpmedia"
	"mcpttd/internal/rtpmedia/pcm"
	"mcpttd/internal/rtpmedia/tone"
)

const ops, fire, medical Group = 0, 1, 2

func toneLine(which tone.Tone) gateway.Line {
	return gateway.Line{Tone: &gateway.Tone{Name: which.String()}}
}

func audienceLine(peer mcptt.UserID) gateway.Line {
	return gateway.Line{Audience: &gateway.Audience{User: peer}}
}

func TestAGroupsToneComesOnlyWithAChangeAndCostsNoWords(t *testing.T) {
	r := newRig(t, MaxGroups, true)
	for _, c := range []struct {
		group Group
		tones []any
	}{{ops, nil}, {fire, []any{fire}}, {fire, nil}, {8, []any{Group(8)}}, {ops, []any{ops}}} {
		// The answer comes at once, while the tone still has the first burst running late.
		first, answer := r.say(talk{group: c.group}, 0, time.Second), r.say(talk{group: c.group}, time.Second, time.Second)
		r.wait(4 * time.Second)
		r.wantTones(c.tones...)
		r.wantWhole(first)
		r.wantWhole(answer)
	}
	r.take(r.SelectNext(r.clock))
	r.wait(time.Second)
	r.wantTones(fire)
}

func TestASmallOverlapCostsNoWords(t *testing.T) {
	r := newRig(t, 2, true)
	first, second := r.say(talk{group: ops}, 0, time.Second), r.say(talk{group: fire}, 700*ms, time.Second)
	r.wait(4 * time.Second)
	r.wantWhole(first)
	r.wantWhole(second)
}

func TestWhatWasMissedIsToldOfAndReplayedOldestFirst(t *testing.T) {
	r := newRig(t, 3, true)
	if _, err := r.Replay(r.clock); !errors.Is(err, rtpmedia.ErrNothingKept) {
		t.Errorf("with nothing kept: %v", err)
	}
	r = newRig(t, 3, true)
	heard := r.say(talk{group: ops}, 0, 4*time.Second)
	older, newer := r.say(talk{group: medical}, 100*ms, time.Second), r.say(talk{group: fire}, 200*ms, time.Second)
	r.wait(3 * time.Second)
	r.wantTones()
	out, err := r.Replay(r.clock)
	if r.take(out); !errors.Is(err, ErrBusy) {
		t.Errorf("during talk in the selected group: %v", err)
	}
	r.wait(3 * time.Second)
	r.wantTones(tone.Denied, tone.Missed)
	r.wantWhole(heard)

	for _, b := range []*talk{older, newer} {
		r.wantUnheard(b)
		out, _ := r.Replay(r.clock)
		r.take(out)
		r.wait(2 * time.Second)
		if r.wantTones(b.group); len(b.replayed) != b.frames || r.kept(b).Missed {
			t.Errorf("%d frames were replayed, and missed is %v", len(b.replayed), r.kept(b).Missed)
		}
	}
}

func TestAReplayThatIsCutShortLeavesTheBurstMissed(t *testing.T) {
	for name, cut := range map[string]func(*rig){
		"a press":            func(r *rig) { r.wantPress(mcptt.Normal, ops, "") },
		"the selected group": func(r *rig) { r.say(talk{group: ops}, 0, 300*ms) },
		"an emergency":       func(r *rig) { r.say(talk{group: fire, urgency: mcptt.Emergency}, 0, 300*ms) },
	} {
		r := newRig(t, 2, true)
		r.take(r.SetDevices(r.clock, Devices{Muted: true}))
		b := r.say(talk{group: fire}, 0, 2*time.Second)
		r.wait(3 * time.Second)
		r.take(r.SetDevices(r.clock, Devices{}))
		out, _ := r.Replay(r.clock)
		r.take(out)
		r.wait(time.Second)
		cut(r)
		if r.wait(5 * time.Second); len(b.replayed) == 0 || len(b.replayed) > 50 || !r.kept(b).Missed {
			t.Errorf("with %s, %d frames were replayed, and missed is %v", name, len(b.replayed), r.kept(b).Missed)
		}
	}
}

func TestTheHistoryIsBoundedAndForgetsWhatWasHeardFirst(t *testing.T) {
	r := newRig(t, 2, false)
	missed := r.say(talk{group: fire}, 100*ms, time.Second)
	for _, length := range slices.Concat(slices.Repeat([]time.Duration{35 * time.Second}, 11), slices.Repeat([]time.Duration{300 * ms}, 50)) {
		last := r.say(talk{group: ops}, 0, length)
		r.wait(length + 300*ms)
		var total time.Duration
		kept := r.Status(r.clock).Kept
		for _, b := range kept {
			total += b.Length
		}
		if len(kept) > 40 || total > 5*time.Minute || r.kept(last).Length != min(length, 30*time.Second) {
			t.Fatalf("%d bursts of %v are kept, the last of %v", len(kept), total, r.kept(last).Length)
		}
	}
	r.wantUnheard(missed)
}

func TestAMuteLetsOnlyUrgentTalkPassAndAMissingSpeakerNone(t *testing.T) {
	r := newRig(t, 2, true)
	r.take(r.SetDevices(r.clock, Devices{Muted: true}))
	routine, urgent := r.say(talk{group: ops}, 0, time.Second), r.say(talk{group: fire, urgency: mcptt.ImminentPeril}, 2*time.Second, time.Second)
	r.wait(5 * time.Second)
	r.wantUnheard(routine)
	r.wantWhole(urgent)
	r.wantTones(fire)

	r.take(r.SetDevices(r.clock, Devices{Deaf: true}))
	emergency := r.say(talk{group: ops, urgency: mcptt.Emergency}, 0, time.Second)
	r.wait(2 * time.Second)
	r.wantUnheard(emergency)
	r.take(r.SetDevices(r.clock, Devices{}))
	r.wait(time.Second)
	r.wantTones(tone.Missed)
}

func TestWithPTTDownOnlyUrgentTalkAndTonesComeFromOtherGroups(t *testing.T) {
	r := newRig(t, 3, true)
	r.push("ptt", mcptt.Normal)
	r.line(medical, toneLine(tone.Emergency))
	r.wait(2 * time.Second)
	r.wantTones(medical, tone.Emergency)

	routine, urgent := r.say(talk{group: fire}, 0, time.Second), r.say(talk{group: medical, urgency: mcptt.Emergency}, 2*time.Second, time.Second)
	ahead := r.say(talk{group: ops}, 4*time.Second, time.Second)
	r.wait(6 * time.Second)
	r.wantUnheard(routine)
	r.wantWhole(urgent)
	r.wantWhole(ahead)
	r.wantTones(ops)
}

func TestADaemonHushesOnlyItsOwnTones(t *testing.T) {
	r := newRig(t, 2, true)
	r.line(fire, toneLine(tone.Ring))
	for range 100 {
		r.line(fire, toneLine(tone.Ring))
		r.line(ops, toneLine(tone.Queued))
	}
	r.line(ops, gateway.Line{Tone: &gateway.Tone{Hush: true}})
	r.line(ops, gateway.Line{Tone: &gateway.Tone{Name: "of a later release"}})
	r.wait(5 * time.Second)
	r.wantTones(fire, tone.Ring)
}

func TestAnAnswerToAPrivateCallGoesToTheCaller(t *testing.T) {
	r := newRig(t, 2, true)
	r.line(fire, audienceLine("bob"))
	r.wantPress(mcptt.ImminentPeril, ops, "")
	r.wantTones(tone.ToGroup)

	routine, private := r.say(talk{group: ops}, 0, 3*time.Second), r.say(talk{group: fire, private: true}, time.Second, time.Second)
	r.wait(4 * time.Second)
	r.wantUnheard(routine)
	r.wantWhole(private)
	r.wantPress(mcptt.Emergency, ops, "")
	r.wantPress(mcptt.ImminentPeril, fire, "bob")
	r.wantPress(mcptt.Normal, fire, "bob")
	r.wantPress(mcptt.Emergency, fire, "")

	r.take(r.SelectNext(r.clock))
	r.wantPress(mcptt.Normal, ops, "")
	r.tones = nil
	r.say(talk{group: fire, private: true}, 0, time.Second)
	r.wait(2 * time.Second)
	r.wantTones(fire, tone.Private)
	r.wantPress(mcptt.Normal, fire, "bob")

	r.line(fire, audienceLine(""))
	r.wantPress(mcptt.Normal, ops, "")
}

func TestAPressJustAfterAPrivateCallHasGoneIsNotForTheGroup(t *testing.T) {
	r := newRig(t, 2, true)
	r.line(fire, audienceLine("bob"))
	r.say(talk{group: fire, private: true}, 0, time.Second)
	r.wait(time.Second)
	r.line(fire, audienceLine(""))
	r.wantPress(mcptt.Normal, fire, "bob")

	r.line(fire, audienceLine("bob"))
	r.take(r.Lose(r.clock, fire))
	r.wantPress(mcptt.Normal, NoGroup, "")
	r.wantPress(mcptt.Normal, ops, "")
}

func TestADaemonThatGoesEndsARoutinePressAndKeepsAnUrgentOne(t *testing.T) {
	r := newRig(t, 2, true)
	r.push("routine", mcptt.Normal)
	r.push("urgent", mcptt.Emergency)
	r.take(r.Lose(r.clock, ops))
	r.take(r.Lose(r.clock, ops))
	r.wait(5 * time.Second)
	r.wantTones(tone.Gone, tone.Gone, tone.Gone)
	if want := []gateway.Pressed{{Input: "routine", Outcome: ptt.Lost, Reason: floorctl.NoLink}}; !slices.Equal(r.pressed, want) {
		t.Errorf("the inputs were told %v", r.pressed)
	}
	r.lines = nil
	r.line(ops, gateway.Line{Hello: &gateway.Hello{}})
	if g, press := r.lastPress(); g != ops || press.CallType != mcptt.Emergency {
		t.Errorf("on its return, group %d got %v", g, press)
	}
	r.wait(time.Minute)
	r.wantTones(ops)
}

func TestNewsOfOnePushCannotEndTheNext(t *testing.T) {
	r := newRig(t, 2, true)
	r.push("ptt", mcptt.Normal)
	_, first := r.lastPress()
	r.push("ptt", mcptt.Emergency)
	_, second := r.lastPress()
	r.line(ops, gateway.Line{Pressed: &gateway.Pressed{Input: first.Input, Outcome: ptt.Denied}})
	if held := r.Status(r.clock).Held; len(held) != 1 {
		t.Fatalf("%v are held", held)
	}

	r.line(ops, gateway.Line{Pressed: &gateway.Pressed{Input: second.Input, Outcome: ptt.Lost, Reason: floorctl.TalkLimit}})
	r.take(r.Select(r.clock, fire))
	if _, err := r.Press(r.clock, "ptt", mcptt.Normal); !errors.Is(err, ptt.ErrTalkLimit) || r.WantsMicrophone() {
		t.Errorf("a stuck button gets %v", err)
	}
	r.take(r.Release(r.clock, "ptt"))
	r.wantPress(mcptt.Normal, fire, "")
}

func TestTalkThatABridgeBringsAgainIsPlayedOnceAndTheUsersOwnNever(t *testing.T) {
	r := newRig(t, 2, true)
	original := r.say(talk{group: fire}, 0, time.Second)
	for _, s := range slices.Clone(r.steps) {
		r.at(s.at.Add(2*time.Second), func() {
			original.group = ops
			s.do()
		})
	}
	r.wait(5 * time.Second)
	if r.wantWhole(original); len(original.order) != original.frames || len(r.Status(r.clock).Kept) != 1 {
		t.Errorf("%d frames were played, and %v kept", len(original.order), r.Status(r.clock).Kept)
	}

	echo := r.say(talk{group: fire, urgency: mcptt.Emergency}, 0, time.Second)
	r.line(ops, gateway.Line{Frame: &gateway.Frame{Talker: gateway.Talker{SSRC: echo.ssrc}, Own: true}})
	r.tones = nil
	r.line(fire, toneLine(tone.Emergency))
	if r.wait(3 * time.Second); len(echo.played) > 0 || r.kept(echo).Number != 0 {
		t.Errorf("the user heard %d frames of their own, or they were kept", len(echo.played))
	}
	if sounded := pcm.Duration(len(r.tones)); sounded > 60*ms {
		t.Errorf("the user's own emergency brought %v of tones", sounded)
	}
}

func TestThereIsOnePrivateCallAtATime(t *testing.T) {
	r, engaged := newRig(t, 3, true), map[Group]bool{}
	r.onLine = func(sent Sent) {
		if sent.Sound != nil {
			engaged[sent.To] = sent.Sound.Engaged
		}
	}
	r.line(fire, audienceLine("bob"))
	// Mia's call has come at the same moment, and she talks before it is hung up.
	r.line(medical, toneLine(tone.Private))
	r.line(medical, audienceLine("mia"))
	second := r.say(talk{group: medical, private: true}, 0, time.Second)
	r.wait(2 * time.Second)
	r.wantUnheard(second)
	r.wantTones(tone.Missed)
	r.wantPress(mcptt.Normal, fire, "bob")
	r.line(medical, audienceLine(""))

	r.take(r.Select(r.clock, ops))
	if status := r.Status(r.clock); !engaged[ops] || engaged[fire] || !engaged[medical] || status.Peer != "bob" || status.Called != fire {
		t.Errorf("during the call, the daemons were told %v, and the status is %+v", engaged, status)
	}
	if r.line(fire, audienceLine("")); engaged[ops] || engaged[medical] {
		t.Errorf("after the call, the daemons were told %v", engaged)
	}
	if r.push("sos", mcptt.Emergency); engaged[ops] || !engaged[fire] {
		t.Errorf("during an emergency, the daemons were told %v", engaged)
	}
}

func TestAnEmergencyLeavesADaemonThatIsGone(t *testing.T) {
	wantEmergencyIn := func(r *rig, want Group) {
		t.Helper()
		if g, press := r.lastPress(); g != want || press.CallType != mcptt.Emergency || press.To != "" {
			t.Errorf("group %d got %+v", g, press)
		}
	}
	r := newRig(t, 2, true)
	r.line(fire, audienceLine("bob"))
	r.wantPress(mcptt.Normal, fire, "bob")
	r.push("sos", mcptt.Emergency)
	wantEmergencyIn(r, fire)
	r.take(r.Lose(r.clock, fire))
	wantEmergencyIn(r, ops)

	// A press for a group stays there, until the user selects another and presses again.
	r = newRig(t, 2, true)
	r.take(r.Lose(r.clock, ops))
	r.push("sos", mcptt.Emergency)
	r.take(r.Select(r.clock, fire))
	if g, _ := r.lastPress(); g != NoGroup {
		t.Errorf("selecting moved the press to group %d", g)
	}
	r.push("key", mcptt.Emergency)
	wantEmergencyIn(r, fire)
}

func TestSelectingTakesAReleasedRequestOutOfTheQueue(t *testing.T) {
	for _, selectsFirst := range []bool{true, false} {
		r := newRig(t, 2, true)
		r.push("ptt", mcptt.Normal)
		_, press := r.lastPress()
		isWithdrawn := func() bool {
			return slices.ContainsFunc(r.lines, func(sent Sent) bool {
				return sent.To == ops && sent.Release != nil && *sent.Release == gateway.Release{Input: press.Input, Withdraw: true}
			})
		}
		steps := []func() Output{
			func() Output { return r.Release(r.clock, "ptt") },
			func() Output { return r.Select(r.clock, fire) },
		}
		if selectsFirst {
			slices.Reverse(steps)
		}
		for i, step := range steps {
			if r.take(step()); isWithdrawn() != (i == 1) {
				t.Errorf("selecting first is %v, and after step %d withdrawn is %v", selectsFirst, i, isWithdrawn())
			}
		}
	}
}

func TestAnotherGroupIsNamedAgainAfterTheUsersOwnTalk(t *testing.T) {
	r := newRig(t, 2, true)
	for range 2 {
		r.say(talk{group: fire}, 0, time.Second)
		r.wait(3 * time.Second)
		r.wantTones(fire)
		r.wantPress(mcptt.Normal, ops, "")
	}
}

func TestAMissedEmergencyOutlastsMissedRoutineTalk(t *testing.T) {
	r := newRig(t, 2, true)
	r.take(r.SetDevices(r.clock, Devices{Deaf: true}))
	emergency := r.say(talk{group: fire, urgency: mcptt.Emergency}, 0, time.Second)
	for range 50 {
		r.say(talk{group: ops}, 0, 300*ms)
		r.wait(time.Second)
	}
	r.wantUnheard(emergency)
}

func TestAGroupThatIsCutOffSoundsAsOneThatIsGone(t *testing.T) {
	r := newRig(t, 2, true)
	for range 3 {
		r.line(fire, gateway.Line{Hello: &gateway.Hello{Problem: "the server does not answer"}})
		r.wait(time.Second)
	}
	r.wantTones(fire, tone.Gone)
	r.line(fire, gateway.Line{Hello: &gateway.Hello{}})
	r.wait(time.Second)
	r.wantTones(fire)
}

func TestARingOrARecordingInOneGroupMakesTheUserBusyInTheOthers(t *testing.T) {
	r, told := newRig(t, 2, true), map[Group]gateway.Sound{}
	r.onLine = func(sent Sent) {
		if sent.Sound != nil {
			told[sent.To] = *sent.Sound
		}
	}
	if r.line(fire, gateway.Line{Audience: &gateway.Audience{Caller: "bob"}}); !told[ops].Engaged || told[fire].Engaged || r.Called() != fire {
		t.Errorf("during the ring, the daemons were told %v", told)
	}
	r.take(r.Select(r.clock, fire))
	routine := r.say(talk{group: ops}, 0, time.Second)
	r.wait(2 * time.Second)
	r.wantWhole(routine)
	r.wantPress(mcptt.Normal, fire, "")
	r.line(fire, audienceLine(""))

	for _, urgency := range []mcptt.CallType{mcptt.Normal, mcptt.Emergency} {
		r.line(ops, gateway.Line{Frame: &gateway.Frame{Own: true, Talker: gateway.Talker{CallType: urgency}}})
		if got := told[fire]; !got.Elsewhere.Pressed || got.Engaged != (urgency == mcptt.Emergency) || told[ops].Engaged {
			t.Errorf("during %v talk, the daemons were told %v", urgency, told)
		}
		if r.line(ops, gateway.Line{End: &gateway.End{Own: true}}); told[fire].Elsewhere.Pressed || told[fire].Engaged {
			t.Errorf("after %v talk, the daemons were told %v", urgency, told)
		}
	}
}

func TestAnAlertSoundsWhileItsDaemonIsGoneAndGoesBackWithItsAnswer(t *testing.T) {
	r, alert := newRig(t, 2, true), callctl.KeptAlert{User: "bob", ID: 7}
	r.line(fire, gateway.Line{Listed: &alert})
	r.take(r.Lose(r.clock, fire))
	r.wait(2*callctl.TFE2 + 2*time.Second)
	r.wantTones(fire, tone.Gone, tone.Emergency, tone.Emergency)

	for _, c := range []struct {
		action callctl.Action
		want   error
	}{{callctl.CancelAlert, callctl.ErrNoAlert}, {callctl.AckAlerts, ErrNotTold}} {
		if err := r.AnswerAlerts(fire, callctl.Command{Action: c.action}); !errors.Is(err, c.want) {
			t.Errorf("%v gave %v, want %v", c.action, err, c.want)
		}
	}
	r.wait(time.Minute)
	r.wantTones()

	r.lines, alert.Acknowledged = nil, true
	r.line(fire, gateway.Line{Hello: &gateway.Hello{}})
	if !slices.ContainsFunc(r.lines, func(sent Sent) bool { return sent.To == fire && sent.Restore != nil && *sent.Restore == alert }) {
		t.Errorf("the daemon got %+v", r.lines)
	}
	if r.line(fire, gateway.Line{Listed: &callctl.KeptAlert{User: "bob", Closed: true}}); len(r.Alerts(fire)) > 0 {
		t.Errorf("after the cancel, the alerts are %v", r.Alerts(fire))
	}
}
