// Package released holds today's binary to what each released one promised: its
// wire, its files and its interfaces. It builds them from the repository's history.
package released

import (
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"mcpttd/internal/e2e/testbed"
	"mcpttd/internal/e2e/testkit"
)

// releases has a line for each released commit.
var releases = []string{
	testbed.FirstRelease,
}

// treesVariable hands the built releases to the test process in the namespace.
const treesVariable = "RELEASED_TREES"

func TestMain(m *testing.M) { os.Exit(buildAndRun(m)) }

// buildAndRun builds first, since a release may need modules and the namespace has no network.
func buildAndRun(m *testing.M) int {
	if os.Getenv(treesVariable) != "" {
		return testbed.Main(m)
	}
	trees := testkit.Must(os.MkdirTemp("", "released"))
	defer os.RemoveAll(trees)
	err := os.Setenv(treesVariable, trees)
	for _, commit := range releases {
		if err == nil && testbed.InHistory(commit) {
			_, err = testbed.BuildRelease(commit, trees)
		}
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		return 1
	}
	return testbed.Main(m)
}

// pair is a release and today's build, with one directory and one group.
type pair struct {
	old, today *testbed.Bed
	tree       string
}

// eachRelease runs a test once for each release.
func eachRelease(t *testing.T, test func(*testing.T, pair)) {
	t.Helper()
	t.Parallel()
	for _, commit := range releases {
		t.Run(commit[:7], func(t *testing.T) {
			tree := filepath.Join(os.Getenv(treesVariable), commit)
			if _, err := os.Stat(tree); err != nil {
				testkit.Skip(t, "commit "+commit+" is not in this copy's history; use a full git clone")
			}
			bed := testbed.New(t)
			test(t, pair{old: bed.With(filepath.Join(tree, "mcpttd")), today: bed, tree: tree})
		})
	}
}

// files lists files of the release's source tree. There must be some.
func (p pair) files(t *testing.T, pattern string) []string {
	t.Helper()
	found := testkit.Must(filepath.Glob(filepath.Join(p.tree, pattern)))
	if len(found) == 0 {
		t.Fatalf("the release has no %s", pattern)
	}
	return found
}

func read(path string) string { return string(testkit.Must(os.ReadFile(path))) }

// facts is what a build says or offers, by name. A later build may only add to them.
type facts map[string]string

// valuesOf gives each value in a JSON text under its path.
func valuesOf(t *testing.T, text string) facts {
	t.Helper()
	var root any
	if err := json.Unmarshal([]byte(text), &root); err != nil {
		t.Fatalf("%v in %q", err, text)
	}
	values := facts{}
	values.add("", root)
	return values
}

func (f facts) add(path string, value any) {
	switch value := value.(type) {
	case map[string]any:
		for key, member := range value {
			f.add(path+"."+key, member)
		}
	case []any:
		for i, element := range value {
			f.add(fmt.Sprintf("%s[%d]", path, i), element)
		}
	default:
		f[path] = fmt.Sprintf("%T %v", value, value)
	}
}

// wantKept fails for each of a release's facts that has gone or changed.
func wantKept(t *testing.T, what string, old, today facts) {
	t.Helper()
	if len(old) == 0 {
		t.Errorf("%s: found nothing in the release to compare with", what)
	}
	for _, name := range slices.Sorted(maps.Keys(old)) {
		if now, kept := today[name]; !kept {
			t.Errorf("%s: %s has gone", what, name)
		} else if now != old[name] {
			t.Errorf("%s: %s was %q, and is now %q", what, name, old[name], now)
		}
	}
}
