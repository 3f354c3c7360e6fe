package report

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"time"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"mcpttd/internal/terminal/event"
)

// Limits on logs.
const (
	maxLine    = 1 << 20
	maxRecords = 2_000_000
)

// Logs is the events read from files, and what was wrong with the files.
type Logs struct {
	Records []event.Record
	Notes   []string
}

// ReadLogs reads files of JSON Lines, and directories of *.jsonl files. A file
// that is missing or damaged gives a note, and whatever can be read of it.
func ReadLogs(paths []string) Logs {
	var logs Logs
	var seen []string
	for _, path := range paths {
		files := []string{path}
		if entries, err := os.ReadDir(path); err == nil {
			files = nil
			for _, entry := range entries {
				if filepath.Ext(entry.Name()) == ".jsonl" {
					files = append(files, filepath.Join(path, entry.Name()))
				}
			}
		}
		for _, file := range files {
			if !slices.Contains(seen, filepath.Clean(file)) {
				seen = append(seen, filepath.Clean(file))
				logs.readFile(file)
			}
		}
	}
	logs.timeFromWallClock()
	return logs
}

func (l *Logs) note(format string, args ...any) {
	l.Notes = append(l.Notes, fmt.Sprintf(format, args...))
}

func (l *Logs) readFile(path string) {
	file, err := os.Open(path)
	if err != nil {
		l.note("a log is missing: %v", err)
		return
	}
	defer file.Close()
	l.read(path, file)
}

func (l *Logs) read(name string, r io.Reader) {
	// PowerShell's > writes UTF-16.
	lines := bufio.NewScanner(transform.NewReader(r, unicode.BOMOverride(transform.Nop)))
	lines.Buffer(nil, maxLine)
	before, bad, firstBad := len(l.Records), 0, 0
	for number := 1; lines.Scan(); number++ {
		var record event.Record
		switch line := bytes.TrimSpace(lines.Bytes()); {
		case len(line) == 0:
		case len(l.Records) == maxRecords:
			l.note("%s: only the first %d events are used; split the logs", name, maxRecords)
			return
		case record.UnmarshalJSON(line) == nil && record.Node != "" && (record.InScenario || !record.Time.IsZero()):
			l.Records = append(l.Records, record)
		default:
			if bad++; bad == 1 {
				firstBad = number
			}
		}
	}
	switch err := lines.Err(); {
	case errors.Is(err, bufio.ErrTooLong):
		l.note("%s: a line is over 1 MiB; the rest of the file is left out", name)
	case err != nil:
		l.note("%s: %v", name, err)
	case len(l.Records) == before:
		l.note("%s has no events", name)
	case bad > 0:
		l.note("%s: left out %d cut-off or damaged lines, the first being line %d", name, bad, firstBad)
	}
}

// timeFromWallClock places the events of a plain daemon, which have no t_ms: on
// the scenario's clock if another log has it, else from the first event.
func (l *Logs) timeFromWallClock() {
	var start time.Time
	for _, r := range l.Records {
		if r.InScenario && !r.Time.IsZero() {
			start = r.Time.Add(-r.Elapsed)
			break
		}
		if !r.Time.IsZero() && (start.IsZero() || r.Time.Before(start)) {
			start = r.Time
		}
	}
	for i, r := range l.Records {
		if !r.InScenario {
			l.Records[i].Elapsed = r.Time.Sub(start)
		}
	}
}
