package audio

import (
	"context"
	"os"
	"sync"
	"time"

	"mcpttd/internal/daemon/retry"
)

// reopenInterval is how often a resting speaker is looked for, where that is costly.
const reopenInterval = 2 * time.Second

// writer is an output that is open.
type writer interface {
	stream
	write(samples []int16) error
}

// reopening is a sink that rests by closing its device. Only close may be called from another goroutine.
type reopening struct {
	open func() (writer, error)
	// watch returns a stream that holds no device, and fails when the device has gone.
	watch func() stream

	mu      sync.Mutex // guards changes to the rest
	current stream
	closed  bool
}

func (r *reopening) failed() <-chan error { return r.current.failed() }

func (r *reopening) write(samples []int16) error {
	if device, ok := r.current.(writer); ok {
		return device.write(samples)
	}
	return os.ErrClosed
}

func (r *reopening) rest() error { return r.replace(func() (stream, error) { return r.watch(), nil }) }

func (r *reopening) wake() error { return r.replace(func() (stream, error) { return r.open() }) }

// replace closes before it opens, since a device may admit only one user.
func (r *reopening) replace(open func() (stream, error)) error {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.closed {
		return os.ErrClosed
	}
	if r.current != nil {
		r.current.close()
	}
	next, err := open()
	if r.closed = err != nil; !r.closed {
		r.current = next
	}
	return err
}

func (r *reopening) close() {
	r.mu.Lock()
	defer r.mu.Unlock()
	if !r.closed {
		r.closed = true
		r.current.close()
	}
}

// lookout is a stream that fails when a repeated check does.
type lookout struct {
	failure
	stop context.CancelFunc
}

func newLookout(interval time.Duration, check func(context.Context) error) lookout {
	ctx, stop := context.WithCancel(context.Background())
	l := lookout{newFailure(), stop}
	go func() {
		for retry.Sleep(ctx, interval) {
			if err := check(ctx); err != nil {
				l.fail(err)
			}
		}
	}()
	return l
}

func (l lookout) close() { l.stop() }
