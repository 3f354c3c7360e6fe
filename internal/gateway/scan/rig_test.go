package scan

import (
	"encoding/binary"
	"slices"
	"testing"
	"time"

	"mcpttd/internal/gateway"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/rtpmedia"
	"mcpttd/internal/rtpmedia/pcm"
	"mcpttd/internal/rtpmedia/tone"
)

const ms = time.Millisecond

// The start of a frame can be blended with a guess.
const loudLabel, talkerLabel, placeLabel = pcm.FrameSamples - 3, pcm.FrameSamples - 2, pcm.FrameSamples - 1

// labeller decodes a payload to a loud frame that ends with its talker and its place. A guess is silent.
type labeller struct{}

func (labeller) Decode(payload []byte) ([]int16, error) {
	frame := slices.Repeat([]int16{8000}, pcm.FrameSamples)
	frame[talkerLabel], frame[placeLabel] = int16(binary.BigEndian.Uint16(payload[1:])), int16(binary.BigEndian.Uint16(payload[3:]))
	return frame, nil
}
func (labeller) Conceal() ([]int16, error)         { return make([]int16, pcm.FrameSamples), nil }
func (l labeller) Recover([]byte) ([]int16, error) { return l.Conceal() }
func (labeller) Reset()                            {}

// talk is a burst that a daemon shares, and what became of it.
type talk struct {
	group   Group
	urgency mcptt.CallType
	private bool
	start   mono.Time
	frames  int

	ssrc mcptt.SSRC
	// arrivals has the time of each frame that came, and played that of each that went to the speaker.
	arrivals, played map[int]mono.Time
	order, replayed  []int
	reported         int
}

func (b *talk) end() mono.Time { return b.start.Add(time.Duration(b.frames) * pcm.FrameDuration) }

type step struct {
	at mono.Time
	do func()
}

// rig runs a scanner in virtual time, and plays the daemons and the speaker.
type rig struct {
	*Scanner
	t     *testing.T
	clock mono.Time
	steps []step
	talks []*talk

	// tones is all the local sound, and dryAt is when the speaker will have played what it has.
	tones   []int16
	dryAt   mono.Time
	lines   []Sent
	pressed []gateway.Pressed
	onSound func(*talk)
	onLine  func(Sent)
}

func newRig(t *testing.T, groups int, live bool) *rig {
	r := &rig{t: t, Scanner: New(Params{Decoders: slices.Repeat([]rtpmedia.Decoder{labeller{}}, groups), ReplayDecoder: labeller{}, Tones: true, LiveSpeaker: live})}
	for g := range Group(groups) {
		r.line(g, gateway.Line{Hello: &gateway.Hello{}})
	}
	return r
}

func (r *rig) at(at mono.Time, do func()) {
	i, _ := slices.BinarySearchFunc(r.steps, at, func(s step, at mono.Time) int {
		if s.at <= at {
			return -1
		}
		return 1
	})
	r.steps = slices.Insert(r.steps, i, step{at, do})
}

func (r *rig) line(g Group, line gateway.Line) { r.take(r.Receive(r.clock, g, line)) }

// say has a burst begin after a while, on a perfect link.
func (r *rig) say(b talk, after, length time.Duration) *talk {
	b.start, b.frames = r.clock.Add(after), int(length/pcm.FrameDuration)
	return r.send(b, func() (time.Duration, bool) { return 0, true }, true)
}

func (r *rig) send(b talk, link func() (delay time.Duration, arrives bool), ends bool) *talk {
	r.talks = append(r.talks, &b)
	b.ssrc, b.arrivals, b.played = mcptt.SSRC(len(r.talks)), map[int]mono.Time{}, map[int]mono.Time{}
	last := b.start
	for i := range b.frames {
		delay, arrives := link()
		if !arrives {
			continue
		}
		frame := gateway.Frame{
			Talker: gateway.Talker{SSRC: b.ssrc, User: "bob", CallType: b.urgency}, Private: b.private,
			Sequence: uint16(65500 + i), Timestamp: uint32(i) * rtpmedia.TicksPerFrame, First: i == 0,
			Opus: binary.BigEndian.AppendUint16(binary.BigEndian.AppendUint16([]byte{0xb8}, uint16(b.ssrc)), uint16(i)),
		}
		at := b.start.Add(time.Duration(i)*pcm.FrameDuration + delay)
		b.arrivals[i], last = at, max(last, at)
		r.at(at, func() { r.line(b.group, gateway.Line{Frame: &frame}) })
	}
	if ends {
		r.at(last, func() { r.line(b.group, gateway.Line{End: &gateway.End{SSRC: b.ssrc}}) })
	}
	return &b
}

func (r *rig) wait(d time.Duration) {
	for end := r.clock.Add(d); r.clock < end; {
		r.clock = min(end, r.Deadline())
		if len(r.steps) > 0 && r.steps[0].at <= r.clock {
			next := r.steps[0]
			r.clock, r.steps = next.at, r.steps[1:]
			next.do()
			continue
		}
		if r.take(r.Advance(r.clock)); r.Deadline() <= r.clock {
			r.t.Fatalf("at %v the deadline is still %v", r.clock, r.Deadline())
		}
	}
}

func (r *rig) take(out Output) {
	for _, sound := range out.Sound {
		r.play(sound)
	}
	r.lines, r.pressed = append(r.lines, out.Lines...), append(r.pressed, out.Pressed...)
	for _, sent := range out.Lines {
		if sound := sent.Sound; sound != nil && sound.Played.SSRC != 0 {
			r.talks[sound.Played.SSRC-1].reported = sound.Played.Frames
		}
		if r.onLine != nil {
			r.onLine(sent)
		}
	}
}

func (r *rig) play(sound Sound) {
	r.dryAt = max(r.dryAt, r.clock).Add(pcm.Duration(len(sound.Live())))
	if queued := r.dryAt.Sub(r.clock); queued > 80*ms {
		r.t.Fatalf("at %v an interruption would wait behind %v of sound", r.clock, queued)
	}
	switch {
	case sound.Replayed:
		if id := int(sound.Tone[talkerLabel]); id > 0 && id <= len(r.talks) && sound.Tone[loudLabel] == 8000 {
			r.talks[id-1].replayed = append(r.talks[id-1].replayed, int(sound.Tone[placeLabel]))
		}
		return
	case sound.Voice != nil && !sound.Lost && sound.Voice[loudLabel] == 8000:
		b, place := r.talks[sound.Voice[talkerLabel]-1], int(sound.Voice[placeLabel])
		b.played[place], b.order = r.clock, append(b.order, place)
		if sound.Urgent != (b.urgency > mcptt.Normal) {
			r.t.Fatalf("%v voice has Urgent %v", b.urgency, sound.Urgent)
		}
		if r.onSound != nil {
			r.onSound(b)
		}
	}
	r.tones = append(r.tones, sound.Tone...)
}

func (r *rig) push(name string, urgency mcptt.CallType) {
	r.t.Helper()
	out, err := r.Press(r.clock, name, urgency)
	if err != nil {
		r.t.Fatal(err)
	}
	r.take(out)
}

// lastPress returns the press that a daemon was sent last.
func (r *rig) lastPress() (Group, gateway.Press) {
	for _, sent := range slices.Backward(r.lines) {
		if sent.Press != nil {
			return sent.To, *sent.Press
		}
	}
	return NoGroup, gateway.Press{}
}

// wantPress pushes PTT briefly, and checks where that went.
func (r *rig) wantPress(urgency mcptt.CallType, g Group, to mcptt.UserID) {
	r.t.Helper()
	r.lines = nil
	r.push("ptt", urgency)
	if gotGroup, got := r.lastPress(); gotGroup != g || got.To != to {
		r.t.Errorf("the %v press went to group %d and %q, want %d and %q", urgency, gotGroup, got.To, g, to)
	}
	r.take(r.Release(r.clock, "ptt"))
	r.wait(time.Second)
}

// wantTones checks the tones since the last check. A Group stands for its own.
func (r *rig) wantTones(tones ...any) {
	r.t.Helper()
	var want []int16
	for _, which := range tones {
		switch which := which.(type) {
		case Group:
			want = append(want, tone.Count(int(which)+1)...)
		case tone.Tone:
			want = append(want, which.Samples()...)
		}
	}
	if got := mcptt.Take(&r.tones); !slices.Equal(got, want) {
		r.t.Errorf("%v of tones are not %v, which take %v", pcm.Duration(len(got)), tones, pcm.Duration(len(want)))
	}
}

func (r *rig) wantWhole(b *talk) {
	r.t.Helper()
	if len(b.played) != b.frames || b.reported != b.frames || r.kept(b).Missed {
		r.t.Errorf("of %d frames, %d were played and %d reported; missed is %v", b.frames, len(b.played), b.reported, r.kept(b).Missed)
	}
}

func (r *rig) wantUnheard(b *talk) {
	r.t.Helper()
	if len(b.played) != 0 || b.reported != 0 || !r.kept(b).Missed {
		r.t.Errorf("%d frames were played and %d reported; missed is %v", len(b.played), b.reported, r.kept(b).Missed)
	}
}

func (r *rig) kept(b *talk) Kept {
	for _, kept := range r.Status(r.clock).Kept {
		if kept.SSRC == b.ssrc {
			return kept
		}
	}
	return Kept{}
}
