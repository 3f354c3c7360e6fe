package audiofile

import (
	"bytes"
	"errors"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"time"

	"github.com/thesyncim/gopus/container/ogg"

	"mcpttd/internal/e2e/testkit"
	"mcpttd/internal/rtpmedia/pcm"
	"mcpttd/internal/rtpmedia/speech"
	"mcpttd/internal/rtpmedia/wav"
)

// The options for ffmpeg that give each compressed format, in small pages.
const (
	asMP3    = "-ar 44100 -f mp3"
	asVorbis = "-c:a libvorbis -page_duration 100000 -f ogg"
	asOpus   = "-c:a libopus -page_duration 100000 -f ogg"
	asFLAC   = "-f flac"
)

// mp3Slack covers the delay and padding of an MP3 encoder, which are played.
const mp3Slack = 250 * time.Millisecond

// encode has ffmpeg write samples to a file, or to a pipe if the options end in "-".
func encode(tb testing.TB, samples []int16, options string) []byte {
	tb.Helper()
	testkit.Need(tb, "ffmpeg")
	path := filepath.Join(tb.TempDir(), "out")
	args := strings.Fields("-v error -f wav -i - -fflags +bitexact " + options)
	piped := args[len(args)-1] == "-"
	if !piped {
		args = append(args, path)
	}
	var stderr bytes.Buffer
	cmd := exec.Command("ffmpeg", args...)
	cmd.Stdin, cmd.Stderr = bytes.NewReader(wav.Encode(samples)), &stderr
	file, err := cmd.Output()
	if err != nil {
		tb.Fatalf("ffmpeg %s: %v\n%s", options, err, &stderr)
	}
	if piped {
		return file
	}
	return testkit.Must(os.ReadFile(path))
}

func read(t *testing.T, file []byte) []int16 {
	t.Helper()
	samples, err := Read(bytes.NewBuffer(file))
	if err != nil {
		t.Fatal(err)
	}
	return samples
}

func wantError(t *testing.T, file []byte, texts ...string) {
	t.Helper()
	_, err := Read(bytes.NewBuffer(file))
	for _, text := range texts {
		if err == nil || !strings.Contains(err.Error(), text) {
			t.Errorf("the error is %q, want it to say %q", err, text)
		}
	}
}

// wantSpeech allows the speech to start and end late by slack.
func wantSpeech(t *testing.T, got, want []int16, slack time.Duration) {
	t.Helper()
	match, at := testkit.Correlate(want, got)
	extra, louder := pcm.Duration(len(got)-len(want)), pcm.Level(got)-pcm.Level(want)
	if match < 0.95 || at > slack || extra < -time.Millisecond || extra > slack+time.Millisecond || math.Abs(louder) > 1.5 {
		t.Errorf("the match is %.3f at %v, %v longer and %.1f dB louder", match, at, extra, louder)
	}
}

// id3 returns a tag whose body looks like MP3 frames, as a picture's may.
func id3(size int) []byte {
	header := []byte{'I', 'D', '3', 4, 0, 0, byte(size >> 21), byte(size >> 14 & 127), byte(size >> 7 & 127), byte(size & 127)}
	return append(header, bytes.Repeat([]byte("\xff\xfb\x94\x00"), size/4)...)
}

// editPages changes an Ogg file and mends its checksums.
func editPages(file []byte, edit func(*ogg.Page)) (edited []byte) {
	for len(file) > 0 {
		page, size, err := ogg.ParsePage(file)
		if err != nil {
			break
		}
		edit(page)
		edited, file = append(edited, page.Encode()...), file[size:]
	}
	return edited
}

func TestEveryFormat(t *testing.T) {
	const (
		stereo   = "-af pan=stereo|c0=c0|c1=c0 "
		opposite = "-af pan=stereo|c0=c0|c1=-1*c0 "
		surround = "-af pan=5.1|c0=c0|c1=c0|c2=c0|c3=c0|c4=c0|c5=c0 "
	)
	for _, options := range []string{
		"-c:a pcm_mulaw -f wav -", stereo + "-c:a pcm_alaw -f wav", opposite + "-ar 44100 -f wav",
		asMP3, stereo + "-ar 48000 -q:a 4 -f mp3 -", opposite + "-ar 32000 -id3v2_version 0 -write_xing 0 -f mp3",
		"-ar 24000 -f mp3", "-ar 22050 -b:a 32k -f mp3", stereo + "-ar 22050 -b:a 128k -f mp3", "-ar 22050 -q:a 0 -f mp3",
		"-ar 16000 -write_id3v1 1 -metadata title=x -f mp3", "-ar 12000 -b:a 32k -f mp3", stereo + "-ar 11025 -b:a 64k -f mp3",
		asVorbis, opposite + "-ar 44100 -q:a 10 " + asVorbis + " -", surround + "-ar 48000 " + asVorbis,
		asOpus, opposite + "-frame_duration 2.5 -b:a 128k " + asOpus, "-frame_duration 120 " + asOpus + " -", surround + asOpus,
		"-b:a 20k -application voip -frame_duration 60 " + asOpus,
		"-f lavfi -i color=s=16x16:d=1 -map 1 -map 0 -c:v libtheora " + asVorbis,
		asFLAC, opposite + "-ar 96000 -sample_fmt s32 -f flac -", surround + asFLAC,
	} {
		t.Run(options, func(t *testing.T) {
			t.Parallel()
			var slack time.Duration
			if strings.Contains(options, "mp3") {
				slack = mp3Slack
			}
			wantSpeech(t, read(t, encode(t, speech.Alice(), options)), speech.Alice(), slack)
		})
	}
}

func TestFilesAsPeopleHaveThem(t *testing.T) {
	alice := speech.Alice()
	for options, slack := range map[string]time.Duration{asMP3: mp3Slack, asVorbis: 0, asOpus: 0, asFLAC: 0} {
		t.Run(options, func(t *testing.T) {
			t.Parallel()
			file := encode(t, alice, options)
			whole := read(t, file)
			tagged := slices.Concat(id3(200_000), id3(40), file, []byte("APETAGEX"), make([]byte, 300), []byte("TAG"), make([]byte, 125))
			if !slices.Equal(read(t, tagged), whole) {
				t.Error("tags changed the audio")
			}
			if options != asFLAC {
				wantSpeech(t, read(t, slices.Concat(file, file))[len(whole):], alice, slack)
			}

			cut := read(t, file[:len(file)*3/4])
			if n := len(cut) - 100; n < len(whole)/2 || !slices.Equal(cut[:n], whole[:n]) {
				t.Errorf("three quarters of the file gave %d samples of %d, or different ones", len(cut), len(whole))
			}
			wantError(t, file[:30], "ends before any audio")

			broken := errors.New("the disk failed")
			if _, err := Read(io.MultiReader(bytes.NewReader(file[:len(file)/2]), iotest.ErrReader(broken))); !errors.Is(err, broken) {
				t.Errorf("a failure to read gave %v", err)
			}

			clear(file[len(file)*3/5:][:600])
			wantError(t, file, "damaged at 1.", "copy it again")
		})
	}
}

func TestAnMP3CutFromALongerOneStartsWithoutNoise(t *testing.T) {
	for _, options := range []string{asMP3, "-ar 22050 -f mp3"} {
		file := encode(t, testkit.Sine(440, time.Second), options)
		got := read(t, file[len(file)/2:])
		// The first frames lack their data, and are silent.
		if level := pcm.Level(got[:pcm.Samples(15*time.Millisecond)]); level != pcm.Floor || testkit.ToneDuration(got, 440) < 300*time.Millisecond {
			t.Errorf("%s starts at %.0f dBFS, and has %v of the tone", options, level, testkit.ToneDuration(got, 440))
		}
	}
}

func TestOpusOutputGain(t *testing.T) {
	file := encode(t, speech.Alice(), asOpus)
	quieter := editPages(file, func(page *ogg.Page) {
		if page.IsBOS() {
			page.Payload[17] = 256 - 12 // dB
		}
	})
	if fall := pcm.Level(read(t, file)) - pcm.Level(read(t, quieter)); math.Abs(fall-12) > 0.1 {
		t.Errorf("the level fell by %.1f dB", fall)
	}
}

func TestWhatCannotBePlayedIsNamed(t *testing.T) {
	for options, want := range map[string]string{
		"-ar 8000 -f mp3":            "an MP3 file at 8 kHz",
		"-ar 22050 -b:a 160k -f mp3": "an MP3 file of 160 kbit/s at 22050 Hz",
		"-ar 44100 -f mp2":           "an MP2 file",
		"-c:a flac -f ogg":           "an Ogg file with neither Vorbis nor Opus audio",
		"-ar 192000 -f flac":         "a FLAC file with a sample rate of 192000 Hz",
	} {
		wantError(t, encode(t, speech.Alice(), options), want, "; convert it with: ffmpeg")
	}
}

// endless repeats some bytes.
type endless struct {
	data []byte
	at   int
}

func (e *endless) Read(p []byte) (int, error) {
	n := copy(p, e.data[e.at:])
	e.at = (e.at + n) % len(e.data)
	return n, nil
}

func TestAnEndlessStreamStopsAtTheLimit(t *testing.T) {
	for name, stream := range map[string]io.Reader{
		"WAV": io.MultiReader(bytes.NewReader(wav.Encode(nil)), &endless{data: make([]byte, 4096)}),
		"MP3": &endless{data: append([]byte("\xff\xf3\x18\xc0"), make([]byte, 32)...)},
	} {
		if _, err := Read(stream); !errors.Is(err, errTooLong) {
			t.Errorf("%s gave %v", name, err)
		}
	}
}

func TestStretchesJoinWithoutASeam(t *testing.T) {
	const rate = 11025
	signal := make([]float32, (2*stretch+3)*rate+17)
	for i := range signal {
		signal[i] = float32(sine(i, rate))
	}
	var c converter
	if err := errors.Join(c.begin(rate, 1), c.add(signal)); err != nil {
		t.Fatal(err)
	}
	if !slices.EqualFunc(c.finish(), pcm.Resample(signal, rate), func(a, b int16) bool { return max(a-b, b-a) < 20 }) {
		t.Error("the result differs from resampling all at once")
	}
}

func TestVorbisHeadersCannotAskForHugeAllocations(t *testing.T) {
	file := encode(t, speech.Alice(), asVorbis)
	overwrite := func(marker string, at int, with string) []byte {
		return editPages(file, func(page *ogg.Page) {
			if i := bytes.Index(page.Payload, []byte(marker)); i >= 0 {
				copy(page.Payload[i+len(marker)+at:], with)
			}
		})
	}
	wantError(t, overwrite("BCV", 0, "\xff\xff\xff\xff\xff"), "setup header")
	wantError(t, overwrite("BCV", 2, "\x00\x00\x00"), "setup header")
	// No vendor, and four billion comments.
	wantSpeech(t, read(t, overwrite("\x03vorbis", 0, "\x00\x00\x00\x00\xff\xff\xff\xff")), speech.Alice(), 0)
}

// Checksums stop a fuzzer at the edge of a page, so this damages what is inside.
func TestDamageInsideOggPagesIsContained(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	file := encode(t, speech.Alice()[:4000], asVorbis)
	panics := 0
	for range 300 {
		_, err := Read(bytes.NewReader(editPages(file, func(page *ogg.Page) {
			if !page.IsBOS() {
				page.Payload[random.IntN(len(page.Payload))] ^= 1 << random.IntN(8)
			}
		})))
		if err != nil && strings.Contains(err.Error(), "the decoder failed") {
			panics++
		}
	}
	if panics == 0 {
		t.Error("nothing made the library panic, so this shows nothing")
	}
}

func FuzzRead(f *testing.F) {
	f.Add(wav.Encode([]int16{1, 2, 3}))
	f.Add(riff(formatChunk(tagFloat, 44100, 2, 32, true), chunk("data", make([]byte, 80))))
	for _, options := range []string{asMP3, "-ar 22050 -f mp3", asVorbis, asOpus, "-metadata_header_padding 0 " + asFLAC} {
		f.Add(encode(f, speech.Alice()[4000:5000], options))
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		samples, err := Read(bytes.NewReader(file))
		if err == nil && (len(samples) == 0 || pcm.Duration(len(samples)) > maxDuration+pcm.FrameDuration) {
			t.Errorf("there are %d samples", len(samples))
		}
		if err != nil && len(file) > 0 && !strings.Contains(err.Error(), "; ") {
			t.Errorf("%q gives no cure", err)
		}
	})
}
