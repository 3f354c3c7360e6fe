package audio

import (
	"context"
	"errors"
	"math"
	"sync"
	"sync/atomic"
	"time"

	"mcpttd/internal/rtpmedia/pcm"
	"mcpttd/internal/sidelink/rawio"
)

const (
	// gatherTime is how often a microphone is checked, and read while nobody wants its audio.
	gatherTime = 100 * time.Millisecond
	// A device that delivers nothing in stallChecks has stopped. The first audio
	// may take longer, while the device wakes.
	stallChecks, wakeUpChecks = 7, 30
)

var errStalled = errors.New("it delivers no audio")

// Microphone is an input device.
type Microphone struct {
	supervisor
	name    string
	onPress bool
	deliver func([]int16)
	health  func(error)
	mixer   func(Mute)

	wanted  atomic.Bool
	changed chan struct{}
}

// OpenMicrophone calls deliver with audio to keep. It calls health with an error
// each time the device fails, and with nil each time it has begun to work. While it
// is open, mixer gets each answer of the system's mixer.
//
// With onPress it is open only while it is wanted, and until it has shown that it works.
func OpenMicrophone(name string, onPress bool, deliver func([]int16), health func(error), mixer func(Mute)) *Microphone {
	m := &Microphone{name: name, onPress: onPress, deliver: deliver, health: health, mixer: mixer, changed: make(chan struct{}, 1)}
	m.supervise(m.run, health)
	return m
}

// Want says whether the audio is needed as it comes. Otherwise it comes in large
// blocks, and the first block after that may reach back to before this call.
func (m *Microphone) Want(wanted bool) {
	m.wanted.Store(wanted)
	select {
	case m.changed <- struct{}{}:
	default:
	}
}

// ProbeMicrophone records for a while, and returns the loudest level heard and what the mixer says.
func ProbeMicrophone(name string, length time.Duration) (float64, Mute, error) {
	var mu sync.Mutex
	peak := math.Inf(-1)
	s, err := openFirst(name, func(b backend, device string) (source, error) {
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
	works := sync.OnceFunc(func() { m.health(nil) })
	for {
		if err := m.listen(ctx, works); err != nil {
			return err
		}
		for !m.wanted.Load() {
			select {
			case <-ctx.Done():
				return ctx.Err()
			case <-m.changed:
			}
		}
	}
}

// listen returns nil when it has closed a device that works.
func (m *Microphone) listen(ctx context.Context, works func()) error {
	var delivered atomic.Bool
	s, err := openFirst(m.name, func(b backend, device string) (source, error) {
		return b.capture(device, func(samples []int16) {
			works()
			delivered.Store(true)
			m.deliver(samples)
		})
	})
	if err != nil {
		return err
	}
	// A gateway may write to a pipe only while it has something to say.
	mayPause := IsPipe(m.name)
	if mayPause {
		works()
	}
	// The mixer is asked only after that, since news of a device's health voids its last answer.
	stopWatching, proven := func() {}, false
	defer func() {
		s.close()
		stopWatching()
	}()

	check := rawio.NewTicker(gatherTime)
	defer check.Close()
	for patience := wakeUpChecks; patience > 0 || mayPause; s.admit(m.wanted.Load() || !proven) {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case err := <-s.failed():
			return err
		case <-m.changed:
		case <-check.C:
			patience--
		}
		if m.onPress && proven && !m.wanted.Load() {
			return nil
		}
		if delivered.Swap(false) {
			patience = stallChecks
			if !proven {
				stopWatching, proven = watchMixer(s, m.mixer), true
			}
		}
	}
	return errStalled
}
