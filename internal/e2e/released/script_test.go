package released

import (
	"fmt"
	"io/fs"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
	"time"

	"mcpttd/internal/daemon"
	"mcpttd/internal/e2e/testbed"
	"mcpttd/internal/e2e/testkit"
	"mcpttd/internal/floorctl"
	"mcpttd/internal/mcptt"
)

// scriptResults has one build's commands drive the daemons of another, which shows
// whether the sockets, the routes' parameters and the answers still fit.
func scriptResults(t *testing.T, commands, daemons *testbed.Bed) facts {
	t.Helper()
	host := testkit.NewHost(t)
	bob := daemons.NodeOn(host, "bob", announced, "--set=group.queueing=false")
	defer bob.Stop()
	alice := daemons.RunOn(host, "run", "--user=alice", "--group="+daemons.Group, "--input=none", "--output=none", announced)
	defer alice.Stop()
	results, clip := facts{}, commands.WAV(testkit.Sine(440, 100*time.Millisecond))
	run := func(command string) {
		p := commands.Run(append(strings.Fields(strings.ReplaceAll(command, "CLIP", clip)), "--group="+daemons.Group)...)
		results[fmt.Sprint(len(results), ". ", command)] = fmt.Sprint(p.Wait(), " ", p.Stderr.String())
	}
	// The release's wait misses the state of a daemon that has only just opened its socket.
	testkit.Eventually(t, "alice answers", func() bool { return commands.Run("status", "--group="+daemons.Group).Wait() == 0 })
	run("wait start_stop")
	run("say CLIP")
	run("ptt press --emergency --input=pedal --wait")
	status := valuesOf(t, commands.Run("status", "--json", "--group="+daemons.Group).Expect(0))
	results["held"] = status[".held[0]"] + status[".talker_call_type"]
	run("ptt release --input=pedal")
	run("call type normal")
	bob.Await("is in a routine call", func(s daemon.Status) bool { return s.Calls[0].Type == mcptt.Normal && s.State == floorctl.Silence })
	bob.Talk()
	run("say CLIP")
	bob.Do("ptt", "release")
	run("call start bob --manual")
	results["ringing"] = string(bob.Status().Calls[0].Phase)
	run("say CLIP --timeout=50ms")
	run("call end")
	run("alert cancel")
	return results
}

func TestAReleasesCommandsDriveTodaysDaemon(t *testing.T) {
	eachRelease(t, func(t *testing.T, p pair) {
		wantKept(t, "a script", scriptResults(t, p.old, p.old), scriptResults(t, p.old, p.today))
	})
}

var (
	settingRow = regexp.MustCompile("(?m)^\\| `([\\w.]+)` \\|.*")
	word       = regexp.MustCompile(`^[a-z_]+$`)
)

// The words that a release's manual quotes in a setting's row are tried as its value.
func TestEveryDocumentedValueOfASettingIsStillTaken(t *testing.T) {
	eachRelease(t, func(t *testing.T, p pair) {
		tried := 0
		for _, row := range settingRow.FindAllStringSubmatch(read(filepath.Join(p.tree, "docs/settings.md")), -1) {
			for _, value := range quoted.FindAllStringSubmatch(row[0], -1)[1:] {
				check := []string{"config", "check", "--set=" + row[1] + "=" + value[1]}
				if word.MatchString(value[1]) && p.old.Run(check...).Wait() == 0 {
					p.today.Run(check...).Expect(0)
					tried++
				}
			}
		}
		if tried < 10 {
			t.Errorf("found only %d values in the manual", tried)
		}
	})
}

// Reasons, codes and the like are too many to provoke one by one. Each word that the
// release's manual quotes, and its source spells out, must still be spelt out.
func TestEveryDocumentedWordIsStillInUse(t *testing.T) {
	eachRelease(t, func(t *testing.T, p pair) {
		old, today := productSource(t, p.tree), productSource(t, "../../..")
		for _, page := range []string{"api.md", "troubleshooting.md"} {
			for _, match := range quoted.FindAllStringSubmatch(read(filepath.Join(p.tree, "docs", page)), -1) {
				if literal := strconv.Quote(match[1]); word.MatchString(match[1]) && strings.Contains(old, literal) && !strings.Contains(today, literal) {
					t.Errorf("%s of %s has gone", literal, page)
				}
			}
		}
	})
}

func productSource(t *testing.T, tree string) string {
	t.Helper()
	var source strings.Builder
	err := filepath.WalkDir(filepath.Join(tree, "internal"), func(path string, _ fs.DirEntry, err error) error {
		if strings.HasSuffix(path, ".go") && !strings.HasSuffix(path, "_test.go") {
			source.WriteString(read(path))
		}
		return err
	})
	if err != nil {
		t.Fatal(err)
	}
	return source.String()
}
