package talk

import (
	"slices"
	"testing"
	"testing/synctest"
	"time"

	tea "charm.land/bubbletea/v2"

	"mcpttd/internal/callctl"
	"mcpttd/internal/floorctl"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/terminal/event"
)

// inVirtualTime runs a subtest with a new rig.
func inVirtualTime(t *testing.T, name string, test func(*rig)) {
	t.Run(name, func(t *testing.T) { synctest.Test(t, func(t *testing.T) { test(newRig(t)) }) })
}

func TestHoldToTalk(t *testing.T) {
	r := newRig(t)
	r.send(tea.KeyboardEnhancementsMsg{Flags: 3})
	down, up := tea.KeyPressMsg{Code: tea.KeySpace}, tea.KeyReleaseMsg{Code: tea.KeySpace}
	for i, step := range []struct {
		message  tea.Msg
		held     bool
		requests int
	}{
		{down, true, 1},
		{down, true, 0}, // auto-repeat
		{up, false, 1},
		{down, true, 1},
		{event.Record{Event: event.FloorLost{Reason: floorctl.TalkLimit}}, false, 1},
		{down, false, 0}, // still held after the limit
		{up, false, 1},
		{down, true, 1},
		{tea.BlurMsg{}, false, 1},
		{tea.KeyPressMsg{Code: tea.KeySpace, IsRepeat: true}, false, 0},
	} {
		r.send(step.message)
		if requests := r.reply(step.held); requests != step.requests || (r.ptt.on && !r.ptt.cutOff) != step.held {
			t.Errorf("step %d: %d requests, and %+v", i, requests, r.ptt)
		}
	}
}

func TestTheToggleIgnoresAutoRepeat(t *testing.T) {
	for name, test := range map[string]struct {
		gaps []time.Duration // in milliseconds, after the first key
		want int
	}{
		"two taps":           {[]time.Duration{2000}, 2},
		"two quick taps":     {[]time.Duration{300}, 2},
		"a double tap":       {[]time.Duration{160}, 2},
		"three taps":         {[]time.Duration{400, 400}, 3},
		"a bounce":           {[]time.Duration{40}, 1},
		"held":               {[]time.Duration{660, 40, 40, 40}, 1},
		"held, then tap":     {[]time.Duration{250, 30, 30, 290}, 2},
		"a delay of 1 s":     {[]time.Duration{1000, 40, 40}, 1},
		"6 repeats a second": {[]time.Duration{500, 167, 167, 167}, 1},
		"both":               {[]time.Duration{1030, 167, 200, 134, 167}, 1},
	} {
		inVirtualTime(t, name, func(r *rig) {
			for _, gap := range test.gaps {
				r.key(tea.KeySpace)
				r.wait(gap * time.Millisecond)
			}
			if r.tap(tea.KeySpace); len(r.queue) != test.want {
				r.t.Errorf("%d flips, want %d", len(r.queue), test.want)
			}
		})
	}
}

func TestADoubtfulStopComesBeforeTheNextKey(t *testing.T) {
	for key, on := range map[rune]bool{'c': false, 'e': true} {
		inVirtualTime(t, string(key), func(r *rig) {
			r.key(tea.KeySpace)
			r.wait(time.Second)
			r.key(tea.KeySpace)
			if r.tap(key); r.ptt.on != on {
				r.t.Errorf("the switch is %+v", r.ptt)
			}
		})
	}
}

func TestASpaceMeantAsStopNeverOpensTheMicrophone(t *testing.T) {
	for why, ending := range map[string]event.Event{
		"a more urgent talker took over": event.FloorLost{Reason: floorctl.Preempted},
		"the talk limit was reached":     event.FloorLost{Reason: floorctl.TalkLimit},
		"the queue is full":              event.Denied{Reason: floorctl.QueueFull},
		"there is no network connection": event.Denied{Reason: floorctl.NoLink},
		"The floor is free":              event.PTT{Action: event.Cancel}, // or any other end without a reason
	} {
		inVirtualTime(t, why, func(r *rig) {
			r.tap(tea.KeySpace)
			r.reply(true)
			r.hides("OFF THE AIR")
			r.send(event.Record{Event: ending})
			r.reply(false)
			r.activity = nil
			r.wait(time.Minute)
			r.shows("OFF THE AIR", why, "Press Space once to reset")
			if r.tap(tea.KeySpace); r.ptt.on {
				r.t.Fatal("the stop was a press")
			}
			if r.tap(tea.KeySpace); !r.ptt.on || r.ptt.cutOff {
				r.t.Error("the next Space was no press")
			}
		})
	}
}

func TestAnEmergencyNeedsNoReset(t *testing.T) {
	r := newRig(t)
	r.key(tea.KeySpace)
	r.reply(false)
	if r.key('e'); r.reply(true) != 1 || r.ptt.cutOff || r.ptt.urgency != mcptt.Emergency {
		t.Errorf("the switch is %+v", r.ptt)
	}
}

func TestAStatusFromBeforeThePressDoesNotEndIt(t *testing.T) {
	r := newRig(t)
	r.key(tea.KeySpace)
	r.send(r.status)
	r.hides("OFF THE AIR")
}

func TestKeysOnOtherLayouts(t *testing.T) {
	for name, test := range map[string]struct {
		key  tea.Key
		want rune
	}{
		"Russian":           {tea.Key{Code: 'у', Text: "у"}, 'e'},
		"Russian capitals":  {tea.Key{Code: 'Ы', Text: "Ы"}, 's'},
		"Russian ? (kitty)": {tea.Key{Code: '7', Text: "?", Mod: tea.ModShift}, '?'},
		"Greek (kitty)":     {tea.Key{Code: 'ε', BaseCode: 'e'}, 'e'},
		"Dvorak (kitty)":    {tea.Key{Code: 'e', BaseCode: 'd'}, 'e'},
		"French 0 (kitty)":  {tea.Key{Code: 'à', BaseCode: '0', Text: "à"}, '0'},
	} {
		if got := keyOf(test.key); got != test.want {
			t.Errorf("%s: got %q, want %q", name, got, test.want)
		}
	}
}

func TestQuittingDuringOnesOwnAlertAsksFirst(t *testing.T) {
	inVirtualTime(t, "held, then pressed", func(r *rig) {
		r.status.Alerts = []callctl.InEmergency{{User: "alice", Own: true}}
		for _, gap := range []time.Duration{1000, 40, 40, 2000} {
			r.key('q')
			r.wait(gap * time.Millisecond)
		}
		if r.shows("q again"); r.hasQuit {
			r.t.Fatal("auto-repeat was taken for an answer")
		}
		if r.tap('q'); !r.hasQuit {
			r.t.Error("it did not quit when asked again")
		}
	})
}

func TestEnterCallsOnlyTheMemberWhoWasChosen(t *testing.T) {
	inVirtualTime(t, "as others come and go", func(r *rig) {
		r.status.Members = append(r.status.Members, here("carol"), here("bob"), here("dave"))
		r.tap('p')
		r.tap(tea.KeyDown)
		r.status.Members = append(r.status.Members, here("ann"))
		r.reply(false)
		r.shows("> carol")

		everyone := r.status.Members
		r.status.Members = everyone[1:]
		r.reply(false)
		r.tap(tea.KeyEnter)
		r.shows("no longer in the list")

		r.status.Members = everyone
		if r.tap(tea.KeyEnter); !slices.Equal(r.called, []mcptt.UserID{"carol"}) {
			r.t.Errorf("it called %v", r.called)
		}
		if r.tap(tea.KeySpace); len(r.queue) > 0 {
			r.t.Error("a press went out before the call, and so to the group")
		}
	})
}

func TestASpaceAfterCancellingIsStillAStop(t *testing.T) {
	inVirtualTime(t, "c while talking", func(r *rig) {
		r.tap(tea.KeySpace)
		r.reply(true)
		r.status.State = floorctl.HasPermission
		r.tap('c')
		r.shows("OFF THE AIR", "You stopped with c")
		if r.tap(tea.KeySpace); r.ptt.on {
			r.t.Error("the stop was a press")
		}
	})
}
