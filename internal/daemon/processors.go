package daemon

import "runtime"

// SpareProcessor keeps a long computation from taking turns with the voice, in a
// program that runs on one processor. It lends a second until done is called.
func SpareProcessor() (done func()) {
	if runtime.GOMAXPROCS(0) > 1 {
		return func() {}
	}
	runtime.GOMAXPROCS(2)
	return func() { runtime.GOMAXPROCS(1) }
}
