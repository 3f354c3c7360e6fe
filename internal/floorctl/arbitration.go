package floorctl

import (
	"time"

	"mcpttd/internal/floorctl/floormsg"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
)

// TrailingWindow is how long voice may lag behind the message that ends it.
const TrailingWindow = 200 * time.Millisecond

// stored is an SSRC that may be unset; 0 is a legal SSRC.
type stored struct {
	ssrc mcptt.SSRC
	set  bool
}

func store(ssrc mcptt.SSRC) stored { return stored{ssrc, true} }

func (s stored) is(ssrc mcptt.SSRC) bool { return s == store(ssrc) }

// arbitration is this member's view of who controls the floor.
type arbitration struct {
	// current is the current arbitrator; in pending granted, the grantee.
	current stored
	// candidate has been granted the floor but has not been heard yet.
	candidate stored
	// talker is whose voice is expected now.
	talker stored
	// heardAt is the last sign of life from the current arbitrator.
	heardAt mono.Time
	// voiceGap is the longest recent gap inside a talk burst. It halves in about 3 s of voice.
	voiceGap time.Duration
	voices   Voices
	// passedOver counts the packets of others since the talker's last.
	passedOver int

	// trailing gave up the floor, and its voice is ignored until trailingUntil.
	trailing      stored
	trailingUntil mono.Time
}

// named reports whether source is the current or the candidate arbitrator.
func (p *Participant) named(source mcptt.SSRC) bool {
	return p.current.is(source) || p.candidate.is(source)
}

// known reports whether the standard lets source act as arbitrator.
func (p *Participant) known(source mcptt.SSRC) bool { return !p.current.set || p.named(source) }

// accepts is known, except that the robust profile does not stay locked to an
// arbitrator who has gone quiet: its Floor Release or Granted was probably lost.
func (p *Participant) accepts(source mcptt.SSRC) bool {
	if p.known(source) || !p.robust() {
		return p.known(source)
	}
	rival := p.talker.set && p.voices.talkTogether(p.now, p.talker.ssrc, source)
	return p.quietFor(p.params.quietAfter()) && (!rival || p.passedOver >= packetsToReplaceRival)
}

// acceptsVoice is accepts for a talker. A more urgent one is played at once.
func (p *Participant) acceptsVoice(source mcptt.SSRC) bool {
	switch {
	case !p.robust():
		// 7.2.3.4.5 makes the grantee the arbitrator, so the voice of the grantor is over.
		return p.known(source) && (!p.candidate.set || !p.current.is(source))
	case p.known(source), p.voices.Urgency(p.now, source) > p.talkersUrgency():
		return true
	case p.talkersUrgency() > mcptt.Normal:
		return p.accepts(source) && p.passedOver >= packetsToReplaceUrgent
	default:
		// Where voice comes in clumps, the talker's may be just behind this packet.
		mayFollow := p.talker.set && p.voiceGap > smoothGap && !p.quietFor(p.goneAfter())
		return p.accepts(source) && (!mayFollow || p.passedOver >= packetsToReplace)
	}
}

// followsTaken reports whether a Floor Taken counts as voice. Only voice itself displaces urgent voice.
func (p *Participant) followsTaken(source mcptt.SSRC) bool {
	return p.robust() && (p.known(source) || p.heardUrgency() == mcptt.Normal)
}

func (p *Participant) talkersUrgency() mcptt.CallType {
	if !p.talker.set {
		return mcptt.Normal
	}
	return p.voices.Urgency(p.now, p.talker.ssrc)
}

// heardUrgency is that of the most urgent voice that reaches me now.
func (p *Participant) heardUrgency() mcptt.CallType {
	_, urgency := p.voices.MostUrgent(p.now, p.goneAfter())
	return urgency
}

// isOutranked reports whether a more urgent voice than this talker's reaches me.
// Nothing that such a talker sends can draw me away.
func (p *Participant) isOutranked(talker mcptt.SSRC) bool {
	return p.robust() && p.heardUrgency() > p.voices.Urgency(p.now, talker)
}

func (p *Participant) quietFor(d time.Duration) bool { return p.now.Sub(p.heardAt) >= d }

// adopt makes source the current arbitrator.
func (p *Participant) adopt(source mcptt.SSRC) {
	if p.candidate.is(source) {
		p.candidate = stored{}
	}
	p.current = store(source)
	p.heardAt = p.now
}

// hear adopts the source of a voice packet and restarts T203.
func (p *Participant) hear(source mcptt.SSRC) {
	if p.talker.is(source) {
		p.voiceGap = max(p.voiceGap-p.voiceGap/200, min(p.now.Sub(p.heardAt), maxVoiceGap))
	}
	p.adopt(source)
	p.setTalker(source)
	p.passedOver = 0
	p.start(T203, p.params.T203)
}

// follow adopts a member who has the floor, which ends any hand-over.
func (p *Participant) follow(talker mcptt.SSRC) {
	p.adopt(talker)
	p.candidate = stored{}
	p.setTalker(talker)
}

// listenTo follows a talker from any state but has no permission.
func (p *Participant) listenTo(talker mcptt.SSRC) {
	p.follow(talker)
	p.enter(HasNoPermission)
}

// expectGrantee notes a Floor Granted to another member. The sender stays the
// arbitrator, since it may repeat the grant or pass on to the next in the queue.
func (p *Participant) expectGrantee(grant *floormsg.Message) {
	p.stopPlayback()
	p.start(T203, p.params.T203)
	if p.current.set {
		p.adopt(grant.Sender)
	}
	p.candidate = store(grant.SSRC)
	if grant.SSRC == 0 {
		// The grantee's SSRC is not known, so accept whoever talks next.
		p.forgetArbitrator()
	}
}

func (p *Participant) forgetArbitrator() {
	p.stopPlayback()
	p.current, p.candidate = stored{}, stored{}
}

func (p *Participant) setTalker(source mcptt.SSRC) {
	if !p.talker.is(source) {
		p.talker = store(source)
		p.emit(TalkerChanged{source})
	}
}

func (p *Participant) stopPlayback() {
	if p.talker.set {
		p.talker = stored{}
		p.emit(TalkerStopped{})
	}
}

// watchForTrailing notes who has just given up the floor. Voice and floor
// messages use different ports, so the last voice packet can be handled after
// the Floor Release, and would otherwise look like a new talk burst.
func (p *Participant) watchForTrailing(m *floormsg.Message) {
	if !p.robust() {
		return
	}
	if (m.Type == floormsg.Release || m.Type == floormsg.Granted) && p.talker.is(m.Sender) {
		p.trailing, p.trailingUntil = store(m.Sender), p.now.Add(TrailingWindow)
	}
	if m.Type == floormsg.Taken || m.Type == floormsg.Granted {
		p.liftTrailing(m.SSRC)
	}
}

func (p *Participant) liftTrailing(source mcptt.SSRC) {
	if p.trailing.is(source) {
		p.trailing = stored{}
	}
}

func (p *Participant) isTrailing(source mcptt.SSRC) bool {
	return p.trailing.is(source) && p.now < p.trailingUntil
}
