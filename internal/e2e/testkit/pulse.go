package testkit

import (
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"mcpttd/internal/rtpmedia/pcm"
)

// TempDir returns a directory whose path is short enough to hold a Unix socket.
func TempDir(tb testing.TB) string {
	tb.Helper()
	dir := Must(os.MkdirTemp("", "ptt")) //nolint:usetesting // tb.TempDir includes the test's name.
	tb.Cleanup(func() { _ = os.RemoveAll(dir) })
	return dir
}

// Pulse is a private PulseAudio server with no devices of its own.
type Pulse struct {
	*Process
	// Env points a program at this server.
	Env []string
	dir string
}

// NewPulse starts a server.
func NewPulse(tb testing.TB) *Pulse {
	tb.Helper()
	Need(tb, "pulseaudio", "pactl", "pacat")
	dir := TempDir(tb)
	p := &Pulse{Process: &Process{tb: tb}, dir: dir, Env: []string{"PULSE_SERVER=unix:" + filepath.Join(dir, "native"), "HOME=" + dir}}
	p.Restart()
	return p
}

// Restart starts the server, after it has been stopped.
func (p *Pulse) Restart() {
	p.tb.Helper()
	cmd := p.Command("pulseaudio", "-n", "--daemonize=no", "--exit-idle-time=-1", "--use-pid-file=no", "--disable-shm",
		"--load=module-native-protocol-unix auth-anonymous=1 socket="+filepath.Join(p.dir, "native"))
	cmd.Env = append(cmd.Env, "XDG_RUNTIME_DIR="+p.dir)
	p.Process = Start(p.tb, cmd)
	Eventually(p.tb, "PulseAudio answers", func() bool { return p.Command("pactl", "info").Run() == nil })
}

// Command returns a command that uses this server.
func (p *Pulse) Command(name string, args ...string) *exec.Cmd {
	cmd := exec.Command(name, args...)
	cmd.Env = append(os.Environ(), p.Env...)
	return cmd
}

// Load loads a module, and returns the function that unloads it.
func (p *Pulse) Load(module string) (unload func()) {
	p.tb.Helper()
	index := Start(p.tb, p.Command("pactl", append([]string{"load-module"}, strings.Fields(module)...)...)).Expect(0)
	return func() { Start(p.tb, p.Command("pactl", "unload-module", strings.TrimSpace(index))).Expect(0) }
}

// Plug adds a speaker. What it plays comes out of the microphone NAME.monitor.
func (p *Pulse) Plug(name string) (unplug func()) {
	p.tb.Helper()
	return p.Load("module-null-sink norewinds=1 rate=16000 channels=1 sink_name=" + name)
}

// PlugStereo adds a microphone NAME.monitor with two channels, and plays a 500 Hz tone
// into each at a multiple of Sine's amplitude.
func (p *Pulse) PlugStereo(name string, left, right int16) {
	p.tb.Helper()
	p.Load("module-null-sink norewinds=1 rate=48000 channels=2 sink_name=" + name)
	var both []int16
	for _, sample := range Sine(500, 2*patience) {
		both = append(both, left*sample, right*sample)
	}
	p.Play(name, both, "--channels=2")
}

// Cat returns pacat set to mcpttd's audio format.
func (p *Pulse) Cat(args ...string) *exec.Cmd {
	return p.Command("pacat", append([]string{"--raw", "--format=s16le", "--rate=16000", "--channels=1", "--latency-msec=100"}, args...)...)
}

// Play starts playing on a speaker.
func (p *Pulse) Play(speaker string, samples []int16, args ...string) *Process {
	p.tb.Helper()
	cmd := p.Cat(append(args, "--device="+speaker)...)
	cmd.Stdin = strings.NewReader(string(pcm.Encode(samples)))
	return Start(p.tb, cmd)
}

// Record starts recording a speaker, and returns the function that gives all of it so far.
func (p *Pulse) Record(speaker string) func() []int16 {
	p.tb.Helper()
	recording := new(Output)
	cmd := p.Cat("--record", "--device="+speaker+".monitor")
	cmd.Stdout = recording
	Start(p.tb, cmd)
	Eventually(p.tb, "the recording starts", func() bool { return recording.String() != "" })
	return func() []int16 { return pcm.Decode([]byte(recording.String())) }
}
