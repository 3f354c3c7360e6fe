// Package demo holds a narrated call between three terminals on this machine.
package demo

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"os"
	"sync"
	"time"

	"mcpttd/internal/config"
	"mcpttd/internal/daemon"
	"mcpttd/internal/daemon/audio"
	"mcpttd/internal/daemon/retry"
	"mcpttd/internal/floorctl"
	"mcpttd/internal/mcptt/ptt"
	"mcpttd/internal/rtpmedia/speech"
	"mcpttd/internal/sidelink"
	"mcpttd/internal/terminal"
)

// timeLimit is several times the length of the call.
const timeLimit = 30 * time.Second

// Run holds the call and narrates it. What the listener hears is saved to a WAV
// file if one is named; otherwise it is played, or saved if it cannot be.
func Run(ctx context.Context, w io.Writer, output string) error {
	output, err := chooseOutput(output)
	if err != nil {
		return err
	}
	ctx, stop := context.WithTimeout(ctx, timeLimit)
	c := &call{group: "demo-" + rand.Text(), timeline: &timeline{w: w, start: time.Now()}}
	c.timeline.heading("Three terminals on loopback: alice (priority 5), bob (priority 0), and carol, who listens.")
	err = c.hold(ctx, output)
	stop()
	c.running.Wait()
	if err != nil {
		return err
	}
	if output == audio.Auto {
		c.timeline.heading("You heard what carol heard. Use --output FILE.wav to save it.")
	} else {
		c.timeline.heading("What carol heard is saved in " + output)
	}
	return nil
}

func chooseOutput(output string) (string, error) {
	if output != "" {
		return output, nil
	}
	if _, err := audio.ProbeSpeaker(audio.Auto); err == nil {
		return audio.Auto, nil
	}
	file, err := os.CreateTemp("", "mcpttd-demo-*.wav")
	if err != nil {
		return "", fmt.Errorf("%w; name a file with --output", err)
	}
	return file.Name(), file.Close()
}

type call struct {
	group    string
	timeline *timeline
	running  sync.WaitGroup
}

func (c *call) join(ctx context.Context, name, priority, output string) (*daemon.Daemon, error) {
	b := config.NewBuilder()
	for key, value := range map[string]string{
		"user.id": name, "user.priority": priority, "group.id": c.group,
		"sidelink.interface": sidelink.Loopback, "audio.input": audio.None, "audio.output": output,
	} {
		b.Set("demo", key, value)
	}
	settings, err := b.Build()
	if err != nil {
		return nil, err
	}
	d, err := daemon.New(settings, daemon.Options{})
	if err != nil {
		return nil, err
	}
	events := d.Subscribe()
	c.running.Go(func() { c.timeline.follow(events.All(context.WithoutCancel(ctx))) })
	c.running.Go(func() { d.Run(ctx) })

	status, err := d.Status(ctx)
	if err == nil && status.Interface == "" {
		err = errors.New("the loopback interface is down; bring it up with: ip link set lo up")
	}
	return d, err
}

// saying is a clip being spoken. It returns an error unless the press ends as expected.
type saying func(ptt.Outcome, floorctl.Reason) error

func say(ctx context.Context, d *daemon.Daemon, clip []int16) saying {
	var ending terminal.Ending
	var err error
	var spoken sync.WaitGroup
	spoken.Go(func() { ending, err = d.Hold(ctx, terminal.Press{Input: "demo", Clip: clip}, 0) })
	return func(outcome ptt.Outcome, reason floorctl.Reason) error {
		spoken.Wait()
		if err == nil && (ending.Outcome != outcome || ending.Reason != reason) {
			err = fmt.Errorf("a press ended as %q and not as %q; is a firewall blocking multicast on loopback?", ending.Outcome, outcome)
		}
		return err
	}
}

func (c *call) hold(ctx context.Context, output string) error {
	alice, errAlice := c.join(ctx, "alice", "5", audio.None)
	bob, errBob := c.join(ctx, "bob", "0", audio.None)
	_, errCarol := c.join(ctx, "carol", "0", output)
	if err := cmp.Or(errAlice, errBob, errCarol); err != nil {
		return err
	}

	c.timeline.heading("1. Grant: alice asks three times, nobody objects, and she takes the floor.")
	aliceEnds := say(ctx, alice, speech.Alice())
	retry.Sleep(ctx, 1200*time.Millisecond)

	c.timeline.heading("2. Queueing: bob presses while alice talks.")
	bobEnds := say(ctx, bob, speech.Bob())
	retry.Sleep(ctx, 1200*time.Millisecond)

	c.timeline.heading("3. Hand-over: alice finishes, and grants the floor to bob.")
	if err := aliceEnds(ptt.Spoken, ""); err != nil {
		return err
	}
	retry.Sleep(ctx, 2*time.Second)

	c.timeline.heading("4. Pre-emption: alice has the higher priority, and interrupts bob.")
	aliceEnds = say(ctx, alice, speech.Urgent())
	err := cmp.Or(bobEnds(ptt.Lost, floorctl.Preempted), aliceEnds(ptt.Spoken, ""))
	retry.Sleep(ctx, 300*time.Millisecond)
	return err
}
