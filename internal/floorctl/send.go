package floorctl

import (
	"mcpttd/internal/floorctl/floormsg"
	"mcpttd/internal/mcptt"
)

func (p *Participant) send(m floormsg.Message) {
	m.Sender = p.ssrc
	p.emit(Send{m})
}

// queueing reports whether this call queues requests.
func (p *Participant) queueing() bool {
	return p.params.Queueing && (p.call.Kind == GroupCall || p.call.PeerQueues)
}

// callType is the type of my own request or talk burst.
func (p *Participant) callType() mcptt.CallType { return p.typeOf(p.urgency) }

// typeOf is how a press counts. In the standard all talk in an emergency call is an
// emergency, so routine talk could keep a real one waiting for minutes.
func (p *Participant) typeOf(urgency mcptt.CallType) mcptt.CallType {
	if p.robust() {
		return urgency
	}
	return max(p.call.Type, urgency)
}

// priority is capped before it is sent, so that both sides of a tie compare
// the same numbers.
func (p *Participant) priority() mcptt.Priority {
	return p.params.EffectivePriority(p.params.User, p.params.Priority)
}

func (p *Participant) indicator(t mcptt.CallType) floormsg.Indicator {
	indicator := floormsg.IndicatorOf(t)
	if p.call.Kind == BroadcastCall {
		indicator = floormsg.BroadcastCall
	}
	if p.queueing() {
		indicator |= floormsg.QueueingSupported
	}
	return indicator
}

func (p *Participant) sendRequest() {
	p.send(floormsg.Message{
		Type:      floormsg.Request,
		User:      p.params.User,
		Priority:  p.priority(),
		Indicator: p.indicator(p.callType()),
	})
}

func (p *Participant) sendGranted(grantee Claim) {
	grant := floormsg.Message{
		Type:      floormsg.Granted,
		User:      grantee.User,
		SSRC:      grantee.SSRC,
		Priority:  grantee.Priority,
		Duration:  p.params.GrantDuration,
		Queue:     p.queue.entries(),
		Indicator: p.indicator(p.typeOf(grantee.Type)),
	}
	if p.robust() {
		// The standard hands a queue on without its call types.
		grant.QueueTypes = p.queue.urgentTypes()
	}
	p.send(grant)
}

func (p *Participant) sendTaken() {
	p.send(floormsg.Message{
		Type:      floormsg.Taken,
		User:      p.params.User,
		SSRC:      p.ssrc,
		Indicator: p.indicator(p.callType()),
	})
}

func (p *Participant) sendDeny(requester mcptt.UserID, cause floormsg.Cause) {
	p.send(floormsg.Message{
		Type:      floormsg.Deny,
		User:      requester,
		Cause:     cause,
		Phrase:    cause.Phrase(),
		Indicator: p.indicator(p.callType()),
	})
}

// sendRelease gives up the floor or a request. Nothing acknowledges it, so the
// robust profile sends more copies.
func (p *Participant) sendRelease() {
	p.releasesSent = 0
	p.sendReleaseCopy()
}

func (p *Participant) sendReleaseCopy() {
	p.send(floormsg.Message{Type: floormsg.Release, User: p.params.User, Indicator: p.indicator(p.callType())})
	p.releasesSent++
	if p.robust() && p.releasesSent < releaseCopies {
		p.start(repeatRelease, p.params.T201)
	}
}

func (p *Participant) sendPositionRequest() {
	p.send(floormsg.Message{Type: floormsg.QueuePositionRequest, User: p.params.User})
}

// sendPositionInfo tells the sender of a message where they stand in my queue.
func (p *Participant) sendPositionInfo(asker *floormsg.Message) {
	info := floormsg.Message{
		Type:      floormsg.QueuePositionInfo,
		User:      asker.User,
		SSRC:      asker.Sender,
		Position:  p.queue.Position(asker.User),
		Indicator: p.indicator(p.callType()),
	}
	if info.Position != floormsg.NotQueued {
		info.Priority = p.queue[info.Position-1].Priority
	}
	p.send(info)
}
