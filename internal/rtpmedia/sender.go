package rtpmedia

import (
	"slices"
	"time"

	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/rtpmedia/pcm"
)

const (
	// codecDelay of silence after a clip pushes its last samples out of the encoder.
	codecDelay = 6500 * time.Microsecond
	// maxCatchUp is how much a stalled process sends at once to get back on time.
	maxCatchUp = 200 * time.Millisecond
)

var silentFrame = make([]int16, pcm.FrameSamples)

// Sender makes the packets of my talk bursts, with no gap from Start to Stop:
// only voice completes a hand-over and keeps listeners' T203 running.
//
// It speaks a clip if it has one, else the microphone, else silence. A live
// microphone sets the pace; otherwise the caller's clock does.
type Sender struct {
	encoder Encoder
	header  Packet // of the next packet
	// clockOrigin is the RTP timestamp of time 0.
	clockOrigin uint32

	microphone microphone
	clip       []int16

	onAir bool
	due   mono.Time // of the next packet, if no microphone sets the pace
}

// NewSender returns a sender. The sequence and timestamp should be random (RFC 3550 5.1).
func NewSender(encoder Encoder, ssrc mcptt.SSRC, sequence uint16, timestamp uint32) *Sender {
	return &Sender{
		encoder:     encoder,
		header:      Packet{SSRC: ssrc, Sequence: sequence, Timestamp: timestamp},
		clockOrigin: timestamp,
		microphone:  newMicrophone(),
	}
}

// SetSSRC continues as a new stream.
func (s *Sender) SetSSRC(ssrc mcptt.SSRC) { s.header.SSRC, s.header.Marker = ssrc, true }

// OpenMicrophone keeps what is said from now on, to be sent after Start.
func (s *Sender) OpenMicrophone(now mono.Time) { s.microphone.open(now) }

// CloseMicrophone ends the speech. What has been said is still sent.
func (s *Sender) CloseMicrophone(now mono.Time) {
	if s.microphone.isLive(now) {
		s.microphone.until = min(s.microphone.until, now.Add(releaseTail))
	} else {
		s.microphone.close()
	}
}

// DiscardMicrophone ends the speech, and forgets whatever has not been sent.
func (s *Sender) DiscardMicrophone() { s.microphone.discard() }

// SetClip queues recorded speech in place of the microphone; nil removes it.
func (s *Sender) SetClip(clip []int16) {
	s.clip = nil
	if len(clip) > 0 {
		frames := (len(clip) + pcm.Samples(codecDelay) + pcm.FrameSamples - 1) / pcm.FrameSamples
		s.clip = make([]int16, frames*pcm.FrameSamples)
		copy(s.clip, clip)
	}
}

// ClipLeft returns how much of the clip has not been sent.
func (s *Sender) ClipLeft() time.Duration { return pcm.Duration(len(s.clip)) }

// Drained reports whether the microphone is closed and all its speech is sent.
func (s *Sender) Drained() bool { return !s.microphone.isOpen() && len(s.microphone.backlog) == 0 }

// Start begins a talk burst and returns its first packet.
func (s *Sender) Start(now mono.Time) Packet {
	s.onAir, s.due = true, now
	s.encoder.Reset()
	s.header.Marker = true
	// The timestamp follows the clock through silence, and always jumps, so
	// that a listener who misses the marker still sees a new burst.
	elapsed := uint32(time.Duration(now) / time.Millisecond * (clockRate / 1000))
	gap := int32(s.clockOrigin + elapsed - s.header.Timestamp)
	s.header.Timestamp += uint32(max(gap, ticksPerFrame))
	return s.nextPacket(0)
}

// Stop ends the talk burst at once.
func (s *Sender) Stop() { s.onAir = false }

// Capture takes audio from the microphone and returns the packets now due.
func (s *Sender) Capture(now mono.Time, samples []int16) []Packet {
	completed := s.microphone.capture(now, samples)
	if len(s.clip) > 0 {
		s.microphone.backlog = nil
		return nil
	}
	if !s.onAir {
		return nil
	}
	var packets []Packet
	for ; completed > 0; completed-- {
		s.due = now
		packets = append(packets, s.nextPacket(completed-1))
	}
	return packets
}

// Deadline returns when Advance is next due.
func (s *Sender) Deadline() mono.Time {
	switch {
	case !s.onAir:
		return mono.Never
	case len(s.clip) == 0 && s.microphone.isLive(s.due):
		return s.microphone.stallsAt()
	default:
		return s.due
	}
}

// Advance returns the next packet if the clock has made one due.
func (s *Sender) Advance(now mono.Time) (Packet, bool) {
	deadline := s.Deadline()
	if now < deadline {
		return Packet{}, false
	}
	s.due = max(deadline, now.Add(-maxCatchUp))
	if s.microphone.until <= now {
		s.microphone.close()
	}
	return s.nextPacket(0), true
}

func (s *Sender) nextPacket(reserve int) Packet {
	frame := silentFrame
	if len(s.clip) > 0 {
		frame, s.clip = s.clip[:pcm.FrameSamples], s.clip[pcm.FrameSamples:]
	} else if spoken := s.microphone.next(reserve); spoken != nil {
		frame = spoken
	}
	payload, err := s.encoder.Encode(frame)
	if err != nil {
		// A gap would hand the floor to someone else; a silent frame does not.
		payload = silentPayload
	}

	packet := s.header
	packet.Payload, packet.Speech = slices.Clone(payload), frame
	s.header.Marker = false
	s.header.Sequence++
	s.header.Timestamp += ticksPerFrame
	s.due = s.due.Add(pcm.FrameDuration)
	return packet
}
