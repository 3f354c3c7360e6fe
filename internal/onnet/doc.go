// Package onnet is floor control through a server (TS 24.380 clauses 6 and 9):
// the floor participant, the server, and the sessions between them.
//
// It is pure, like floorctl, whose states, effects, queue and priority rules it
// uses. So a terminal treats the two kinds of participant alike.
package onnet

import "time"

// Counter limits, as total numbers of sends. They are higher than the standard's
// usual 3, because a routed network gives a message no other way to arrive.
const (
	// maxRetries is C100, C101, C104 and C20, and bounds the repeats of Floor Revoke.
	maxRetries = 12
	c7         = 10
	c55        = 3 // and C56
)

// Timing of mcpttd's own attach and keep-alive.
const (
	// keepAlive also holds a NAT's mapping open.
	keepAlive = time.Second
	// attachRetry is for an Attach that has not been answered.
	attachRetry = 100 * time.Millisecond
	// voiceGap in a burst that has not ended may mean that a NAT has dropped the mapping.
	voiceGap = 150 * time.Millisecond
	// sessionTimeout without a word, either end counts the other as gone.
	sessionTimeout = 3 * time.Second
)
