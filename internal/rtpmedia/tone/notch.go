package tone

import (
	"math"
	"time"

	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/rtpmedia/pcm"
)

const (
	// echoTail covers the way from the speaker's queue back to the microphone.
	echoTail = 250 * time.Millisecond
	// notchRadius gives a notch about 400 Hz wide: enough for a short beep,
	// and little of the speech.
	notchRadius = 0.92
)

// Notch keeps a tone that the microphone picks up from the speaker out of the
// speech. Muting instead would clip someone who talks through the tone.
type Notch struct {
	until          mono.Time
	x1, x2, y1, y2 float64
}

// Expect says that a tone starts now.
func (n *Notch) Expect(now mono.Time, t Tone) {
	if t == GoAhead || t == TimeWarning {
		n.until = max(n.until, now.Add(pcm.Duration(len(t.Samples()))+echoTail))
	}
}

// Filter changes microphone audio in place while an echo is expected.
func (n *Notch) Filter(now mono.Time, samples []int16) {
	if now >= n.until {
		*n = Notch{}
		return
	}
	const r = notchRadius
	c := 2 * math.Cos(2*math.Pi*talkingPitch/pcm.Rate)
	gain := (1 - r*c + r*r) / (2 - c)
	for i, sample := range samples {
		x := pcm.ToFloat(sample)
		y := gain*(x-c*n.x1+n.x2) + r*c*n.y1 - r*r*n.y2
		n.x1, n.x2, n.y1, n.y2 = x, n.x1, y, n.y1
		samples[i] = pcm.FromFloat(y)
	}
}
