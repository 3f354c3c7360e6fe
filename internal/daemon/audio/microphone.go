package audio

import (
	"context"
	"errors"
	"math"
	"sync"
	"sync/atomic"
	"time"

	"mcpttd/internal/rtpmedia/pcm"
)

const (
	// A device that delivers nothing between two checks has stopped. The first
	// audio may take longer, while the device wakes.
	stallCheck   = 450 * time.Millisecond
	wakeUpChecks = 7
)

var errStalled = errors.New("it delivers no audio")

// Microphone is an input device. It stays open, because opening it on a press
// would clip the first syllable.
type Microphone struct {
	supervisor
	name    string
	deliver func([]int16)
	health  func(error)
}

// OpenMicrophone calls deliver with audio to keep. It calls health with an error
// each time the device fails, and with nil each time it works.
func OpenMicrophone(name string, deliver func([]int16), health func(error)) *Microphone {
	m := &Microphone{name: name, deliver: deliver, health: health}
	m.supervise(m.run, health)
	return m
}

// ProbeMicrophone records for a while, and returns the loudest level heard.
func ProbeMicrophone(name string, length time.Duration) (float64, error) {
	var mu sync.Mutex
	peak := math.Inf(-1)
	s, err := openFirst(name, func(b backend, device string) (stream, error) {
		return b.capture(device, func(samples []int16) {
			mu.Lock()
			defer mu.Unlock()
			peak = max(peak, pcm.Level(samples))
		})
	})
	if err != nil {
		return 0, err
	}
	defer s.close()
	time.Sleep(length)
	mu.Lock()
	defer mu.Unlock()
	if math.IsInf(peak, -1) {
		return 0, errStalled
	}
	return peak, nil
}

func (m *Microphone) run(ctx context.Context) error {
	var delivered atomic.Bool
	s, err := openFirst(m.name, func(b backend, device string) (stream, error) {
		return b.capture(device, func(samples []int16) {
			delivered.Store(true)
			m.deliver(samples)
		})
	})
	if err != nil {
		return err
	}
	defer s.close()
	m.health(nil)

	// A gateway may write to a pipe only while it has something to say.
	_, mayPause := s.(*pipeStream)
	for patience := wakeUpChecks; patience > 0 || mayPause; {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case err := <-s.failed():
			return err
		case <-time.After(stallCheck):
		}
		if patience--; delivered.Swap(false) {
			patience = 1
		}
	}
	return errStalled
}
