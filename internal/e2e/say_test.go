package e2e

import (
	"bytes"
	"context"
	"fmt"
	"net"
	"net/http"
	"os"
	"testing"
	"time"

	"mcpttd/internal/e2e/testkit"
)

func TestSayTakesCompressedFiles(t *testing.T) {
	bed := newBed(t)
	testkit.Need(t, "ffmpeg")
	alice, bob := bed.Node("alice"), bed.Node("bob")
	// The name misleads, and 24 kHz is the rate at which the FLAC library logs.
	file := bed.Path("flac.mp3")
	testkit.Start(t, testkit.Here(t).Command("ffmpeg", "-i", bed.WAV(shortSpeech()), "-ar", "24000", "-f", "flac", file)).Expect(0)
	if output, err := bed.Command(testkit.Here(t), "say", file, "--socket", alice.Socket).CombinedOutput(); err != nil || len(output) != 0 {
		t.Errorf("say gave %v, and printed %q", err, output)
	}
	bob.AwaitSpeech(shortSpeech())

	dial := func(context.Context, string, string) (net.Conn, error) { return net.Dial("unix", bob.Socket) }
	client := http.Client{Transport: &http.Transport{DialContext: dial}}
	response, err := client.Post("http://mcpttd/v1/say", "", bytes.NewReader(testkit.Must(os.ReadFile(file))))
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	alice.AwaitSpeech(shortSpeech())
}

func TestSayWarnsOfTheDaemonsTalkLimit(t *testing.T) {
	bed := newBed(t)
	alice := bed.Node("alice", "--set=floor.transmit_timeout=1s")
	stdout := alice.Run("say", bed.WAV(testkit.Silence(40*time.Second))).
		Expect(3, "warning: the audio lasts 40s, and the talk limit will cut it at 1s", "floor.transmit_timeout", "floor lost")
	if stdout != "" {
		t.Errorf("standard output has %q", stdout)
	}
}

func TestSayIsQuietIfTheDaemonDoesNotTellItsLimit(t *testing.T) {
	bed := newBed(t)
	socket := bed.Path("old.sock")
	old := http.Server{Handler: http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, "{}") })}
	listener := testkit.Must(net.Listen("unix", socket))
	go func() { _ = old.Serve(listener) }()
	defer old.Close()
	if output, err := bed.Command(testkit.Here(t), "say", bed.WAV(shortSpeech()), "--socket", socket).CombinedOutput(); err != nil || len(output) != 0 {
		t.Errorf("say gave %v, and printed %q", err, output)
	}
}
