//go:build !linux

package daemon

import "time"

// runningClock reads the date, which runs on in a suspend. A step forwards passes
// for a suspend too, and costs only a new challenge between this node and each other.
func runningClock() time.Duration { return time.Duration(time.Now().UnixNano()) }
