// Package audio connects the microphone and the speaker, and keeps them
// connected. Nothing here can block its caller.
package audio

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"strings"
	"sync"
	"time"

	"mcpttd/internal/daemon/retry"
)

// Device names that are not a device's own.
const (
	Auto = "auto"
	None = "none"
)

const (
	// retryInterval brings a device back well within two seconds of its return.
	retryInterval = time.Second
	// readSize holds all the audio that gathers between two reads.
	readSize = 64 << 10
)

// Device is a sound device, by the name that the settings take.
type Device struct {
	Name        string `json:"name"`
	Description string `json:"description"`
	Input       bool   `json:"input"`
	Output      bool   `json:"output"`
}

// backend is one way to reach sound devices. An empty device is its default.
type backend interface {
	// capture calls deliver, with audio to keep, until the stream is closed.
	capture(device string, deliver func([]int16)) (source, error)
	playback(device string) (sink, error)
	devices() ([]Device, error)
}

// stream is an open device.
type stream interface {
	// failed yields an error when the device stops working.
	failed() <-chan error
	// close also frees a write that is blocked.
	close()
}

type source interface {
	stream
	// admit lets through all audio as it comes, or else only what has gathered. A source may ignore it.
	admit(all bool)
}

type sink interface {
	stream
	write(samples []int16) error
	// rest lets the device go, but the sink still fails if the device disappears.
	rest() error
	// wake returns once a write would be played at once.
	wake() error
}

// failure keeps a stream's first error.
type failure chan error

func newFailure() failure { return make(failure, 1) }

func (f failure) failed() <-chan error { return f }

func (f failure) fail(err error) {
	select {
	case f <- err:
	default:
	}
}

// namedBackend is a backend with the prefix that selects it.
type namedBackend struct {
	prefix string
	backend
}

// systemBackends lists the ways to real devices, in the order that auto tries them.
func systemBackends() []namedBackend {
	if runtime.GOOS == "linux" {
		return append([]namedBackend{{"pulse", pulse{}}, {"alsa", alsa{}}}, nativeBackends()...)
	}
	return nativeBackends()
}

// resolve returns the backends to try for a name, and the device to ask them for.
func resolve(name string) ([]namedBackend, string) {
	if name == Auto {
		return systemBackends(), ""
	}
	prefix, device, _ := strings.Cut(name, ":")
	for _, b := range append(systemBackends(), namedBackend{"pipe", pipe{}}) {
		if b.prefix == prefix {
			return []namedBackend{b}, device
		}
	}
	return systemBackends(), name
}

// openFirst tries each backend for a name, and reports all their errors if none works.
func openFirst[S any](name string, open func(backend, string) (S, error)) (S, error) {
	backends, device := resolve(name)
	var none S
	if len(backends) == 0 {
		return none, errors.New("this build has no sound support; build it with cgo, or use a .wav file or a pipe")
	}
	var reasons []string
	for _, b := range backends {
		s, err := open(b.backend, device)
		if err == nil {
			return s, nil
		}
		reasons = append(reasons, fmt.Sprintf("%s: %v", b.prefix, err))
	}
	return none, errors.New(strings.Join(reasons, "; "))
}

// Devices lists the sound devices, and why any backend could not be asked.
func Devices() ([]Device, []error) {
	var all []Device
	var problems []error
	for _, b := range systemBackends() {
		found, err := b.devices()
		if err != nil {
			problems = append(problems, fmt.Errorf("%s: %w", b.prefix, err))
		}
		for _, d := range found {
			d.Name = b.prefix + ":" + d.Name
			all = append(all, d)
		}
	}
	return all, problems
}

// supervisor runs a device until it is closed, and opens it again when it fails.
type supervisor struct {
	stop    context.CancelFunc
	running sync.WaitGroup
}

func (s *supervisor) supervise(run func(context.Context) error, health func(error)) {
	ctx, stop := context.WithCancel(context.Background())
	s.stop = stop
	s.running.Go(func() { retry.Forever(ctx, retryInterval, run, health) })
}

// Close closes the device.
func (s *supervisor) Close() {
	s.stop()
	s.running.Wait()
}
