// Package bench measures the real binary. docs/performance.md has the figures
// and the method; "make bench" runs it all.
package bench

import (
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"mcpttd/internal/e2e/testbed"
	"mcpttd/internal/e2e/testkit"
)

func TestMain(m *testing.M) {
	// There are no tests here, so make test need not wait for a build.
	if flag.Parse(); flag.Lookup("test.bench").Value.String() != "" {
		os.Exit(testbed.Main(m))
	}
}

// schedulerCount sums a column of the scheduler's counts over a process's threads.
func schedulerCount(pid, column int) (total int64) {
	for _, file := range testkit.Must(filepath.Glob(fmt.Sprintf("/proc/%d/task/*/schedstat", pid))) {
		if text, err := os.ReadFile(file); err == nil {
			total += testkit.Must(strconv.ParseInt(strings.Fields(string(text))[column], 10, 64))
		}
	}
	return total
}

func cpuTime(pid int) time.Duration { return time.Duration(schedulerCount(pid, 0)) }

// wakeUps counts the times that a process's threads have been given a core.
func wakeUps(p *testkit.Process) int64 { return schedulerCount(p.PID(), 2) }

// cpuShares returns each process's use of one core, in percent, while during runs.
func cpuShares(during func(), processes ...*testkit.Process) []float64 {
	shares, start := make([]float64, len(processes)), time.Now()
	for i, p := range processes {
		shares[i] = cpuTime(p.PID()).Seconds()
	}
	during()
	for i, p := range processes {
		shares[i] = 100 * (cpuTime(p.PID()).Seconds() - shares[i]) / time.Since(start).Seconds()
	}
	return shares
}

// stolenShare returns a function that gives the percentage of time since then in
// which a hypervisor ran something else. Above a few percent, delays are noise.
func stolenShare() func() float64 {
	read := func() (stolen, total float64) {
		for i, field := range strings.Fields(string(testkit.Must(os.ReadFile("/proc/stat"))))[1:9] {
			ticks := testkit.Must(strconv.ParseFloat(field, 64))
			if total += ticks; i == 7 {
				stolen = ticks
			}
		}
		return stolen, total
	}
	stolenBefore, totalBefore := read()
	return func() float64 {
		stolen, total := read()
		return 100 * (stolen - stolenBefore) / (total - totalBefore)
	}
}

// megabytes reads a line of /proc/PID/status: VmRSS is resident now, VmHWM its peak.
func megabytes(p *testkit.Process, field string) float64 {
	_, rest, _ := strings.Cut(string(testkit.Must(os.ReadFile(fmt.Sprintf("/proc/%d/status", p.PID())))), field+":")
	return testkit.Must(strconv.ParseFloat(strings.Fields(rest)[0], 64)) * 1024 / 1e6
}

// samples is one quantity over several rounds.
type samples []float64

func (s samples) median() float64 { return slices.Sorted(slices.Values(s))[len(s)/2] }

func (s samples) sum() (total float64) {
	for _, x := range s {
		total += x
	}
	return total
}

func (s samples) String() string {
	return fmt.Sprintf("%.1f (%.1f-%.1f)", s.median(), slices.Min(s), slices.Max(s))
}

func millisecondsSince(start time.Time) float64 {
	return float64(time.Since(start).Microseconds()) / 1000
}

// row prints one result.
func row(what, format string, args ...any) {
	fmt.Printf("| %s | %s |\n", what, fmt.Sprintf(format, args...))
}
