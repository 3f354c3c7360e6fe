package voice

import (
	"slices"
	"testing"

	"github.com/thesyncim/gopus"

	"mcpttd/internal/e2e/testkit"
	"mcpttd/internal/rtpmedia"
	"mcpttd/internal/rtpmedia/pcm"
	"mcpttd/internal/terminal/event"
)

func (o outcome) packets() (packets []rtpmedia.Packet) {
	for _, d := range o.voice {
		packets = append(packets, testkit.Must(rtpmedia.Parse(d.Data)))
	}
	return packets
}

func isWideband(p rtpmedia.Packet) bool {
	toc := gopus.ParseTOC(p.Payload[0])
	return toc.Mode == gopus.ModeSILK && toc.Bandwidth == gopus.BandwidthWideband
}

// loudest returns a second of speech that begins with its loudest frame.
func loudest(speech []int16) []int16 {
	levels := frameLevels(speech[:len(speech)-pcm.Rate])
	return speech[slices.Index(levels, slices.Max(levels))*pcm.FrameSamples:][:pcm.Rate]
}

func TestEveryPacketIsWidebandAndFECBeginsAtOnce(t *testing.T) {
	for _, r := range everyone {
		packets := call{speech: loudest(r.at(t, -26)), says: true}.play().packets()
		if i := slices.IndexFunc(packets, func(p rtpmedia.Packet) bool { return !isWideband(p) }); i >= 0 {
			t.Errorf("%s: packet %d has the TOC %#x", r.name, i, packets[i].Payload[0])
		}
		// The first packet has no frame before it.
		if !gopus.PacketHasLBRR(packets[1].Payload) || !gopus.PacketHasLBRR(packets[2].Payload) {
			t.Errorf("%s: the first frames have no FEC", r.name)
		}
	}
}

func TestALowBitRateFitsASlowLink(t *testing.T) {
	o := call{speech: tuning[0].at(t, -26), says: true, link: "rate: 32000", settings: []string{"audio.bitrate=8000"}}.play()
	score, delays := o.score()
	if warnings := eventsOf[event.Warning](o, "talker"); score < 0.75 || slices.Max(delays) > 150*ms || len(warnings) > 0 {
		t.Errorf("ESTOI %.3f, up to %v late; warnings: %v", score, slices.Max(delays), warnings)
	}
}
