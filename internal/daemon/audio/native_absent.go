//go:build !cgo || !(darwin || windows || malgo)

package audio

// nativeBackends is empty without cgo, and on Linux unless the malgo tag asks for it.
func nativeBackends() []namedBackend { return nil }
