package daemon

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"mcpttd/internal/gateway"
	"mcpttd/internal/mcptt/ptt"
	"mcpttd/internal/terminal"
)

// inputPrefix has a colon, so no other client can take the names.
func (c *VoiceClient) inputPrefix() string { return fmt.Sprintf("client%d:", c.id) }

// takeUsers carries out what the person at a client has done.
func (c *VoiceClient) takeUsers(line gateway.UserLine) error {
	d := c.daemon
	switch err := line.Check(); {
	case err != nil:
		return err
	case line.Press != nil:
		return c.press(*line.Press)
	case line.Release != nil && line.Release.Withdraw:
		d.apply(d.terminal.WithdrawClient(d.now(), c.id, c.inputPrefix()+line.Release.Input))
	case line.Release != nil:
		d.apply(d.terminal.Release(d.now(), c.inputPrefix()+line.Release.Input))
	case line.Sound != nil:
		out, err := d.terminal.SetSound(d.now(), c.id, *line.Sound)
		d.apply(out)
		return err
	case line.Restore != nil:
		out, err := d.terminal.RestoreAlert(d.now(), c.id, *line.Restore)
		d.apply(out)
		return err
	default:
		d.apply(d.terminal.Speak(d.now(), c.id, line.Speech))
	}
	return nil
}

func (c *VoiceClient) press(p gateway.Press) error {
	d, input := c.daemon, c.inputPrefix()+p.Input
	out, err := d.terminal.Press(d.now(), terminal.Press{Input: input, Type: p.CallType, Client: c.id, To: p.To})
	if err != nil {
		return fmt.Errorf("press: %w", err)
	}
	d.apply(out)
	if !slices.ContainsFunc(out.Ended, func(e terminal.Ending) bool { return e.Input == input }) {
		c.send(gateway.Line{Pressed: &gateway.Pressed{Input: p.Input, Outcome: ptt.Held}})
	}
	return nil
}

// shareEnding says nothing while the daemon stops, so that a client can keep an urgent press for its return.
func (d *Daemon) shareEnding(ending terminal.Ending) {
	for _, c := range d.voice.all {
		if input, ok := strings.CutPrefix(ending.Input, c.inputPrefix()); ok && !d.health.leaving {
			c.send(gateway.Line{Pressed: &gateway.Pressed{Input: input, Outcome: ending.Outcome, Reason: ending.Reason}})
		}
	}
}

func (d *Daemon) mayLendSpeaker() error {
	switch {
	case d.voice.speaker != nil:
		return errors.New("a scanner already has this daemon's speaker; stop it, or name each group only once")
	case d.radio.transmitter != nil, d.radio.receiver != nil:
		return errors.New("this daemon's sound belongs to a two-way radio or to VOX; start another daemon in its group for the scanner")
	default:
		return nil
	}
}

// lendSpeaker gives the speaker to a client, or takes it back if that is nil.
func (d *Daemon) lendSpeaker(c *VoiceClient) {
	var id gateway.ClientID
	if c != nil {
		id, d.voice.hasServed = c.id, true
	}
	d.voice.speaker, d.sound.lent = c, c != nil
	d.soundChanged()
	d.apply(d.terminal.LendSpeaker(d.now(), id))
}

// leave lets go of all that a client holds. What it has passed on is still sent.
func (c *VoiceClient) leave() {
	d := c.daemon
	d.apply(d.terminal.WithdrawClient(d.now(), c.id, ""))
	if d.voice.speaker == c {
		d.lendSpeaker(nil)
	}
	d.apply(d.terminal.EndRelay(d.now(), c.id))
}
