// Package recorder keeps each talk burst as a WAV file, with an index.
package recorder

import (
	"errors"
	"sync/atomic"
	"time"

	"mcpttd/internal/terminal"
	"mcpttd/internal/terminal/event"
)

// queueSize is twenty seconds of a disk that does not answer.
const queueSize = 1024

var errBehind = errors.New("the disk is too slow")

// Recorder writes on a goroutine of its own, so a slow or full disk never holds up the call.
type Recorder struct {
	queue   chan item
	dropped atomic.Bool
	done    chan struct{}

	// The rest belongs to that goroutine.
	dir     string
	maxSize int64
	health  func(error)
	archive *archive       // nil until the directory can be used
	open    map[bool]*take // by whether the burst is this node's own
}

type item struct {
	terminal.Playback
	at time.Time
}

// Open starts a recorder. It calls health with an error when it cannot record,
// and with nil when it has recorded a whole burst. It tries again with each burst.
func Open(dir string, maxSize int64, health func(error)) *Recorder {
	r := &Recorder{
		queue: make(chan item, queueSize), done: make(chan struct{}),
		dir: dir, maxSize: maxSize, health: health, open: map[bool]*take{},
	}
	go r.run()
	return r
}

// Record queues a frame or the edge of a burst.
func (r *Recorder) Record(p terminal.Playback) {
	select {
	case r.queue <- item{p, time.Now()}:
	default:
		r.dropped.Store(true)
	}
}

// Close finishes the files.
func (r *Recorder) Close() {
	close(r.queue)
	<-r.done
}

func (r *Recorder) run() {
	defer close(r.done)
	r.check(r.openArchive())
	for it := range r.queue {
		if r.dropped.Swap(false) {
			// What follows may belong to another burst, so it cannot go in these files.
			r.skipQueue()
			r.check(errBehind)
			continue
		}
		r.check(r.handle(it))
	}
	r.abandon()
}

func (r *Recorder) skipQueue() {
	for range len(r.queue) {
		<-r.queue
	}
}

func (r *Recorder) check(err error) {
	if err != nil {
		r.abandon()
		r.health(err)
	}
}

// abandon closes everything. What has been written stays playable and listed.
func (r *Recorder) abandon() {
	for own, t := range r.open {
		_ = r.archive.finish(t)
		delete(r.open, own)
	}
	if r.archive != nil {
		r.archive.close()
		r.archive = nil
	}
}

func (r *Recorder) openArchive() (err error) {
	if r.archive == nil || r.archive.moved() {
		r.abandon()
		r.archive, err = openArchive(r.dir, r.maxSize)
	}
	return err
}

func (r *Recorder) handle(it item) error {
	t := r.open[it.Own]
	switch edge := it.Edge.(type) {
	case event.VoiceStart:
		if err := r.openArchive(); err != nil {
			return err
		}
		t, err := r.archive.start(it.at, edge.Talker, it.Own)
		if err == nil {
			r.open[it.Own] = t
		}
		return err
	case event.VoiceEnd:
		if t == nil {
			return nil
		}
		delete(r.open, it.Own)
		t.entry.Lost, t.entry.Complete = edge.Lost, true
		if err := r.archive.finish(t); err != nil {
			return err
		}
		r.health(nil)
		return nil
	default:
		if t == nil || it.Frame.Voice == nil || it.Frame.Filler {
			return nil
		}
		return r.archive.write(t, it.Frame)
	}
}
