package bench

import (
	"fmt"
	"testing"
	"time"

	"mcpttd/internal/e2e/testbed"
)

// BenchmarkFirstPress times members' first presses with a key, two seconds after the last has joined.
func BenchmarkFirstPress(b *testing.B) {
	for b.Loop() {
		few, many := firstPresses(b, 5), firstPresses(b, 100)
		row("First press with a key among 5 daemons, ms", "%v", few)
		row("First press with a key among 100 daemons, ms", "%v, %.2f times as long", many, many.median()/few.median())
	}
}

func firstPresses(b *testing.B, size int) (times samples) {
	bed := testbed.New(b)
	bed.Run("keygen", "key").Expect(0)
	var nodes []*testbed.Node
	for i := range size {
		nodes = append(nodes, bed.Node(fmt.Sprint("node", i), "--key=key"))
	}
	wire := watchVoice(b, bed)
	time.Sleep(2 * time.Second)
	// The first to start, the last, and some between.
	for i := range 5 {
		n := nodes[i*(size-1)/4]
		times = append(times, wire.press(n))
		time.Sleep(200 * time.Millisecond)
		release(b, n)
		time.Sleep(time.Second)
	}
	for _, n := range nodes {
		n.Stop()
	}
	return times
}
