package rtpmedia

import (
	"slices"
	"time"

	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/rtpmedia/pcm"
)

// VoiceGone without a packet, a talker has stopped, and so has a gateway that carried one. Wi-Fi clumps are shorter.
const VoiceGone = 600 * time.Millisecond

const (
	// Voice and floor messages use different ports and can overtake each other
	// by this much, at either end of a burst.
	overtakeWindow = 200 * time.Millisecond
	// startWait is how long a burst waits for its overtaken first packet.
	startWait = 2 * pcm.FrameDuration
	// maxTone bounds the tones that wait to be played.
	maxTone = 2 * pcm.Rate
	// receivingGap without voice, a burst counts as interrupted.
	receivingGap = time.Second
)

// Output is a BurstStarted, an Arrived, a Frame or a BurstEnded.
type Output interface{ output() }

// BurstStarted comes before the first frame of a talk burst.
type BurstStarted struct{ SSRC, Origin mcptt.SSRC }

// BurstEnded comes after the last.
type BurstEnded struct {
	SSRC mcptt.SSRC
	Stats
	Span  Span
	Trace Trace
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
	// IsRepeat, if set, tells a frame that has been played already, in another sender's packet.
	IsRepeat func(Packet) bool

	decoder Decoder
	live    bool
	// expectedAt is when floor control last named a new talker.
	expectedAt mono.Time

	current, previous *burst
	// early is the latest packets of a member who may be about to get the floor.
	early []arrival

	// replay is being played again, and so many of its frames have been.
	replay   Kept
	replayed int

	delay    delayEstimator
	playout  playout
	pauses   pauseFinder
	counters Counters
	outputs  []Output
}

// NewReceiver returns a receiver. With a nil decoder it follows bursts and
// counts, but makes no Frame. Live is for a speaker, which must never run dry in a burst.
func NewReceiver(decoder Decoder, live bool) *Receiver {
	return &Receiver{decoder: decoder, live: live && decoder != nil, expectedAt: mono.Never, playout: playout{busyUntil: mono.LongAgo, voiceAt: mono.LongAgo}}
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
	if placed, ok := r.current.place(p); ok && r.current.endAt != mono.Never {
		if !r.dropsRepeat(&placed.Packet) {
			r.hold(placed, now)
		}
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

// Expect says that a member has been given the floor. Voice that is missing from now on is lost.
func (r *Receiver) Expect(now mono.Time) { r.expectedAt = now }

// Sent takes a talker's word for where its burst began and ended, and reports whether the last packet is here.
func (r *Receiver) Sent(talker mcptt.SSRC, burst Span) bool {
	b := r.current
	if b == nil || b.ssrc != talker || !burst.Contains(b.newest.Sequence) {
		return false
	}
	b.sent = &burst
	return b.newest.Sequence == burst.Last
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
func (r *Receiver) Hush() { r.playout.tone, r.replay = nil, nil }

// Receiving reports whether a talk burst is being played.
func (r *Receiver) Receiving(now mono.Time) bool {
	return r.current != nil && now.Sub(r.playout.busyUntil) < receivingGap
}

// Deadline returns when Advance is next due.
func (r *Receiver) Deadline() mono.Time {
	deadline := r.playout.toneDeadline()
	if r.current != nil {
		deadline = min(deadline, r.current.endAt, r.frameDeadline(), r.fillDeadline())
	}
	return deadline
}

// Advance returns whatever is due.
func (r *Receiver) Advance(now mono.Time) []Output {
	for r.current != nil && r.frameDeadline() <= now {
		r.playNext(now)
	}
	if r.current != nil && r.fillDeadline() <= now {
		r.fill(now)
	}
	if r.current != nil && r.current.endAt <= now {
		r.endBurst(now)
	}
	for r.playout.toneDeadline() <= now {
		r.outputs = append(r.outputs, r.playout.queueTone(now))
		r.feedReplay()
	}
	return mcptt.Take(&r.outputs)
}

func (r *Receiver) accept(now mono.Time, a arrival) {
	if r.dropsRepeat(&a.Packet) {
		return
	}
	if placed, ok := r.current.place(a.Packet); ok && !r.current.restartedBy(placed) {
		if placed.index >= r.current.next {
			r.current.endAt = mono.Never
		}
		r.hold(placed, a.at)
		return
	}
	if _, ok := r.previous.place(a.Packet); ok && !a.Marker && r.current != nil && r.current.ssrc == a.SSRC {
		r.counters.Late++
		return
	}
	r.endBurst(now)
	first := heldPacket{Packet: a.Packet, arrivedAt: a.at}
	r.current = &burst{ssrc: a.SSRC, newest: first, startBy: a.at.Add(startWait), endAt: mono.Never}
	r.current.hold(first)
	r.current.overdue = maxReorder + index(a.at.Sub(min(r.expectedAt, a.at))/pcm.FrameDuration)
	r.expectedAt = mono.Never
	r.delay.restart(first.index, a.at)
	r.pauses, r.replay = newPauseFinder(quietestPlayed), nil
	if r.decoder != nil {
		r.decoder.Reset()
	}
	r.outputs = append(r.outputs, BurstStarted{a.SSRC, a.Origin})
	r.tellArrivals(first)
}

func (r *Receiver) endBurst(now mono.Time) {
	b := r.current
	if b == nil {
		return
	}
	for len(b.held) > 0 {
		r.playNext(now)
	}
	b.stats.CutOff = b.cutOff()
	b.stats.Frames += b.stats.CutOff
	r.counters.Lost += uint64(b.stats.CutOff)
	r.current, r.previous = nil, b
	r.outputs = append(r.outputs, BurstEnded{b.ssrc, b.stats, b.span, b.trace})
}
