package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"mcpttd/internal/e2e/testbed"
	"mcpttd/internal/e2e/testkit"
	"mcpttd/internal/rtpmedia/wav"
)

const sshdConfig = `Port 2222
HostKey %[1]s/host_key
AuthorizedKeysFile %[1]s/user_key.pub
AuthenticationMethods publickey
StrictModes no
PidFile none
SetEnv PATH=%[2]s:/usr/bin:/bin GORACE=atexit_sleep_ms=0
`

const sshConfig = `User tester
Port 2222
BatchMode yes
IdentitiesOnly yes
IdentityAgent none
IdentityFile %[1]s/user_key
HostKeyAlias node
UserKnownHostsFile %[1]s/known_hosts
GlobalKnownHostsFile none
`

// asTester runs sshd as an ordinary user whom only a private /etc/passwd knows. It then needs nothing of this machine's.
const asTester = `mount --bind "$1" /etc/passwd && exec unshare --map-user=1000 --map-group=1000 "$2" -D -e -f "$3"`

// sshNetwork starts sshd on a host for each node, and returns a host from which ssh reaches them by name, with a PATH for it.
func sshNetwork(t *testing.T, nodes ...string) (controller *testkit.Host, path string) {
	t.Helper()
	const sshd = "/usr/sbin/sshd"
	testkit.Need(t, sshd, "ssh", "ssh-keygen", "unshare", "mount")
	setUp, lan := testbed.New(t), testkit.NewLAN(t)
	for _, key := range []string{"host_key", "user_key"} {
		testkit.Start(t, exec.Command("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", setUp.Path(key))).Expect(0)
	}
	setUp.File("known_hosts", "node "+contentOf(setUp.Path("host_key.pub")))
	server := setUp.File("sshd_config", fmt.Sprintf(sshdConfig, setUp.Dir, filepath.Dir(testbed.Binary())))
	client := fmt.Sprintf(sshConfig, setUp.Dir)
	for i, node := range nodes {
		passwd := setUp.File(node+".passwd", fmt.Sprintf("tester:*:1000:1000::%s:/bin/sh\n", t.TempDir()))
		cmd := lan.NewHost().Command("unshare", "--map-root-user", "--mount", "sh", "-c", asTester, "sh", passwd, sshd, server)
		testkit.Start(t, cmd).Stderr.Await(t, "Server listening")
		client += fmt.Sprintf("Host %s\nHostName 10.9.0.%d\n", node, i+1)
	}
	wrapper := fmt.Sprintf("#!/bin/sh\nexec %s -F %s \"$@\"\n", testkit.Must(exec.LookPath("ssh")), setUp.File("ssh_config", client))
	if err := os.Chmod(setUp.File("ssh", wrapper), 0o700); err != nil {
		t.Fatal(err)
	}
	return lan.NewHost(), strings.Join([]string{setUp.Dir, filepath.Dir(testbed.Binary()), os.Getenv("PATH")}, ":")
}

const spokenScenario = `
duration: 3s
nodes: [alice, bob, carol]
steps:
  - {at: 0.2s, node: alice, do: say, file: radio-check.wav}
expect:
  - {node: [bob, carol], from: alice, min_intelligibility: 0.3}
`

func TestTheSSHRecipeAsWritten(t *testing.T) {
	bed := newBed(t)
	controller, path := sshNetwork(t, "alice", "bob", "carol")
	_, recipe, _ := strings.Cut(contentOf("../../docs/field.md"), "```sh\n")
	recipe, _, _ = strings.Cut(recipe, "```")
	bed.File("field.sh", recipe)
	bed.Env = append(bed.Env, "PATH="+path)
	run := func(scenario string) *testkit.Process {
		bed.File("walk.yaml", scenario)
		cmd := controller.Command("sh", "field.sh")
		cmd.Dir, cmd.Env = bed.Dir, bed.Env
		return testkit.Start(t, cmd)
	}

	stale := bed.File("report.xml", "the last run's")
	run(spokenScenario).Expect(2, "radio-check.wav")
	if _, err := os.Stat(stale); err == nil {
		t.Error("a run that failed has left the last one's verdict")
	}

	bed.File("radio-check.wav", string(wav.Encode(shortSpeech())))
	// No sshd runs on the controller itself.
	bed.File("field.sh", strings.Replace(recipe, "alice bob carol", "127.0.0.1", 1))
	run(spokenScenario).Expect(1, "could not copy the files to 127.0.0.1")
	bed.File("field.sh", recipe)

	unlisted := strings.Replace(spokenScenario, "node: alice, do: say, file: radio-check.wav", "node: all, do: say, file: other.wav", 1)
	run(unlisted).Expect(1, "other.wav", "alice failed", "bob failed", "carol failed")

	run(spokenScenario).Expect(0, "2 passed, 0 failed")
	if !strings.Contains(contentOf(bed.Path("report.xml")), `tests="2"`) {
		t.Error("the XML is not complete")
	}
}
