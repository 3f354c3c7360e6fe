package talk

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	tea "charm.land/bubbletea/v2"
	"charm.land/lipgloss/v2"

	"mcpttd/internal/mcptt"
	"mcpttd/internal/terminal/event"
)

const (
	memberWidth = 26
	// Below these sizes the screen leaves out the member list, and the box.
	twoColumnWidth = 64
	boxHeight      = 14
	meterFloor     = -60.0 // dBFS
)

// Colour only adds to what the words say, so nothing is lost without it.
var (
	plain   = lipgloss.NewStyle()
	strong  = plain.Bold(true)
	faint   = plain.Faint(true)
	good    = strong.Foreground(lipgloss.Green)
	hearing = strong.Foreground(lipgloss.Cyan)
	waiting = strong.Foreground(lipgloss.Yellow)
	alarm   = strong.Foreground(lipgloss.Red)
)

// View implements tea.Model.
func (m *model) View() tea.View {
	view := tea.NewView(m.screen())
	view.AltScreen, view.ReportFocus = true, true
	view.KeyboardEnhancements.ReportEventTypes = true
	return view
}

func (m *model) screen() string {
	if m.width < 4 || m.height < 2 {
		return ""
	}
	top := slices.Concat([]string{m.header()}, m.bannerLines(), []string{m.meters()}, m.alertsAndCalls(), m.faults())
	bottom := m.keyLines()
	lines := slices.Concat(top, m.lists(m.height-len(top)-len(bottom)))
	lines = append(lines[:max(0, min(len(lines), m.height-len(bottom)))], bottom...)
	for i, line := range lines {
		lines[i] = plain.MaxWidth(m.width).Render(line)
	}
	return strings.Join(lines[:min(len(lines), m.height)], "\n")
}

// fit makes text from anywhere safe to show, and exactly as wide as asked.
func fit(style lipgloss.Style, width int, text string) string {
	if width < 1 {
		return ""
	}
	text = mcptt.Printable(text)
	if lipgloss.Width(text) > width {
		text = plain.MaxWidth(max(width-1, 1)).Render(text) + "…"
	}
	return style.Render(text) + strings.Repeat(" ", max(0, width-lipgloss.Width(text)))
}

func (m *model) header() string {
	s := m.status
	route := "on " + cmp.Or(s.Interface, "no network")
	if s.Server != nil {
		route = "through " + s.Server.Address
	}
	text := fmt.Sprintf(" mcpttd   %s   group %s   %s", s.User.Name(), s.Group, route)
	if s.Key != "" {
		text += "   encrypted"
	}
	return fit(strong, m.width, text)
}

func (m *model) bannerLines() []string {
	b := m.banner()
	if time.Since(m.noticeAt) < noticeTime && m.notice != "" {
		b.detail = m.notice
	}
	if m.height < boxHeight {
		return []string{fit(b.style, m.width, " "+b.headline), fit(plain, m.width, " "+b.detail)}
	}
	inner := m.width - 4
	centred := func(style lipgloss.Style, text string) string {
		return fit(style, inner, strings.Repeat(" ", max(0, inner-lipgloss.Width(mcptt.Printable(text)))/2)+text)
	}
	box := plain.Border(lipgloss.RoundedBorder()).BorderForeground(b.style.GetForeground()).Padding(0, 1)
	return strings.Split(box.Render(strings.Join([]string{"", centred(b.style, b.headline), centred(plain, b.detail), ""}, "\n")), "\n")
}

func (m *model) meters() string {
	cells := max(0, (m.width-20)/2)
	meter := func(level float64) string {
		lit := min(cells, max(0, int(float64(cells)*(1-level/meterFloor))))
		return good.Render(strings.Repeat("█", lit)) + faint.Render(strings.Repeat("·", cells-lit))
	}
	return " Mic " + meter(m.status.Levels.Microphone) + "   Speaker " + meter(m.status.Levels.Speaker)
}

func (m *model) alertsAndCalls() []string {
	var lines []string
	add := func(style lipgloss.Style, label, text, keys string) {
		lines = append(lines, style.Render(label)+fit(style, m.width-len(label)-len(keys), text)+faint.Render(keys))
	}
	for _, alert := range m.status.Alerts {
		keys := " a acknowledge "
		if alert.User == m.status.User {
			keys = " o over "
		} else if len(alert.SeenBy) > 0 {
			keys = " m dismiss "
		}
		add(alarm, " ALERT  ", event.DescribeEmergency(alert), keys)
	}
	for _, call := range m.status.Calls {
		switch {
		case m.status.Server != nil:
			add(plain, " CALL   ", event.DescribeCall(call), "")
		case call.Type == mcptt.Normal:
			add(plain, " CALL   ", event.DescribeCall(call), " x end ")
		default:
			add(alarm, " CALL   ", event.DescribeCall(call), " d downgrade  x end ")
		}
	}
	return lines
}

func (m *model) faults() []string {
	var lines []string
	for _, fault := range m.status.Health.Faults {
		wrapped := strings.Split(lipgloss.Wrap(mcptt.Printable(fault.Message), max(m.width-10, 1), ""), "\n")
		for i, line := range wrapped[:min(len(wrapped), 2)] {
			if i == 1 && len(wrapped) > 2 {
				line += "…"
			}
			lines = append(lines, alarm.Render([]string{" FAULT  ", "        "}[i])+line)
		}
	}
	return lines
}

// lists fills the rows that are left with the members and the activity.
func (m *model) lists(rows int) []string {
	left := 0
	if m.width >= twoColumnWidth {
		left = memberWidth
	}
	lines := []string{"", fit(strong, left, " Members heard") + fit(strong, m.width-left, " Activity")}
	room := max(0, rows-len(lines)-1)
	activity := m.activity[max(0, len(m.activity)-room):]
	for i := range room {
		line := fit(plain, left, m.memberLine(i, room))
		if i < len(activity) {
			line += faint.Render(activity[i].Time.Local().Format(" 15:04:05 ")) + fit(plain, m.width-left-10, event.Describe(activity[i].Event))
		}
		lines = append(lines, line)
	}
	return append(lines, "")[:max(0, rows)]
}

func (m *model) memberLine(row, rows int) string {
	members := m.status.Members
	switch {
	case len(members) == 0 && row == 0:
		return " none yet"
	case row >= len(members):
		return ""
	case row == rows-1 && len(members) > rows:
		return fmt.Sprintf(" and %d more", len(members)-row)
	default:
		return " " + fit(plain, memberWidth-9, members[row].Label()) + fmt.Sprintf("%6s", age(members[row].LastHeard.Duration()))
	}
}

func age(d time.Duration) string {
	switch {
	case d < time.Second:
		return "now"
	case d < time.Minute:
		return fmt.Sprintf("%d s", int(d.Seconds()))
	case d < time.Hour:
		return fmt.Sprintf("%d m", int(d.Minutes()))
	default:
		return fmt.Sprintf("%d h", int(d.Hours()))
	}
}

func (m *model) keyLines() []string {
	key := func(name, does string) string { return " " + strong.Render(name) + " " + does + " " }
	mode := "toggle: press to talk, again to stop"
	if m.holdToTalk {
		mode = "hold to talk"
	}
	return []string{
		key("Space", mode) + key("e", "emergency") + key("i", "imminent peril"),
		key("q", "quit") + key("c", "cancel request") + key("r", "replay") + key("s", "SOS alert"),
	}
}
