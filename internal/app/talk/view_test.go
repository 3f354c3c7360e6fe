package talk

import (
	"fmt"
	"regexp"
	"strings"
	"testing"

	tea "charm.land/bubbletea/v2"
	"charm.land/lipgloss/v2"

	"mcpttd/internal/callctl"
	"mcpttd/internal/floorctl"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/terminal"
	"mcpttd/internal/terminal/event"
)

var colours = regexp.MustCompile(`\x1b\[[0-9;]*m`)

func TestEveryPageFitsEverySizeAndShowsNamesAsText(t *testing.T) {
	const evil = "\x1b]0;pwned\a\x1b[2J\r\n漢字"
	long := mcptt.UserID(strings.Repeat(evil, 12))
	r := newRig(t, here(long), terminal.Member{User: evil})
	r.status.State, r.status.Talker, r.status.Group = floorctl.Queued, long, evil
	r.status.Bursts = []terminal.Burst{{Number: 1, Talker: event.Talker{User: long}}}
	r.send(event.Record{Event: event.VoiceStart{Talker: event.Talker{User: evil}}})
	r.send(event.Record{Event: event.HeardBy{Users: []mcptt.UserID{evil}}})
	for range 2 {
		for _, key := range []rune{'p', 'b', 'w', '?', tea.KeyEscape} {
			r.key(key)
			for _, width := range []int{0, 1, 4, 9, 20, 40, 71, 72, 80, 200} {
				for _, height := range []int{0, 1, 2, 5, 12, 19, 20, 60} {
					r.send(tea.WindowSizeMsg{Width: width, Height: height})
					screen := r.screen()
					if screen != "" && (lipgloss.Width(screen) > width || lipgloss.Height(screen) != height) {
						t.Errorf("page %q at %dx%d is %dx%d", key, width, height, lipgloss.Width(screen), lipgloss.Height(screen))
					}
					if strings.ContainsAny(colours.ReplaceAllString(screen, ""), "\x1b\a\r") {
						t.Fatalf("page %q at %dx%d: a control code got through", key, width, height)
					}
				}
			}
		}
		r.status.Health.Faults = []event.Fault{{Message: strings.Repeat(evil, 30)}}
		r.status.Alerts, r.status.Calls = []callctl.InEmergency{{User: evil}}, []callctl.Call{{User: evil}}
	}
}

func TestAdviceIsWrappedAndNeverCut(t *testing.T) {
	const advice = "one-way link: the node at 10.9.0.2 has the key but does not answer this node's challenge in time, " +
		"so it cannot be heard; check its firewall, or give each its own name with --user and a key with --key"
	r := newRig(t)
	r.status.Health.Faults = []event.Fault{{Message: "first " + advice}}
	r.status.Health.Warnings = []event.Warning{{Message: "second " + advice}, {Message: "third " + advice + " at last"}}
	r.shows("FAULT first "+advice, "CHECK second "+advice, "CHECK third "+advice)

	r.width, r.height = 40, 12
	r.shows("FAULT first", "press w to read the rest")
	r.key('w')
	r.shows("first "+advice, "more below")
	r.key(tea.KeyPgDown)
	r.key(tea.KeyPgDown)
	r.shows("--user", "--key at last")
}

func TestTalkingLooksLikeWhatIsKnown(t *testing.T) {
	deaf, silent, muted := terminal.Member{User: "dave", Present: true}, terminal.Member{User: "erin"}, here("fred")
	muted.Muted = true
	for _, test := range []struct {
		warning string
		members []terminal.Member
		want    string
	}{
		{"alone", nil, "NOBODY IS HERE TO HEAR YOU"},
		{"unheard", []terminal.Member{deaf}, "NOBODY HEARS YOU"},
		{"", nil, "YOU ARE TALKING, maybe to nobody"},
		{"", []terminal.Member{muted}, "YOU ARE TALKING, maybe to nobody"},
		{"unheard", []terminal.Member{deaf, silent}, "YOU ARE TALKING, maybe to nobody"},
		{"unheard", []terminal.Member{here("bob"), here("carol"), deaf, silent, muted}, "YOU ARE TALKING to 2 members"},
	} {
		r := newRig(t, test.members...)
		r.status.State, r.status.Health.Warnings = floorctl.HasPermission, []event.Warning{{Code: test.warning}}
		r.shows(test.want)
	}
}

func TestOldEvidenceIsNoEvidence(t *testing.T) {
	r := newRig(t, here("bob"))
	r.send(event.Record{Event: event.HeardBy{Users: []mcptt.UserID{"bob"}}})
	r.shows("You were heard by bob")
	r.send(event.Record{Event: event.PTT{Action: event.Press}})
	r.hides("You were heard")
	r.status.State, r.status.Health.Faults = floorctl.HasPermission, []event.Fault{{Code: "network"}}
	r.shows("maybe to nobody", "bob unknown")
	r.status.State = floorctl.Silence
	r.shows("NETWORK FAULT")
	r.hides("The floor is free")
}

func TestALargeRosterShowsTroubleFirst(t *testing.T) {
	r := newRig(t)
	var heard event.HeardBy
	for i := range 247 {
		r.status.Members = append(r.status.Members, here(mcptt.UserID(fmt.Sprintf("member%03d", i))))
		heard.Users = append(heard.Users, r.status.Members[i].User)
	}
	wide := mcptt.UserID(strings.Repeat("田中", 15))
	r.status.Members = append(r.status.Members,
		terminal.Member{User: "zoe", Present: true}, terminal.Member{User: wide, Present: true, HearsMe: true, Loss: 0.3})
	r.status.Health.Warnings = []event.Warning{{Code: "unheard", Message: "you are not heard by zoe"}}
	heard.Missed = []mcptt.UserID{"zoe"}
	r.send(event.Record{Event: heard})
	for _, size := range []tea.WindowSizeMsg{{Width: 80, Height: 24}, {Width: 40, Height: 12}} {
		r.send(size)
		r.shows("heard by 247 of 248", "249 here", "zoe does not hear you", "more: press p")
	}
	r.key('p')
	for range 40 {
		r.key(tea.KeyPgDown)
	}
	r.shows("> 田中", "poor, 30% lost")
}

func TestATalkerIsNeverANumber(t *testing.T) {
	r := newRig(t, terminal.Member{SSRC: 0xc1b52588})
	r.status.State, r.status.Talker = floorctl.HasNoPermission, "0xc1b52588"
	r.send(event.Record{Event: event.VoiceStart{Talker: event.Talker{SSRC: 0xc1b52588}}})
	r.shows("an unnamed member is talking")
	r.hides("0x")
	r.status.Members[0].User = "bob"
	r.shows("bob is talking", "hearing bob")
}

func TestNoPageHidesAnAlert(t *testing.T) {
	r := newRig(t)
	r.key('?')
	r.status.Alerts = []callctl.InEmergency{{User: "bob"}}
	r.send(event.Record{Event: event.Alert{Alert: callctl.Alert{User: "bob", State: callctl.Raised}}})
	r.shows("ALERT bob is in an emergency. Press a to acknowledge.")
}

func TestAnAnsweredPrivateCallShowsAtOnce(t *testing.T) {
	r := newRig(t, here("bob"))
	r.status.State, r.status.Audience = floorctl.HasNoPermission, "bob"
	r.shows("Private call with bob", "The group does not hear you")
}
