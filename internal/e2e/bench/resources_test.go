package bench

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"mcpttd/internal/config"
	"mcpttd/internal/e2e/testbed"
	"mcpttd/internal/e2e/testkit"
	"mcpttd/internal/floorctl"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/rtpmedia/speech"
	"mcpttd/internal/secure"
)

var soak = flag.Duration("soak", 10*time.Minute, "how long BenchmarkSoak runs")

func BenchmarkIdle(b *testing.B) {
	const settle, length = 5 * time.Second, 30 * time.Second
	measure := func(what string, bed *testbed.Bed, args ...string) {
		n := bed.NodeOn(testkit.NewLAN(b).NewHost(), "alice", args...)
		defer n.Stop()
		time.Sleep(settle)
		before := wakeUps(n.Process)
		cpu := cpuShares(func() { time.Sleep(length) }, n.Process)
		row("Idle in a silent group, "+what, "%.2f %% of a core, %.0f wake-ups a second, %.1f MB",
			cpu[0], float64(wakeUps(n.Process)-before)/length.Seconds(), megabytes(n.Process, "VmRSS"))
	}
	for b.Loop() {
		// With auto and no device, the daemon also keeps looking for one.
		measure("no sound device", testbed.New(b), "--input=auto", "--output=auto")
		s := newStudio(b)
		for _, mode := range []string{config.MicrophoneOpen, config.MicrophoneOnPress} {
			measure("sound devices, microphone "+mode, s.bed, "--input=microphone", "--output=speaker", "--set=audio.microphone="+mode)
		}
	}
}

// BenchmarkSoak has two daemons on sound devices take turns with short bursts.
func BenchmarkSoak(b *testing.B) {
	s := newStudio(b)
	devices := []string{"--input=microphone", "--output=speaker"}
	nodes := []*testbed.Node{s.bed.Node("alice", devices...), s.bed.Node("bob", devices...)}
	// The long bursts fill what is kept for replay.
	clips := [][]int16{allSpeech(), speech.Alice()[:8000], slices.Repeat(allSpeech(), 2)}
	for b.Loop() {
		var resident samples
		bursts := 0
		for range 10 {
			for end := time.Now().Add(*soak / 10); time.Now().Before(end); bursts++ {
				if err := nodes[bursts%2].Client.Say(b.Context(), clips[bursts/2%len(clips)], mcptt.Normal, 0); err != nil {
					b.Fatal(err)
				}
			}
			resident = append(resident, megabytes(nodes[0].Process, "VmRSS"))
		}
		row("Resident MB at each tenth of the soak", "%.1f, over %d bursts in %v", []float64(resident), bursts, *soak)
	}
}

func BenchmarkFlood(b *testing.B) {
	const perTick, tick, length = 100, 5 * time.Millisecond, 10 * time.Second
	testkit.NeedNamespace(b)
	for b.Loop() {
		for _, keyed := range []bool{true, false} {
			bed, args, fingerprint := testbed.New(b), []string{}, secure.Fingerprint{}
			if keyed {
				bed.Run("keygen", "key").Expect(0)
				args = append(args, "--key=key")
				fingerprint = testkit.Must(secure.ParseKey(string(testkit.Must(os.ReadFile(bed.Path("key")))))).Fingerprint()
			}
			alice, bob := bed.Node("alice", args...), bed.Node("bob", args...)
			alice.Talk()
			abuser, random, sent := bed.Outsider(nil), rand.New(rand.NewPCG(1, 1)), uint64(0)
			cpu := cpuShares(func() {
				start := time.Now()
				for i := range length / tick {
					time.Sleep(time.Until(start.Add(i * tick)))
					for range perTick {
						d := testbed.Junk(random, fingerprint)
						abuser.Send(d.Channel, d.Data)
						sent++
					}
				}
			}, bob.Process)

			c := bob.Status().Counters
			outcome := "the junk takes the floor, as anyone may without a key"
			if alice.Status().State == floorctl.HasPermission {
				outcome = fmt.Sprintf("the call runs on, %d packets played and %d lost", c.VoicePlayed, c.VoiceLost)
			} else if keyed {
				b.Fatal("the flood broke a keyed call")
			}
			row(fmt.Sprintf("Flood, key %v", keyed), "%d datagrams in %v; peak %.1f MB, %.0f %% of a core, %d log lines; %s",
				sent-abuser.Unsent(), length, megabytes(bob.Process, "VmHWM"), cpu[0], strings.Count(bob.Stderr.String(), "\n"), outcome)
			alice.Stop()
			bob.Stop()
		}
	}
}
