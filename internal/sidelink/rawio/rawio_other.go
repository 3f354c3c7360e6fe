//go:build !linux

package rawio

import (
	"io"
	"os"
	"time"
)

// Stream returns its argument.
func Stream(s io.ReadWriteCloser) io.ReadWriteCloser { return s }

// Unread cannot tell, and returns 0.
func Unread(*os.File) int { return 0 }

// NewGate returns a gate that always admits all.
func NewGate(s io.ReadWriteCloser) (Gate, error) { return openGate{s}, nil }

type openGate struct{ io.ReadWriteCloser }

func (openGate) Admit(bool) {}

func newAlarm(interval time.Duration) *Alarm { return newGoAlarm(interval) }
