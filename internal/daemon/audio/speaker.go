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
)

// Speaker is an output device or a WAV file.
type Speaker interface {
	// Play queues a frame. It reports false if the output is too far behind.
	Play(rtpmedia.Frame) bool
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

	// Whoever reads a pipe has a buffer of their own, and wants the speech unchanged.
	render := rtpmedia.Frame.Live
	if _, isPipe := device.(*pipeStream); isPipe {
		render = rtpmedia.Frame.Exact
	}
	for {
		select {
		case <-ctx.Done():
			return ctx.Err()
		case err := <-device.failed():
			return err
		case frame := <-s.frameQueue:
			if samples := render(frame.Frame); len(samples) > 0 && time.Since(frame.at) < staleAfter {
				if err := device.write(samples); err != nil {
					return err
				}
			}
		}
	}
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
