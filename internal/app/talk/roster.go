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
	"mcpttd/internal/rtpmedia/presence"
	"mcpttd/internal/terminal"
	"mcpttd/internal/terminal/event"
)

// link is how well a member is reached, in the order that the roster shows them.
type link int

const (
	deafLink link = iota
	mutedLink
	poorLink
	fairLink
	goodLink
	unreportedLink
)

func linkOf(member terminal.Member) link {
	switch {
	case !member.Present:
		return unreportedLink
	case !member.HearsMe:
		return deafLink
	case member.Muted:
		return mutedLink
	case member.Loss >= presence.PoorLoss:
		return poorLink
	case member.Loss >= presence.NoticeableLoss:
		return fairLink
	default:
		return goodLink
	}
}

// warns reports whether a warning stands. The daemon gives one only on evidence: no
// reports could also mean that this node has just started, or keeps radio silence.
func (m *model) warns(code presence.Code) bool {
	return slices.ContainsFunc(m.status.Health.Warnings, func(w event.Warning) bool { return w.Code == string(code) })
}

func (m *model) describeLink(member terminal.Member) (lipgloss.Style, string) {
	if m.hasNetworkFault() {
		return faint, "unknown"
	}
	switch linkOf(member) {
	case deafLink:
		if m.warns(presence.Unheard) {
			return alarm, "does not hear you"
		}
		return waiting, "has not heard you"
	case mutedLink:
		return waiting, "muted"
	case poorLink:
		return alarm, fmt.Sprintf("poor, %.0f%% lost", 100*member.Loss)
	case fairLink:
		return waiting, fmt.Sprintf("fair, %.0f%% lost", 100*member.Loss)
	case goodLink:
		return plain, "good"
	default:
		return faint, "no reports"
	}
}

func (m *model) countMembers(links ...link) (count int) {
	for _, member := range m.status.Members {
		if slices.Contains(links, linkOf(member)) {
			count++
		}
	}
	return count
}

func nameOf(member terminal.Member) string { return cmp.Or(member.User, unnamed).Name() }

func (m *model) membersByName() []terminal.Member {
	return slices.SortedFunc(slices.Values(m.status.Members), func(a, b terminal.Member) int {
		return cmp.Or(cmp.Compare(strings.ToLower(nameOf(a)), strings.ToLower(nameOf(b))), cmp.Compare(a.SSRC, b.SSRC))
	})
}

// roster gives each member one line, with trouble first, since there may not be room for all.
func (m *model) roster(width, rows int) []string {
	members := m.membersByName()
	slices.SortStableFunc(members, func(a, b terminal.Member) int { return cmp.Compare(linkOf(a), linkOf(b)) })
	title := fmt.Sprintf("Members: %d here", len(members)-m.countMembers(unreportedLink))
	switch {
	case m.oldDaemon():
		title = "Members heard"
	case len(members) == 0:
		title = "Members: none heard"
	}
	lines := wrap(strong, width, title)
	for i, member := range members {
		if len(lines) >= rows-1 && i == 0 && len(members) > 1 {
			return append(lines, faint.Render("Press p to list them"))
		}
		if len(lines) >= rows-1 && i < len(members)-1 {
			return append(lines, faint.Render(fmt.Sprintf("and %d more: press p", len(members)-i)))
		}
		style, note := m.describeLink(member)
		if m.oldDaemon() {
			style, note = plain, ago(member.LastHeard.Duration())
		}
		lines = append(lines, spread(style, width, shorten(nameOf(member), width-len(note)-2), note)...)
	}
	return lines
}

func (m *model) memberItems(width int) []item {
	if len(m.status.Members) == 0 {
		return textItems(wrap(plain, width, "No other member has been heard."))
	}
	var items []item
	for _, member := range m.membersByName() {
		style, note := m.describeLink(member)
		if !member.Present {
			note += ", heard " + ago(member.LastHeard.Duration())
		} else if member.RoundTrip > 0 {
			note += fmt.Sprintf(", %.0f ms", max(1, member.RoundTrip))
		}
		it := item{lines: spread(style, width, nameOf(member), note)}
		if member.User != "" {
			it.id, it.choose = member.User, func() tea.Cmd { return m.callPrivately(member.User) }
		}
		items = append(items, it)
	}
	return items
}

func (m *model) callPrivately(peer mcptt.UserID) tea.Cmd {
	m.page, m.dialling = page{}, true
	return func() tea.Msg { return m.dial(peer) }
}

// heardLines is the outcome of the user's last burst. Brief gives counts in place of long lists of names.
func (m *model) heardLines(width int, brief bool) []string {
	h := m.heardBy
	if h == nil {
		return nil
	}
	style := good
	switch {
	case len(h.Users) == 0 && !h.Uncertain:
		style = alarm
	case len(h.Users) == 0, len(h.Missed) > 0:
		style = waiting
	}
	lines := wrap(style, width, "You were "+event.Describe(*h))
	if len(h.Users) == 0 {
		lines = wrap(style, width, sentence(event.Describe(*h)))
	}
	if brief && len(lines) > 2 {
		total := len(h.Users) + len(h.Missed) + len(h.Unknown)
		return wrap(style, width, fmt.Sprintf("You were heard by %d of %d; press w for names", len(h.Users), total))
	}
	return lines
}

func ago(d time.Duration) string {
	switch {
	case d < time.Second:
		return "now"
	case d < time.Minute:
		return fmt.Sprintf("%d s ago", int(d.Seconds()))
	case d < time.Hour:
		return fmt.Sprintf("%d min ago", int(d.Minutes()))
	default:
		return fmt.Sprintf("%d h ago", int(d.Hours()))
	}
}
