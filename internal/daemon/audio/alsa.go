package audio

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"mcpttd/internal/rtpmedia/pcm"
)

const (
	alsaPeriod = 10 * time.Millisecond
	// alsaBuffer is room for a stall, not delay: playing starts at alsaStart.
	alsaBuffer = 200 * time.Millisecond
	alsaStart  = 2 * alsaPeriod
	// alsaSettle is how long a program gets to fail on a device that is not there.
	alsaSettle = 150 * time.Millisecond
	// alsaProbe is how often an idle aplay is given silence. It notices that
	// its device has gone only when it writes.
	alsaProbe = 500 * time.Millisecond
)

// alsa reaches a sound card with no sound server, through arecord and aplay.
type alsa struct{}

func (alsa) capture(device string, deliver func([]int16)) (stream, error) {
	p, err := newALSAProcess("arecord", device)
	if err != nil {
		return nil, err
	}
	output, err := p.command.StdoutPipe()
	if err != nil {
		return nil, err
	}
	return p, p.start(func() { readChunks(output, alsaPeriod, deliver) })
}

func (alsa) playback(device string) (sink, error) {
	p, err := newALSAProcess("aplay", device, microseconds("--start-delay", alsaStart))
	if err != nil {
		return nil, err
	}
	if p.input, err = p.command.StdinPipe(); err != nil {
		return nil, err
	}
	if err := p.start(func() {}); err != nil {
		return nil, err
	}
	go p.probe()
	return p, nil
}

func (alsa) devices() ([]Device, error) {
	var found []Device
	for _, program := range []string{"arecord", "aplay"} {
		listing, err := exec.Command(program, "--list-pcms").Output()
		if err != nil {
			return nil, fmt.Errorf("%s does not run; install alsa-utils", program)
		}
		found = append(found, parseALSAListing(string(listing), program == "arecord")...)
	}
	return found, nil
}

// parseALSAListing keeps the names that convert the sample rate by themselves.
func parseALSAListing(listing string, input bool) []Device {
	var found []Device
	lines := strings.Split(listing, "\n")
	for i, name := range lines[:len(lines)-1] {
		if strings.HasPrefix(name, "plughw:") || strings.HasPrefix(name, "default:") || strings.HasPrefix(name, "sysdefault:") {
			found = append(found, Device{Name: name, Description: strings.TrimSpace(lines[i+1]), Input: input, Output: !input})
		}
	}
	return found
}

func microseconds(flag string, d time.Duration) string {
	return flag + "=" + strconv.FormatInt(d.Microseconds(), 10)
}

type alsaProcess struct {
	failure
	command *exec.Cmd
	input   io.Writer
	stderr  lastLine
	exited  chan struct{}
	written atomic.Bool
}

func newALSAProcess(program, device string, extra ...string) (*alsaProcess, error) {
	// Looking first spares a machine with no card a new process on every retry.
	if cards, _ := filepath.Glob("/dev/snd/pcm*"); device == "" && len(cards) == 0 {
		return nil, errors.New("no sound card")
	}
	if _, err := exec.LookPath(program); err != nil {
		return nil, fmt.Errorf("%s is missing; install alsa-utils", program)
	}
	arguments := append([]string{
		"--quiet", "--device=" + cmp.Or(device, "default"),
		"--file-type=raw", "--format=S16_LE", "--channels=1", "--rate=" + strconv.Itoa(pcm.Rate),
		microseconds("--period-time", alsaPeriod), microseconds("--buffer-time", alsaBuffer),
	}, extra...)
	p := &alsaProcess{failure: newFailure(), command: exec.Command(program, arguments...), exited: make(chan struct{})}
	p.command.Stderr = &p.stderr
	p.command.Env = append(os.Environ(), "LC_ALL=C")
	return p, nil
}

// start runs the program, and read until the program's output ends.
func (p *alsaProcess) start(read func()) error {
	if err := p.command.Start(); err != nil {
		return err
	}
	go func() {
		defer close(p.exited)
		read()
		err := p.command.Wait()
		p.fail(errors.New(cmp.Or(p.stderr.text, fmt.Sprintf("%s stopped (%v)", p.command.Args[0], err))))
	}()
	select {
	case err := <-p.failed():
		return err
	case <-time.After(alsaSettle):
		return nil
	}
}

func (p *alsaProcess) write(samples []int16) error {
	p.written.Store(true)
	_, err := p.input.Write(pcm.Encode(samples))
	return err
}

func (p *alsaProcess) probe() {
	silence := pcm.Encode(make([]int16, pcm.Samples(alsaStart)))
	for {
		select {
		case <-p.exited:
			return
		case <-time.After(alsaProbe):
		}
		if !p.written.Swap(false) {
			// If this fails, the program's exit says why.
			_, _ = p.input.Write(silence)
		}
	}
}

func (p *alsaProcess) close() {
	_ = p.command.Process.Kill()
	<-p.exited
}

// lastLine keeps the end of a program's error output.
type lastLine struct{ text string }

func (l *lastLine) Write(p []byte) (int, error) {
	if lines := bytes.TrimSpace(p); len(lines) > 0 {
		l.text = string(lines[bytes.LastIndexByte(lines, '\n')+1:])
	}
	return len(p), nil
}
