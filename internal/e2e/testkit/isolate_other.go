//go:build !linux

package testkit

import "os/exec"

// Isolate runs the tests here: only Linux has network namespaces. They keep to loopback.
func Isolate(run func() int) int { return run() }

func inNewNamespace(*exec.Cmd) {}

func dieWithParent(*exec.Cmd) {}
