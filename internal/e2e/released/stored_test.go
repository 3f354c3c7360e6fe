package released

import (
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"mcpttd/internal/daemon"
	"mcpttd/internal/daemon/recorder"
	"mcpttd/internal/e2e/testbed"
	"mcpttd/internal/e2e/testkit"
	"mcpttd/internal/terminal/event"
)

// wantSameAnswer runs one command on both builds, and compares their JSON.
func (p pair) wantSameAnswer(t *testing.T, args ...string) {
	t.Helper()
	args = append(args, "--json")
	old, today := p.old.Run(args...).Expect(0), p.today.Run(args...).Expect(0)
	wantKept(t, strings.Join(args, " "), valuesOf(t, old), valuesOf(t, today))
}

func TestSettingsFilesMeanTheSame(t *testing.T) {
	eachRelease(t, func(t *testing.T, p pair) {
		for _, example := range p.files(t, "configs/*.yaml") {
			p.wantSameAnswer(t, "config", "show", "--config", example)
			// What config show wrote is a settings file too, and has every key.
			saved := p.old.File("saved.yaml", p.old.Run("config", "show", "--config", example).Expect(0))
			p.wantSameAnswer(t, "config", "show", "--config", saved)
		}
	})
}

func TestKeyFilesAreTheSameKeys(t *testing.T) {
	eachRelease(t, func(t *testing.T, p pair) {
		p.old.Run("keygen", "key").Expect(0)
		old, today := p.old.Node("alice", "--key=key").Status().Key, p.today.Node("bob", "--key=key").Status().Key
		if old == "" || today != old {
			t.Errorf("the fingerprint was %q, and is now %q", old, today)
		}
	})
}

// meaningOf plays a scenario, and returns what it checked and when it pressed
// PTT. What the protocol makes of those presses is free to improve.
func meaningOf(t *testing.T, bed *testbed.Bed, scenario string) facts {
	t.Helper()
	meaning := valuesOf(t, bed.Run("sim", scenario, "--json", "--events=run.jsonl").Expect(0))
	maps.DeleteFunc(meaning, func(path, _ string) bool {
		return !strings.HasPrefix(path, ".expectations") || strings.HasSuffix(path, ".happened")
	})
	for line := range strings.Lines(read(bed.Path("run.jsonl"))) {
		record := recordOf(t, line)
		if ptt, ok := record.Event.(event.PTT); ok && ptt.Action == event.Press {
			meaning[fmt.Sprintf("the press of %s at %v", record.Node, record.Elapsed)] = ptt.CallType.String()
		}
	}
	return meaning
}

func recordOf(t *testing.T, line string) (record event.Record) {
	t.Helper()
	if err := json.Unmarshal([]byte(line), &record); err != nil {
		t.Fatalf("%v in %q", err, line)
	}
	return record
}

func TestScenariosMeanTheSame(t *testing.T) {
	eachRelease(t, func(t *testing.T, p pair) {
		for _, scenario := range p.files(t, "configs/scenarios/*.yaml") {
			wantKept(t, filepath.Base(scenario), meaningOf(t, p.old, scenario), meaningOf(t, p.today, scenario))
		}
	})
}

// wantReadWhole checks that today's reader loses nothing of a log.
func wantReadWhole(t *testing.T, log string) {
	t.Helper()
	for line := range strings.Lines(log) {
		written := string(testkit.Must(json.Marshal(recordOf(t, line))))
		wantKept(t, line, valuesOf(t, line), valuesOf(t, written))
	}
}

func TestSimulatedLogsGiveTheSameReport(t *testing.T) {
	eachRelease(t, func(t *testing.T, p pair) {
		for _, scenario := range p.files(t, "configs/scenarios/*.yaml") {
			p.old.Run("sim", scenario, "--events=run.jsonl").Expect(0)
			wantReadWhole(t, read(p.old.Path("run.jsonl")))
			p.wantSameAnswer(t, "report", scenario, "run.jsonl")
		}
	})
}

func TestADaemonsLogGivesTheSameReport(t *testing.T) {
	eachRelease(t, func(t *testing.T, p pair) {
		alice, bob := p.old.Node("alice"), p.old.Node("bob")
		events := bob.Run("events")
		events.Stdout.Await(t, `"current":true`)
		contend(alice, bob)
		bob.Stop()
		log := events.Expect(0)
		wantReadWhole(t, log)
		p.wantSameAnswer(t, "report", p.old.File("bob.jsonl", log))
	})
}

// record has a daemon record one burst of its own, and returns the directory's files.
func record(t *testing.T, bed *testbed.Bed, length time.Duration, args ...string) facts {
	t.Helper()
	node := bed.Node("alice", append(args, "--set=audio.record_dir=recordings")...)
	node.Do("say", bed.WAV(testkit.Sine(440, length)))
	node.Await("is healthy and silent", func(s daemon.Status) bool { return s.Health.OK && s.Talker == "" })
	node.Stop()
	files := facts{}
	for _, file := range testkit.Must(os.ReadDir(bed.Path("recordings"))) {
		files[file.Name()] = read(bed.Path("recordings/" + file.Name()))
	}
	return files
}

func TestARecordingDirectoryIsCarriedOn(t *testing.T) {
	eachRelease(t, func(t *testing.T, p pair) {
		old := record(t, p.old, 2*time.Second)
		oldIndex := old[recorder.IndexName]
		delete(old, recorder.IndexName)
		var entry recorder.Entry
		if err := json.Unmarshal([]byte(oldIndex), &entry); err != nil {
			t.Fatal(err)
		}
		wantKept(t, "the index entry", valuesOf(t, oldIndex), valuesOf(t, string(testkit.Must(json.Marshal(entry)))))

		today := record(t, p.today, 200*time.Millisecond)
		wantKept(t, "recordings", old, today)
		added, kept := strings.CutPrefix(today[recorder.IndexName], oldIndex)
		if !kept {
			t.Fatalf("the index %q became %q", oldIndex, today[recorder.IndexName])
		}
		wantKept(t, "a new index entry", shapeOf(t, oldIndex), shapeOf(t, added))

		// Only a daemon that takes the old recording for its own will make room by removing it.
		if _, stays := record(t, p.today, 200*time.Millisecond, "--set=audio.record_max_size=50kB")[entry.File]; stays {
			t.Errorf("%s does not count towards the directory's size", entry.File)
		}
	})
}
