package talk

import (
	"slices"

	tea "charm.land/bubbletea/v2"
)

// list is a kind of page that takes the place of the main one.
type list struct {
	title string
	// enter says what that key does, if the list has a cursor.
	enter string
	items func(m *model, width int) []item
}

// pageKeys are the keys that open a list, and close it again.
var pageKeys = map[rune]*list{
	'p': {"Members", "call in private", (*model).memberItems},
	'b': {"Recent bursts", "replay", (*model).burstItems},
	'w': {"Warnings", "", (*model).noticeItems},
	'?': {"Help", "", (*model).helpItems},
}

// item is one entry of a list. The cursor can rest on those that have an id.
type item struct {
	id     any
	lines  []string
	choose func() tea.Cmd
}

func textItems(lines []string) []item { return []item{{lines: lines}} }

// page is what is on show: the main page, if list is nil.
type page struct {
	list *list
	// chosen is an item's id and not its place, so that Enter cannot go to
	// another member when the list changes under the cursor.
	chosen any
	// top is the first line on show, in a list without a cursor.
	top int
}

const cursorMark, noMark = "> ", "  "

func (m *model) turnTo(key rune) {
	m.notice = ""
	if m.page.list == pageKeys[key] {
		m.page = page{}
		return
	}
	m.page = page{list: pageKeys[key]}
	m.move(0)
}

func (m *model) pageKey(key rune) tea.Cmd {
	switch key {
	case tea.KeyEscape:
		m.page, m.notice = page{}, ""
	case tea.KeyUp:
		m.move(-1)
	case tea.KeyDown:
		m.move(1)
	case tea.KeyPgUp:
		m.move(-m.listRows())
	case tea.KeyPgDown:
		m.move(m.listRows())
	case tea.KeyEnter:
		if choices, i := m.choices(); i >= 0 {
			return choices[i].choose()
		} else if m.page.chosen != nil {
			m.tell("That one is no longer in the list.")
		}
	}
	return nil
}

// choices returns the items that can be chosen, and the place of the cursor among them or -1.
func (m *model) choices() (choices []item, cursor int) {
	if m.page.list == nil || m.page.list.enter == "" {
		return nil, -1
	}
	choices = slices.DeleteFunc(m.page.list.items(m, m.textWidth()), func(it item) bool { return it.id == nil })
	return choices, slices.IndexFunc(choices, func(it item) bool { return it.id == m.page.chosen })
}

func (m *model) move(by int) {
	if choices, i := m.choices(); len(choices) > 0 {
		m.page.chosen = choices[min(max(i+by, 0), len(choices)-1)].id
	} else if m.page.list != nil && by != 0 {
		lines, _ := m.listLines()
		m.page.top = max(0, min(m.page.top+by, len(lines)-m.listRows()))
	}
}

// listLines returns the whole list, and the line of the cursor or -1.
func (m *model) listLines() (lines []string, cursor int) {
	cursor = -1
	width, unmarked := m.textWidth(), ""
	if m.page.list.enter != "" {
		width, unmarked = width-len(noMark), noMark
	}
	for _, it := range m.page.list.items(m, min(width, maxTextWidth)) {
		mark := unmarked
		if it.id != nil && it.id == m.page.chosen {
			mark, cursor = strong.Render(cursorMark), len(lines)
		}
		lines = append(lines, hang(mark, it.lines)...)
	}
	return lines, cursor
}

// listRows is the room under the list's title.
func (m *model) listRows() int { return max(1, m.height-len(m.top())-len(m.keyLines())-1) }

func (m *model) listPage() []string {
	lines, cursor := m.listLines()
	rows, top := m.listRows(), m.page.top
	if cursor >= 0 {
		top = cursor - (rows-1)/2
	}
	top = max(0, min(top, len(lines)-rows))
	more := ""
	if top+rows < len(lines) {
		more = "more below ↓"
	} else if top > 0 {
		more = "more above ↑"
	}
	title := strong.Render(m.page.list.title) + "   " + faint.Render(more)
	return append([]string{title}, fill(lines[top:], rows)...)
}
