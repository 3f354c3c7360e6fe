package rtpmedia

import (
	"slices"
	"time"

	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/rtpmedia/pcm"
)

const (
	// Voice and floor messages use different ports and can overtake each other
	// by this much, at either end of a burst.
	overtakeWindow = 200 * time.Millisecond
	// startWait is how long a burst waits for its overtaken first packet.
	startWait = 2 * pcm.FrameDuration
	// maxLossWait is how many frames of delay packet loss may add.
	maxLossWait = 2
	// maxTone bounds the tones that wait to be played.
	maxTone = 2 * pcm.Rate
	// receivingGap without voice, a burst counts as interrupted.
	receivingGap = time.Second
)

// Output is a BurstStarted, a Frame or a BurstEnded.
type Output interface{ output() }

// BurstStarted comes before the first frame of a talk burst.
type BurstStarted struct{ SSRC mcptt.SSRC }

// BurstEnded comes after the last.
type BurstEnded struct {
	SSRC mcptt.SSRC
	Stats
	Span Span
}

func (BurstStarted) output() {}
func (Frame) output()        {}
func (BurstEnded) output()   {}

// Counters are a receiver's totals.
type Counters struct {
	// Played packets were decoded; Lost ones were missing at their turn.
	Played, Lost uint64
	// Late packets came after their turn, or twice.
	Late uint64
	// Unwanted packets came from a member without the floor. Those Rescued were
	// played after all, because that member was about to get it.
	Unwanted, Rescued uint64
	// Undecodable packets were concealed like lost ones.
	Undecodable uint64
}

type arrival struct {
	Packet
	at mono.Time
}

// Receiver is the jitter buffer. It plays one talk burst at a time.
type Receiver struct {
	decoder Decoder

	current, previous *burst
	// early is the latest packets of a member who may be about to get the floor.
	early []arrival

	delay    delayEstimator
	playout  playout
	pauses   pauseFinder
	counters Counters
	outputs  []Output
}

// NewReceiver returns a receiver. With a nil decoder it follows bursts and
// counts, but makes no Frame.
func NewReceiver(decoder Decoder) *Receiver {
	return &Receiver{decoder: decoder, playout: playout{busyUntil: mono.LongAgo, voiceAt: mono.LongAgo}}
}

// Counters returns the totals so far.
func (r *Receiver) Counters() Counters { return r.counters }

// Playing returns what has been played so far of a talker's burst, if that is the present one.
func (r *Receiver) Playing(talker mcptt.SSRC) (Span, bool) {
	if r.current == nil || r.current.ssrc != talker || r.current.span.Played == 0 {
		return Span{}, false
	}
	return r.current.span, true
}

// Jitter returns the delay that the network is found to need.
func (r *Receiver) Jitter() time.Duration { return r.delay.jitter() }

// Play takes a packet from the member who has the floor, and keeps its payload.
func (r *Receiver) Play(now mono.Time, p Packet) []Output {
	for _, a := range r.early {
		if a.SSRC == p.SSRC && now.Sub(a.at) <= overtakeWindow {
			r.counters.Rescued++
			r.accept(now, a)
		}
	}
	if len(r.early) > 0 && r.early[0].SSRC == p.SSRC {
		r.early = nil
	}
	r.accept(now, arrival{p, now})
	return r.Advance(now)
}

// Refuse takes a packet from anyone else. It is played after all if it is the
// end of the burst that has just stopped, or the start of the next.
func (r *Receiver) Refuse(now mono.Time, p Packet) []Output {
	if i, ok := r.current.place(p); ok && r.current.endAt != mono.Never {
		r.hold(heldPacket{p, i}, now)
		return r.Advance(now)
	}
	r.counters.Unwanted++
	r.early = slices.DeleteFunc(r.early, func(a arrival) bool {
		return a.SSRC != p.SSRC || now.Sub(a.at) > overtakeWindow
	})
	if len(r.early) < maxHeld {
		r.early = append(r.early, arrival{p, now})
	}
	return nil
}

// Stop says that the talker has lost the floor. The burst ends a little later.
func (r *Receiver) Stop(now mono.Time) {
	if r.current != nil {
		r.current.endAt = min(r.current.endAt, now.Add(overtakeWindow))
	}
}

// Flush ends the burst at once, with everything that is held.
func (r *Receiver) Flush(now mono.Time) []Output {
	r.endBurst(now)
	return r.Advance(now)
}

// Signal plays a local tone over whatever else is playing.
func (r *Receiver) Signal(tone []int16) {
	if r.decoder != nil && len(r.playout.tone) < maxTone {
		r.playout.tone = slices.Concat(r.playout.tone, tone)
	}
}

// Hush drops the local sound that has not been played yet.
func (r *Receiver) Hush() { r.playout.tone = nil }

// Receiving reports whether a talk burst is being played.
func (r *Receiver) Receiving(now mono.Time) bool {
	return r.current != nil && now.Sub(r.playout.busyUntil) < receivingGap
}

// Deadline returns when Advance is next due.
func (r *Receiver) Deadline() mono.Time {
	deadline := r.playout.toneDeadline()
	if r.current != nil {
		deadline = min(deadline, r.current.endAt, r.frameDeadline())
	}
	return deadline
}

// Advance returns whatever is due.
func (r *Receiver) Advance(now mono.Time) []Output {
	for r.current != nil && r.frameDeadline() <= now {
		r.playNext(now)
	}
	if r.current != nil && r.current.endAt <= now {
		r.endBurst(now)
	}
	for r.playout.toneDeadline() <= now {
		r.outputs = append(r.outputs, r.playout.queueTone(now))
	}
	return mcptt.Take(&r.outputs)
}

func (r *Receiver) accept(now mono.Time, a arrival) {
	if i, ok := r.current.place(a.Packet); ok && !r.current.restartedBy(heldPacket{a.Packet, i}) {
		if i >= r.current.next {
			r.current.endAt = mono.Never
		}
		r.hold(heldPacket{a.Packet, i}, a.at)
		return
	}
	if _, ok := r.previous.place(a.Packet); ok && !a.Marker && r.current != nil && r.current.ssrc == a.SSRC {
		r.counters.Late++
		return
	}
	r.endBurst(now)
	first := heldPacket{Packet: a.Packet}
	r.current = &burst{ssrc: a.SSRC, newest: first, held: []heldPacket{first}, startBy: a.at.Add(startWait), endAt: mono.Never}
	r.delay.restart(first.index, a.at)
	r.pauses = newPauseFinder()
	if r.decoder != nil {
		r.decoder.Reset()
	}
	r.outputs = append(r.outputs, BurstStarted{a.SSRC})
}

func (r *Receiver) hold(p heldPacket, at mono.Time) {
	b := r.current
	// A packet after a gap also stands in for the missing ones, by its FEC.
	skipped := min(max(p.index-b.newest.index-1, 0), maxLossWait)
	if b.next-p.index <= maxReorder {
		r.delay.observe(p.index-skipped, at)
	}
	if !b.hold(p) {
		r.counters.Late++
	}
}

// frameDeadline returns when the next frame goes to the speaker: at once if it
// is here, and at the last moment if a later one is and it may yet come.
func (r *Receiver) frameDeadline() mono.Time {
	switch b := r.current; {
	case len(b.held) == 0:
		return mono.Never
	case len(b.held) >= maxHeld, b.started && b.held[0].index == b.next, !b.started && b.held[0].Marker:
		return mono.LongAgo
	case !b.started:
		return b.startBy
	default:
		return r.playout.needsAudioAt()
	}
}

func (r *Receiver) playNext(now mono.Time) {
	b := r.current
	front := b.held[0]
	if !b.started {
		b.started, b.next = true, front.index
		if !front.Marker {
			// The first packet was lost, or I joined late; FEC gives one more frame.
			b.next--
		}
	}

	gap := front.index - b.next
	voice := r.decode(front.Payload, gap)
	switch gap {
	case 0:
		r.counters.Played++
		b.span.add(front.Sequence)
		b.pop()
	case 1:
		r.counters.Lost++
		b.stats.Recovered++
	default:
		r.counters.Lost++
		b.stats.Concealed++
	}
	if b.stats.Frames > 0 && r.playout.busyUntil < now && gap == 0 {
		b.stats.Underruns++
	}

	dispensable := r.pauses.inPause(voice) || gap > maxLossWait
	frame := r.playout.queueVoice(now, r.delay.playAt(b.next), voice, dispensable)
	if frame.Lost = gap > 0; r.decoder != nil {
		r.outputs = append(r.outputs, frame)
	}
	b.stats.Frames++
	b.next++
}

// decode returns the frame that lies gap frames before a payload.
func (r *Receiver) decode(payload []byte, gap index) []int16 {
	if r.decoder == nil {
		return nil
	}
	if gap <= 1 {
		decode := r.decoder.Decode
		if gap == 1 {
			decode = r.decoder.Recover
		}
		if voice, err := decode(payload); err == nil {
			return voice
		}
		r.counters.Undecodable++
	}
	if voice, err := r.decoder.Conceal(); err == nil {
		return voice
	}
	return silentFrame
}

func (r *Receiver) endBurst(now mono.Time) {
	b := r.current
	if b == nil {
		return
	}
	for len(b.held) > 0 {
		r.playNext(now)
	}
	r.current, r.previous = nil, b
	r.outputs = append(r.outputs, BurstEnded{b.ssrc, b.stats, b.span})
}
