package demo

import (
	"fmt"
	"io"
	"iter"
	"sync"
	"time"

	"mcpttd/internal/floorctl/floormsg"
	"mcpttd/internal/terminal/event"
)

// timeline prints the three terminals' events as one story.
type timeline struct {
	start time.Time
	mu    sync.Mutex
	w     io.Writer
}

func (t *timeline) printf(format string, args ...any) {
	t.mu.Lock()
	defer t.mu.Unlock()
	fmt.Fprintf(t.w, format, args...)
}

func (t *timeline) heading(text string) { t.printf("\n%s\n", text) }

func (t *timeline) follow(records iter.Seq[event.Record]) {
	released := false
	for record := range records {
		show := false
		switch e := record.Event.(type) {
		case event.Send:
			// Floor Release goes out three times; once tells the story.
			show = !released || e.Type != floormsg.Release.String()
			released = e.Type == floormsg.Release.String()
		case event.VoiceStart, event.VoiceEnd:
			show = record.Node == "carol"
		case event.PTT, event.Granted, event.Queued, event.FloorLost, event.Denied, event.Fault:
			show = true
		}
		if show {
			t.printf("  %6.3f s  %-5s  %s\n", record.Time.Sub(t.start).Seconds(), record.Node, event.Describe(record.Event))
		}
	}
}
