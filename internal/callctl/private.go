package callctl

import (
	"fmt"
	"net/netip"
	"time"

	"mcpttd/internal/callctl/callmsg"
	"mcpttd/internal/floorctl"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
)

// privateState is a state of the private call machine (11.2.2).
type privateState uint8

const (
	privateStartStop   privateState = iota // P0
	ignoringSameID                         // P1
	waitingForResponse                     // P2
	waitingForRelease                      // P3
	inPrivateCall                          // P4
	waitingForUser                         // P5, ringing
	waitingForAck                          // P5, accepted
)

type privateTimer uint8

const (
	timerRetry privateTimer = iota // TFP1, TFP3, TFP4 or TFP6, by what is being retried
	timerTFP2                      // wait for the user
	timerTFP5                      // maximum duration
	timerTFP7                      // ignore the same ID
	timerTFP8                      // emergency time-out
	timerHaste                     // an emergency press waits for the call
)

// privateCall is one call with one peer. The standard has a machine for each
// peer; there is one speaker, so here a second caller is told "busy".
type privateCall struct {
	machine[privateTimer]
	state privateState
	// since is when the phase began, and unasked is set if that was not the user's doing.
	since   mono.Time
	unasked bool

	id             callmsg.CallID
	tag            mcptt.CallTag
	caller, callee mcptt.UserID
	callType       mcptt.CallType
	manual         bool
	groupTag       callmsg.GroupTag
	// address is the peer's for signalling, and media comes from its SDP.
	address netip.AddrPort
	media   callmsg.Media
	// local is this node's address as the peer knows it.
	local netip.Addr
	// moved is set when this node has another, until the peer has been asked whether it still gets through.
	moved bool

	// pending is the message being retried, and sent is its counter.
	pending callmsg.Message
	sent    int
}

func (p *privateCall) inProgress() bool {
	return p.state != privateStartStop && p.state != ignoringSameID && p.state != waitingForRelease
}

func (p *privateCall) peer() mcptt.UserID {
	if p.caller == p.User {
		return p.callee
	}
	return p.caller
}

func (p *privateCall) session() Session {
	call := floorctl.Call{Kind: floorctl.PrivateCall, Type: p.callType, Originator: p.originated, PeerQueues: p.media.Queueing}
	return Session{Number: p.number, Call: call, Tag: p.tag, Peer: p.peer(), PeerMedia: p.media}
}

func (p *privateCall) describe() Private {
	call := Private{Tag: p.tag, Peer: p.peer(), Phase: p.told.Phase, Since: p.since, Unasked: p.unasked}
	if p.state == waitingForAck {
		call.Phase = Calling
	}
	return call
}

func (p *privateCall) tell(phase Phase, reason Reason) {
	call := Call{floorctl.PrivateCall, phase, p.id, p.callType, p.peer(), reason}
	if call != p.told && (phase != Ended || p.told.Phase != Ended) {
		if phase == Ended {
			// A call that the user never knew of, or never took, changes nobody's audience.
			known := p.told.Phase != "" && p.told.Phase != Incoming
			p.since, p.unasked = p.now, known && reason != Left
		}
		p.told = call
		p.emit(call)
	}
}

func (p *privateCall) message(t callmsg.Type) callmsg.Message {
	m := callmsg.Message{Type: t, ID: p.id, Caller: p.caller, Callee: p.callee}
	if t == callmsg.PrivateSetup || t == callmsg.PrivateAccept {
		m.SDP = p.ownSDP()
	}
	if t == callmsg.PrivateSetup {
		m.CallType, m.Manual, m.GroupTag = p.callType, p.manual, p.groupTag
	}
	m.Supervised = p.Robust && (t == callmsg.PrivateSetup || t == callmsg.PrivateRinging)
	return m
}

func (p *privateCall) ownSDP() string {
	if p.Relayed {
		return relayedSDP
	}
	local := p.localFor(p.address.Addr())
	own := callmsg.Media{Address: local.Addr(), MediaPort: local.Port(), FloorPort: local.Port(), Queueing: p.Media.Queueing}
	return own.SDP(own.Address, p.id)
}

func (p *privateCall) reply(t callmsg.Type) { p.send(p.message(t), p.address) }

// insist sends a message until it is answered.
func (p *privateCall) insist(t callmsg.Type) {
	p.pending, p.sent = p.message(t), 0
	p.sendPending()
}

// sendPending uses the group to reach a peer whose address is not known, in place
// of ProSe discovery. It does so too when an address may be stale, or shared by
// several daemons, and when this node has moved and may have no route to the peer.
func (p *privateCall) sendPending() {
	p.send(p.pending, p.address)
	hasMoved := p.local != p.localFor(p.media.Address).Addr()
	if p.address.IsValid() && (!p.media.Address.IsValid() || hasMoved) && p.sent > 0 {
		p.multicast(p.pending)
	}
	p.sent++
	p.start(timerRetry, p.Period)
}

func (p *privateCall) reset(state privateState, id callmsg.CallID, caller, callee mcptt.UserID) {
	fresh := machine[privateTimer]{shared: p.shared, repeater: p.repeater}
	*p = privateCall{machine: fresh, since: p.now, state: state, id: id, caller: caller, callee: callee}
	p.tag = new(p.message(callmsg.PrivateRelease)).Tag()
}

func (p *privateCall) userCalls(command Command) error {
	switch {
	case command.Peer == "" || command.Peer == p.User:
		return ErrNoPeer
	case command.Type == mcptt.ImminentPeril:
		return ErrTypeMismatch
	case !p.Relayed && !p.localIPv4.IsValid() && !p.localIPv6.IsValid():
		return ErrNoAddress
	}
	p.reset(waitingForResponse, p.newCallID(), p.User, command.Peer)
	p.originated, p.callType, p.manual, p.address = true, command.Type, command.Manual, command.Address
	if p.Robust && !p.Relayed && !command.Outsider {
		p.groupTag = callmsg.TagOfGroup(p.Group)
	}
	p.tell(Calling, "")
	p.insist(callmsg.PrivateSetup)
	return nil
}

func (p *privateCall) userAccepts() bool {
	if p.state != waitingForUser {
		return false
	}
	p.accept()
	return true
}

func (p *privateCall) accept() {
	p.state = waitingForAck
	p.stopTimers()
	p.insist(callmsg.PrivateAccept)
}

func (p *privateCall) userRejects() bool {
	if p.state != waitingForUser {
		return false
	}
	p.reject(callmsg.Rejected, Rejected)
	return true
}

func (p *privateCall) reject(wire callmsg.Reason, reason Reason) {
	m := p.message(callmsg.PrivateReject)
	m.Reason = wire
	p.repeater.send(p.shared, m, p.address)
	p.end(reason)
}

func (p *privateCall) userEnds() bool {
	if !p.inProgress() {
		return false
	}
	if !p.userRejects() {
		p.release(Left)
	}
	return true
}

func (p *privateCall) release(reason Reason) {
	p.state = waitingForRelease
	p.stopTimers()
	p.tell(Ended, reason)
	p.insist(callmsg.PrivateRelease)
}

func (p *privateCall) end(reason Reason) {
	p.state = ignoringSameID
	p.stopTimers()
	p.start(timerTFP7, tfp7)
	if p.Robust {
		// A late copy of its SETUP REQUEST must not start the call again.
		p.start(timerTFP7, 2*goneAfter)
	}
	p.tell(Ended, reason)
}

// giveUp ends a call whose other end cannot be reached, and says so in case it still hears.
func (p *privateCall) giveUp() {
	if p.state == waitingForUser {
		p.reject(callmsg.Failed, NoAnswer)
	} else {
		p.release(NoAnswer)
	}
}

// confirm is the caller's answer to the callee's acceptance.
func (p *privateCall) confirm() {
	p.reply(callmsg.PrivateAcceptAck)
	p.establish()
}

func (p *privateCall) establish() {
	p.state, p.number, p.since = inPrivateCall, p.newSession(), p.now
	p.stopTimers()
	// Asking at once measures the round trip before a press needs it.
	p.watch.answered(p.shared, 0, goneAfter)
	p.start(timerTFP5, p.MaxDuration)
	p.enterType(p.callType)
}

func (p *privateCall) heardMedia(from netip.Addr) {
	if p.state == waitingForAck && from == p.media.Address {
		p.establish()
	}
}

func (p *privateCall) advance() {
	p.repeater.advance(p.shared)
	p.watchPeer()
	for timer, ok := p.timers.Expire(p.now); ok; timer, ok = p.timers.Expire(p.now) {
		switch timer {
		case timerRetry:
			p.retry()
		case timerTFP2:
			if p.state == waitingForUser {
				p.reject(callmsg.Failed, NoAnswer)
			} else {
				p.end(NoAnswer)
			}
		case timerTFP5:
			if p.isTalkUrgent() {
				p.start(timerTFP5, time.Second)
			} else {
				p.end(MaxDuration)
			}
		case timerHaste:
			p.release(NoAnswer)
		case timerTFP7:
			p.state = privateStartStop
		case timerTFP8:
			p.enterType(mcptt.Normal)
		}
	}
}

func (p *privateCall) retry() {
	limit := cfp
	if p.Robust {
		limit *= copies
	}
	if p.Relayed {
		// An answer takes four legs of a routed network.
		limit = 2 * cfp * copies
	}
	switch ringing := p.told.Phase == Ringing; {
	case p.sent < limit && (!ringing || !p.Robust):
		p.sendPending()
	case p.state == waitingForResponse && (ringing || (p.manual && !p.Robust)):
		p.start(timerTFP2, p.AnswerTime)
	default:
		p.end(NoAnswer)
	}
}

// peerMedia checks a peer's SDP. Its address must be the one that sent it, or
// one datagram could aim a stream of voice at any host. A request to the group
// can arrive in the other family than it names; its sender is then answered in that one.
func (p *privateCall) peerMedia(m *callmsg.Message, from netip.AddrPort) (callmsg.Media, error) {
	if p.Relayed {
		return callmsg.Media{}, nil
	}
	media, err := callmsg.ParseSDP(m.SDP)
	if err == nil && media.Address.Is4() == from.Addr().Is4() && media.Address != from.Addr().WithZone("") {
		err = fmt.Errorf("its SDP names %v, but it came from %v", media.Address, from.Addr())
	}
	// This also adds the zone, which an SDP cannot carry.
	media.Address = from.Addr()
	return media, err
}

func (p *privateCall) useMedia(media callmsg.Media) {
	p.media, p.address = media, signallingAddress(media)
	p.local = p.localFor(media.Address).Addr()
}

// signallingAddress is the standard's port for other equipment. An mcpttd has one
// port for everything, which lets several share a host.
func signallingAddress(media callmsg.Media) netip.AddrPort {
	if media.MediaPort == media.FloorPort {
		return netip.AddrPortFrom(media.Address, media.FloorPort)
	}
	return netip.AddrPortFrom(media.Address, callmsg.Port)
}
