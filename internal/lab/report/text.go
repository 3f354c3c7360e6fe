package report

import (
	"cmp"
	"fmt"
	"strings"

	"mcpttd/internal/lab/scenario"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/terminal/event"
)

// Beyond these the text points to the other formats.
const (
	maxStoryLines = 300
	maxLinkLines  = 30
)

type lines struct{ strings.Builder }

func (l *lines) add(format string, args ...any) {
	l.WriteString(mcptt.Printable(fmt.Sprintf(format, args...)) + "\n")
}

// Text returns the report for people to read.
func (r *Report) Text() string {
	var text lines
	text.add("%s", r.Name)
	text.add("")
	r.story(&text)
	text.add("")
	for _, note := range r.Notes {
		text.add("  note: %s", note)
	}
	for _, node := range r.Nodes {
		if node.ClockBasis != SharedClock && node.Events > 0 {
			text.add("  %-14s %s %+.1f ms (%s)", "clock", node.Name, node.ClockOffset, node.ClockBasis)
		}
	}
	text.add("  %-14s %s", "talkers", cmp.Or(strings.Join(r.Talkers, ", "), "none"))
	for _, row := range r.Rows() {
		text.add("  %-14s %v", row.Label, row.Distribution)
	}
	r.losses(&text)
	text.add("")
	for _, v := range r.Expectations {
		switch v.Outcome {
		case scenario.Passed:
			text.add("  ok    %s", v.Expected)
		case scenario.Failed:
			text.add("  FAIL  line %d: expected %s", v.Line, v.Expected)
			text.add("        but %s", v.Happened)
		case scenario.Unchecked:
			text.add("  ?     line %d: expected %s", v.Line, v.Expected)
			text.add("        but %s", v.Happened)
		}
	}
	text.add("%s", r.Tally())
	return text.String()
}

func (r *Report) story(text *lines) {
	width, shown := 0, 0
	for _, node := range r.Nodes {
		width = max(width, len(node.Name))
	}
	for _, record := range r.timeline.Records {
		_, isSend := record.Event.(event.Send)
		_, isStart := record.Event.(event.Started)
		if (event.IsDetail(record.Event) && !isSend) || (isStart && record.Elapsed <= 0) {
			continue
		}
		if shown++; shown <= maxStoryLines {
			text.add("  %8.3f s  %-*s  %s", record.Elapsed.Seconds(), width, record.Node, event.Describe(record.Event))
		}
	}
	if shown > maxStoryLines {
		text.add("  and %d more events", shown-maxStoryLines)
	}
}

func (r *Report) losses(text *lines) {
	lossy := 0
	for _, l := range r.Links {
		if l.Loss() == 0 {
			continue
		}
		if lossy++; lossy <= maxLinkLines {
			text.add("  %-14s %s to %s %.1f %%: %d of %d messages, %d of %d voice packets",
				"loss", l.From, l.To, 100*l.Loss(), l.MessagesLost, l.Messages, l.VoiceLost, l.Voice)
		}
	}
	if lossy == 0 {
		text.add("  %-14s none", "loss")
	} else if lossy > maxLinkLines {
		text.add("  %-14s on %d more links; --json lists all", "loss", lossy-maxLinkLines)
	}
}
