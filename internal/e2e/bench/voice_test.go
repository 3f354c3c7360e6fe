package bench

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"mcpttd/internal/config"
	"mcpttd/internal/e2e/testbed"
	"mcpttd/internal/e2e/testkit"
	"mcpttd/internal/rtpmedia/pcm"
	"mcpttd/internal/rtpmedia/speech"
)

const rounds = 5

func allSpeech() []int16 {
	pause := testkit.Silence(300 * time.Millisecond)
	return slices.Concat(speech.Alice(), pause, speech.Bob(), pause, speech.Urgent(), pause)
}

// studio is one stereo sound card. Its left channel is the mouth and the
// microphone, and its right the speaker, so one recording holds both on one clock.
type studio struct {
	*testkit.Pulse
	bed *testbed.Bed
	b   *testing.B
}

func newStudio(b *testing.B) *studio {
	b.Helper()
	s := &studio{testkit.NewPulse(b), testbed.New(b), b}
	s.bed.Env = append(s.bed.Env, s.Env...)
	s.Load("module-null-sink sink_name=card norewinds=1 rate=48000 channels=2 channel_map=front-left,front-right")
	const oneChannel = " remix=no channels=1 channel_map=mono master_channel_map="
	s.Load("module-remap-sink sink_name=mouth master=card" + oneChannel + "front-left")
	s.Load("module-remap-source source_name=microphone master=card.monitor" + oneChannel + "front-left")
	s.Load("module-remap-sink sink_name=speaker master=card" + oneChannel + "front-right")
	return s
}

// A contender starts a talker and a listener, with the talker on the air.
type contender func(*studio) (talker, listener *testkit.Process)

func mcpttd(args ...string) contender {
	return func(s *studio) (*testkit.Process, *testkit.Process) {
		talker := s.bed.Node("talker", append([]string{"--input=microphone", "--output=none"}, args...)...)
		listener := s.bed.Node("listener", append([]string{"--output=speaker"}, args...)...)
		time.Sleep(500 * time.Millisecond)
		talker.Talk()
		return talker.Process, listener.Process
	}
}

func gstreamer(tuned bool) contender {
	device, jitter, sync := "", "", ""
	if tuned {
		device, jitter, sync = "buffer-time=40000 latency-time=10000", "latency=20", "sync=false"
	}
	return func(s *studio) (*testkit.Process, *testkit.Process) {
		launch := func(format string, args ...any) *testkit.Process {
			p := testkit.Start(s.b, s.Command("gst-launch-1.0", strings.Fields(fmt.Sprintf(format, args...))...))
			p.Stdout.Await(s.b, "PLAYING")
			return p
		}
		group := config.GroupAddress(s.bed.Group)
		listener := launch(`udpsrc address=%v port=20000 multicast-iface=lo
			caps=application/x-rtp,media=audio,clock-rate=48000,encoding-name=OPUS,payload=96 ! rtpjitterbuffer %s ! rtpopusdepay !
			opusdec plc=true use-inband-fec=true ! pulsesink device=speaker %s %s`, group, jitter, device, sync)
		talker := launch(`pulsesrc device=microphone %s ! audio/x-raw,format=S16LE,rate=16000,channels=1 !
			opusenc audio-type=voice bitrate=24000 complexity=5 inband-fec=true packet-loss-percentage=10 ! rtpopuspay !
			udpsink host=%v port=20000 multicast-iface=lo %s`, device, group, sync)
		return talker, listener
	}
}

type voiceFigures struct{ delay, dropouts, talking, listening, memory samples }

func (f voiceFigures) cpu() float64 { return f.talking.median() + f.listening.median() }

func (s *studio) measure(start contender, into *voiceFigures) {
	talker, listener := start(s)
	recording := new(testkit.Output)
	record := s.Cat("--record", "--device=card.monitor", "--channels=2", "--channel-map=front-left,front-right")
	record.Stdout = recording
	recorder := testkit.Start(s.b, record)
	cpu := cpuShares(func() { s.Play("mouth", allSpeech()).Expect(0) }, talker, listener)
	time.Sleep(700 * time.Millisecond)
	into.memory = append(into.memory, max(megabytes(talker, "VmHWM"), megabytes(listener, "VmHWM")))
	for _, p := range []*testkit.Process{recorder, talker, listener} {
		p.Signal(os.Interrupt)
		p.Wait()
	}

	var mouth, ear []int16
	for pair := range slices.Chunk(pcm.Decode([]byte(recording.String())), 2) {
		mouth, ear = append(mouth, pair[0]), append(ear, pair[len(pair)-1])
	}
	delay, dropouts := compare(mouth, ear)
	if len(delay) < 10 {
		s.b.Fatalf("only %d pieces of the speech arrived", len(delay))
	}
	into.delay, into.dropouts = append(into.delay, delay.median()), append(into.dropouts, float64(dropouts))
	into.talking, into.listening = append(into.talking, cpu[0]), append(into.listening, cpu[1])
}

// compare finds the delay of each loud piece after the first two seconds, and
// counts the holes: digital silence at the ear where the mouth was loud.
func compare(mouth, ear []int16) (delays samples, dropouts int) {
	const piece, search, hole = pcm.Rate / 4, pcm.Rate * 6 / 10, pcm.Rate / 500
	for at := 2 * pcm.Rate; at+piece+search <= len(ear); at += piece {
		said := mouth[at : at+piece]
		if pcm.Level(said) < -35 {
			continue
		}
		match, lag := testkit.Correlate(said, ear[at:at+piece+search])
		if match < 0.5 || lag < 0 {
			dropouts++
			continue
		}
		delays = append(delays, float64(lag.Microseconds())/1000)
		heard := ear[at+pcm.Samples(lag):]
		for i := 0; i+hole <= piece; i += hole {
			if pcm.Level(said[i:i+hole]) > -30 && pcm.Level(heard[i:i+hole]) < -80 {
				dropouts++
				break
			}
		}
	}
	return delays, dropouts
}

func BenchmarkBesideGStreamer(b *testing.B) {
	testkit.Need(b, "gst-launch-1.0")
	s := newStudio(b)
	s.bed.Run("keygen", "key").Expect(0)
	names := []string{"mcpttd", "GStreamer, tuned", "mcpttd with a key", "GStreamer, default"}
	contenders := []contender{mcpttd(), gstreamer(true), mcpttd("--key=key"), gstreamer(false)}
	for b.Loop() {
		figures := make([]voiceFigures, len(contenders))
		stolen := stolenShare()
		for range rounds {
			for i, start := range contenders {
				s.measure(start, &figures[i])
			}
		}
		fmt.Print("\n| | Mouth to ear, ms | Dropouts | CPU talking, % | CPU listening, % | Peak resident, MB |\n|---|---|---|---|---|---|\n")
		for i, f := range figures {
			row(names[i], "%v | %.0f | %v | %v | %.1f", f.delay, []float64(f.dropouts), f.talking, f.listening, slices.Max(f.memory))
		}
		b.ReportMetric(stolen(), "%-stolen")
		ours, tuned := figures[0], figures[1]
		row("mcpttd against tuned GStreamer", "%.2f of the delay, %.2f of the CPU time of talker and listener, %.0f dropouts against %.0f",
			ours.delay.median()/tuned.delay.median(), ours.cpu()/tuned.cpu(), ours.dropouts.sum(), tuned.dropouts.sum())
	}
}

func BenchmarkSpeechAtTenPercentLoss(b *testing.B) {
	bed := testbed.New(b)
	for b.Loop() {
		var listeners []*testbed.Node
		for i := range 9 {
			listeners = append(listeners, bed.Node(fmt.Sprint("listener", i), "--set=sidelink.emulate.loss=10%"))
		}
		bed.Node("talker").Do("say", bed.WAV(allSpeech()))
		var matches samples
		for _, listener := range listeners {
			listener.Stop()
			match, _ := testkit.Correlate(allSpeech(), listener.Heard())
			matches = append(matches, match)
		}
		row("Correlation at 10 % loss, 9 listeners", "%.3f (%.3f-%.3f)", matches.median(), slices.Min(matches), slices.Max(matches))
	}
}
