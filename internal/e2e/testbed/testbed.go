// Package testbed runs the real mcpttd binary for tests and benchmarks.
package testbed

import (
	"crypto/rand"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"testing"

	"mcpttd/internal/config"
	"mcpttd/internal/e2e/testkit"
	"mcpttd/internal/rtpmedia/wav"
)

const binaryVariable = "TESTBED_BINARY"

// Main builds mcpttd, then runs the tests in a network namespace of their own.
func Main(m *testing.M) int {
	if os.Getenv(binaryVariable) == "" {
		dir := testkit.Must(os.MkdirTemp("", "testbed"))
		defer os.RemoveAll(dir)
		if err := build(filepath.Join(dir, "mcpttd")); err != nil {
			fmt.Fprintln(os.Stderr, err)
			return 1
		}
	}
	return testkit.Isolate(m.Run)
}

// build uses the race detector if the tests do, and otherwise builds as a release is built.
func build(binary string) error {
	cmd := exec.Command("go", "build", "-o", binary)
	if info, ok := debug.ReadBuildInfo(); ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		cmd.Args = append(cmd.Args, "-race")
	} else {
		cmd.Env = append(os.Environ(), "CGO_ENABLED=0")
	}
	cmd.Args = append(cmd.Args, "mcpttd/cmd/mcpttd")
	if output, err := cmd.CombinedOutput(); err != nil {
		return fmt.Errorf("build mcpttd: %w\n%s", err, output)
	}
	return os.Setenv(binaryVariable, binary)
}

// Binary returns the path of the binary under test.
func Binary() string { return os.Getenv(binaryVariable) }

// Bed is one test's surroundings. Unless a test says otherwise its daemons use
// loopback, a group of their own and no sound device.
type Bed struct {
	Dir   string
	Group string
	// Env is added to the environment of every command.
	Env []string

	binary string
	tb     testing.TB
}

// New returns an empty bed.
func New(tb testing.TB) *Bed {
	tb.Helper()
	b := &Bed{Dir: testkit.TempDir(tb), Group: strings.ToLower(rand.Text()[:10]), binary: Binary(), tb: tb}
	b.Env = []string{
		"XDG_RUNTIME_DIR=" + b.Dir,
		"PULSE_SERVER=unix:" + b.Path("no-sound-server"),
		"TMPDIR=" + b.Dir,
		"GORACE=atexit_sleep_ms=0",
	}
	return b
}

// With returns the same directory and group, for another build of mcpttd.
func (b *Bed) With(binary string) *Bed {
	other := *b
	other.binary = binary
	return &other
}

// Path returns the path of a file in the bed's directory.
func (b *Bed) Path(name string) string { return filepath.Join(b.Dir, name) }

// File writes a file and returns its path.
func (b *Bed) File(name, content string) string {
	b.tb.Helper()
	if err := os.WriteFile(b.Path(name), []byte(content), 0o600); err != nil {
		b.tb.Fatal(err)
	}
	return b.Path(name)
}

// WAV writes samples to a new file and returns its path.
func (b *Bed) WAV(samples []int16) string {
	return b.File(rand.Text()+".wav", string(wav.Encode(samples)))
}

// Command returns mcpttd with arguments, to run on a host.
func (b *Bed) Command(host *testkit.Host, args ...string) *exec.Cmd {
	cmd := host.Command(b.binary, args...)
	inherited := slices.DeleteFunc(os.Environ(), func(v string) bool { return strings.HasPrefix(v, "MCPTTD_") })
	cmd.Env, cmd.Dir = slices.Concat(inherited, b.Env), b.Dir
	return cmd
}

// Run starts mcpttd with exactly these arguments.
func (b *Bed) Run(args ...string) *testkit.Process {
	b.tb.Helper()
	return b.RunOn(testkit.Here(b.tb), args...)
}

// RunOn is Run on another host.
func (b *Bed) RunOn(host *testkit.Host, args ...string) *testkit.Process {
	b.tb.Helper()
	return testkit.Start(b.tb, b.Command(host, args...))
}

// NewKey returns the path of a new key file.
func NewKey(tb testing.TB) string {
	tb.Helper()
	path := filepath.Join(tb.TempDir(), "key")
	testkit.Must(config.WriteNewKey(path))
	return path
}
