package callctl

import (
	"net/netip"
	"time"

	"mcpttd/internal/callctl/callmsg"
	"mcpttd/internal/mcptt"
)

// The question in a private call is a repeat of its ACCEPT, which every terminal
// acknowledges; while it rings, a repeat of its SETUP REQUEST. Voice is no answer,
// since it does not show that the peer hears this end.

const (
	askPeerEvery = 2 * time.Second
	// During my emergency the group is the better audience much sooner.
	askInEmergency, goneInEmergency = 500 * time.Millisecond, 2 * time.Second
)

func (p *privateCall) peerAnswered() {
	if p.talk.Own == mcptt.Emergency && p.state == inPrivateCall {
		p.watch.answered(p.shared, askInEmergency, goneInEmergency+p.periods(hastyPeriods))
	} else {
		p.watch.answered(p.shared, askPeerEvery, goneAfter)
	}
}

func (p *privateCall) check(urgency mcptt.CallType) {
	switch emergency := urgency == mcptt.Emergency; {
	case p.state == inPrivateCall && emergency:
		p.watch.check(p.shared, hastyPeriods)
		p.watch.askAt = min(p.watch.askAt, p.now.Add(askInEmergency))
		p.watch.goneAt = min(p.watch.goneAt, p.now.Add(goneInEmergency+p.periods(hastyPeriods)))
	case p.state == inPrivateCall:
		p.watch.check(p.shared, patientPeriods)
	case emergency && !p.timers.Running(timerHaste):
		p.start(timerHaste, p.periods(hastyPeriods))
	}
}

// movedTo takes no haste from a link that has only been away: the node falls back on loopback, and then has its address again.
func (p *privateCall) movedTo(address netip.Addr) {
	if p.state == inPrivateCall && address.Is4() == p.local.Is4() && address != p.local && !address.IsLoopback() {
		p.moved, p.watch.askAt = true, p.now
	}
}

func (p *privateCall) watchPeer() {
	if mcptt.Take(&p.moved) {
		p.check(p.talk.Own)
	}
	switch gone, ask := p.watch.advance(p.shared); {
	case gone:
		p.giveUp()
	case ask && p.state == inPrivateCall:
		p.reply(callmsg.PrivateAccept)
	case ask && p.state == waitingForResponse:
		p.reply(callmsg.PrivateSetup)
	}
}
