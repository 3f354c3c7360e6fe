package mcptt

import (
	"strings"
)

// CallType is the urgency of a call or of one floor request. A greater type
// pre-empts a lesser one whatever the priorities are.
type CallType uint8

// The call types, least urgent first.
const (
	Normal CallType = iota
	ImminentPeril
	Emergency
)

var callTypeNames = Names[CallType]{
	Normal:        "normal",
	ImminentPeril: "imminent_peril",
	Emergency:     "emergency",
}

func (t CallType) String() string { return callTypeNames.Of(t) }

// MarshalText returns the name used in events.
func (t CallType) MarshalText() ([]byte, error) { return []byte(t.String()), nil }

// UnmarshalText is the inverse of MarshalText.
func (t *CallType) UnmarshalText(text []byte) error { return callTypeNames.Parse(string(text), t) }

// Shout returns the name as a screen or a log shows it.
func (t CallType) Shout() string { return strings.ToUpper(strings.ReplaceAll(t.String(), "_", " ")) }
