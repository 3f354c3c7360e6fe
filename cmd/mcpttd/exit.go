package main

import (
	"context"
	"errors"

	"mcpttd/internal/app/control"
	"mcpttd/internal/config"
	"mcpttd/internal/config/yamlfile"
)

// Scripts rely on these.
const (
	exitDone     = 0
	exitFailed   = 1
	exitUsage    = 2
	exitNoFloor  = 3
	exitTimedOut = 4
)

// usageError is a mistake in the arguments, or in a file that they name.
type usageError struct{ error }

func (e usageError) Unwrap() error { return e.error }

func is[E error](err error) bool {
	_, ok := errors.AsType[E](err)
	return ok
}

func exitCode(err error) int {
	var code control.Code
	if failure, ok := errors.AsType[*control.Error](err); ok {
		code = failure.Code
	}
	switch {
	case code == control.Denied, code == control.Lost:
		return exitNoFloor
	case code == control.TimedOut, errors.Is(err, context.DeadlineExceeded):
		return exitTimedOut
	case code == control.BadRequest, is[usageError](err), is[control.AmbiguousError](err),
		is[yamlfile.Problems](err), is[config.Error](err):
		return exitUsage
	default:
		return exitFailed
	}
}
