//go:build !linux

package audio

func systemBackends() []namedBackend { return nil }
