package e2e

import (
	"bytes"
	"math/rand/v2"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"

	"mcpttd/internal/daemon"
	"mcpttd/internal/e2e/testbed"
	"mcpttd/internal/e2e/testkit"
	"mcpttd/internal/floorctl"
	"mcpttd/internal/floorctl/floormsg"
	"mcpttd/internal/mcptt/transport"
	"mcpttd/internal/secure"
	"mcpttd/internal/terminal"
)

// wiretap keeps everything that is sent to the group.
type wiretap struct {
	testbed.Outsider
	mu   sync.Mutex
	seen []transport.Datagram
}

func tapWire(bed *testbed.Bed) *wiretap {
	w := new(wiretap)
	w.Outsider = bed.Outsider(func(d transport.Datagram) {
		w.mu.Lock()
		defer w.mu.Unlock()
		w.seen = append(w.seen, d)
	})
	return w
}

func (w *wiretap) recording() []transport.Datagram {
	w.mu.Lock()
	defer w.mu.Unlock()
	return slices.Clone(w.seen)
}

func TestKeygen(t *testing.T) {
	bed := newBed(t)
	said := bed.Run("keygen", "ops.key").Expect(0, "fingerprint")
	key := contentOf(bed.Path("ops.key"))
	bed.Run("keygen", "ops.key").Expect(1, "exists")
	bed.Run("keygen", "other.key").Expect(0)
	if mode := testkit.Must(os.Stat(bed.Path("ops.key"))).Mode(); mode != 0o600 || contentOf(bed.Path("ops.key")) != key || contentOf(bed.Path("other.key")) == key {
		t.Errorf("the mode is %v, or the key was overwritten or repeated", mode)
	}

	bed.Env = append(bed.Env, "CREDENTIALS_DIRECTORY="+bed.Dir)
	alice := bed.Node("alice", "--key=credential:ops.key", "--log-level=debug")
	alice.Reaches(bed.Node("bob", "--key="+bed.File("windows.key", "\ufeff"+strings.ReplaceAll(key, "\n", "\r\n"))))
	misused := bed.Run("config", "check", "--key", key)
	misused.Expect(2, "this is the key itself")
	shown := said + alice.Stderr.String() + alice.Do("status", "--json") + misused.Stderr.String() + bed.Run("config", "show", "--key=ops.key").Expect(0, "ops.key")
	if strings.Contains(shown, key[20:40]) {
		t.Errorf("the key shows in:\n%s", shown)
	}
	bed.Run("run", "--interface=lo", "--key=missing.key").Expect(2, "group.key_file", "keygen")
	bed.Run("run", "--interface=lo", "--key="+bed.File("cut.key", key[:40])).Expect(2, "cut short")
}

func TestOnlyKeyHoldersTakePart(t *testing.T) {
	bed := newBed(t)
	bed.Run("keygen", "ops.key").Expect(0)
	bed.Run("keygen", "other.key").Expect(0)
	monitor := bed.Run("monitor", "--interface=lo", "--group", bed.Group, "--key=ops.key", "--pcap=call.pcap")
	monitor.Stderr.Await(t, "listening")
	tap := tapWire(bed)
	alice, bob := bed.Node("alice", "--key=ops.key"), bed.Node("bob", "--key=ops.key")
	keyless, other := bed.Node("keyless", "--priority=255"), bed.Node("other", "--key=other.key", "--priority=255")

	alice.Do("say", bed.WAV(shortSpeech()))
	bob.AwaitSpeech(shortSpeech())
	keylessSSRC := keyless.Status().SSRC
	for _, d := range tap.recording() {
		if _, sealed := secure.SealedWith(d.Data); !sealed && d.Source() != keylessSSRC || bytes.Contains(d.Data, []byte("alice")) {
			t.Fatalf("%q is on the wire", d.Data)
		}
	}
	for node, want := range map[*testbed.Node]string{keyless: "missing key", other: "wrong key"} {
		if fault := node.AwaitFault(terminal.FaultKey); !strings.HasPrefix(fault, want) || len(node.Heard()) > 0 {
			t.Errorf("%s has the fault %q, and heard %d samples", node.Name, fault, len(node.Heard()))
		}
		node.Run("doctor", "--listen=250ms").Expect(1, want)
	}

	alice.Talk()
	keyless.Do("ptt", "press", "--emergency", "--wait")
	other.Do("ptt", "press", "--emergency", "--wait")
	alice.Await("has dropped both", func(s daemon.Status) bool {
		return s.Counters.Dropped.Unencrypted > 10 && s.Counters.Dropped.WrongKey > 10
	})
	if a, b := alice.Status(), bob.Status(); a.State != floorctl.HasPermission || a.Counters.FloorReceived > 0 || b.Talker != a.User {
		t.Errorf("alice: %+v\nbob: %+v", a, b)
	}
	bed.RunOn(testkit.Here(t), "doctor", "--interface=lo", "--group", bed.Group, "--key=ops.key", "--listen=1s").Expect(1, "wrong key", "missing key")

	monitor.Stdout.Await(t, "floor_taken alice")
	monitor.Stop()
	if plain := bed.Run("monitor", "call.pcap").Expect(0, "missing key"); strings.Contains(plain, "alice") {
		t.Errorf("without the key the capture shows:\n%s", plain)
	}
	bed.Run("monitor", "call.pcap", "--key=ops.key").Expect(0, "0 of 76 packets lost")
}

func TestAReplayedCallIsDropped(t *testing.T) {
	bed := newBed(t)
	bed.Run("keygen", "ops.key").Expect(0)
	tap := tapWire(bed)
	alice, bob := bed.Node("alice", "--key=ops.key"), bed.Node("bob", "--key=ops.key")
	alice.Do("say", "--emergency", bed.WAV(shortSpeech()[:3200]))
	testkit.Eventually(t, "the last release is out", func() bool {
		releases := slices.DeleteFunc(tap.recording(), func(d transport.Datagram) bool {
			return d.Channel != transport.Floor || floormsg.PeekType(d.Data) != floormsg.Release
		})
		return len(releases) == 3
	})
	sent := alice.Status().Counters.FloorSent
	bob.Await("has it", func(s daemon.Status) bool { return s.Counters.FloorReceived == sent })
	recording := tap.recording()

	// Carol has never heard these packets.
	carol := bed.Node("carol", "--key=ops.key")
	carol.Talk()
	for _, d := range recording {
		tap.Send(d.Channel, d.Data)
	}
	for _, n := range []*testbed.Node{bob, carol} {
		n.Await("has dropped the replay", func(s daemon.Status) bool { return s.Counters.Dropped.Replayed >= 15 })
	}
	if c := carol.Status(); c.State != floorctl.HasPermission || c.Counters.FloorReceived+c.Counters.VoiceReceived > 0 {
		t.Errorf("carol: %+v", c)
	}
}

// The benchmark has the full flood; this checks the outcome of a small one.
func TestJunkLeavesAKeyedCallRunningAndTheLogShort(t *testing.T) {
	bed := newBed(t)
	bed.Run("keygen", "ops.key").Expect(0)
	key := testkit.Must(secure.ParseKey(contentOf(bed.Path("ops.key"))))
	alice, bob, open := bed.Node("alice", "--key=ops.key"), bed.Node("bob", "--key=ops.key"), bed.Node("open", "--log-level=debug")
	alice.Talk()
	abuser, random := bed.Outsider(nil), rand.New(rand.NewPCG(1, 1))
	for range 60 {
		for range 100 {
			d := testbed.Junk(random, key.Fingerprint())
			abuser.Send(d.Channel, d.Data)
		}
		open.Status()
	}
	played := bob.Status().Counters.VoicePlayed
	bob.Await("still hears alice", func(s daemon.Status) bool { return s.Counters.VoicePlayed > played+5 && s.Counters.Dropped.Forged > 0 })
	if a, b := alice.Status(), bob.Status(); a.State != floorctl.HasPermission || len(b.Members) != 1 || len(open.Status().Members) > 512 {
		t.Errorf("alice is in %v, and bob has heard %v", a.State, b.Members)
	}
	open.Stderr.Await(t, "left out of the log")
}
