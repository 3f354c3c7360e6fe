// Package ptt names what can become of a press, at a daemon and at a scanner alike.
package ptt

import "errors"

// Outcome is what has become of a press.
type Outcome string

// The outcomes. All but the first are ends.
const (
	Held      Outcome = "held"
	Released  Outcome = "released"
	Spoken    Outcome = "spoken"
	Denied    Outcome = "denied"
	Lost      Outcome = "lost"
	Withdrawn Outcome = "withdrawn"
)

// Why a press is refused.
var (
	ErrTalkLimit = errors.New("the talk limit ended this press; release PTT, then press again")
	ErrTooMany   = errors.New("too many inputs are holding PTT; release one first")
)
