// Package tone makes the signals that tell a user what the floor is doing.
// They are played locally and never sent.
package tone

import (
	"math"
	"time"

	"mcpttd/internal/rtpmedia/pcm"
)

// Tone is one signal.
type Tone uint8

// The tones. Good news rises and bad news falls.
const (
	GoAhead Tone = iota
	Denied
	Queued
	YourTurn
	TimeWarning
	Preempted
	Emergency
	Ring
)

const (
	amplitude = 0.2
	// fade at both ends of a note avoids a click.
	fade = 15 * time.Millisecond

	// talkingPitch is the only pitch that sounds while the microphone is on the
	// air, so that one narrow filter can keep it out of the speech.
	talkingPitch = 1760.0
	rest         = 0.0
)

type note struct {
	hz float64
	ms time.Duration
}

var melodies = [...][]note{
	GoAhead:     {{talkingPitch, 80}},
	Denied:      {{330, 150}, {rest, 50}, {330, 150}},
	Queued:      {{660, 80}, {rest, 40}, {660, 80}},
	YourTurn:    {{660, 90}, {880, 90}, {1320, 140}},
	TimeWarning: {{talkingPitch, 50}, {rest, 70}, {talkingPitch, 50}, {rest, 70}, {talkingPitch, 50}},
	Preempted:   {{990, 100}, {660, 100}, {440, 160}},
	Emergency:   {{1400, 110}, {1000, 110}, {1400, 110}, {1000, 110}},
	Ring:        {{880, 200}, {1100, 200}, {rest, 150}, {880, 200}, {1100, 200}},
}

// Samples returns the sound of the tone.
func (t Tone) Samples() []int16 {
	var samples []int16
	for _, n := range melodies[t] {
		length := pcm.Samples(n.ms * time.Millisecond)
		for i := range length {
			envelope := min(1, float64(min(i, length-1-i))/float64(pcm.Samples(fade)))
			samples = append(samples, pcm.FromFloat(amplitude*envelope*math.Sin(2*math.Pi*n.hz*float64(i)/pcm.Rate)))
		}
	}
	return samples
}
