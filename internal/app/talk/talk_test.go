package talk

import (
	"regexp"
	"strings"
	"testing"
	"time"

	tea "charm.land/bubbletea/v2"
	"charm.land/lipgloss/v2"

	"mcpttd/internal/callctl"
	"mcpttd/internal/floorctl"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/terminal"
	"mcpttd/internal/terminal/event"
)

func TestTheScreenFitsEverySizeAndShowsNamesAsText(t *testing.T) {
	const evil = "\x1b]0;pwned\a\x1b[2J\r\n漢字"
	m := &model{}
	m.status.State, m.status.Talker, m.status.Group = floorctl.Queued, mcptt.UserID(strings.Repeat(evil, 12)), evil
	m.status.Health.Faults = []event.Fault{{Message: strings.Repeat(evil, 30)}}
	m.status.Alerts, m.status.Calls = []callctl.InEmergency{{User: evil}}, []callctl.Call{{User: evil}}
	for range 40 {
		m.status.Members = append(m.status.Members, terminal.Member{User: evil})
		m.Update(event.Record{Event: event.VoiceStart{Talker: event.Talker{User: evil}}})
	}
	colours := regexp.MustCompile(`\x1b\[[0-9;]*m`)
	for _, width := range []int{0, 1, 4, 9, 20, 63, 64, 80, 200} {
		for _, height := range []int{0, 1, 2, 5, 13, 14, 24, 60} {
			m.Update(tea.WindowSizeMsg{Width: width, Height: height})
			screen := m.screen()
			if screen != "" && (lipgloss.Width(screen) > width || lipgloss.Height(screen) != height) {
				t.Errorf("at %dx%d the screen is %dx%d", width, height, lipgloss.Width(screen), lipgloss.Height(screen))
			}
			if strings.ContainsAny(colours.ReplaceAllString(screen, ""), "\x1b\a\r") {
				t.Fatalf("at %dx%d a control code got through", width, height)
			}
		}
	}
}

func TestHoldToTalk(t *testing.T) {
	actions := make(chan action, maxActions)
	m := &model{actions: actions}
	m.Update(tea.KeyboardEnhancementsMsg{Flags: 3})
	down, up := tea.KeyPressMsg{Code: tea.KeySpace}, tea.KeyReleaseMsg{Code: tea.KeySpace}
	for i, step := range []struct {
		message  tea.Msg
		pressed  bool
		requests int
	}{
		{down, true, 1},
		{down, true, 1}, // auto-repeat
		{up, false, 2},
		{down, true, 3},
		{event.Record{Event: event.FloorLost{Reason: floorctl.TalkLimit}}, false, 4},
		{down, false, 4}, // still held after the limit
		{up, false, 5},
		{down, true, 6},
		{tea.BlurMsg{}, false, 7},
	} {
		if m.Update(step.message); m.pressed != step.pressed || len(actions) != step.requests {
			t.Errorf("step %d: pressed is %v after %d requests", i, m.pressed, len(actions))
		}
	}
}

func TestTheToggleIgnoresAutoRepeat(t *testing.T) {
	for name, test := range map[string]struct {
		keys []time.Duration // in milliseconds
		want int
	}{
		"two taps":       {[]time.Duration{0, 2000}, 2},
		"two quick taps": {[]time.Duration{0, 300}, 2},
		"held":           {[]time.Duration{0, 660, 700, 740, 780}, 1},
		"held, then tap": {[]time.Duration{0, 250, 280, 310, 600}, 2},
	} {
		var tg toggle
		start, flips := time.Unix(1, 0), 0
		for i, ms := range test.keys {
			at := start.Add(ms * time.Millisecond)
			counts, later := tg.key(at, mcptt.Normal)
			if i+1 < len(test.keys) && (test.keys[i+1]-ms)*time.Millisecond < repeatGap {
				later = nil // The next key comes first, and confirms would refuse.
			}
			if counts || (later != nil && tg.confirms(settled{at: at})) {
				flips++
			}
		}
		if flips != test.want {
			t.Errorf("%s: %d flips, want %d", name, flips, test.want)
		}
	}
}

func TestQuittingDuringOnesOwnAlertAsksFirst(t *testing.T) {
	m := &model{}
	m.status.Alerts = []callctl.InEmergency{{User: "me", Own: true}}
	q := tea.KeyPressMsg{Code: 'q'}
	for range 2 { // the second is auto-repeat
		if _, quit := m.Update(q); quit != nil || !strings.Contains(m.notice, "q again") {
			t.Fatalf("it quit, or said only %q", m.notice)
		}
	}
	m.quitAt = m.quitAt.Add(-time.Second)
	if _, quit := m.Update(q); quit == nil {
		t.Error("it did not quit when asked again")
	}
}
