package floorctl

import (
	"time"

	"mcpttd/internal/mcptt"
)

// Profile chooses between the procedures as written and the hardened ones.
type Profile uint8

// The profiles. Members of one group may differ.
const (
	Robust Profile = iota
	Standard
)

var profileNames = mcptt.Names[Profile]{Robust: "robust", Standard: "standard"}

func (p Profile) String() string { return profileNames.Of(p) }

// UnmarshalText is the inverse of String.
func (p *Profile) UnmarshalText(text []byte) error { return profileNames.Parse(string(text), p) }

// Params is what a participant needs from the user, group and service configuration.
type Params struct {
	User     mcptt.UserID
	Priority mcptt.Priority
	Profile  Profile

	// MaxPriority caps everyone (NumLevelHierarchy), and MemberPriority caps
	// the members that it lists (UserPriority).
	MaxPriority    mcptt.Priority
	MemberPriority map[mcptt.UserID]mcptt.Priority
	// EmergencyPreemption lets priority decide between two emergencies.
	// Without it an emergency talker is never pre-empted.
	EmergencyPreemption bool

	Queueing  bool // QueueUsage
	QueueSize int
	// GrantDuration, if not zero, goes in the Duration field of Floor Granted.
	GrantDuration time.Duration

	// Timers (11.1.2), and counter limits (11.2.2) as total numbers of sends.
	T201, T203, T204, T205, T206, T207, T230, T233 time.Duration
	C201, C204, C205                               int
}

// EffectivePriority applies the configured caps (7.2.1.2).
func (p *Params) EffectivePriority(user mcptt.UserID, asked mcptt.Priority) mcptt.Priority {
	if limit, ok := p.MemberPriority[user]; ok {
		asked = min(asked, limit)
	}
	return min(asked, p.MaxPriority)
}

// Preempts reports whether a request takes the floor from a talker (4.1.1.5).
func (p *Params) Preempts(request, talker Rank) bool {
	if talker.Type == mcptt.Emergency && !p.EmergencyPreemption {
		return false
	}
	return request.Above(talker)
}

// BurstLimit is T206 and T207 for one talk burst.
type BurstLimit struct{ UntilWarning, AfterWarning time.Duration }

// BurstLimit applies the Duration of a grant, which can only shorten the limit.
func (p *Params) BurstLimit(granted time.Duration) BurstLimit {
	if granted <= 0 || granted >= p.T206+p.T207 {
		return BurstLimit{p.T206, p.T207}
	}
	warning := min(p.T207, granted/2)
	return BurstLimit{granted - warning, warning}
}

// Kind is the kind of call that the floor belongs to.
type Kind uint8

// The kinds of call.
const (
	GroupCall Kind = iota
	PrivateCall
	BroadcastCall
)

var kindNames = mcptt.Names[Kind]{GroupCall: "group", PrivateCall: "private", BroadcastCall: "broadcast"}

func (k Kind) String() string { return kindNames.Of(k) }

// MarshalText returns the name used in events and scenarios.
func (k Kind) MarshalText() ([]byte, error) { return []byte(k.String()), nil }

// UnmarshalText is the inverse of MarshalText.
func (k *Kind) UnmarshalText(text []byte) error { return kindNames.Parse(string(text), k) }

// Call is what call control tells floor control when a call is established.
type Call struct {
	Kind Kind
	Type mcptt.CallType
	// Originator is set on the member who started the call.
	Originator bool
	// WantsFloor is set if the originator is holding PTT, with this Urgency.
	WantsFloor bool
	Urgency    mcptt.CallType
	// PeerQueues is set if the other end of a private call supports queueing.
	PeerQueues bool
	// HangTime, if not 0, is this call's T230.
	HangTime time.Duration
}
