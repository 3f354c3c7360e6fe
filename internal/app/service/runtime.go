package service

import (
	"os"
	"runtime"
	"runtime/debug"
)

// TuneRuntime fits Go's runtime to a small daemon that mostly waits. Its usual
// environment variables still win.
func TuneRuntime() {
	// Each packet passes through a few goroutines, one after another. With a
	// second processor each step would wake a thread, which costs more than the work.
	if os.Getenv("GOMAXPROCS") == "" {
		runtime.GOMAXPROCS(1)
	}
	// The live heap is a megabyte or two, so collecting early is cheap.
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(50)
	}
}
