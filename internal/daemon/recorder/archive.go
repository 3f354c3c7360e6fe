package recorder

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"time"

	"golang.org/x/text/unicode/norm"

	"mcpttd/internal/rtpmedia"
	"mcpttd/internal/rtpmedia/pcm"
	"mcpttd/internal/rtpmedia/wav"
	"mcpttd/internal/terminal/event"
)

const (
	// Recordings are for the daemon's user and group alone.
	dirMode, fileMode = 0o750, 0o640
	// indexEvery is how often, in frames, an open burst's entry is brought up to date.
	indexEvery = 25
	// maxLabel characters of up to four bytes fit any file system's limit on a name.
	maxLabel = 40
)

// archive is the directory of recordings. os.Root keeps every name inside it.
type archive struct {
	root    *os.Root
	index   *index
	maxSize int64
	size    int64 // of the recordings in the index
	open    []*take
}

// take is a recording in progress.
type take struct {
	entry  Entry
	offset int64 // of its line in the index
	file   *os.File
	wav    *wav.Writer
}

func openArchive(dir string, maxSize int64) (*archive, error) {
	if err := os.MkdirAll(dir, dirMode); err != nil {
		return nil, err
	}
	root, err := os.OpenRoot(dir)
	if err != nil {
		return nil, err
	}
	a := &archive{root: root, maxSize: maxSize}
	if a.index, err = openIndex(root); err != nil {
		return nil, errors.Join(err, root.Close())
	}
	for line := range a.index.lines() {
		a.size += a.sizeOf(line.file)
	}
	if err := a.prune(); err != nil {
		a.close()
		return nil, err
	}
	return a, nil
}

func (a *archive) close() {
	_ = a.index.file.Close()
	_ = a.root.Close()
}

// moved reports whether someone has removed or replaced the index or the directory.
func (a *archive) moved() bool {
	onDisk, err := os.Stat(filepath.Join(a.root.Name(), IndexName))
	held, heldErr := a.index.file.Stat()
	return err != nil || heldErr != nil || !os.SameFile(onDisk, held) || onDisk.Size() != a.index.size
}

func (a *archive) sizeOf(name string) int64 {
	if info, err := a.root.Lstat(name); err == nil && ownName.MatchString(name) {
		return info.Size()
	}
	return 0
}

var (
	// unsafeRun is all but letters, their marks and digits, in any script. That leaves
	// nothing with a meaning to a file system, a shell or a terminal.
	unsafeRun = regexp.MustCompile(`[^\pL\pM\p{Nd}]+`)
	// ownName matches the names that start makes. Nothing else is ever removed.
	ownName = regexp.MustCompile(`^\d{8}T\d{6}\.\d{3}Z-[\pL\pM\p{Nd}_]*(-\d+)?\.wav$`)
)

func fileLabel(talker event.Talker) string {
	label := []rune(unsafeRun.ReplaceAllString(norm.NFC.String(talker.Label()), "_"))
	return string(label[:min(len(label), maxLabel)])
}

// create makes a new file, with a number after the stem if that name is taken.
func (a *archive) create(stem string) (*os.File, string, error) {
	name := stem + ".wav"
	for copyNumber := 2; ; copyNumber++ {
		file, err := a.root.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, fileMode)
		if !errors.Is(err, fs.ErrExist) {
			return file, name, err
		}
		name = fmt.Sprintf("%s-%d.wav", stem, copyNumber)
	}
}

func (a *archive) start(at time.Time, talker event.Talker, own bool) (*take, error) {
	t := &take{entry: Entry{Time: at.UTC().Truncate(time.Millisecond), Talker: talker, Own: own}}
	stamp := at.UTC().Format("20060102T150405.000Z-")
	var err error
	if t.file, t.entry.File, err = a.create(stamp + fileLabel(talker)); err != nil {
		// Some file systems take only ASCII, as FAT can. The index still has the name.
		t.file, t.entry.File, err = a.create(stamp + talker.SSRC.String())
	}
	if err != nil {
		return nil, err
	}
	if t.wav, err = wav.NewWriter(t.file); err != nil {
		return nil, errors.Join(err, a.root.Remove(t.entry.File))
	}
	if t.offset, err = a.index.append(t.entry); err != nil {
		return nil, errors.Join(err, t.wav.Close(), a.root.Remove(t.entry.File))
	}
	a.open, a.size = append(a.open, t), a.size+t.wav.Size()
	return t, nil
}

func (a *archive) write(t *take, frame rtpmedia.Frame) error {
	before := t.wav.Size()
	err := t.wav.Write(frame.Voice)
	a.size += t.wav.Size() - before
	if err != nil {
		return err
	}
	t.entry.Frames++
	t.entry.Duration += event.MillisOf(pcm.FrameDuration)
	if frame.Lost {
		t.entry.Lost++
	}
	if t.entry.Frames%indexEvery != 0 {
		return nil
	}
	return cmp.Or(a.index.update(t.offset, t.entry), a.prune())
}

func (a *archive) finish(t *take) error {
	a.open = slices.DeleteFunc(a.open, func(other *take) bool { return other == t })
	return cmp.Or(a.index.update(t.offset, t.entry), t.file.Sync(), t.wav.Close(), a.index.file.Sync(), a.prune())
}

// prune removes the oldest recordings once the cap is passed, but never the
// newest. It goes a tenth below the cap, so that the index is seldom rewritten.
func (a *archive) prune() error {
	if a.size+a.index.size <= a.maxSize {
		return nil
	}
	var cut int64
	for line := range a.index.lines() {
		isOpen := slices.ContainsFunc(a.open, func(t *take) bool { return t.offset == cut })
		if isOpen || line.end == a.index.size || a.size+a.index.size-cut <= a.maxSize/10*9 {
			break
		}
		if size := a.sizeOf(line.file); size > 0 {
			if err := a.root.Remove(line.file); err != nil {
				return err
			}
			a.size -= size
		}
		cut = line.end
	}
	if cut == 0 {
		return nil
	}
	if err := a.index.dropFirst(a.root, cut); err != nil {
		return err
	}
	for _, t := range a.open {
		t.offset -= cut
	}
	return nil
}
