// Package e2e tests the real binary, on real sockets, as a user would run it.
package e2e

import (
	"encoding/json"
	"os"
	"strings"
	"testing"
	"time"

	"mcpttd/internal/config"
	"mcpttd/internal/event"
	"mcpttd/internal/pcm"
	"mcpttd/internal/sidelink"
	"mcpttd/internal/speech"
	"mcpttd/internal/testbed"
	"mcpttd/internal/testkit"
)

func TestMain(m *testing.M) { os.Exit(testbed.Main(m)) }

func newBed(t *testing.T) *testbed.Bed {
	t.Helper()
	t.Parallel()
	return testbed.New(t)
}

// shortSpeech is a second and a half of Alice.
func shortSpeech() []int16 { return speech.Alice()[:pcm.Samples(1500*time.Millisecond)] }

// follow starts "mcpttd events", and returns once it is listening.
func follow(t *testing.T, n *testbed.Node) *testkit.Process {
	t.Helper()
	events := n.Run("events")
	events.Stdout.Await(t, `"current":true`)
	return events
}

func eventsIn[E event.Event](t *testing.T, lines string) []E {
	t.Helper()
	var found []E
	for line := range strings.Lines(lines) {
		var record event.Record
		if err := json.Unmarshal([]byte(line), &record); err != nil {
			t.Fatalf("%q: %v", line, err)
		}
		if e, ok := record.Event.(E); ok {
			found = append(found, e)
		}
	}
	return found
}

// Indexes of the ports of an outsider.
const mediaPort, floorPort = 0, 1

// outsider joins the bed's group on loopback, as a program that is not mcpttd.
func outsider(t *testing.T, bed *testbed.Bed, deliver func(sidelink.Datagram)) *sidelink.Link {
	t.Helper()
	link := testkit.Must(sidelink.Open(sidelink.Params{
		Group: config.GroupAddress(bed.Group), Ports: []uint16{20000, 20002}, Interface: sidelink.Loopback,
		Deliver: deliver, Changed: func(sidelink.Choice) {},
	}))
	t.Cleanup(link.Close)
	return link
}
