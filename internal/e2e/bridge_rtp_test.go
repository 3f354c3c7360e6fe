//go:build unix

package e2e

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"mcpttd/internal/daemon"
	"mcpttd/internal/e2e/testbed"
	"mcpttd/internal/e2e/testkit"
	"mcpttd/internal/floorctl"
	"mcpttd/internal/rtpmedia/estoi"
	"mcpttd/internal/rtpmedia/pcm"
	"mcpttd/internal/terminal/event"
)

// plainRig is alice's group, bridged to plain RTP on a second network, where the radio is.
type plainRig struct {
	*testbed.Bed
	alice, gateway *testbed.Node
	bridge         *testkit.Process
	host, radio    *testkit.Host
}

const plainGroup, plainPort = "239.192.41.1", "38802"

func newPlainRig(t *testing.T, options string) plainRig {
	t.Helper()
	r := plainRig{Bed: newBed(t)}
	mesh := testkit.NewLAN(t)
	r.host, r.radio = mesh.NewHost(), mesh.NewHost()
	r.radio.IP("route add default dev eth0")
	r.alice, r.gateway = r.NodeOn(r.host, "alice", "--interface=lo"), r.NodeOn(r.host, "gateway", "--interface=lo")
	r.bridge = r.RunOn(r.host, "bridge", r.gateway.Socket, "rtp://"+plainGroup+":"+plainPort+"?"+options, "--interface=eth0")
	r.gateway.AwaitGateways(1)
	return r
}

func (r plainRig) gstreamer(t *testing.T, pipeline string, args ...any) *testkit.Process {
	t.Helper()
	testkit.Need(t, "gst-launch-1.0")
	return testkit.Start(t, r.radio.Command("gst-launch-1.0", strings.Fields(fmt.Sprintf(pipeline, args...))...))
}

// awaitIntelligible waits until the speech has arrived whole. G.711 has only the telephone's band, so waveforms differ.
func awaitIntelligible(t *testing.T, speech []int16, heard func() []int16) {
	t.Helper()
	testkit.Eventually(t, "the speech is intelligible", func() bool {
		got := heard()
		if len(got) < len(speech) {
			return false
		}
		_, at := testkit.Correlate(speech, got)
		start := max(0, pcm.Samples(at))
		score, err := estoi.Score(speech, append(got, make([]int16, len(speech))...)[start:][:len(speech)])
		return err == nil && score > 0.85
	})
}

func TestGStreamerIsThePlainPeerBothWays(t *testing.T) {
	const narrow, wide = "audio/x-raw,rate=8000", "audio/x-raw,rate=48000"
	for _, peer := range []struct{ options, caps, decoder, encoder string }{
		{
			"codec=pcmu", "clock-rate=8000,encoding-name=PCMU,payload=0", "rtppcmudepay ! mulawdec",
			narrow + " ! mulawenc ! rtppcmupay min-ptime=20000000 max-ptime=20000000",
		},
		{
			"codec=pcma&ptime=40", "clock-rate=8000,encoding-name=PCMA,payload=8", "rtppcmadepay ! alawdec",
			narrow + " ! alawenc ! rtppcmapay min-ptime=30000000 max-ptime=30000000",
		},
		{
			"codec=opus", "clock-rate=48000,encoding-name=OPUS,payload=111", "rtpopusdepay ! opusdec",
			wide + " ! opusenc ! rtpopuspay pt=97",
		},
		{
			"codec=opus&pt=118&ptime=60", "clock-rate=48000,encoding-name=OPUS,payload=118", "rtpopusdepay ! opusdec",
			wide + " ! opusenc frame-size=60 bitrate=24000 audio-type=voice bandwidth=wideband ! rtpopuspay pt=118",
		},
		{
			"codec=opus&ptime=40", "clock-rate=48000,encoding-name=OPUS,payload=111", "rtpopusdepay ! opusdec",
			wide + " ! opusenc frame-size=10 ! rtpopuspay pt=111",
		},
	} {
		t.Run(peer.options, func(t *testing.T) {
			r := newPlainRig(t, peer.options)
			events, out, in := follow(t, r.alice), humanSpeech(t, 0), humanSpeech(t, 1)
			player := r.gstreamer(t, `udpsrc address=%s port=%s multicast-iface=eth0 caps=application/x-rtp,media=audio,%s ! %s !
				audioconvert ! audioresample ! audio/x-raw,format=S16LE,rate=16000,channels=1 ! filesink buffer-mode=unbuffered location=%s`,
				plainGroup, plainPort, peer.caps, peer.decoder, r.Path("heard.raw"))
			player.Stdout.Await(t, "PLAYING")
			r.alice.Do("say", r.WAV(out))
			awaitIntelligible(t, out, func() []int16 { return pcm.Decode(testkit.Must(os.ReadFile(r.Path("heard.raw")))) })

			r.gstreamer(t, "filesrc location=%s ! wavparse ! audioconvert ! audioresample ! %s ! udpsink host=%s port=%s multicast-iface=eth0",
				r.WAV(in), peer.encoder, plainGroup, plainPort).Expect(0)
			awaitIntelligible(t, in, r.alice.Heard)
			r.alice.AwaitState(floorctl.Silence)
			events.Stdout.Await(t, "voice_end")
			// The one burst is the radio's: her own has not come back.
			if ends := eventsIn[event.VoiceEnd](t, events.Stdout.String()); len(ends) != 1 || ends[0].Label() != "10.9.0.2" {
				t.Errorf("alice heard %+v", ends)
			}
		})
	}
}

func TestFFmpegsLongPacketsCrossAndAWrongCodecIsNamed(t *testing.T) {
	r := newPlainRig(t, "codec=pcmu")
	testkit.Need(t, "ffmpeg")
	speech := humanSpeech(t, 0)
	send := func(codec string) {
		testkit.Start(t, r.radio.Command("ffmpeg", "-nostdin", "-re", "-i", r.WAV(speech), "-ar", "8000", "-c:a", codec,
			"-f", "rtp", "rtp://"+plainGroup+":"+plainPort)).Expect(0)
	}
	send("pcm_alaw")
	r.bridge.Stderr.Await(t, "10.9.0.2 sends payload type 8")
	r.gateway.Await("counts the packets", func(s daemon.Status) bool { return s.Gateways[0].BadPackets > 0 })
	if sent := r.gateway.Status().Counters.VoiceSent; sent > 0 {
		t.Errorf("%d packets of noise went to the group", sent)
	}
	send("pcm_mulaw")
	awaitIntelligible(t, speech, r.alice.Heard)
}

func TestAnEmergencyWaitsForThePlainSidesInterface(t *testing.T) {
	r := newPlainRig(t, "codec=opus")
	r.host.IP("link set eth0 down")
	r.bridge.Stderr.Await(t, "cannot be reached")
	r.alice.Do("say", r.WAV(shortSpeech()))
	r.alice.Do("say", "--emergency", r.WAV(shortSpeech()))
	r.gateway.AwaitState(floorctl.Silence)
	if log := r.bridge.Stderr.String(); strings.Contains(log, "passed on") {
		t.Errorf("with no network, the log says:\n%s", log)
	}
	r.host.IP("link set eth0 up")
	r.bridge.Stderr.Await(t, "of the burst of alice (EMERGENCY)")
}
