package callmsg

// element is one information element. After the type octet they come in a
// fixed order, without tags.
type element uint8

const (
	callID element = iota
	callType
	refresh
	startTime
	changeTime
	changeUser
	group
	sdp
	originator
	sender
	caller
	callee
	mode
	reason
	organization
)

var (
	typeEnd     = []element{callID, changeTime, changeUser, group, originator}
	privateBare = []element{callID, caller, callee}
	alertReply  = []element{group, originator, sender}
)

var layouts = map[Type][]element{
	GroupProbe:                {group},
	GroupAnnouncement:         {callID, callType, refresh, startTime, changeTime, group, sdp, originator, changeUser},
	GroupAccept:               {callID, callType, group, sender},
	GroupEmergencyEnd:         typeEnd,
	GroupImminentPerilEnd:     typeEnd,
	GroupBroadcast:            {callID, callType, originator, group, sdp},
	GroupBroadcastEnd:         {callID, group, originator},
	PrivateSetup:              {callID, mode, callType, caller, callee, sdp},
	PrivateRinging:            privateBare,
	PrivateAccept:             {callID, caller, callee, sdp},
	PrivateReject:             {callID, reason, caller, callee},
	PrivateRelease:            privateBare,
	PrivateReleaseAck:         privateBare,
	PrivateAcceptAck:          privateBare,
	PrivateEmergencyCancel:    privateBare,
	PrivateEmergencyCancelAck: privateBare,
	Alert:                     {group, originator, organization},
	AlertAck:                  alertReply,
	AlertCancel:               alertReply,
	AlertCancelAck:            alertReply,
}

// Tags of the optional elements. The standard prints them with no radix, and
// some implementations read them as decimal, so those are accepted too.
const (
	tagConfirm, tagConfirmDecimal             = 0x80, 80
	tagProbeResponse, tagProbeResponseDecimal = 0x81, 81
	tagLocationDecimal                        = 78

	firstLongTag, firstBareTag = 0x78, 0x80
)

// callTypeCodes returns the codes that a message may carry, indexed by
// mcptt.CallType; 0 is none.
func callTypeCodes(t Type) [3]byte {
	switch {
	case t == GroupBroadcast:
		return [...]byte{2, 0, 0}
	case t.IsPrivate():
		return [...]byte{5, 0, 6}
	default:
		return [...]byte{1, 4, 3}
	}
}

// text returns the field of an element that is a length and a string, or nil.
func (m *Message) text(e element) *string {
	switch e {
	case group:
		return &m.Group
	case sdp:
		return &m.SDP
	case organization:
		return &m.Organization
	case changeUser:
		return (*string)(&m.Change.User)
	case originator:
		return (*string)(&m.Originator)
	case sender:
		return (*string)(&m.Sender)
	case caller:
		return (*string)(&m.Caller)
	case callee:
		return (*string)(&m.Callee)
	default:
		return nil
	}
}
