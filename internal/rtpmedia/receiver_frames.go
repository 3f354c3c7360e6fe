package rtpmedia

import (
	"slices"
	"time"

	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/rtpmedia/pcm"
)

// A burst's frames go to the speaker one by one: each from its packet, or else from the best that there is in time.

const (
	// maxLossWait is how many frames of delay packet loss may add, if there are no copies to wait for.
	maxLossWait = 2
	// On a smooth link the speaker is given a guess only fillMargin before it runs dry.
	// Any earlier, and the usual unevenness of arrivals would set that off.
	fillMargin = 2 * time.Millisecond
	// maxGuesses outlast a Wi-Fi clump. They have long since faded by then.
	maxGuesses = 15
)

func (r *Receiver) hold(p heldPacket, at mono.Time) {
	b := r.current
	p.arrivedAt = at
	r.tellArrivals(p)
	// A packet after a gap also stands in for the missing ones, so only loss makes a listener wait.
	missing := max(p.index-b.newest.index-1, 0)
	switch {
	case b.next-p.index > maxReorder:
	case missing > 0 && len(p.Copies) > 0:
		r.delay.observe(p.index-index(p.Copies[len(p.Copies)-1].Age)-1, at)
	default:
		r.delay.observe(p.index-min(missing, maxLossWait), at)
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
	case len(b.held) >= maxHeld, b.started && b.nextSource() == fromPacket, !b.started && b.held[0].Marker:
		return mono.LongAgo
	case !b.started:
		return b.startBy
	case b.nextSource() == fromCopy:
		return r.playout.needsAudioAt()
	default:
		// If the delay is still too short for the link, waiting makes it grow.
		return max(r.playout.needsAudioAt(), r.delay.playAt(b.next))
	}
}

func (r *Receiver) playNext(now mono.Time) {
	b := r.current
	if !b.started {
		b.start()
	}
	from, playAt := b.nextSource(), r.delay.playAt(b.next)
	var frame Frame
	if len(b.guesses) > 0 && (from == fromNothing || from != fromPacket && r.playout.lateness(now, playAt) > deviceMargin) {
		// The speaker has had this frame's guess.
		frame, b.guesses, from = Frame{Voice: b.guesses[0], Trim: pcm.FrameDuration}, b.guesses[1:], fromNothing
	} else {
		if b.stats.Frames > 0 && r.playout.busyUntil < now && from == fromPacket {
			b.stats.Underruns++
		}
		voice := r.decodeNext(from)
		frame = r.playout.queueVoice(now, playAt, voice, r.leewayOf(voice, from))
		b.guesses, b.gaveUp = nil, false
	}
	frame.coded = coded{from, b.held[0].Payload}
	if frame.Lost = from != fromPacket; frame.Lost {
		r.counters.Lost++
	} else {
		r.counters.Played++
	}
	if b.advance(from, r.playout.busyUntil.Add(-pcm.FrameDuration)); r.decoder != nil {
		r.outputs = append(r.outputs, frame)
	}
}

func (r *Receiver) leewayOf(voice []int16, from source) leeway {
	switch b := r.current; {
	case from == fromNothing && b.held[0].index-b.next > maxLossWait:
		return mayShorten
	case from != fromNothing && r.pauses.inPause(pcm.Level(voice)):
		return mayResize
	default:
		return noLeeway
	}
}

// fillDeadline returns when the speaker must have a guess, because nothing else will be there in time.
func (r *Receiver) fillDeadline() mono.Time {
	switch b := r.current; {
	case !r.live, !b.started, b.gaveUp, b.endAt != mono.Never:
		return mono.Never
	case r.delay.isRough():
		return r.playout.needsAudioAt().Add(tolerance)
	default:
		return r.playout.busyUntil.Add(-fillMargin)
	}
}

func (r *Receiver) fill(now mono.Time) {
	b := r.current
	// After a stall of this process the hole has been heard, and a guess would only add delay.
	if b.gaveUp = len(b.guesses) == maxGuesses || now.Sub(r.playout.busyUntil) > deviceMargin; b.gaveUp {
		return
	}
	guess, _ := coded{from: fromNothing}.decode(r.decoder)
	b.guesses = append(b.guesses, guess)
	r.outputs = append(r.outputs, r.playout.queueFiller(now, guess))
}

func (r *Receiver) decodeNext(from source) []int16 {
	if r.decoder == nil {
		return nil
	}
	b := r.current
	var guess []int16
	if len(b.guesses) > 0 {
		// The guesses have led the decoder astray, and it would garble the speech that they held up.
		guess, _ = coded{from: fromNothing}.decode(r.decoder)
		r.decoder.Reset()
		for _, c := range b.recent {
			c.decode(r.decoder)
		}
	}
	voice, ok := coded{from, b.held[0].Payload}.decode(r.decoder)
	if !ok {
		r.counters.Undecodable++
	}
	return blend(guess, voice)
}

// coded is what a frame is made from.
type coded struct {
	from    source
	payload []byte
}

// decode reports false if the payload is no good, and it has had to guess.
func (c coded) decode(d Decoder) (voice []int16, ok bool) {
	var err error
	switch c.from {
	case fromPacket, fromCopy:
		voice, err = d.Decode(c.payload)
	case fromFEC:
		voice, err = d.Recover(c.payload)
	case fromNothing:
		if voice, err = d.Conceal(); err != nil {
			return silentFrame, true
		}
	}
	if err != nil {
		voice, _ = coded{from: fromNothing}.decode(d)
	}
	return voice, err == nil
}

// blend begins a frame as another would have gone on, so that the change makes no click.
func blend(from, to []int16) []int16 {
	if from == nil {
		return to
	}
	blended, length := slices.Clone(to), len(to)/4
	for i := range length {
		blended[i] = int16((int(from[i])*(length-i) + int(to[i])*i) / length)
	}
	return blended
}
