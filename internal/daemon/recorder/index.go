package recorder

import (
	"bufio"
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"iter"
	"os"
	"time"

	"mcpttd/internal/terminal/event"
)

// IndexName is the file that lists the recordings, oldest first, as JSON Lines.
const IndexName = "index.jsonl"

// Entry is one line of the index.
type Entry struct {
	File string    `json:"file"`
	Time time.Time `json:"time"`
	event.Talker
	// Own is set for this node's own speech.
	Own      bool         `json:"own"`
	Duration event.Millis `json:"duration_ms"`
	Frames   int          `json:"frames"`
	Lost     int          `json:"lost"`
	// Complete is false while the burst lasts, and stays so if recording was cut short.
	Complete bool `json:"complete"`
}

// index gets a burst's line when the burst starts, so that a kill leaves no
// file unlisted. Spaces pad the line, so that it can be updated in place.
type index struct {
	file *os.File
	size int64
}

func openIndex(root *os.Root) (*index, error) {
	file, err := root.OpenFile(IndexName, os.O_RDWR|os.O_CREATE, fileMode)
	if err != nil {
		return nil, err
	}
	x := &index{file: file}
	if x.size, err = file.Seek(0, io.SeekEnd); err == nil {
		err = x.endLastLine()
	}
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	return x, nil
}

// endLastLine keeps a line that a power cut left unfinished from spoiling the next.
func (x *index) endLastLine() error {
	if x.size == 0 {
		return nil
	}
	last := make([]byte, 1)
	if _, err := x.file.ReadAt(last, x.size-1); err != nil || last[0] == '\n' {
		return err
	}
	n, err := x.file.WriteAt([]byte("\n"), x.size)
	x.size += int64(n)
	return err
}

// encodeLine pads to the width that the entry would have after days of talking.
func encodeLine(entry Entry) ([]byte, error) {
	widest := entry
	widest.Duration, widest.Frames, widest.Lost, widest.Complete = 1e9, 1e8, 1e8, false
	room, err := json.Marshal(widest)
	if err != nil {
		return nil, err
	}
	line, err := json.Marshal(entry)
	return append(append(line, bytes.Repeat([]byte(" "), max(0, len(room)-len(line)))...), '\n'), err
}

func (x *index) append(entry Entry) (offset int64, err error) {
	line, err := encodeLine(entry)
	if err != nil {
		return 0, err
	}
	if _, err := x.file.WriteAt(line, x.size); err != nil {
		return 0, errors.Join(err, x.file.Truncate(x.size))
	}
	x.size += int64(len(line))
	return x.size - int64(len(line)), nil
}

func (x *index) update(offset int64, entry Entry) error {
	line, err := encodeLine(entry)
	if err == nil {
		_, err = x.file.WriteAt(line, offset)
	}
	return err
}

type indexLine struct {
	file string // empty if the line is damaged
	end  int64
}

func (x *index) lines() iter.Seq[indexLine] {
	return func(yield func(indexLine) bool) {
		reader, end := bufio.NewReader(io.NewSectionReader(x.file, 0, x.size)), int64(0)
		for line, err := reader.ReadBytes('\n'); err == nil; line, err = reader.ReadBytes('\n') {
			var entry Entry
			_ = json.Unmarshal(line, &entry)
			if end += int64(len(line)); !yield(indexLine{entry.File, end}) {
				return
			}
		}
	}
}

// dropFirst removes the first lines by way of a new file, so a kill cannot lose the rest.
func (x *index) dropFirst(root *os.Root, size int64) error {
	const temporary = IndexName + ".new"
	file, err := root.OpenFile(temporary, os.O_WRONLY|os.O_CREATE|os.O_TRUNC, fileMode)
	if err != nil {
		return err
	}
	_, err = io.Copy(file, io.NewSectionReader(x.file, size, x.size-size))
	// Windows renames only files that are closed.
	if err := errors.Join(err, file.Sync(), file.Close(), x.file.Close()); err != nil {
		return errors.Join(err, root.Remove(temporary))
	}
	if err := root.Rename(temporary, IndexName); err != nil {
		return err
	}
	reopened, err := openIndex(root)
	if err == nil {
		*x = *reopened
	}
	return err
}
