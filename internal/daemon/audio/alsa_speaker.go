package audio

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"io"
	"os"
	"os/exec"
	"sync/atomic"
	"time"

	"mcpttd/internal/rtpmedia/pcm"
	"mcpttd/internal/sidelink/rawio"
)

// alsaProbe is how often an idle aplay is given silence. It notices that
// its device has gone only when it writes.
const alsaProbe = 500 * time.Millisecond

// alsaSpeaker runs aplay while it is awake, and remembers the card for when it is not.
type alsaSpeaker struct {
	reopening
	device string
	card   atomic.Pointer[alsaCard]
}

func (alsa) playback(device string) (sink, error) {
	s := &alsaSpeaker{device: device}
	s.open, s.watch = s.startAplay, s.watchDevice
	return s, s.wake()
}

func (*alsaSpeaker) askAgain() (time.Duration, <-chan struct{}) { return amixerInterval, nil }

func (s *alsaSpeaker) mute(ctx context.Context) (Mute, error) { return s.card.Load().mute(ctx) }

// watchDevice looks for a card's file. A plug-in has to be opened, which takes a process.
func (s *alsaSpeaker) watchDevice() stream {
	if card := *s.card.Load(); card != "" {
		return newLookout(alsaProbe, func(context.Context) error {
			if _, err := os.Stat(string(card)); err != nil {
				return errors.New("the device was removed")
			}
			return nil
		})
	}
	return newLookout(reopenInterval, func(ctx context.Context) error {
		// With no input, aplay opens the device and gives up before it sets it going.
		command := exec.CommandContext(ctx, "aplay", "--device="+cmp.Or(s.device, "default"))
		command.Env = append(os.Environ(), "LC_ALL=C")
		output, _ := command.CombinedOutput()
		if at := bytes.Index(output, []byte("audio open error")); at >= 0 {
			return errors.New(string(bytes.TrimSpace(output[at:])))
		}
		return nil
	})
}

type aplay struct {
	*alsaProcess
	input   io.WriteCloser
	written atomic.Bool
}

func (s *alsaSpeaker) startAplay() (writer, error) {
	p, err := newALSAProcess("aplay", s.device, 1, microseconds("--start-delay", alsaStart))
	if err != nil {
		return nil, err
	}
	theirs, ours, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	p.command.Stdin = theirs
	a := &aplay{alsaProcess: p, input: rawio.Stream(ours)}
	// It reads only once its device is set up, so one sample of silence shows when that is.
	err = errors.Join(a.write([]int16{0}), p.start(theirs, func() bool { return rawio.Unread(ours) == 0 }))
	if err != nil {
		return nil, errors.Join(err, ours.Close())
	}
	s.card.Store(new(p.card()))
	go a.probe()
	return a, nil
}

func (a *aplay) write(samples []int16) error {
	a.written.Store(true)
	_, err := a.input.Write(pcm.Encode(samples))
	return err
}

func (a *aplay) probe() {
	defer a.input.Close()
	silence := pcm.Encode(make([]int16, pcm.Samples(alsaStart)))
	for {
		select {
		case <-a.exited:
			return
		case <-time.After(alsaProbe):
		}
		if !a.written.Swap(false) {
			// If this fails, the program's exit says why.
			_, _ = a.input.Write(silence)
		}
	}
}
