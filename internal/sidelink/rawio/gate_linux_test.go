package rawio

import (
	"bytes"
	"io"
	"os"
	"testing"

	"mcpttd/internal/e2e/testkit"
)

func newPipe(t *testing.T) (r, w Gate) {
	t.Helper()
	reader, writer, err := os.Pipe()
	if err != nil {
		t.Fatal(err)
	}
	r, w = testkit.Must(NewGate(reader)), testkit.Must(NewGate(writer))
	t.Cleanup(func() { _, _ = r.Close(), w.Close() })
	return r, w
}

func TestAGateGathersAndLosesNothing(t *testing.T) {
	r, w := newPipe(t)
	reads := make(chan string)
	go func() {
		defer close(reads)
		buffer := make([]byte, 100)
		for n, err := r.Read(buffer); err == nil; n, err = r.Read(buffer) {
			reads <- string(buffer[:n])
		}
	}()
	r.Admit(false)
	testkit.Must(w.Write([]byte("a")))
	<-reads
	for _, all := range []bool{false, true} {
		testkit.Must(w.Write([]byte("b")))
		testkit.Must(w.Write([]byte("c")))
		r.Admit(all)
		if got := <-reads; got != "bc" {
			t.Errorf("read %q", got)
		}
	}
	_ = r.Close()
	<-reads
}

func TestAWriteWaitsForRoom(t *testing.T) {
	r, w := newPipe(t)
	sent := bytes.Repeat([]byte("speech"), 50000)
	go func() {
		defer w.Close()
		testkit.Must(w.Write(sent))
	}()
	if got := testkit.Must(io.ReadAll(r)); !bytes.Equal(got, sent) {
		t.Errorf("read %d bytes of %d", len(got), len(sent))
	}
}
