package talk

import (
	"strings"

	"charm.land/lipgloss/v2"

	"mcpttd/internal/mcptt"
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

// wrap makes text from anywhere safe to show, and breaks it into lines. Unlike
// lipgloss.Wrap it does not break at a hyphen, which would split a flag such as --user.
func wrap(style lipgloss.Style, width int, text string) []string {
	width = max(width, 2)
	var words []string
	for word := range strings.FieldsSeq(mcptt.Printable(text)) {
		if lipgloss.Width(word) > width {
			word = lipgloss.Wrap(word, width, "")
		}
		words = append(words, strings.Fields(word)...)
	}
	lines := flow(width, " ", words)
	for i, line := range lines {
		lines[i] = style.Render(line)
	}
	return lines
}

// flow puts as many whole pieces on each line as fit.
func flow(width int, gap string, pieces []string) (lines []string) {
	for _, piece := range pieces {
		if last := len(lines) - 1; last >= 0 && lipgloss.Width(lines[last]+gap+piece) <= width {
			lines[last] += gap + piece
		} else {
			lines = append(lines, piece)
		}
	}
	return lines
}

// hang puts a label before the first line, and indents the others to match.
func hang(label string, lines []string) []string {
	hung := make([]string, len(lines))
	for i, line := range lines {
		hung[i], label = label+line, spaces(lipgloss.Width(label))
	}
	return hung
}

// spread wraps text, and puts a note at the right of its last line or under it.
func spread(style lipgloss.Style, width int, text, note string) []string {
	lines := wrap(style, width, text)
	last := len(lines) - 1
	if last < 0 || lipgloss.Width(lines[last])+2+len(note) > width {
		lines, last = append(lines, ""), last+1
	}
	lines[last] = pad(lines[last], width-len(note)) + style.Render(note)
	return lines
}

// shorten is for names alone, where one must not crowd out the words around it.
func shorten(name string, width int) string {
	if name = mcptt.Printable(name); lipgloss.Width(name) <= width {
		return name
	}
	return plain.MaxWidth(max(width-1, 1)).Render(name) + "…"
}

func pad(line string, width int) string { return line + spaces(width-lipgloss.Width(line)) }

func spaces(count int) string { return strings.Repeat(" ", max(0, count)) }

// fill returns exactly so many rows.
func fill(lines []string, rows int) []string {
	filled := make([]string, max(0, rows))
	copy(filled, lines)
	return filled
}
