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
	mixer   func(Mute)
}

// OpenMicrophone calls deliver with audio to keep. It calls health with an error
// each time the device fails, and with nil each time it works. While it works,
// mixer gets each answer of the system's mixer.
func OpenMicrophone(name string, deliver func([]int16), health func(error), mixer func(Mute)) *Microphone {
	m := &Microphone{name: name, deliver: deliver, health: health, mixer: mixer}
	m.supervise(m.run, health)
	return m
}

// ProbeMicrophone records for a while, and returns the loudest level heard and what the mixer says.
func ProbeMicrophone(name string, length time.Duration) (float64, Mute, error) {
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
		return 0, Mute{}, err
	}
	defer s.close()
	time.Sleep(length)
	mute := muteOf(s)
	mu.Lock()
	defer mu.Unlock()
	if math.IsInf(peak, -1) {
		return 0, mute, errStalled
	}
	return peak, mute, nil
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
	m.health(nil)
	stopWatching := watchMixer(s, m.mixer)
	defer stopWatching()
	defer s.close()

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
