package talk

import (
	"context"
	"errors"
	"slices"
	"time"

	tea "charm.land/bubbletea/v2"

	"mcpttd/internal/app/control"
	"mcpttd/internal/callctl"
	"mcpttd/internal/daemon"
	"mcpttd/internal/floorctl"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/terminal/event"
)

const (
	maxActivity = 200
	// noticeTime is how long a denial or a refusal stays under the banner.
	noticeTime = 4 * time.Second
)

// talkKeys are the keys that work as PTT.
var talkKeys = map[rune]mcptt.CallType{tea.KeySpace: mcptt.Normal, 'e': mcptt.Emergency, 'i': mcptt.ImminentPeril}

type model struct {
	input   string
	actions chan<- action

	width, height    int
	status           daemon.Status
	activity         []event.Record
	notice           string
	noticeAt, quitAt time.Time
	err              error

	// holdToTalk is set if the terminal reports key releases.
	holdToTalk bool
	keysDown   []rune
	toggle     toggle
	// pressed is this screen's PTT; asked stays set while its request is queued.
	pressed, asked bool
	urgency        mcptt.CallType
}

// Init implements tea.Model.
func (m *model) Init() tea.Cmd { return nil }

// Update implements tea.Model.
func (m *model) Update(message tea.Msg) (tea.Model, tea.Cmd) {
	switch msg := message.(type) {
	case tea.WindowSizeMsg:
		m.width, m.height = msg.Width, msg.Height
	case tea.KeyboardEnhancementsMsg:
		m.holdToTalk = msg.SupportsEventTypes()
	case tea.KeyPressMsg:
		return m, m.keyDown(msg)
	case tea.KeyReleaseMsg:
		m.keyUp(msg.Code)
	case tea.BlurMsg:
		// The release will go to another window.
		for _, key := range slices.Clone(m.keysDown) {
			m.keyUp(key)
		}
	case settled:
		if m.toggle.confirms(msg) {
			m.flip(msg.urgency)
		}
	case daemon.Status:
		m.status = msg
	case event.Record:
		m.follow(msg)
	case refusal:
		m.tell(msg.Error())
	case gone:
		if !errors.Is(msg.error, context.Canceled) {
			m.err = msg.error
		}
		return m, tea.Quit
	}
	return m, nil
}

func (m *model) keyDown(key tea.KeyPressMsg) tea.Cmd {
	if key.String() == "ctrl+c" || key.Code == 'q' && key.Mod&(tea.ModCtrl|tea.ModAlt) == 0 {
		return m.quit()
	}
	if key.Mod&(tea.ModCtrl|tea.ModAlt) != 0 {
		return nil
	}
	if urgency, isTalkKey := talkKeys[key.Code]; isTalkKey {
		return m.talkKey(key.Code, urgency)
	}
	if action, isCallKey := callKeys[key.Code]; isCallKey {
		m.do(func(ctx context.Context, c *control.Client) (daemon.Status, error) {
			return c.Call(ctx, callctl.Command{Action: action})
		})
	}
	switch key.Code {
	case 'm':
		m.dismissAcknowledged()
	case 'c':
		m.release()
		m.do(func(ctx context.Context, c *control.Client) (daemon.Status, error) { return c.Cancel(ctx) })
	case 'r':
		m.do(func(ctx context.Context, c *control.Client) (daemon.Status, error) { return c.Replay(ctx) })
	}
	return nil
}

// quit asks first if that would silence the user's own alert. A key that is held down is not an answer.
func (m *model) quit() tea.Cmd {
	asked := time.Since(m.quitAt)
	m.quitAt = time.Now()
	if len(m.status.Alerts) == 0 || !m.status.Alerts[0].Own || repeatGap < asked && asked < noticeTime {
		return tea.Quit
	}
	m.tell("Your alert is on. Press o to end it, or q again to quit all the same")
	return nil
}

// dismissAcknowledged spares an alert that has come in since the user last looked.
func (m *model) dismissAcknowledged() {
	for _, alert := range m.status.Alerts {
		if !alert.Own && len(alert.SeenBy) > 0 {
			m.do(func(ctx context.Context, c *control.Client) (daemon.Status, error) {
				return c.Call(ctx, callctl.Command{Action: callctl.DismissAlerts, Peer: alert.User})
			})
		}
	}
}

// callKeys has a key to raise an alert and another to cancel it, so that a key
// held down in a panic cannot undo one.
var callKeys = map[rune]callctl.Action{
	's': callctl.RaiseAlert, 'o': callctl.CancelAlert, 'a': callctl.AckAlerts,
	'y': callctl.Accept, 'n': callctl.Reject, 'x': callctl.End, 'd': callctl.SetType,
}

func (m *model) talkKey(key rune, urgency mcptt.CallType) tea.Cmd {
	if m.holdToTalk {
		// Some terminals send auto-repeat as plain presses.
		if !slices.Contains(m.keysDown, key) {
			m.keysDown = append(m.keysDown, key)
			m.press(urgency)
		}
		return nil
	}
	now, wait := m.toggle.key(time.Now(), urgency)
	if now {
		m.flip(urgency)
	}
	return wait
}

func (m *model) keyUp(key rune) {
	if i := slices.Index(m.keysDown, key); i >= 0 {
		if m.keysDown = slices.Delete(m.keysDown, i, i+1); len(m.keysDown) == 0 {
			m.release()
		}
	}
}

// flip is the toggle. A more urgent key raises a press rather than ending it.
func (m *model) flip(urgency mcptt.CallType) {
	if m.pressed && urgency <= m.urgency {
		m.release()
	} else {
		m.press(urgency)
	}
}

func (m *model) press(urgency mcptt.CallType) {
	m.pressed, m.asked, m.urgency, m.notice = true, true, urgency, ""
	m.do(func(ctx context.Context, c *control.Client) (daemon.Status, error) {
		return c.Press(ctx, m.input, urgency)
	})
}

func (m *model) release() {
	m.pressed = false
	m.do(func(ctx context.Context, c *control.Client) (daemon.Status, error) { return c.Release(ctx, m.input) })
}

func (m *model) do(a action) {
	select {
	case m.actions <- a:
	default:
		m.tell("the daemon is not answering")
	}
}

func (m *model) tell(notice string) { m.notice, m.noticeAt = notice, time.Now() }

func (m *model) follow(record event.Record) {
	switch e := record.Event.(type) {
	case event.Denied:
		m.pressEnded(record, e.Retrying)
	case event.FloorLost:
		m.pressEnded(record, e.Retrying)
	case event.Redirected:
		m.tell(event.Describe(e))
	case event.State:
		m.asked = m.asked && (m.pressed || e.To == floorctl.Queued || e.To == floorctl.PendingRequest)
	case event.PTT:
		// The daemon lets go by itself if the microphone is lost.
		if e.Action == event.Cancel || (e.Input == m.input && e.Action != event.Position) {
			m.pressed = e.Action == event.Press
		}
		return
	}
	if !event.IsDetail(record.Event) {
		m.activity = append(m.activity[max(0, len(m.activity)+1-maxActivity):], record)
	}
}

// pressEnded puts the toggle back up, so that the next key asks again.
func (m *model) pressEnded(record event.Record, retrying bool) {
	m.tell(event.Describe(record.Event))
	if !retrying && m.pressed {
		m.release()
	}
}
