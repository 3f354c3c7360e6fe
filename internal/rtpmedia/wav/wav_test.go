package wav

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"testing"

	"mcpttd/internal/rtpmedia/pcm"
)

// formatChunk says PCM, mono, 16 kHz and 16 bits.
const formatChunk = "fmt \x10\x00\x00\x00\x01\x00\x01\x00\x80\x3e\x00\x00\x00\x7d\x00\x00\x02\x00\x10\x00"

func TestAFileBeingWrittenIsAlwaysComplete(t *testing.T) {
	path := filepath.Join(t.TempDir(), "out.wav")
	file, err := os.Create(path)
	if err != nil {
		t.Fatal(err)
	}
	w, err := NewWriter(file)
	if err != nil {
		t.Fatal(err)
	}
	defer w.Close()
	var all []int16
	for _, samples := range [][]int16{{1, -2}, {32767}} {
		all = append(all, samples...)
		if err := w.Write(samples); err != nil {
			t.Fatal(err)
		}
		want := fmt.Appendf(nil, "RIFF%c\x00\x00\x00WAVE%sdata%c\x00\x00\x00%s", 36+2*len(all), formatChunk, 2*len(all), pcm.Encode(all))
		if got, err := os.ReadFile(path); err != nil || !bytes.Equal(got, want) {
			t.Errorf("the file holds %x, %v\nwant %x", got, err, want)
		}
	}
}
