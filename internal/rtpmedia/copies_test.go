package rtpmedia

import (
	"math"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/thesyncim/gopus"

	"mcpttd/internal/e2e/testkit"
)

// repeated returns the tenth packet of a burst, with payloads of one size.
func repeated(copies, size int) (last Packet) {
	var history History
	for _, a := range talk(1, 0, 0, 0, 10) {
		last = a.Packet
		last.Payload = append(last.Payload, make([]byte, size-len(last.Payload))...)
		history.Repeat(&last, copies)
	}
	return last
}

func TestCopiesOfEverySizeSurviveTheWireAsValidOpus(t *testing.T) {
	for copies := range MaxCopies + 1 {
		for size := 4; size <= math.MaxUint8; size++ {
			want := repeated(copies, size)
			got, err := Parse(testkit.Must(want.Marshal()))
			if diff := cmp.Diff(want, got); err != nil || diff != "" || len(got.Copies) != copies {
				t.Fatalf("%d copies of %d bytes: %v (-want +got):\n%s", copies, size, err, diff)
			}
			if info, err := gopus.ParsePacket(withCopies(want.Payload, want.Copies)); err != nil || !slices.Equal(info.FrameSizes, []int{size - 1}) {
				t.Fatalf("%d copies of %d bytes are %+v to Opus: %v", copies, size, info, err)
			}
		}
	}
}

func TestANewBurstRepeatsNothingOfTheLast(t *testing.T) {
	var history History
	for i, a := range slices.Concat(talk(1, 0, 0, 0, 10), talk(1, 10, 90000, 0, 2)) {
		if history.Repeat(&a.Packet, MaxCopies); i >= 10 && a.Copies != nil {
			t.Errorf("packet %d has %v", i, a.Copies)
		}
	}
}

func TestAnotherSendersPaddingIsLeftAlone(t *testing.T) {
	payload := []byte{wideband | anyFrameCount, hasPadding | 1, 3, hasFEC, 0, 0, 0}
	if got, copies := splitCopies(payload); !slices.Equal(got, payload) || copies != nil {
		t.Errorf("got %v and %v", got, copies)
	}
}
