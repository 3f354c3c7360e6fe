// Package e2e tests the real binary, on real sockets, as a user would run it.
package e2e

import (
	"encoding/json"
	"os"
	"strings"
	"testing"
	"time"

	"mcpttd/internal/e2e/testbed"
	"mcpttd/internal/e2e/testkit"
	"mcpttd/internal/rtpmedia/pcm"
	"mcpttd/internal/rtpmedia/speech"
	"mcpttd/internal/terminal/event"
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
