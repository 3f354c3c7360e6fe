package config

import (
	"bytes"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	"golang.org/x/text/encoding/unicode"

	"mcpttd/internal/config/yamlfile"
)

func parse(t testing.TB, text string) (*Config, error) {
	t.Helper()
	root, err := yamlfile.Parse([]byte(text))
	if err != nil {
		return nil, err
	}
	b := NewBuilder()
	b.Section("dir/f.yaml", root)
	return b.Build()
}

func mustParse(t testing.TB, text string) *Config {
	t.Helper()
	c, err := parse(t, text)
	if err != nil {
		t.Fatal(err)
	}
	return c
}

func shown(t testing.TB, c *Config) string {
	t.Helper()
	var out bytes.Buffer
	if err := c.WriteYAML(&out); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestTimers(t *testing.T) {
	// T201 T203 T204 T205 T206 T207 T233
	for text, want := range map[string]string{
		"":                          "40ms 4s 80ms 80ms 27s 3s 3s",
		"sidelink: {period: 5ms}":   "5ms 4s 10ms 10ms 27s 3s 3s",
		"sidelink: {period: 80ms}":  "80ms 4s 160ms 160ms 27s 3s 3s",
		"sidelink: {period: 160ms}": "160ms 5s 320ms 320ms 27s 3s 3s",
		"sidelink: {period: 320ms}": "320ms 6s 640ms 640ms 27s 3s 3s",
		"sidelink: {period: 500ms}": "500ms 6s 1s 1s 27s 3s 1s",

		"{sidelink: {period: 80ms}, floor: {t201: 25ms, t205: 50ms}}": "25ms 4s 160ms 50ms 27s 3s 3s",
		"floor: {transmit_timeout: 1m, transmission_warning: 5s}":     "40ms 4s 80ms 80ms 55s 5s 3s",
		"floor: {transmit_timeout: 2s}":                               "40ms 4s 80ms 80ms 1s 1s 3s",
		"floor: {transmit_timeout: 10s, t207: 1s}":                    "40ms 4s 80ms 80ms 9s 1s 3s",
		"floor: {transmit_timeout: 10s, t206: 20s}":                   "40ms 4s 80ms 80ms 20s 3s 3s",
	} {
		c := mustParse(t, text)
		f := c.Floor
		if got := fmt.Sprint(f.T201, f.T203, f.T204, f.T205, f.T206, f.T207, f.T233); got != want || len(c.Warnings) > 0 {
			t.Errorf("%s:\n got %s %v\nwant %s", text, got, c.Warnings, want)
		}
	}
}

func TestMembersAreShownAsTheyAreRead(t *testing.T) {
	c := mustParse(t, "group: {members: {a: {address: 10.0.0.1}, b: {address: '10.0.0.2:7', receive_only: true}}}")
	again := mustParse(t, shown(t, c))
	params, err := again.Terminal()
	const want = "map[sip:a@mcptt.local:10.0.0.1:8809 sip:b@mcptt.local:10.0.0.2:7]"
	if got := fmt.Sprint(params.Addresses); err != nil || got != want || !again.Group.ReceiveOnly["sip:b@mcptt.local"] {
		t.Errorf("%s, receive only %v, %v", got, again.Group.ReceiveOnly, err)
	}
}

func TestGroupAddressesNeverChange(t *testing.T) {
	for id, want := range map[string]string{"default": "239.195.168.238", "ops": "239.193.44.54"} {
		if got := GroupAddress(id); got != netip.MustParseAddr(want) {
			t.Errorf("group %s is at %v, want %s", id, got, want)
		}
	}
}

func TestAllErrorsComeAtOnce(t *testing.T) {
	_, err := parse(t, `user:
  priority: 256
  id: "two\twords"
group:
  queing: true
  address: 10.0.0.1
  floor_port: 20000
  members:
    alice: high
    bob: {prio: 3}
floor:
  t201: 40
  t203: 7s
  T233: 5001ms
  transmission_warning: 30s
  t203: 5s
  period: 80ms
sidelnk: {ttl: 2}
audio: loud
`)
	want := []string{
		`2: user.priority: "256" is not a whole number from 0 to 255`,
		`3: user.id: "two\twords" has a control character; use a name such as alice or Ann Lee`,
		`5: group.queing: unknown key; did you mean group.queueing?`,
		`6: group.address: "10.0.0.1" is not an IPv4 multicast address; use one like 239.192.0.1, or leave it out`,
		`7: group.floor_port: voice and floor control are both on port 20000; give each its own`,
		`9: group.members: alice: "high" is not a whole number from 0 to 255`,
		`10: group.members: bob: unknown key "prio"; did you mean priority?`,
		`12: floor.t201: 40 has no unit; write it as 40ms or 40s`,
		`13: floor.t203: 7s is above the maximum; use at most 6s`,
		`14: floor.t233: 5.001s is above the maximum; use at most 5s`,
		`15: floor.transmission_warning: a warning of 30s does not fit in a talk limit of 30s; shorten it, or raise floor.transmit_timeout`,
		`16: floor.t203: this is already set on line 13; remove one`,
		`17: floor.period: unknown key; did you mean sidelink.period?`,
		`18: sidelnk: unknown key; did you mean sidelink?`,
		`19: audio: this is a section; set a key inside it, such as audio.input`,
	}
	got := strings.Split(strings.ReplaceAll(fmt.Sprint(err), "dir/f.yaml:", ""), "\n")
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("(-want +got):\n%s", diff)
	}
}

func TestErrorsSayWhatToDo(t *testing.T) {
	for text, want := range map[string]string{
		"user:\n\tid: a":                      "line 2: the indent has a tab",
		"user: {id: a":                        "check the indent",
		"user:\n  id: z\xf6e":                 "line 2: this is not UTF-8",
		"log: {}\n---\nuser: {}":              "line 2: a second document",
		"button: {device: /dev/input/event0}": "button.device: a device needs a key",
		"button: {key: KEY_SPCE}":             "did you mean KEY_SPACE?",

		"server: {address: 'radio:'}":                   "like radio.example.org:20010",
		"server: {listen: 20010}":                       "like 0.0.0.0:20010",
		"group: {call_port: 20002}":                     "give each its own",
		"group: {members: {bob: {address: bob.local}}}": "like 192.168.1.20",

		"button: {gpio: 17}": "like gpiochip0:17",
		"{button.gpio: 'gpiochip0:4', indicator.gpio: 'gpiochip0:4'}": "already used by button.gpio",
		"audio: {record_max_size: 500}":                               "like 500MB",
		"metrics: {address: 9100}":                                    "like 127.0.0.1:9464",
		"group: {id: #ops}":                                           "line 1: a # starts a comment",
		"group: {members: alice}":                                     "like [alice, bob]",
		"group: {members: [a, a]}":                                    "listed twice",
		"group.members:\n- a:\n  priority: 5":                         "f.yaml:2: group.members: each item is one member",
		"metrics: {address: off}":                                     "like 127.0.0.1:9464",
		"group:ops":                                                   "with a space after each colon",
		"group: {id: “ops”}":                                          "typographic quotes",
		"a: &a [*a]":                                                  "expands too far",
		strings.Repeat("#", 1<<20+1):                                  "over 1 MiB",
	} {
		if _, err := parse(t, text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.30q: the error is %v, want it to say %q", text, err, want)
		}
	}
}

func TestRecommendationsWarnWithTheSum(t *testing.T) {
	for text, want := range map[string]string{
		"floor: {t233: 5s}":                                 "dir/f.yaml:1: floor.t233: T205 x C205 + T233 = 80ms x 4 + 5s = 5.32s should be below T203 = 4s",
		"sidelink.emulate.delay: 60ms":                      "T201 x C201 = 120ms should be above the emulated round trip of 120ms",
		"floor: {t230: 4s}":                                 "dir/f.yaml:1: floor.t230: T230 = 4s should be above T203 = 4s",
		"sidelink.period: 1s":                               "sidelink.period: T205 x C205 + T233 = 2s x 4 + 1s = 9s",
		"user: {id: a, priority: 9}\ngroup.members: {a: 2}": "9 is capped to 2",
	} {
		if warnings := mustParse(t, text).Warnings; len(warnings) != 1 || !strings.Contains(warnings.Error(), want) {
			t.Errorf("%s: the warnings are %q, want %q", text, warnings.Error(), want)
		}
	}
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	const clean = "user:\n  id: zoë\n  priority: 10\ngroup:\n  queue_size: 3\n  queueing: false\nfloor:\n  t201: 25ms\n"
	utf16 := func(order unicode.Endianness, bom unicode.BOMPolicy) string {
		text, err := unicode.UTF16(order, bom).NewEncoder().String(strings.ReplaceAll(clean, "\n", "\r\n"))
		if err != nil {
			t.Fatal(err)
		}
		return text
	}
	want := shown(t, mustParse(t, clean))
	for name, text := range map[string]string{
		"BOM":            "\ufeff" + clean,
		"Windows-1252":   "# Zo\xeb\x92s radio\n" + strings.Replace(clean, "25ms", "25ms # \xb1 5", 1),
		"no-break space": "#\u00a0note:\u00a0x\n" + strings.NewReplacer("25ms", "25\u202fms", " 10", " \u00a010\u00a0").Replace(clean),
		"CRLF":           strings.ReplaceAll(clean, "\n", "\r\n"),
		"UTF-16LE":       utf16(unicode.LittleEndian, unicode.UseBOM),
		"UTF-16BE":       utf16(unicode.BigEndian, unicode.UseBOM),
		"UTF-16, no BOM": utf16(unicode.LittleEndian, unicode.IgnoreBOM),
		"letter case":    strings.NewReplacer("user", "User", "t201", "T201", "queue_size", "Queue-Size", "false", "No").Replace(clean),
		"spelling":       strings.NewReplacer("25ms", `"25 ms"`, "10", "010").Replace(clean),
		"markers":        "---\n" + clean + "audio:\n  # tones: false\n---\n",
		"dotted keys":    strings.Replace(clean, "floor:\n  ", "floor.", 1),
	} {
		if diff := cmp.Diff(want, shown(t, mustParse(t, text))); diff != "" {
			t.Errorf("%s (-want +got):\n%s", name, diff)
		}
	}
}

func TestFlagsBeatTheEnvironmentWhichBeatsTheFile(t *testing.T) {
	dir := t.TempDir()
	file := filepath.Join(dir, "f.yaml")
	if err := os.WriteFile(file, []byte("user: {priority: 1}\nsidelink: {ttl: 2, period: 10ms}\naudio: {input: in.wav}"), 0o600); err != nil {
		t.Fatal(err)
	}
	b := NewBuilder()
	b.File(file)
	b.Environment([]string{"MCPTTD_USER_PRIORITY=2", "MCPTTD_SIDELINK_TTL=3", "MCPTTD_GROUP_QUEUESIZE=1", "HOME=/"})
	b.Assignment("--set", "user.priority=3")
	b.Assignment("--set", "group.members={bob: 7}")
	c, err := b.Build()
	if err != nil {
		t.Fatal(err)
	}
	if c.Floor.Priority != 3 || c.Sidelink.TTL != 3 || c.Floor.T201 != 10*time.Millisecond || c.Floor.MemberPriority["sip:bob@mcptt.local"] != 7 {
		t.Errorf("settings:\n%s", shown(t, c))
	}
	if c.Audio.Input != filepath.Join(dir, "in.wav") {
		t.Errorf("the input is %s, want it beside the file", c.Audio.Input)
	}
	if !strings.Contains(c.Warnings.Error(), "did you mean MCPTTD_GROUP_QUEUE_SIZE?") {
		t.Errorf("warnings: %v", c.Warnings)
	}
}

func TestTheExamplesAreClean(t *testing.T) {
	files, _ := filepath.Glob("../../configs/*.yaml")
	if len(files) == 0 {
		t.Fatal("there are no examples")
	}
	for _, file := range files {
		b := NewBuilder()
		b.File(file)
		if c, err := b.Build(); err != nil || len(c.Warnings) > 0 {
			t.Errorf("%s: %v %+v", file, err, c)
		}
	}
}

func TestEverySettingIsDocumented(t *testing.T) {
	page, err := os.ReadFile("../../docs/settings.md")
	if err != nil {
		t.Fatal(err)
	}
	for _, key := range Keys() {
		if !bytes.Contains(page, []byte("`"+key+"`")) {
			t.Errorf("docs/settings.md lacks %s", key)
		}
	}
}

// FuzzFile checks that what config show prints reads back as the same settings.
func FuzzFile(f *testing.F) {
	f.Add("user: {id: alice, priority: 3}\ngroup: {id: '007', members: {bob: 1, carol: }}\nfloor: {T206: 1s}")
	f.Add("\xff\xfeu\x00:\x00")
	f.Fuzz(func(t *testing.T, text string) {
		build := func(text string) (*Config, error) {
			root, err := yamlfile.Parse([]byte(text))
			if err != nil {
				return nil, err
			}
			b := NewBuilder()
			b.Section("f.yaml", root)
			return b.Build()
		}
		c, err := build(text)
		if err != nil {
			return
		}
		again, err := build(shown(t, c))
		if err != nil {
			t.Fatalf("%v in:\n%s", err, shown(t, c))
		}
		if diff := cmp.Diff(shown(t, c), shown(t, again)); diff != "" {
			t.Error(diff)
		}
	})
}
