//go:build linux

package bench

import (
	"fmt"
	"os"
	"os/exec"
	"runtime/debug"
	"syscall"
	"testing"
	"time"

	"mcpttd/internal/e2e/testbed"
	"mcpttd/internal/e2e/testkit"
)

// BenchmarkLargeRuns simulates the largest group, and a long exercise beside a short one, with their pages.
// Each node presses once in two minutes, so the long one has just ten times the talk.
func BenchmarkLargeRuns(b *testing.B) {
	const exercise = `{duration: %s, link: {delay: 3ms, jitter: 10ms, loss: 3%%}, nodes: {ue: {count: 30}},
		steps: [{at: [1s, 115s], every: 120s, node: all, do: press, for: 2500ms}]}`
	runs := [][2]string{
		{"1,000 nodes all pressing", "{duration: 4s, nodes: {ue: {count: 1000}}, steps: [{at: 1s, node: all, do: press, for: 1s}]}"},
		{"30 nodes for six minutes", fmt.Sprintf(exercise, "6m")},
		{"30 nodes for an hour", fmt.Sprintf(exercise, "60m")},
	}
	bed := testbed.New(b)
	// A child's peak starts at its parent's, which earlier benchmarks have raised.
	debug.FreeOSMemory()
	testkit.Must(0, os.WriteFile("/proc/self/clear_refs", []byte("5"), 0))
	for b.Loop() {
		for _, run := range runs {
			page := bed.Path("run.html")
			cmd, start := exec.CommandContext(b.Context(), testbed.Binary(), "sim", bed.File("run.yaml", run[1]), "--html", page), time.Now()
			if err := cmd.Run(); err != nil {
				b.Fatal(err)
			}
			peak := cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss * 1024 / 1e6
			row(run[0], "%.1f s, %d MB, and a page of %d kB", time.Since(start).Seconds(), peak, testkit.Must(os.Stat(page)).Size()/1000)
		}
	}
}
