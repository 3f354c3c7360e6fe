package audio

import (
	"context"
	"fmt"
	"os"
	"sync/atomic"
	"time"

	"mcpttd/internal/rtpmedia"
	"mcpttd/internal/rtpmedia/pcm"
	"mcpttd/internal/rtpmedia/wav"
	"mcpttd/internal/sidelink/rawio"
)

const (
	// speakerQueue holds the frames that conceal the longest outage.
	speakerQueue = 512
	// staleAfter in the queue, a frame is no longer worth hearing live.
	staleAfter = 500 * time.Millisecond
	// restAfter without sound the speaker is let go. It outlasts the gaps in a conversation.
	restAfter = 3 * time.Second
	// deviceLatency is the way through a sound system's own buffer.
	deviceLatency = 40 * time.Millisecond
)

// Speaker is an output device or a WAV file.
type Speaker interface {
	// Play queues a frame. It reports false if the output is too far behind.
	Play(rtpmedia.Frame) bool
	// Expect says that sound is likely soon, so that a resting device can be ready for it.
	Expect()
	// Finish says that the voice queued so far is likely the last of its burst.
	Finish()
	// Unplayed returns how long it will take to play what has been queued.
	Unplayed() time.Duration
	// IsLate reports whether the device has been asked to wake, and is taking so long that it may never play.
	IsLate() bool
	// Device names the device in use, or is empty while none works.
	Device() string
	Close()
}

// OpenSpeaker opens an output. It calls health with an error when the
// output fails, and with nil once it plays. Only a file that cannot be
// created is an error; a device is waited for. While a device works, mixer gets
// each answer of the system's mixer.
func OpenSpeaker(name string, health func(error), mixer func(Mute)) (Speaker, error) {
	if wav.IsPath(name) {
		return openFileSpeaker(name, health)
	}
	s := &deviceSpeaker{frameQueue: make(frameQueue, speakerQueue), name: name, mixer: mixer}
	s.supervise(s.run, health)
	return s, nil
}

func openSink(ctx context.Context, name string) (sink, error) {
	return openFirst(name, func(b backend, device string) (sink, error) { return b.playback(ctx, device) })
}

type queuedFrame struct {
	rtpmedia.Frame
	at time.Time
	// finish is set in place of a sound.
	finish bool
}

type frameQueue chan queuedFrame

func (q frameQueue) Play(frame rtpmedia.Frame) bool {
	return q.add(queuedFrame{Frame: frame, at: time.Now()})
}

func (q frameQueue) Finish() { q.add(queuedFrame{finish: true}) }

func (q frameQueue) add(frame queuedFrame) bool {
	select {
	case q <- frame:
		return true
	default:
		return false
	}
}

// Expect queues a frame with no sound, unless there is already something to wake the device.
func (q frameQueue) Expect() {
	if len(q) == 0 {
		q.Play(rtpmedia.Frame{})
	}
}

type deviceSpeaker struct {
	supervisor
	frameQueue
	name  string
	mixer func(Mute)
	// soundEnd is when the last sound that the device was given will have been played.
	soundEnd atomic.Pointer[time.Time]
	// taking is set while a frame is on its way from the queue to the device, which may have to wake first.
	taking atomic.Bool
	// wakingSince is nil unless the device is waking.
	wakingSince atomic.Pointer[time.Time]
}

func (s *deviceSpeaker) IsLate() bool {
	since := s.wakingSince.Load()
	return since != nil && time.Since(*since) > staleAfter
}

func (s *deviceSpeaker) wake(device sink) error {
	s.wakingSince.Store(new(time.Now()))
	defer s.wakingSince.Store(nil)
	return device.wake()
}

func (s *deviceSpeaker) Unplayed() time.Duration {
	unplayed := time.Duration(len(s.frameQueue)) * pcm.FrameDuration
	if s.taking.Load() {
		unplayed += pcm.FrameDuration
	}
	if end := s.soundEnd.Load(); end != nil {
		unplayed += max(0, time.Until(*end))
	}
	return unplayed
}

func (s *deviceSpeaker) run(ctx context.Context) error {
	began := time.Now()
	device, err := openSink(ctx, s.name)
	if err != nil {
		return err
	}
	s.works(device)
	stopWatching := watchMixer(device, s.mixer)
	defer stopWatching()
	closeOnStop := context.AfterFunc(ctx, device.close)
	defer func() {
		if closeOnStop() {
			device.close()
		}
	}()

	return s.play(ctx, device, began)
}

// play takes the time at which opening the device began.
func (s *deviceSpeaker) play(ctx context.Context, device sink, began time.Time) (err error) {
	queue := deviceQueue{tail: device.tail()}
	render := queue.fit
	// Whoever reads a pipe has a buffer of their own, and wants the speech unchanged.
	if IsPipe(s.name) {
		render = queue.exact
	}
	idle, padding := time.NewTimer(restAfter), new(rawio.Alarm)
	defer idle.Stop()
	if queue.tail > 0 {
		padding = rawio.NewAlarm()
		defer padding.Close()
	}
	var started <-chan struct{}
	if teller, ok := device.(startTeller); ok {
		started = teller.started()
	}
	resting, wokeAt := false, time.Now()
	defer s.taking.Store(false)
	for err == nil {
		s.taking.Store(false)
		select {
		case <-ctx.Done():
			return ctx.Err()
		case err = <-device.failed():
		case <-device.outdated():
			return errOutdated
		case <-started:
			queue.start(time.Now())
		case <-idle.C:
			resting, err = true, device.rest()
		case <-padding.C:
			if len(s.frameQueue) == 0 {
				err = writeAny(device, queue.pad(time.Now()))
			}
		case frame := <-s.frameQueue:
			if frame.finish {
				queue.finish()
				break
			}
			s.taking.Store(true)
			if resting {
				if err := s.wake(device); err != nil {
					return err
				}
				resting, wokeAt = false, time.Now()
			}
			// What has waited for the device to open or wake is late, but must not be lost.
			if now := time.Now(); frame.at.After(began.Add(-staleAfter)) && now.Sub(later(frame.at, wokeAt)) < staleAfter {
				err = writeAny(device, render(frame, now))
				s.soundEnd.Store(new(queue.actual.Add(deviceLatency)))
			}
			idle.Reset(restAfter + max(0, time.Until(queue.actual)))
		}
		if at, due := queue.padAt(); due {
			padding.Set(time.Until(at))
		}
	}
	return err
}

func writeAny(device sink, samples []int16) error {
	if len(samples) == 0 {
		return nil
	}
	return device.write(samples)
}

// fileSpeaker writes what is heard to a WAV file, without the silence between bursts.
type fileSpeaker struct {
	frameQueue
	path    string
	written chan struct{}
}

func openFileSpeaker(path string, health func(error)) (*fileSpeaker, error) {
	file, err := os.Create(path)
	if err != nil {
		return nil, fmt.Errorf("audio.output: %w; choose a path that can be written", err)
	}
	writer, err := wav.NewWriter(file)
	if err != nil {
		return nil, fmt.Errorf("audio.output: %w", err)
	}
	s := &fileSpeaker{frameQueue: make(frameQueue, speakerQueue), path: path, written: make(chan struct{})}
	go func() {
		defer close(s.written)
		failing := false
		for frame := range s.frameQueue {
			if err := writer.Write(frame.Exact()); (err != nil) != failing {
				failing = !failing
				health(err)
			}
		}
		if err := writer.Close(); err != nil {
			health(err)
		}
	}()
	return s, nil
}

func (*fileSpeaker) Unplayed() time.Duration { return 0 }

func (*fileSpeaker) IsLate() bool { return false }

func (s *fileSpeaker) Device() string { return s.path }

// Close finishes the file.
func (s *fileSpeaker) Close() {
	close(s.frameQueue)
	<-s.written
}
