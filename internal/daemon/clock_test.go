package daemon

import (
	"context"
	"os"
	"sync"
	"testing"
	"time"
	"unsafe"

	"mcpttd/internal/config"
	"mcpttd/internal/e2e/testkit"
	"mcpttd/internal/floorctl"
	"mcpttd/internal/terminal"
)

func TestMain(m *testing.M) { os.Exit(testkit.Isolate(m.Run)) }

func start(t *testing.T, user string) *Daemon {
	t.Helper()
	b := config.NewBuilder()
	for _, setting := range []string{"user.id=" + user, "group.id=clock", "sidelink.interface=lo", "audio.input=none", "audio.output=none"} {
		b.Assignment("test", setting)
	}
	d := testkit.Must(New(testkit.Must(b.Build()), Options{}))
	var running sync.WaitGroup
	running.Go(func() { d.Run(t.Context()) })
	t.Cleanup(running.Wait)
	return d
}

// stepClock has the effect on one daemon of stepping the wall clock, which a
// test may not do to the whole machine. It moves the date of the daemon's origin
// the other way and leaves its monotonic reading alone. In a time with such a
// reading, the seconds lie above the low 30 bits of the first word.
func stepClock(t *testing.T, d *Daemon, step time.Duration) {
	t.Helper()
	err := d.call(func() error {
		before := d.origin.Round(0)
		*(*int64)(unsafe.Pointer(&d.origin)) -= int64(step/time.Second) << 30
		if moved := before.Sub(d.origin.Round(0)); moved != step {
			t.Errorf("the clock was stepped by %v, not %v", moved, step)
		}
		return nil
	})
	if err != nil {
		t.Fatal(err)
	}
}

func TestAStepOfTheWallClockChangesNothing(t *testing.T) {
	const day = 24 * time.Hour
	alice, bob := start(t, "alice"), start(t, "bob")
	testkit.Must(alice.Press(terminal.Press{Input: "key"}))
	status := func(d *Daemon) Status { return testkit.Must(d.Status(context.Background())) }
	for _, step := range []time.Duration{0, day, -2 * day} {
		stepClock(t, alice, step)
		stepClock(t, bob, -step)
		played := status(bob).Counters.VoicePlayed
		testkit.Eventually(t, "bob hears more", func() bool { return status(bob).Counters.VoicePlayed > played+5 })
	}
	if a, b := status(alice), status(bob); a.State != floorctl.HasPermission || a.Counters.Grants != 1 || b.Counters.VoiceLost > 0 {
		t.Errorf("alice: %+v\nbob: %+v", a, b)
	}
}
