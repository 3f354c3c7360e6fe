//go:build cgo && linux && malgo

package audio

import (
	"os"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"mcpttd/internal/e2e/testkit"
	"mcpttd/internal/rtpmedia"
	"mcpttd/internal/rtpmedia/pcm"
	"mcpttd/internal/rtpmedia/speech"
)

// The code for macOS and Windows runs here against PulseAudio.
func TestNativeSoundGoesOutAndComesBack(t *testing.T) {
	server := testkit.NewPulse(t)
	server.Plug("loop")
	name, value, _ := strings.Cut(server.Env[0], "=")
	t.Setenv(name, value)
	listed := testkit.Must(native{}.devices())
	input := listed[slices.IndexFunc(listed, func(d Device) bool { return d.Input })].Name

	var mu sync.Mutex
	var heard []int16
	var working [2]atomic.Bool
	microphone := OpenMicrophone("native:"+input, func(samples []int16) {
		mu.Lock()
		defer mu.Unlock()
		heard = append(heard, samples...)
	}, func(err error) { working[0].Store(err == nil) }, func(Mute) {})
	defer microphone.Close()
	speaker := testkit.Must(OpenSpeaker("native:", func(err error) { working[1].Store(err == nil) }, func(Mute) {}))
	defer speaker.Close()
	testkit.Eventually(t, "both are open", func() bool { return working[0].Load() && working[1].Load() })

	clip := speech.Alice()[:pcm.Rate]
	speaker.Play(rtpmedia.Frame{Voice: clip, Lead: 200 * time.Millisecond})
	testkit.Eventually(t, "the speech comes back", func() bool {
		time.Sleep(200 * time.Millisecond) // Matching is slow.
		mu.Lock()
		sound := slices.Clone(heard)
		mu.Unlock()
		return testkit.PiecewiseMatch(clip, sound) > 0.9
	})

	server.Signal(os.Kill)
	testkit.Eventually(t, "both have failed", func() bool { return !working[0].Load() && !working[1].Load() })
}
