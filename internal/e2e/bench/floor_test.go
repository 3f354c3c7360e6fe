package bench

import (
	"fmt"
	"os"
	"testing"
	"time"

	"mcpttd/internal/daemon"
	"mcpttd/internal/e2e/testbed"
	"mcpttd/internal/e2e/testkit"
	"mcpttd/internal/floorctl"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/transport"
)

// firstVoice times a press up to that node's first voice packet on the wire.
type firstVoice struct {
	b       *testing.B
	sources chan mcptt.SSRC
}

func watchVoice(b *testing.B, bed *testbed.Bed) firstVoice {
	w := firstVoice{b, make(chan mcptt.SSRC, 1024)}
	bed.Outsider(func(d transport.Datagram) {
		if d.Channel == transport.Media && len(w.sources) < cap(w.sources) {
			w.sources <- d.Source()
		}
	})
	return w
}

func (w firstVoice) press(n *testbed.Node) float64 {
	ssrc := n.Status().SSRC
	for len(w.sources) > 0 {
		<-w.sources
	}
	start, giveUp := time.Now(), time.After(5*time.Second)
	testkit.Must(n.Client.Press(w.b.Context(), "api", mcptt.Normal))
	for {
		select {
		case source := <-w.sources:
			if source == ssrc {
				return millisecondsSince(start)
			}
		case <-giveUp:
			w.b.Fatalf("%s does not talk", n.Name)
		}
	}
}

func release(b *testing.B, n *testbed.Node) {
	testkit.Must(n.Client.Release(b.Context(), "api"))
	time.Sleep(150 * time.Millisecond)
}

func BenchmarkPreemption(b *testing.B) {
	s := newStudio(b)
	wire := watchVoice(b, s.bed)
	alice, chief := s.bed.Node("alice"), s.bed.Node("chief", "--priority=9", "--input=microphone", "--output=speaker")
	for b.Loop() {
		var times samples
		for range 41 {
			wire.press(alice)
			time.Sleep(50 * time.Millisecond)
			times = append(times, wire.press(chief))
			release(b, chief)
		}
		row("Pre-emptive press to first voice packet, ms", "%v", times)
	}
}

func BenchmarkGroupSize(b *testing.B) {
	for b.Loop() {
		for _, keyed := range []bool{false, true} {
			for _, size := range []int{5, 50} {
				row(fmt.Sprintf("Idle access among %d daemons, key %v, ms", size, keyed), "%v", accessAmong(b, size, keyed))
			}
		}
	}
}

func accessAmong(b *testing.B, size int, keyed bool) (times samples) {
	bed, args := testbed.New(b), []string{}
	if keyed {
		bed.Run("keygen", "key").Expect(0)
		args = append(args, "--key=key")
	}
	var nodes []*testbed.Node
	for i := range size {
		nodes = append(nodes, bed.Node(fmt.Sprint("node", i), args...))
	}
	wire := watchVoice(b, bed)
	for i := range 25 {
		times = append(times, wire.press(nodes[i%size]))
		time.Sleep(200 * time.Millisecond)
		release(b, nodes[i%size])
	}
	for _, n := range nodes {
		n.Stop()
	}
	return times
}

func BenchmarkLateJoiner(b *testing.B) {
	bed := testbed.New(b)
	bed.Run("keygen", "key").Expect(0)
	bed.Node("talker", "--key=key").Talk()
	for b.Loop() {
		var times samples
		for range 15 {
			start := time.Now()
			joiner := bed.Node("joiner", "--key=key")
			joiner.Await("hears", func(s daemon.Status) bool { return s.Counters.VoicePlayed > 0 })
			times = append(times, millisecondsSince(start))
			joiner.Stop()
		}
		row("Process start to first speech in a keyed burst, ms", "%v", times)
	}
}

// BenchmarkRecovery times how long the daemon takes to notice that something is back.
func BenchmarkRecovery(b *testing.B) {
	bed, sound, lan := testbed.New(b), testkit.NewPulse(b), testkit.NewLAN(b)
	bed.Env = append(bed.Env, sound.Env...)
	host, unplug := lan.NewHost(), sound.Plug("card")
	alice := bed.NodeOn(host, "alice", "--interface=eth0", "--input=card.monitor", "--output=card")
	outage := func(what, fault string, fail, mend func()) {
		var times samples
		for i := range 7 {
			alice.AwaitHealth()
			fail()
			alice.AwaitFault(fault)
			time.Sleep(time.Duration(i) * 140 * time.Millisecond)
			mend()
			start := time.Now()
			alice.AwaitHealth()
			times = append(times, millisecondsSince(start))
		}
		row("Working again after "+what+", ms", "%v", times)
	}
	for b.Loop() {
		outage("a recreated interface", daemon.FaultNetwork, func() { host.IP("link delete eth0") }, func() { lan.Plug(host, "eth0", "10.9.0.1/24") })
		outage("a sound card's return", daemon.FaultMicrophone, func() { unplug() }, func() { unplug = sound.Plug("card") })

		var times samples
		for range 7 {
			hold := alice.Run("ptt", "hold")
			alice.AwaitState(floorctl.HasPermission)
			hold.Signal(os.Kill)
			start := time.Now()
			alice.AwaitState(floorctl.Silence)
			times = append(times, millisecondsSince(start))
		}
		row("Floor released after its client is killed, ms", "%v", times)
	}
}
