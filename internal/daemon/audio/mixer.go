package audio

import (
	"context"
	"sync"
	"time"
)

// Mute is why the system's mixer silences a device. The zero value means that
// it does not, as far as it can be asked.
type Mute struct {
	// Cause follows the device's name in a sentence, such as "is muted in the mixer".
	Cause string `json:"cause"`
	Cure  string `json:"cure"`
}

// mixer is a stream whose mixer can be asked.
type mixer interface {
	mute(context.Context) (Mute, error)
	// askAgain returns how often that is cheap enough, and a channel, or nil, that tells of a change before then.
	askAgain() (time.Duration, <-chan struct{})
}

// muteOf asks a stream's mixer once.
func muteOf(s stream) Mute {
	if m, ok := s.(mixer); ok {
		if mute, err := m.mute(context.Background()); err == nil {
			return mute
		}
	}
	return Mute{}
}

// watchMixer reports each answer of a stream's mixer until stop has returned. It
// asks on a goroutine of its own, so that a slow answer never holds up the sound.
func watchMixer(s stream, report func(Mute)) (stop func()) {
	m, ok := s.(mixer)
	if !ok {
		return func() {}
	}
	ctx, cancel := context.WithCancel(context.Background())
	var watching sync.WaitGroup
	watching.Go(func() {
		for ctx.Err() == nil {
			// With no answer, the last one stands.
			if mute, err := m.mute(ctx); err == nil {
				report(mute)
			}
			interval, changed := m.askAgain()
			select {
			case <-ctx.Done():
			case <-changed:
			case <-time.After(interval):
			}
		}
	})
	return func() {
		cancel()
		watching.Wait()
	}
}
