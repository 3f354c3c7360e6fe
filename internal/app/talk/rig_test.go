package talk

import (
	"strings"
	"testing"
	"time"

	tea "charm.land/bubbletea/v2"

	"mcpttd/internal/mcptt"
	"mcpttd/internal/terminal"
	"mcpttd/internal/terminal/event"
)

// rig plays the parts of the terminal and the daemon. A test that waits runs it under synctest.
type rig struct {
	*model
	t       *testing.T
	queue   chan action
	results chan tea.Msg
	called  []mcptt.UserID
	hasQuit bool
}

func newRig(t *testing.T, members ...terminal.Member) *rig {
	r := &rig{t: t, queue: make(chan action, maxActions), results: make(chan tea.Msg, 16)}
	r.model = &model{input: "keys", actions: r.queue, width: 80, height: 24}
	r.dial = func(peer mcptt.UserID) tea.Msg { return peer }
	r.status.User, r.status.Group, r.status.Volume = "alice", "ops", 100
	r.status.Members, r.status.Health.Warnings = members, []event.Warning{}
	return r
}

func here(user mcptt.UserID) terminal.Member {
	return terminal.Member{User: user, Present: true, HearsMe: true}
}

func (r *rig) send(message tea.Msg) {
	switch message := message.(type) {
	case tea.QuitMsg:
		r.hasQuit = true
	case mcptt.UserID:
		r.called = append(r.called, message)
	default:
		if _, command := r.Update(message); command != nil {
			go func() { r.results <- command() }()
		}
	}
}

func (r *rig) key(code rune) { r.send(tea.KeyPressMsg{Code: code}) }

func (r *rig) wait(d time.Duration) {
	for end := time.After(d); ; {
		select {
		case message := <-r.results:
			r.send(message)
		case <-end:
			return
		}
	}
}

// tap is a key that nothing could take for auto-repeat.
func (r *rig) tap(code rune) {
	r.key(code)
	r.wait(2 * time.Second)
}

// reply answers every action, from a daemon that has this screen's input down or not. It returns how many there were.
func (r *rig) reply(held bool) (count int) {
	status := r.status
	if status.Held = nil; held {
		status.Held = []string{r.input}
	}
	for r.send(status); len(r.queue) > 0; count++ {
		<-r.queue
		r.send(answer{status: status})
	}
	return count
}

// text is the screen's words, without colours or line breaks.
func (r *rig) text() string {
	return strings.Join(strings.Fields(strings.ReplaceAll(colours.ReplaceAllString(r.screen(), ""), "│", "")), " ")
}

func (r *rig) shows(texts ...string) {
	r.t.Helper()
	for _, text := range texts {
		if !strings.Contains(r.text(), text) {
			r.t.Errorf("%q is not on the screen:\n%s", text, r.screen())
		}
	}
}

func (r *rig) hides(text string) {
	r.t.Helper()
	if strings.Contains(r.text(), text) {
		r.t.Errorf("%q is on the screen:\n%s", text, r.screen())
	}
}
