package e2e

import (
	"encoding/json"
	"os"
	"os/user"
	"strings"
	"testing"

	"mcpttd/internal/e2e/testkit"
)

func TestUsageAndExitCodes(t *testing.T) {
	bed := newBed(t)
	bad := bed.File("bad.yaml", "user:\n  priority: 300\nfloor:\n  t201: 40\n")
	for _, test := range []struct {
		args string
		code int
		says string
	}{
		{"version", 0, "mcpttd "},
		{"--version", 0, "mcpttd "},
		{"completion bash", 0, "complete -o"},
		{"__complete wait q", 0, "queued"},
		{"stauts", 2, "status"},
		{"ptt", 2, "press"},
		{"ptt push", 2, "press"},
		{"run --frob", 2, "unknown flag"},
		{"run --interface lo --priority high", 2, `--priority: user.priority: "high" is not a whole number`},
		{"run --interface lo -c " + bad, 2, "bad.yaml:4: floor.t201: 40 has no unit"},
		{"run --interface lo -c missing.yaml", 2, "missing.yaml"},
		{"run --interface lo --input missing.wav", 2, "audio.input"},
		{"run --interface lo --socket " + bad, 1, "is not a socket"},
		{"config check -c " + bad, 2, "bad.yaml:2: user.priority"},
		{"config check --set floor.t233=5s", 0, "= 5.32s"},
		{"config show --set sidelink.period=80ms", 0, "t205: 160ms"},
		{"config show --json --set floor.T201=7ms", 0, `"t201": "7ms"`},
		{"status --group " + bed.Group, 1, "no daemon is running"},
		{"status --socket nowhere.sock", 1, "mcpttd run"},
		{"wait talking", 2, "has_permission"},
		{"wait silence --timeout 5", 2, "5s"},
		{"wait silence --timeout 50ms --group " + bed.Group, 4, "no daemon is running"},
		{"say --socket nowhere.sock " + bed.File("song.wav", "\x00\x00\x00\x20ftypM4A "), 2, "an MP4 or M4A file; convert it"},
	} {
		bed.Run(strings.Fields(test.args)...).Expect(test.code, test.says)
	}
}

func TestClientsFindTheDaemon(t *testing.T) {
	bed := newBed(t)
	run := func(group string) *testkit.Process {
		return bed.Run("run", "--interface=lo", "--input=none", "--output=none", "--log-format=json", "--group", group)
	}
	ready := bed.Run("wait", "silence")
	first := run(bed.Group)
	ready.Expect(0)
	bed.Run("wait", "queued", "--timeout=300ms").Expect(4, "the state is silence")
	run(bed.Group).Expect(1, "already running")

	var status map[string]any
	if err := json.Unmarshal([]byte(bed.Run("status", "--json").Expect(0)), &status); err != nil {
		t.Fatal(err)
	}
	for key := range strings.FieldsSeq("user group ssrc state talker queue_position members interface health counters") {
		if status[key] == nil {
			t.Errorf("the status lacks %s", key)
		}
	}

	hostile := "../../" + strings.Repeat(bed.Group, 20)
	run(hostile)
	bed.Run("wait", "silence", "--group", hostile).Expect(0)
	bed.Run("status").Expect(2, "several daemons are running")
	bed.Run("status", "--group", bed.Group).Expect(0, "group      "+bed.Group)
	if sockets := testkit.Must(os.ReadDir(bed.Path("mcpttd"))); len(sockets) != 2 {
		t.Errorf("the socket directory holds %v", sockets)
	}

	first.Stop()
	for line := range strings.Lines(first.Stderr.String()) {
		if !json.Valid([]byte(line)) {
			t.Errorf("the log has %q", line)
		}
	}
}

func TestTheAPIWorksWithCurl(t *testing.T) {
	bed := newBed(t)
	testkit.Need(t, "curl")
	alice, bob := bed.Node("alice"), bed.Node("bob")
	curl := func(route string, args ...string) *testkit.Process {
		args = append(args, "-sS", "-w", "%{http_code}", "--unix-socket", alice.Socket, "http://mcpttd/v1/"+route)
		return testkit.Start(t, testkit.Here(t).Command("curl", args...))
	}
	curl("status").Expect(0, `"state":"silence"`, "200")
	curl("say", "--data-binary", "@"+bed.WAV(shortSpeech())).Expect(0, `{"outcome":"spoken"}`)
	bob.AwaitSpeech(shortSpeech())
	curl("ptt/press?input=pedal", "-XPOST").Expect(0, `"held":["pedal"]`)
	curl("ptt/release?input=pedal", "-XPOST").Expect(0, `"held":[]`)
	curl("say", "--data-binary", "#!AMR").Expect(0, `"code":"bad_request"`, "an AMR file", "400")
	curl("say", "--data-binary", "x", "-H", "Content-Length: 999999999").Expect(0, "413")
	curl("ptt/press?type=loud", "-XPOST").Expect(0, "emergency", "400")
	curl("ptt/press").Expect(0, `"code":"bad_request"`, "404")
}

func TestTheSocketIsClosedToOthersUnlessOpened(t *testing.T) {
	bed := newBed(t)
	group := testkit.Must(user.LookupGroupId(testkit.Must(user.Current()).Gid)).Name
	for want, socket := range map[os.FileMode]string{
		0o600: bed.Node("alice").Socket,
		0o660: bed.Node("bob", "--set=control.unix_group="+group).Socket,
	} {
		if got := testkit.Must(os.Stat(socket)).Mode().Perm(); got != want {
			t.Errorf("%s has mode %v, want %v", socket, got, want)
		}
	}
}
