package audio

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"mcpttd/internal/rtpmedia/pcm"
	"mcpttd/internal/sidelink/rawio"
)

const (
	alsaPeriod = 10 * time.Millisecond
	// alsaBuffer is room for a stall, not delay: playing starts at alsaStart.
	alsaBuffer = 200 * time.Millisecond
	alsaStart  = 2 * alsaPeriod
	// alsaPatience is how long a program may take to start, before it is left to fail by itself.
	alsaPatience = 2 * time.Second
)

// alsa reaches a sound card with no sound server, through arecord and aplay.
type alsa struct{}

// capture asks for stereo, which ALSA's plug makes of a mono device too. A bare device may refuse.
func (alsa) capture(device string, deliver func([]int16)) (source, error) {
	s, err := startArecord(device, 2, deliver)
	if err != nil && strings.Contains(err.Error(), "Channels count") {
		return startArecord(device, 1, deliver)
	}
	return s, err
}

type arecord struct {
	*alsaProcess
	output rawio.Gate
}

func startArecord(device string, channels int, deliver func([]int16)) (source, error) {
	p, err := newALSAProcess("arecord", device, channels)
	if err != nil {
		return nil, err
	}
	ours, theirs, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	p.command.Stdout = theirs
	output, err := rawio.NewGate(ours)
	if err != nil {
		return nil, errors.Join(err, theirs.Close())
	}
	var heard atomic.Bool
	go func() {
		defer output.Close()
		for mixer, buffer := newDownmixer(channels, deliver), make([]byte, readSize); ; heard.Store(true) {
			n, err := output.Read(buffer)
			if err != nil {
				return
			}
			mixer.add(buffer[:n])
			mixer.flush()
		}
	}()
	return arecord{p, output}, p.start(theirs, heard.Load)
}

func (a arecord) admit(all bool) { a.output.Admit(all) }

func (a arecord) close() {
	a.alsaProcess.close()
	_ = a.output.Close()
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
	stderr  lastLine
	exited  chan struct{}
}

func newALSAProcess(program, device string, channels int, extra ...string) (*alsaProcess, error) {
	// Looking first spares a machine with no card a new process on every retry.
	if cards, _ := filepath.Glob("/dev/snd/pcm*"); device == "" && len(cards) == 0 {
		return nil, errors.New("no sound card")
	}
	if _, err := exec.LookPath(program); err != nil {
		return nil, fmt.Errorf("%s is missing; install alsa-utils", program)
	}
	arguments := append([]string{
		"--quiet", "--device=" + cmp.Or(device, "default"),
		"--file-type=raw", "--format=S16_LE", "--channels=" + strconv.Itoa(channels), "--rate=" + strconv.Itoa(pcm.Rate),
		microseconds("--period-time", alsaPeriod), microseconds("--buffer-time", alsaBuffer),
	}, extra...)
	p := &alsaProcess{failure: newFailure(), command: exec.Command(program, arguments...), exited: make(chan struct{})}
	p.command.Stderr = &p.stderr
	p.command.Env = append(os.Environ(), "LC_ALL=C")
	return p, nil
}

// start runs the program, hands it its end of a pipe, and waits until it is ready or has failed.
func (p *alsaProcess) start(theirs *os.File, ready func() bool) error {
	if err := errors.Join(p.command.Start(), theirs.Close()); err != nil {
		return err
	}
	go func() {
		defer close(p.exited)
		err := p.command.Wait()
		p.fail(errors.New(cmp.Or(string(bytes.TrimSpace(p.stderr.text)), fmt.Sprintf("%s stopped (%v)", p.command.Args[0], err))))
	}()
	for began := time.Now(); !ready() && time.Since(began) < alsaPatience; {
		select {
		case err := <-p.failed():
			return err
		case <-time.After(alsaPeriod / 2):
		}
	}
	return nil
}

func (p *alsaProcess) close() {
	_ = p.command.Process.Kill()
	<-p.exited
}

// lastLine keeps the end of a program's error output, which can come a few words at a time.
type lastLine struct{ text []byte }

func (l *lastLine) Write(p []byte) (int, error) {
	l.text = append(l.text, p...)
	l.text = l.text[bytes.LastIndexByte(bytes.TrimRight(l.text, " \n"), '\n')+1:]
	return len(p), nil
}
