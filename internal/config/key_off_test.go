package config

import (
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"mcpttd/internal/config/yamlfile"
	"mcpttd/internal/e2e/testkit"
)

func TestAKeyIsNeverSilentlyLeftOff(t *testing.T) {
	const named, shownEmpty, null = "group: {key_file: ops.key}", `group: {key_file: ""}`, "group: {key_file: }"
	const emptyVariable = keyFileVariable + "="
	for _, test := range []struct {
		files         []string
		variable, set string
		want          string
	}{
		{files: []string{named}, set: "group.key_file=", want: "refused"},
		{set: "Group.Key_File= ", want: "refused"},
		{variable: emptyVariable, want: "refused"},
		{variable: emptyVariable + " ", want: "refused"},
		{files: []string{shownEmpty}, variable: emptyVariable, want: "refused"},
		{files: []string{named}, variable: emptyVariable, want: "on"},
		{variable: emptyVariable, set: "group.key_file=ops.key", want: "on"},
		{variable: emptyVariable, set: "group.key_file=none", want: "off"},
		{files: []string{named, null}, want: "on"},
		{files: []string{null}, want: "off, with a warning"},
		{files: []string{named, shownEmpty}, want: "off, with a warning"},
		{files: []string{named}, set: "group.key_file=none", want: "off, with a warning"},
		{files: []string{named}, variable: keyFileVariable + "=None", want: "off, with a warning"},
		{files: []string{shownEmpty}, want: "off"},
		{files: []string{"group: {key_file: none}"}, want: "off"},
	} {
		b := NewBuilder()
		for _, file := range test.files {
			b.Section("f.yaml", testkit.Must(yamlfile.Parse([]byte(file))))
		}
		b.Environment([]string{test.variable})
		if test.set != "" {
			b.Assignment("--set", test.set)
		}
		if got := fateOfKey(b.Build()); got != test.want {
			t.Errorf("%+v: the key is %s", test, got)
		}
	}
}

func fateOfKey(c *Config, err error) string {
	switch {
	case err != nil:
		return "refused"
	case c.Group.KeyFile != "":
		return "on"
	case len(c.Warnings) > 0:
		return "off, with a warning"
	default:
		return "off"
	}
}

func TestARunningDaemonMustUseTheKeyThatIsNamed(t *testing.T) {
	path := filepath.Join(t.TempDir(), "ops.key")
	fingerprint := testkit.Must(WriteNewKey(path)).Fingerprint().String()
	for _, test := range []struct{ file, daemons, want string }{
		{"", "", "<nil>"},
		{"", fingerprint, "<nil>"},
		{path, fingerprint, "<nil>"},
		{"credential:key", fingerprint, "<nil>"},
		{"credential:key", "", "has none"},
		{path, "", "has none"},
		{path, "other", "uses the key other"},
	} {
		if err := (Group{KeyFile: test.file}).CheckDaemonsKey(test.daemons); !strings.Contains(fmt.Sprint(err), test.want) {
			t.Errorf("%+v gives %v", test, err)
		}
	}
}
