package main

import (
	"bytes"
	"os"
)

// stdLog is the output of the standard logger, which only libraries use. The FLAC
// library logs a request for test files at every frame of a 24 kHz file.
type stdLog struct{}

func (stdLog) Write(line []byte) (int, error) {
	if bytes.Contains(line, []byte("The flac library test cases")) {
		return len(line), nil
	}
	return os.Stderr.Write(line)
}
