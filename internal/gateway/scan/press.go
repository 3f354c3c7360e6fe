package scan

import (
	"fmt"
	"slices"
	"time"

	"mcpttd/internal/floorctl"
	"mcpttd/internal/gateway"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/mcptt/ptt"
	"mcpttd/internal/rtpmedia/pcm"
	"mcpttd/internal/rtpmedia/tone"
)

const (
	// speechTail is speech from before the release that is still on its way through the sound system.
	speechTail = 50 * time.Millisecond
	// A daemon ends a burst with the first audio after its own tail, so it gets some for silentTail.
	silentTail = 200 * time.Millisecond
	// devicePeriod is how much a microphone delivers at a time during a press.
	devicePeriod = 10 * time.Millisecond
	// longestSpeech fits in a line.
	longestSpeech = 200 * time.Millisecond
	// maxInputs is well within what a daemon takes.
	maxInputs = 16
)

// press is PTT, from the first input going down until the last is up. Its group changes only if that group's
// daemon is gone, and only for an emergency.
type press struct {
	inputs []input
	group  Group
	// to is the member that it was made for, in a private call.
	to             mcptt.UserID
	at, releasedAt mono.Time
	count          int
	// waiting is an input that is up, and may have left a request in the queue.
	waiting input
}

type input struct {
	// id names it to the daemon. Each push has its own, so that news of one cannot end the next.
	name, id string
	group    Group
	urgency  mcptt.CallType
	// spent is set by the talk limit, until the input has been up.
	spent bool
}

func (in input) isActive() bool { return !in.spent }

func (p *press) isDown() bool { return slices.ContainsFunc(p.inputs, input.isActive) }

func (p *press) index(name string) int {
	return slices.IndexFunc(p.inputs, func(in input) bool { return in.name == name })
}

func (p *press) tailEnd() mono.Time { return p.releasedAt.Add(silentTail) }

// WantsMicrophone reports whether PTT is down, or its last words are still on their way.
func (s *Scanner) WantsMicrophone() bool { return s.press.isDown() || s.now < s.press.tailEnd() }

// Target returns the group in which PTT is down, or else the one that a press would go to.
func (s *Scanner) Target(urgency mcptt.CallType) Group {
	switch {
	case s.press.isDown():
		return s.press.group
	case s.takesPress(urgency):
		return s.private.group
	default:
		return s.selected
	}
}

// Press puts an input down. Output.Pressed has the answer, now or later.
func (s *Scanner) Press(now mono.Time, name string, urgency mcptt.CallType) (Output, error) {
	s.now = now
	p := &s.press
	i := p.index(name)
	switch {
	case i >= 0 && p.inputs[i].spent:
		return Output{}, ptt.ErrTalkLimit
	case i >= 0 && urgency <= p.inputs[i].urgency:
		s.answer(name, ptt.Held, "")
		return s.done(), nil
	case i < 0 && len(p.inputs) >= maxInputs:
		return Output{}, ptt.ErrTooMany
	case !p.isDown():
		p.at = now
		p.group, p.to = s.audienceOf(urgency)
		s.tones.named = p.group
	}
	p.count++
	in, g := input{name: name, id: fmt.Sprintf("%s#%d", name, p.count), group: p.group, urgency: urgency}, s.groups[p.group]
	if !g.connected && !p.outlasts(in) {
		s.answer(name, ptt.Denied, floorctl.NoLink)
		s.signalGone(g)
		return s.done(), nil
	}
	p.inputs = append(p.inputs, in)
	if s.sendPress(in); i >= 0 {
		s.letGo(i, false)
	}
	if !g.connected && urgency == mcptt.Emergency {
		s.goOnToSelected()
	}
	if g = s.groups[p.group]; !g.connected {
		s.answer(name, ptt.Held, "")
		s.signalGone(g)
	}
	return s.done(), nil
}

// outlasts reports whether an input stays down while its daemon is gone. That ends any private call.
func (p *press) outlasts(in input) bool {
	return in.urgency == mcptt.Emergency || in.urgency > mcptt.Normal && p.to == ""
}

func (s *Scanner) sendPress(in input) {
	press := gateway.Press{Input: in.id, CallType: in.urgency}
	// An emergency goes on to the group if its peer has gone.
	if in.urgency < mcptt.Emergency {
		press.To = s.press.to
	}
	s.send(in.group, gateway.UserLine{Press: &press})
}

// Release lets an input go. A queued request stays in the queue.
func (s *Scanner) Release(now mono.Time, name string) Output {
	return s.release(now, name, ptt.Released)
}

// Withdraw is for an input that has gone away. Its request leaves the queue too.
func (s *Scanner) Withdraw(now mono.Time, name string) Output {
	return s.release(now, name, ptt.Withdrawn)
}

func (s *Scanner) release(now mono.Time, name string, outcome ptt.Outcome) Output {
	s.now = now
	if i := s.press.index(name); i >= 0 {
		s.endInput(i, outcome, "")
	}
	return s.done()
}

// WithdrawAll is for a microphone that has failed, or a scanner that has stood still.
func (s *Scanner) WithdrawAll(now mono.Time) Output {
	s.now = now
	for i := range slices.Backward(s.press.inputs) {
		s.endInput(i, ptt.Withdrawn, "")
	}
	return s.done()
}

func (s *Scanner) endInput(i int, outcome ptt.Outcome, reason floorctl.Reason) {
	s.answer(s.press.inputs[i].name, outcome, reason)
	s.letGo(i, outcome == ptt.Withdrawn)
}

func (s *Scanner) letGo(i int, withdraw bool) {
	p := &s.press
	in := p.inputs[i]
	s.send(in.group, gateway.UserLine{Release: &gateway.Release{Input: in.id, Withdraw: withdraw}})
	if p.inputs = slices.Delete(p.inputs, i, i+1); in.isActive() && !p.isDown() {
		p.releasedAt, s.groups[in.group].releasedAt = s.now, s.now
		if !withdraw {
			p.waiting = in
		}
	}
}

// followTurn takes a request out of the queue once PTT goes elsewhere, since the press that its turn invites would too.
func (s *Scanner) followTurn() {
	p := &s.press
	if p.waiting.id != "" && p.waiting.group != s.Target(mcptt.Normal) {
		in := mcptt.Take(&p.waiting)
		s.send(in.group, gateway.UserLine{Release: &gateway.Release{Input: in.id, Withdraw: true}})
	}
}

// goOnToSelected gives the emergency inputs of a daemon that is gone to the selected group, if that works.
func (s *Scanner) goOnToSelected() {
	p := &s.press
	if !s.groups[s.selected].connected {
		return
	}
	for i, in := range slices.Backward(p.inputs) {
		if in.isActive() && in.urgency < mcptt.Emergency {
			s.endInput(i, ptt.Lost, floorctl.NoLink)
		}
	}
	p.group, p.to, s.tones.named = s.selected, "", s.selected
	s.signal(NoGroup, tone.ToGroup)
	for i := range p.inputs {
		if p.inputs[i].isActive() {
			p.inputs[i].group = p.group
			s.sendPress(p.inputs[i])
		}
	}
}

func (s *Scanner) answer(name string, outcome ptt.Outcome, reason floorctl.Reason) {
	s.out.Pressed = append(s.out.Pressed, gateway.Pressed{Input: name, Outcome: outcome, Reason: reason})
}

func (s *Scanner) receivePressed(line gateway.Pressed) {
	p := &s.press
	switch i := slices.IndexFunc(p.inputs, func(in input) bool { return in.id == line.Input }); {
	case i < 0:
	case line.Outcome == ptt.Held:
		s.answer(p.inputs[i].name, line.Outcome, "")
	case line.Reason == floorctl.TalkLimit:
		p.inputs[i].spent = true
		s.answer(p.inputs[i].name, line.Outcome, line.Reason)
	default:
		s.endInput(i, line.Outcome, line.Reason)
	}
}

// losePress ends the inputs of a daemon that has gone, but for the urgent ones.
func (s *Scanner) losePress(g *group) {
	p := &s.press
	if p.group == g.id && p.to == "" {
		p.to = g.peer
	}
	for i, in := range slices.Backward(p.inputs) {
		if in.group == g.id && in.isActive() && !p.outlasts(in) {
			s.endInput(i, ptt.Lost, floorctl.NoLink)
		}
	}
	if p.isDown() && p.group == g.id && p.to != "" {
		// Its peer has gone with the daemon.
		s.goOnToSelected()
	}
}

func (s *Scanner) pressAgain(g *group) {
	for _, in := range s.press.inputs {
		if in.group == g.id && in.isActive() {
			if s.press.to != "" {
				s.signal(g.id, tone.ToGroup)
			}
			s.sendPress(in)
		}
	}
}

// Capture takes audio that has just come from the microphone. It goes to one daemon alone.
func (s *Scanner) Capture(now mono.Time, samples []int16) Output {
	s.now = now
	p := &s.press
	if p.isDown() {
		// What had gathered before the press would only hold up the speech.
		since := now.Sub(p.at).Truncate(devicePeriod) + devicePeriod
		samples = samples[max(0, len(samples)-pcm.Samples(since)):]
	}
	hears := s.listener()
	for _, g := range s.groups {
		if g.id == hears {
			s.sendSpeech(g.id, samples)
		} else if now < g.releasedAt.Add(silentTail) || g.id == p.group && p.isDown() {
			s.sendSpeech(g.id, make([]int16, len(samples)))
		}
	}
	return s.done()
}

// listener returns the group that the microphone's audio belongs to. The last words of a press come before
// the first of the next. Between presses the daemon sends none of it, and learns the noise of the room.
func (s *Scanner) listener() Group {
	hears, earliest := s.Target(mcptt.Normal), mono.Never
	for _, g := range s.groups {
		if s.now < g.releasedAt.Add(speechTail) && g.releasedAt < earliest {
			hears, earliest = g.id, g.releasedAt
		}
	}
	return hears
}

func (s *Scanner) sendSpeech(g Group, samples []int16) {
	for piece := range slices.Chunk(samples, pcm.Samples(longestSpeech)) {
		s.send(g, gateway.UserLine{Speech: pcm.Encode(piece)})
	}
}
