package e2e

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"mcpttd/internal/config"
	"mcpttd/internal/daemon"
	"mcpttd/internal/e2e/testkit"
	"mcpttd/internal/floorctl/floormsg"
	"mcpttd/internal/lab/report"
	"mcpttd/internal/mcptt/transport"
	"mcpttd/internal/terminal/event"
)

func libraryFile(name string) string {
	return testkit.Must(filepath.Abs("../../configs/scenarios/" + name + ".yaml"))
}

func contentOf(path string) string { return string(testkit.Must(os.ReadFile(path))) }

// fieldScenario has wide windows, so that it holds on a loaded machine.
const fieldScenario = `
duration: 5s
nodes: [alice, bob, carol]
steps:
  - {at: 0s, drop: {from: alice, to: carol, what: floor_request}}
  - {at: 0.5s, node: alice, do: press}
  - {at: 1.5s, node: bob, do: press}
  - {at: 3s, node: alice, do: release}
  - {at: 4s, node: alice, do: stop}
expect:
  - {talkers: [alice, bob]}
  - {node: carol, hears: bob}
  - {node: carol, receives: floor_request, with: {user: alice}, never: true}
`

func TestAFieldRunOnThreeHosts(t *testing.T) {
	bed := newBed(t)
	lan, file := testkit.NewLAN(t), bed.File("run.yaml", fieldScenario)
	hosts := map[string]*testkit.Host{"alice": lan.NewHost(), "bob": lan.NewHost(), "carol": lan.NewHost()}
	start := time.Now().Add(2 * time.Second)
	var parts []*testkit.Process
	for node, host := range hosts {
		start := start
		if node == "bob" {
			// To start late is what a clock that is behind does.
			start = start.Add(300 * time.Millisecond)
		}
		parts = append(parts, bed.RunOn(host, "field", file, "--as", node, "--start", start.Format(time.RFC3339Nano), "--events", node+".jsonl"))
	}
	for _, part := range parts {
		part.Expect(0)
	}

	var r report.Report
	output := bed.Run("report", file, bed.Dir, "--json", "--html=page.html", "--junit=junit.xml").Expect(0)
	if err := json.Unmarshal([]byte(output), &r); err != nil {
		t.Fatal(err)
	}
	if offset := r.Nodes[1].ClockOffset; offset < -400 || offset > -200 || r.Links[1].MessagesLost < 3 || len(r.Notes) > 0 {
		t.Errorf("want bob's clock 300 ms behind, and alice's requests lost at carol:\n%s", output)
	}
	if !strings.Contains(contentOf(bed.Path("page.html")), "<svg") || !strings.Contains(contentOf(bed.Path("junit.xml")), `tests="3"`) {
		t.Error("the page or the XML is not complete")
	}
	bed.Run("report", file, "alice.jsonl", "bob.jsonl", "gone.jsonl").Expect(1, "the log of carol is missing", "1 passed, 0 failed, 2 unchecked")
}

func TestAFieldRunOnThisMachineWithAnEmulatedRadio(t *testing.T) {
	bed := newBed(t)
	bed.Run("field", bed.File("run.yaml", fieldScenario), "--events=all.jsonl", "--set=group.id="+bed.Group,
		"--set=sidelink.period=80ms", "--set=sidelink.emulate.scheduling=on", "--set=sidelink.emulate.delay=30ms").Expect(0, "3 passed")
	log := contentOf(bed.Path("all.jsonl"))
	if used := eventsIn[event.Interface](t, log); len(used) != 3 || used[0].Interface != "lo" {
		t.Errorf("the interfaces are %v", used)
	}
	var r report.Report
	if err := json.Unmarshal([]byte(bed.Run("report", "all.jsonl", "--json").Expect(0)), &r); err != nil {
		t.Fatal(err)
	}
	if r.HandOver.Count != 1 || r.HandOver.Min < 1 {
		t.Errorf("the hand-over gap is %v", r.HandOver)
	}
}

func TestEmulatedLossOnRealSockets(t *testing.T) {
	bed := newBed(t)
	alice, bob := bed.Node("alice"), bed.Node("bob", "--set=sidelink.emulate.loss=50%")
	alice.Talk()
	bob.Await("loses some and plays some", func(s daemon.Status) bool {
		return s.Counters.Dropped.Emulated > 10 && s.Counters.VoicePlayed > 10 && s.Counters.VoiceLost > 5
	})
}

func TestSimulatorCommands(t *testing.T) {
	bed := newBed(t)
	file := libraryFile("weak-lost-grant")
	bed.Run("sim", file, "--events=events.jsonl", "--pcap=run.pcap").Expect(0, "2 passed, 0 failed")
	bed.Run("report", "--scenario", file, "events.jsonl").Expect(0, "2 passed, 0 failed")
	bed.Run("monitor", "run.pcap").Expect(0, "floor_granted bob", "0 of 95 packets lost")
	bed.Run("sim", file, "--set=floor.profile=standard").Expect(1, "line 9: expected bob is in has_permission", "but bob was queued")
	bed.Run("sim", file, "--set=floor.profile=standard", "--seed=5", "--trials=2").Expect(1, "failed seeds: 5 6")
	bed.Run("sim", bed.File("bad.yaml", "duration: 1s\nnode: {}")).Expect(2, "bad.yaml:2: node: unknown key; did you mean nodes?")
	bed.Run("field", file, "--as=alise", "--start=+1s").Expect(2, "did you mean alice?")
	bed.Run("field", file, "--as=alice", "--start=2020-01-01T00:00:00Z").Expect(2, "the first step has passed")
	bed.Run("monitor", file).Expect(2, "not a pcap or pcapng file")
}

func TestTheSimulatorHasAMicrophoneAndASpeaker(t *testing.T) {
	bed := newBed(t)
	text := fmt.Sprintf(`{duration: 4s, settings: {audio: {tones: false}}, nodes: {alice: {microphone: %s}, bob: {speaker: heard.wav}},
		steps: [{at: 0s, node: alice, do: press}]}`, bed.WAV(shortSpeech()))
	bed.Run("sim", bed.File("live.yaml", text)).Expect(0)
	if match := testkit.PiecewiseMatch(shortSpeech(), testkit.Must(config.ReadSpeech(bed.Path("heard.wav")))); match < 0.9 {
		t.Errorf("the match is %.3f", match)
	}
	bed.Run("sim", bed.File("bad.yaml", "{duration: 1s, nodes: {ue: {count: 2, speaker: heard.wav}}}")).Expect(2, "for one node")
	bed.Run("sim", bed.File("same.yaml", "{duration: 1s, nodes: {ue: {microphone: heard.wav, speaker: heard.wav}}}")).Expect(2, "would overwrite")
}

func TestCapturesAgreeWithWiresharks(t *testing.T) {
	bed := newBed(t)
	testkit.Need(t, "tshark", "dumpcap")
	host := testkit.NewHost(t)
	bed.Run("sim", libraryFile("idle-floor"), "--pcap=sim.pcap").Expect(0)
	testkit.Start(t, host.Command("tshark", "-r", bed.Path("sim.pcap"), "-o", "ip.check_checksum:true", "-d", "udp.port==20002,rtcp",
		"-T", "fields", "-e", "ip.checksum.status", "-e", "rtcp.app_data.mcptt.user_id")).Expect(0, "1\tsip:alice@mcptt.local")

	bed.NodeOn(host, "alice").Talk()
	for _, options := range []string{"-i lo", "-i lo -P", "-i any -y LINUX_SLL", "-i any -y LINUX_SLL2 -P"} {
		file := testkit.Start(t, host.Command("dumpcap", append(strings.Fields(options), "-f", "udp port 20000", "-c", "5", "-w", "-")...)).Expect(0)
		starts := bed.Run("monitor", "--json", bed.File("capture", file)).Expect(0, "1 talk bursts of 5 voice packets")
		var first event.Record
		if line, _, _ := strings.Cut(starts, "\n"); first.UnmarshalJSON([]byte(line)) != nil || time.Since(first.Time).Abs() > time.Hour {
			t.Errorf("%s: the first event is %s", options, line)
		}
	}
}

func TestMonitorLiveAndFromFiles(t *testing.T) {
	bed := newBed(t)
	testkit.Need(t, "editcap")
	monitor := bed.Run("monitor", "--interface=lo", "--group", bed.Group, "--pcap=live.pcap")
	monitor.Stderr.Await(t, "listening")
	alice := bed.Node("alice")
	alice.Do("say", bed.WAV(shortSpeech()))
	hostile := floormsg.Message{Type: floormsg.Release, Sender: 1, User: "eve\x1b[2J"}
	if heard := alice.Status().Counters; heard.FloorReceived+heard.VoiceReceived+heard.Dropped.Malformed+heard.Dropped.Foreign > 0 {
		t.Errorf("the monitor sent something: %+v", heard)
	}
	bed.Outsider(nil).Send(transport.Floor, testkit.Must(hostile.Marshal()))
	monitor.Stdout.Await(t, "0 of 76 packets lost")
	monitor.Stdout.Await(t, "eve")
	alice.Stderr.Await(t, "PTT released")
	monitor.Stop()
	if live := monitor.Expect(0, "alice         floor_taken alice"); strings.Contains(live, "\x1b") {
		t.Errorf("an escape code got through: %q", live)
	}

	testkit.Start(t, testkit.Here(t).Command("editcap", "-F", "pcapng", bed.Path("live.pcap"), bed.Path("live.pcapng"))).Expect(0)
	for _, file := range []string{"live.pcap", "live.pcapng"} {
		ends := eventsIn[event.VoiceEnd](t, bed.Run("monitor", file, "--json").Expect(0))
		if got := fmt.Sprint(len(ends), ends[0].Label(), ends[0].Frames); got != "1alice76" {
			t.Errorf("%s has these bursts: %+v", file, ends)
		}
	}
	bed.Run("monitor", "live.pcap", "--group=another").Expect(0, "0 messages")
}
