package testkit

import (
	"bytes"
	"os"
	"os/exec"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"
)

// patience is how long a test waits for anything. It only bounds a failure, so
// it is generous enough for a loaded machine.
const patience = 30 * time.Second

// Skip skips a test that this machine cannot run. In CI it fails the test instead.
func Skip(tb testing.TB, why string) {
	tb.Helper()
	if os.Getenv("CI") != "" {
		tb.Fatal("CI may not skip this: " + why)
	}
	tb.Skip(why)
}

// Need skips a test unless these programs are installed.
func Need(tb testing.TB, programs ...string) {
	tb.Helper()
	for _, program := range programs {
		if _, err := exec.LookPath(program); err != nil {
			Skip(tb, program+" is not installed")
		}
	}
}

// Eventually waits for a condition. One that is slow to check is checked less often, to leave the processor to the program.
func Eventually(tb testing.TB, what string, holds func() bool) {
	tb.Helper()
	deadline := time.Now().Add(patience)
	for began := time.Now(); !holds(); began = time.Now() {
		if began.After(deadline) {
			tb.Fatal("gave up waiting until " + what)
		}
		time.Sleep(5*time.Millisecond + min(4*time.Since(began), 100*time.Millisecond))
	}
}

// Must returns a value, and panics on an error in a test's own set-up.
func Must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// Output is what a process has written so far.
type Output struct {
	mu     sync.Mutex
	buffer bytes.Buffer
}

func (o *Output) Write(p []byte) (int, error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.buffer.Write(p)
}

func (o *Output) String() string {
	o.mu.Lock()
	defer o.mu.Unlock()
	return o.buffer.String()
}

// Await waits until the output holds a text.
func (o *Output) Await(tb testing.TB, text string) {
	tb.Helper()
	Eventually(tb, "the output has "+text, func() bool { return strings.Contains(o.String(), text) })
}

// Process is a program that ends, at the latest, with its test.
type Process struct {
	Stdout, Stderr Output

	tb     testing.TB
	cmd    *exec.Cmd
	exited chan struct{}
}

// Start starts a command. If the test fails, the command's output is logged.
func Start(tb testing.TB, cmd *exec.Cmd) *Process {
	tb.Helper()
	p := &Process{tb: tb, cmd: cmd, exited: make(chan struct{})}
	cmd.Stderr, cmd.WaitDelay = &p.Stderr, time.Second
	if cmd.Stdout == nil {
		cmd.Stdout = &p.Stdout
	}
	dieWithParent(cmd)
	if err := cmd.Start(); err != nil {
		tb.Fatal(err)
	}
	go func() {
		defer close(p.exited)
		_ = cmd.Wait() // Wait reports the exit code.
	}()
	tb.Cleanup(func() {
		p.Signal(os.Kill)
		<-p.exited
		if strings.Contains(p.Stderr.String(), "DATA RACE") {
			tb.Error("a process had a data race")
		}
		if output := p.Stdout.String() + p.Stderr.String(); tb.Failed() && output != "" {
			tb.Logf("%v:\n%.6000s", cmd.Args, output)
		}
	})
	return p
}

// PID returns the process ID.
func (p *Process) PID() int { return p.cmd.Process.Pid }

// Signal signals the process, if it is still running.
func (p *Process) Signal(signal os.Signal) { _ = p.cmd.Process.Signal(signal) }

// Running reports whether the process has not yet exited.
func (p *Process) Running() bool {
	select {
	case <-p.exited:
		return false
	default:
		return true
	}
}

// Wait returns the exit code.
func (p *Process) Wait() int {
	p.tb.Helper()
	select {
	case <-p.exited:
	case <-time.After(2 * patience):
		p.tb.Fatalf("%v does not exit", p.cmd.Args)
	}
	return p.cmd.ProcessState.ExitCode()
}

// Expect waits for an exit code, with texts on either output, and returns standard output.
func (p *Process) Expect(code int, texts ...string) string {
	p.tb.Helper()
	if got := p.Wait(); got != code {
		p.tb.Fatalf("%v exited with %d, want %d", p.cmd.Args, got, code)
	}
	for _, text := range texts {
		if !strings.Contains(p.Stdout.String()+p.Stderr.String(), text) {
			p.tb.Fatalf("%v did not say %q", p.cmd.Args, text)
		}
	}
	return p.Stdout.String()
}

// Stop sends SIGTERM and expects a clean exit.
func (p *Process) Stop() {
	p.tb.Helper()
	p.Signal(syscall.SIGTERM)
	p.Expect(0)
}
