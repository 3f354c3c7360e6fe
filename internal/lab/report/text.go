package report

import (
	"cmp"
	"strings"
	"time"

	"mcpttd/internal/lab/scenario"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/rtpmedia/presence"
	"mcpttd/internal/terminal/event"
)

// Beyond these the text points to the other formats.
const (
	maxStoryLines = 300
	maxLinkLines  = 30
)

var marks = map[scenario.Outcome]string{scenario.Failed: "FAIL", scenario.Unchecked: "?"}

// Text returns the report for people to read.
func (r *Report) Text() string {
	var text mcptt.Lines
	text.Add("%s", r.Name)
	text.Add("")
	r.story(&text)
	text.Add("")
	for _, note := range r.Notes {
		text.Add("  note: %s", note)
	}
	for _, node := range r.Nodes {
		if node.ClockBasis != SharedClock && node.Events > 0 {
			text.Add("  %-14s %s %+.1f ms (%s)", "clock", node.Name, node.ClockOffset, node.ClockBasis)
		}
	}
	text.Add("  %-14s %s", "talkers", cmp.Or(strings.Join(r.Talkers, ", "), "none"))
	for _, row := range r.Rows() {
		text.Add("  %-14s %v", row.Label, row.Distribution)
	}
	r.losses(&text)
	text.Add("")
	for _, v := range r.Expectations {
		if v.Outcome == scenario.Passed {
			text.Add("  ok    %s", v.Expected)
			continue
		}
		text.Add("  %-5s line %d: expected %s", marks[v.Outcome], v.Line, v.Expected)
		text.Add("        but %s", v.Happened)
	}
	text.Add("%s", r.Tally())
	return text.String()
}

// isSetUp reports whether an event is only the nodes starting and meeting each other.
func isSetUp(record event.Record) bool {
	switch e := record.Event.(type) {
	case event.Started:
		return record.Elapsed <= 0
	case event.Member:
		return e.State == presence.Joined && record.Elapsed < 2*time.Second
	default:
		return false
	}
}

func (r *Report) story(text *mcptt.Lines) {
	width, shown := 0, 0
	for _, node := range r.Nodes {
		width = max(width, len(node.Name))
	}
	for _, record := range r.timeline.Records {
		_, isSend := record.Event.(event.Send)
		if (event.IsDetail(record.Event) && !isSend) || isSetUp(record) {
			continue
		}
		if shown++; shown <= maxStoryLines {
			text.Add("  %8.3f s  %-*s  %s", record.Elapsed.Seconds(), width, record.Node, event.Describe(record.Event))
		}
	}
	if shown > maxStoryLines {
		text.Add("  and %d more events", shown-maxStoryLines)
	}
}

func (r *Report) losses(text *mcptt.Lines) {
	lossy := 0
	for _, l := range r.Links {
		if l.Loss() == 0 {
			continue
		}
		if lossy++; lossy <= maxLinkLines {
			text.Add("  %-14s %s to %s %.1f %%: %d of %d messages, %d of %d voice packets",
				"loss", l.From, l.To, 100*l.Loss(), l.MessagesLost, l.Messages, l.VoiceLost, l.Voice)
		}
	}
	if lossy == 0 {
		text.Add("  %-14s none", "loss")
	} else if lossy > maxLinkLines {
		text.Add("  %-14s on %d more links; --json lists all", "loss", lossy-maxLinkLines)
	}
}
