package e2e

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"mcpttd/internal/config"
	"mcpttd/internal/e2e/testbed"
	"mcpttd/internal/e2e/testkit"
	"mcpttd/internal/floorctl"
	"mcpttd/internal/rtpmedia/pcm"
)

// dissect starts tshark on a host's loopback. The function returned gives each
// distinct line so far, with empty fields left out.
func dissect(t *testing.T, host *testkit.Host, filter string, decode []string, fields ...string) func() []string {
	t.Helper()
	testkit.Need(t, "tshark")
	args := []string{"-n", "-l", "-i", "lo", "-f", filter, "-T", "fields"}
	for _, port := range decode {
		args = append(args, "-d", "udp.port=="+port)
	}
	for _, field := range append(fields, "_ws.malformed", "_ws.expert.severity") {
		args = append(args, "-e", field)
	}
	tshark := testkit.Start(t, host.Command("tshark", args...))
	tshark.Stderr.Await(t, "Capture started")
	t.Cleanup(func() {
		// A kill would leave its capturing child behind.
		tshark.Signal(os.Interrupt)
		tshark.Wait()
	})
	return func() []string {
		var lines []string
		for line := range strings.Lines(tshark.Stdout.String()) {
			if line = strings.Join(strings.Fields(line), " "); !slices.Contains(lines, line) {
				lines = append(lines, line)
			}
		}
		return lines
	}
}

func awaitLines(t *testing.T, got func() []string, want []string) {
	t.Helper()
	testkit.Eventually(t, "tshark has seen everything", func() bool { return len(got()) >= len(want) })
	if diff := cmp.Diff(slices.Sorted(slices.Values(want)), slices.Sorted(slices.Values(got()))); diff != "" {
		t.Errorf("tshark (-want +got):\n%s", diff)
	}
}

func TestTsharkDecodesEveryFloorMessage(t *testing.T) {
	bed := newBed(t)
	host := testkit.NewHost(t)
	fields := strings.Fields(`rtcp.app.name rtcp.app.subtype rtcp.ssrc.identifier
		rtcp.app_data.mcptt.user_id rtcp.mcptt.granted_partys_id rtcp.app_data.mcptt.priority rtcp.app_data.mcptt.duration
		rtcp.app_data.mcptt.rtcp rtcp.app_data.mcptt.queue_size rtcp.mcptt.queued_user_id
		rtcp.app_data.mcptt.queue_pos_inf rtcp.app_data.mcptt.queue_pri_lev
		rtcp.app_data.mcptt.rej_cause.floor_deny rtcp.mcptt.rej_phrase rtcp.app_data.mcptt.floor_ind`)
	// Only the APP packets named MCPT.
	seen := dissect(t, host, "udp port 20002 and udp[16:4] = 0x4d435054", []string{"20002,rtcp"}, fields...)

	// The four IDs have each length modulo 4.
	var nodes []*testbed.Node
	for i, name := range []string{"a", "bo", "cat", "dave"} {
		nodes = append(nodes, bed.NodeOn(host, name, "--user="+name+"@x", fmt.Sprint("--priority=", 5-i),
			fmt.Sprint("--set=user.ssrc=", i+1), "--set=group.queue_size=2", "--set=floor.grant_duration=20s", "--set=floor.t205=1s"))
	}
	a, bo, cat, dave := nodes[0], nodes[1], nodes[2], nodes[3]
	a.Talk()
	for _, n := range []*testbed.Node{bo, cat} {
		n.Do("ptt", "press")
		n.AwaitState(floorctl.Queued)
	}
	dave.Run("ptt", "hold").Expect(3, "the queue is full")
	cat.Do("ptt", "position")
	a.Do("ptt", "release")
	bo.AwaitState(floorctl.HasPermission)
	cat.Do("ptt", "cancel")

	const indicator = " 33792" // A and F
	awaitLines(t, seen, []string{
		"MCPT 0 0x00000001 sip:a@x 5" + indicator,
		"MCPT 0 0x00000002 sip:bo@x 4" + indicator,
		"MCPT 0 0x00000003 sip:cat@x 3" + indicator,
		"MCPT 0 0x00000004 sip:dave@x 2" + indicator,
		"MCPT 1 0x00000001 sip:bo@x 4 20 2,3 1 sip:cat@x 1 3" + indicator,
		"MCPT 2 0x00000001 sip:a@x sip:a@x 1" + indicator,
		"MCPT 3 0x00000001 sip:dave@x 7 Queue full" + indicator,
		"MCPT 4 0x00000003 sip:cat@x" + indicator,
		"MCPT 8 0x00000003 sip:cat@x",
		"MCPT 9 0x00000001 sip:bo@x 2 sip:bo@x 1 4" + indicator,
		"MCPT 9 0x00000001 sip:cat@x 3 sip:cat@x 2 3" + indicator,
	})
}

func TestVoiceHasItsTTLAndDSCP(t *testing.T) {
	bed := newBed(t)
	host := testkit.NewHost(t)
	seen := dissect(t, host, "udp port 20000", []string{"20000,rtp"}, "ip.ttl", "ip.dsfield.dscp", "rtp.p_type", "rtp.ssrc", "rtp.marker")
	bed.NodeOn(host, "alice", "--set=sidelink.ttl=9", "--set=user.ssrc=1").Talk()
	awaitLines(t, seen, []string{"9 46 96 0x00000001 1", "9 46 96 0x00000001 0"})
}

func TestGStreamerPlaysOurRTP(t *testing.T) {
	for _, redundancy := range []string{"auto", "3"} {
		t.Run("redundancy="+redundancy, func(t *testing.T) { playWithGStreamer(t, "--set=audio.redundancy="+redundancy) })
	}
}

func playWithGStreamer(t *testing.T, talkerFlag string) {
	bed := newBed(t)
	testkit.Need(t, "gst-launch-1.0")
	pipeline := fmt.Sprintf(`udpsrc address=%v port=20000 multicast-iface=lo
		caps=application/x-rtp,media=audio,clock-rate=48000,encoding-name=OPUS,payload=96 ! rtpopusdepay ! opusdec !
		audioconvert ! audioresample ! audio/x-raw,format=S16LE,rate=16000,channels=1 ! filesink buffer-mode=unbuffered location=%s`,
		config.GroupAddress(bed.Group), bed.Path("heard.raw"))
	testkit.Start(t, testkit.Here(t).Command("gst-launch-1.0", strings.Fields(pipeline)...)).Stdout.Await(t, "PLAYING")

	bed.Node("alice", talkerFlag).Do("say", bed.WAV(shortSpeech()))
	testkit.Eventually(t, "GStreamer has played the speech", func() bool {
		match, _ := testkit.Correlate(shortSpeech(), pcm.Decode(testkit.Must(os.ReadFile(bed.Path("heard.raw")))))
		return match >= 0.9
	})
}
