// Package audio connects the microphone and the speaker, and keeps them
// connected. Nothing here can block its caller.
package audio

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"strings"
	"time"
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
	// startPatience is how long a device may take to pass its first audio, on the slowest board.
	startPatience = 10 * time.Second
)

var (
	errStalled = errors.New("no audio flows")
	errRemoved = errors.New("the device was removed")
	// errOutdated is no fault: the device is let go so that auto can take a better one.
	errOutdated = errors.New("there is a better device")
)

// lacksDevice is the answer of a sound server that runs but has no device to offer. Auto then looks
// no further: the server owns the cards, and any other way leads back to it, and to its monitors.
type lacksDevice string

func (e lacksDevice) Error() string { return string(e) }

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
	capture(ctx context.Context, device string, deliver func([]int16)) (source, error)
	// playback returns once the device has played something.
	playback(ctx context.Context, device string) (sink, error)
	devices() ([]Device, error)
}

// stream is an open device.
type stream interface {
	// failed yields an error when the device stops working.
	failed() <-chan error
	// close also frees a write that is blocked.
	close()
}

// chosen is a stream that a backend has opened for a name.
type chosen interface {
	stream
	// name is the device in use, as the settings take it. Any goroutine may ask.
	name() string
	// outdated is closed once auto would choose another device. It may be nil.
	outdated() <-chan struct{}
}

type source interface {
	chosen
	// admit lets through all audio as it comes, or else only what has gathered. A source may ignore it.
	admit(all bool)
}

type sink interface {
	chosen
	write(samples []int16) error
	// tail is how much silence must follow a sound for it to end cleanly.
	tail() time.Duration
	// rest lets the device go, but the sink still fails if the device disappears.
	rest() error
	// wake returns once a write would be played at once.
	wake() error
}

// startTeller is a sink that begins a sound only at its next period, and says when it has.
type startTeller interface{ started() <-chan struct{} }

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

// notify tells the reader of a channel with room for one that there is news.
func notify(news chan<- struct{}) {
	select {
	case news <- struct{}{}:
	default:
	}
}

// awaitFlow waits until a condition shows that audio flows, unless the stream fails first.
func awaitFlow(ctx context.Context, failed <-chan error, interval time.Duration, flows func() bool) error {
	for began := time.Now(); !flows(); {
		if time.Since(began) > startPatience {
			return errStalled
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case err := <-failed:
			return err
		case <-time.After(interval):
		}
	}
	return nil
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
		// A sound server that is slow still owns the cards.
		if device == "" && (errors.As(err, new(lacksDevice)) || errors.Is(err, context.DeadlineExceeded) || errors.Is(err, errStalled)) {
			break
		}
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
