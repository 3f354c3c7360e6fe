package audio

import (
	"context"
	"fmt"
	"os"
	"time"

	"mcpttd/internal/rtpmedia"
	"mcpttd/internal/rtpmedia/wav"
)

const (
	// speakerQueue holds the frames that conceal the longest outage.
	speakerQueue = 512
	// staleAfter in the queue, a frame is no longer worth hearing live.
	staleAfter = 500 * time.Millisecond
	// restAfter without sound the speaker is let go. It outlasts the gaps in a conversation.
	restAfter = 3 * time.Second
)

// Speaker is an output device or a WAV file.
type Speaker interface {
	// Play queues a frame. It reports false if the output is too far behind.
	Play(rtpmedia.Frame) bool
	// Expect says that sound is likely soon, so that a resting device can be ready for it.
	Expect()
	Close()
}

// OpenSpeaker opens an output. It calls health with an error each time the
// output fails, and with nil each time it works. Only a file that cannot be
// created is an error; a device is waited for. While a device works, mixer gets
// each answer of the system's mixer.
func OpenSpeaker(name string, health func(error), mixer func(Mute)) (Speaker, error) {
	if wav.IsPath(name) {
		return openFileSpeaker(name, health)
	}
	s := &deviceSpeaker{frameQueue: make(frameQueue, speakerQueue), name: name, health: health, mixer: mixer}
	s.supervise(s.run, health)
	return s, nil
}

// ProbeSpeaker reports why an output device cannot be opened, or nil.
func ProbeSpeaker(name string) error {
	_, err := SpeakerMute(name)
	return err
}

// SpeakerMute opens an output device, and returns what the mixer says of it.
func SpeakerMute(name string) (Mute, error) {
	s, err := openFirst(name, backend.playback)
	if err != nil {
		return Mute{}, err
	}
	defer s.close()
	return muteOf(s), nil
}

type queuedFrame struct {
	rtpmedia.Frame
	at time.Time
}

type frameQueue chan queuedFrame

func (q frameQueue) Play(frame rtpmedia.Frame) bool {
	select {
	case q <- queuedFrame{frame, time.Now()}:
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
	name   string
	health func(error)
	mixer  func(Mute)
}

func (s *deviceSpeaker) run(ctx context.Context) error {
	device, err := openFirst(s.name, backend.playback)
	if err != nil {
		return err
	}
	s.health(nil)
	stopWatching := watchMixer(device, s.mixer)
	defer stopWatching()
	closeOnStop := context.AfterFunc(ctx, device.close)
	defer func() {
		if closeOnStop() {
			device.close()
		}
	}()

	return s.play(ctx, device)
}

func (s *deviceSpeaker) play(ctx context.Context, device sink) (err error) {
	var queue deviceQueue
	render := queue.fit
	// Whoever reads a pipe has a buffer of their own, and wants the speech unchanged.
	if IsPipe(s.name) {
		render = func(frame queuedFrame, _ time.Time) []int16 { return frame.Exact() }
	}
	idle := time.NewTimer(restAfter)
	defer idle.Stop()
	var resting bool
	var wokeAt time.Time
	for err == nil {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case err = <-device.failed():
		case <-idle.C:
			resting, err = true, device.rest()
		case frame := <-s.frameQueue:
			if resting {
				if err := device.wake(); err != nil {
					return err
				}
				resting, wokeAt = false, time.Now()
			}
			// What has waited for the device to wake is late, but must not be lost.
			if now := time.Now(); now.Sub(later(frame.at, wokeAt)) < staleAfter {
				if samples := render(frame, now); len(samples) > 0 {
					err = device.write(samples)
				}
			}
			idle.Reset(restAfter + max(0, time.Until(queue.actual)))
		}
	}
	return err
}

// fileSpeaker writes what is heard to a WAV file, without the silence between bursts.
type fileSpeaker struct {
	frameQueue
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
	s := &fileSpeaker{frameQueue: make(frameQueue, speakerQueue), written: make(chan struct{})}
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

// Close finishes the file.
func (s *fileSpeaker) Close() {
	close(s.frameQueue)
	<-s.written
}
