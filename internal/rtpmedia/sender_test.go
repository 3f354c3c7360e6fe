package rtpmedia

import (
	"math/rand/v2"
	"testing"
	"time"

	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/rtpmedia/pcm"
)

// The device's periods wobble by a few samples around any offset from the frames.
func TestFramesComeToEndWithTheDevicesPeriods(t *testing.T) {
	const period = 160
	for _, offset := range []int{0, 3, 80, 153, 159} {
		random := rand.New(rand.NewPCG(1, 1))
		s := NewSender(Mute{}, Gain{}, 1, 0, 0)
		s.NewSpeech().OpenMicrophone(0)
		s.Start(0)
		delivered, lastSent := -offset, mono.Time(0)
		for tick := 1; tick <= 200; tick++ {
			now, total := mono.Time(time.Duration(tick)*10*ms), tick*period+random.IntN(5)
			packets := s.Capture(now, make([]int16, total-delivered))
			if delivered = total; len(packets) == 0 {
				continue
			}
			if spare := len(s.speech.partial); tick > 80 && (spare > maxSpare+5 || now.Sub(lastSent) != pcm.FrameDuration) {
				t.Fatalf("offset %d, at %v: %d samples wait, %v after the last packet", offset, now, spare, now.Sub(lastSent))
			}
			lastSent = now
		}
	}
}
