package recorder

import (
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"mcpttd/internal/config"
	"mcpttd/internal/e2e/testkit"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/rtpmedia"
	"mcpttd/internal/rtpmedia/pcm"
	"mcpttd/internal/terminal"
	"mcpttd/internal/terminal/event"
)

func open(t *testing.T, dir string, maxSize int64) *Recorder {
	t.Helper()
	return Open(dir, maxSize, func(err error) {
		if err != nil {
			t.Error(err)
		}
	})
}

func start(r *Recorder, user mcptt.UserID, own bool) {
	r.Record(terminal.Playback{Own: own, Edge: event.VoiceStart{Talker: event.Talker{User: user, SSRC: 7}}})
}

func speak(r *Recorder, own bool, sample int16, frames int) {
	for range frames {
		r.Record(terminal.Playback{Own: own, Frame: rtpmedia.Frame{Voice: slices.Repeat([]int16{sample}, pcm.FrameSamples), Tone: []int16{99}}})
	}
}

func burst(r *Recorder, user mcptt.UserID, frames int) {
	start(r, user, false)
	speak(r, false, 1, frames)
	r.Record(terminal.Playback{Edge: event.VoiceEnd{Lost: 2}})
}

func entries(t *testing.T, dir string) []Entry {
	t.Helper()
	var all []Entry
	for line := range strings.Lines(string(testkit.Must(os.ReadFile(filepath.Join(dir, IndexName))))) {
		var entry Entry
		if err := json.Unmarshal([]byte(line), &entry); err != nil {
			t.Fatalf("%q: %v", line, err)
		}
		all = append(all, entry)
	}
	return all
}

func TestOverlappingBurstsGetAFileEach(t *testing.T) {
	dir := t.TempDir()
	r := open(t, dir, 1e9)
	start(r, "sip:alice@mcptt.local", false)
	start(r, "sip:me@x", true)
	speak(r, false, 1, 30)
	speak(r, true, 2, 3)
	r.Record(terminal.Playback{Edge: event.VoiceEnd{Lost: 4}})
	r.Close()

	all := entries(t, dir)
	if heard := all[0]; heard.Label() != "alice" || heard.Duration != 600 || heard.Lost != 4 || !heard.Complete || heard.Own {
		t.Errorf("the first entry is %+v", heard)
	}
	if own := all[1]; !own.Own || own.Frames != 3 || own.Complete {
		t.Errorf("the second entry is %+v", own)
	}
	for i, entry := range all {
		want := slices.Repeat([]int16{int16(i + 1)}, entry.Frames*pcm.FrameSamples)
		if !slices.Equal(testkit.Must(config.ReadSpeech(filepath.Join(dir, entry.File))), want) {
			t.Errorf("%s does not hold just its talker's speech", entry.File)
		}
	}
}

func TestAUserIDCannotSteerThePath(t *testing.T) {
	parent := t.TempDir()
	dir := filepath.Join(parent, "recordings")
	r := open(t, dir, 1e9)
	users := []mcptt.UserID{"../../escape", "/etc/passwd", "..", "a\x00b\n", `C:\x`, mcptt.UserID(strings.Repeat("é", 127)), "", "", ""}
	for _, user := range users {
		burst(r, user, 1)
	}
	r.Close()
	for i, entry := range entries(t, dir) {
		if !ownName.MatchString(entry.File) || entry.User != users[i] {
			t.Errorf("%q became %+v", users[i], entry)
		}
	}
	if inside, outside := testkit.Must(os.ReadDir(dir)), testkit.Must(os.ReadDir(parent)); len(inside) != len(users)+1 || len(outside) != 1 {
		t.Errorf("the directory holds %v, and its parent %v", inside, outside)
	}
}

func TestFileNamesKeepLettersOfAnyScriptAndNothingElse(t *testing.T) {
	for user, want := range map[mcptt.UserID]string{
		"sip:José@mcptt.local":                "José",
		"Jose\u0301":                          "José",
		"田中":                                  "田中",
		"हिन्दी":                              "हिन्दी",
		"Mary Ann":                            "Mary_Ann",
		"a\u202egpj.exe":                      "a_gpj_exe",
		"a\uff0fb\u2215$(c)\x1b[2J\xff":       "a_b_c_2J_",
		mcptt.UserID(strings.Repeat("𠮷", 60)): strings.Repeat("𠮷", maxLabel),
	} {
		dir := t.TempDir()
		r := open(t, dir, 1e9)
		burst(r, user, 1)
		r.Close()
		name := entries(t, dir)[0].File
		if _, err := os.Stat(filepath.Join(dir, name)); err != nil || !strings.HasSuffix(name, "Z-"+want+".wav") || !ownName.MatchString(name) {
			t.Errorf("%q became %q (%v)", user, name, err)
		}
	}
}

func TestTheCapRemovesOnlyTheOldestRecordings(t *testing.T) {
	const maxSize = 100_000 // three bursts
	dir := t.TempDir()
	for name, content := range map[string]string{"mine.wav": "precious", IndexName: `{"file":"mine.wav"}` + "\n{\"fi"} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	for _, run := range []string{"aé田", "defg"} {
		r := open(t, dir, maxSize)
		for _, user := range run {
			burst(r, mcptt.UserID(user), 45)
		}
		r.Close()
	}

	var kept string
	for _, entry := range entries(t, dir) {
		kept += string(entry.User)
		if samples := testkit.Must(config.ReadSpeech(filepath.Join(dir, entry.File))); len(samples) != 45*pcm.FrameSamples || !entry.Complete {
			t.Errorf("%+v has %d samples", entry, len(samples))
		}
	}
	files := testkit.Must(os.ReadDir(dir))
	if _, err := os.Stat(filepath.Join(dir, "mine.wav")); kept != "efg" || len(files) != 5 || err != nil {
		t.Errorf("the index has %q, and the directory %v", kept, files)
	}
}
