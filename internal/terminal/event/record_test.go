package event

import (
	"encoding/json"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"

	"mcpttd/internal/floorctl"
	"mcpttd/internal/mcptt"
)

// Scripts and stored logs depend on these exact lines.
var lines = map[string]Record{
	`{"time":"2026-01-02T03:04:05.000000Z","node":"alice","event":"state","from":"silence","to":"pending_request"}`: {
		Time: time.Date(2026, 1, 2, 3, 4, 5, 0, time.UTC), Node: "alice",
		Event: State{From: floorctl.Silence, To: floorctl.PendingRequest},
	},
	`{"t_ms":0,"node":"bob","event":"stopped"}`: {InScenario: true, Node: "bob", Event: Stopped{}},
	`{"t_ms":1028.519,"node":"bob","event":"send","message":"floor_granted","sender":2,"user":"sip:a@x","call_type":"emergency","queue":["sip:c@x"]}`: {
		Elapsed: 1028519 * time.Microsecond, InScenario: true, Node: "bob",
		Event: Send{Message{Type: "floor_granted", Sender: 2, User: "sip:a@x", CallType: mcptt.Emergency, Queue: []mcptt.UserID{"sip:c@x"}}},
	},
	`{"node":"bob","event":"floor_lost","reason":"preempted"}`: {Node: "bob", Event: FloorLost{Reason: floorctl.Preempted}},
	`{"node":"bob","event":"from_the_future"}`:                 {Node: "bob", Event: Unknown{"from_the_future"}},
}

func TestRecordFormat(t *testing.T) {
	for line, record := range lines {
		if got, err := json.Marshal(record); err != nil || string(got) != line {
			t.Errorf("Marshal() = %s, %v\nwant        %s", got, err, line)
		}
		var got Record
		if err := json.Unmarshal([]byte(line), &got); err != nil {
			t.Fatal(err)
		}
		if diff := cmp.Diff(record, got); diff != "" {
			t.Errorf("%s (-want +got):\n%s", line, diff)
		}
	}
}

func TestDescriptionsCarryNoEscapeCodes(t *testing.T) {
	const evil = "\x1b]0;owned\a"
	for _, e := range []Event{
		VoiceStart{Talker{User: evil}},
		Receive{Message{User: evil, Queue: []mcptt.UserID{evil}}},
		Fault{Message: evil},
		Unknown{evil},
	} {
		if text := Describe(e); strings.ContainsAny(text, "\x1b\a") || !strings.Contains(text, "owned") {
			t.Errorf("Describe(%T) = %q", e, text)
		}
	}
}

func FuzzRecord(f *testing.F) {
	for line := range lines {
		f.Add([]byte(line))
	}
	f.Fuzz(func(t *testing.T, line []byte) {
		var record Record
		if record.UnmarshalJSON(line) != nil {
			return
		}
		if text := Describe(record.Event); text != mcptt.Printable(text) {
			t.Errorf("Describe() = %q", text)
		}
	})
}

func TestTheManualHasEveryEvent(t *testing.T) {
	page, err := os.ReadFile("../../../docs/api.md")
	if err != nil {
		t.Fatal(err)
	}
	_, section, _ := strings.Cut(string(page), "## Events")
	for _, name := range Names() {
		if !regexp.MustCompile(`(?m)^\|[^|]*\W` + name + `\W`).MatchString(section) {
			t.Errorf("docs/api.md has no row for the event %s", name)
		}
	}
}
