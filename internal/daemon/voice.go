package daemon

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"time"

	"mcpttd/internal/gateway"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/terminal"
	"mcpttd/internal/terminal/event"
)

// WarningGateway is the code of the warning for a bridge or a scanner that has a problem.
const WarningGateway = "gateway"

// voiceQueue is ten seconds of voice. A client that falls further behind is cut off.
const voiceQueue = 512

// ErrFellBehind ends the stream of a client that does not read it.
var ErrFellBehind = errors.New("the client fell ten seconds behind; read the answer as it comes")

// VoiceOptions is what a client of the voice API asks for.
type VoiceOptions struct {
	// Private asks for private calls too.
	Private bool
	// Speaker asks to take the place of the daemon's speaker.
	Speaker bool
	// Wait is how long its routine bursts may wait for the floor.
	Wait time.Duration
}

// VoiceClient is one connection to the voice API.
type VoiceClient struct {
	daemon  *Daemon
	id      gateway.ClientID
	options VoiceOptions
	lines   chan gateway.Line

	// The rest belongs to the daemon's loop.
	described *gateway.Client
	// finishing is set once it has nothing more to pass on.
	finishing bool
}

// voiceClients is in the order of their coming.
type voiceClients struct {
	all    []*VoiceClient
	lastID gateway.ClientID
	// speaker has taken the place of the daemon's own, if any has.
	speaker *VoiceClient
	// hasServed is set from the first bridge or scanner.
	hasServed bool
}

// OpenVoice returns a client whose first line is a hello. Close must follow.
func (d *Daemon) OpenVoice(options VoiceOptions) (*VoiceClient, error) {
	c := &VoiceClient{daemon: d, options: options, lines: make(chan gateway.Line, voiceQueue)}
	return c, d.call(func() error {
		if err := d.mayLendSpeaker(); options.Speaker && err != nil {
			return err
		}
		d.voice.lastID++
		c.id = d.voice.lastID
		d.voice.all = append(d.voice.all, c)
		d.clientsChanged()
		c.send(d.hello())
		if options.Speaker {
			d.lendSpeaker(c)
		}
		return nil
	})
}

// Lines is closed when the daemon has no more to say to the client.
func (c *VoiceClient) Lines() <-chan gateway.Line { return c.lines }

// Take carries out a line from the client. A bad one ends the stream, with its error.
func (c *VoiceClient) Take(line gateway.Line) {
	d := c.daemon
	d.post(func() {
		switch {
		case !c.isOpen() || d.health.leaving:
		case line.Client != nil:
			c.described, d.voice.hasServed = line.Client, true
			d.clientsChanged()
			c.send(d.hello())
		case line.IsSet():
			if err := c.takeUsers(line.UserLine); err != nil {
				c.close(err)
			}
		default:
			out, err := d.terminal.Relay(d.now(), c.id, c.options.Wait, line)
			if d.apply(out); err != nil {
				c.close(err)
			}
		}
	})
}

// Finish closes the client once each of its bursts has had its outcome.
func (c *VoiceClient) Finish() {
	c.daemon.post(func() {
		c.leave()
		c.finishing = true
		c.daemon.shareVoice(nil)
	})
}

// Close ends the stream, after an error if there is one. What the client has passed on is still sent.
func (c *VoiceClient) Close(err error) {
	c.daemon.post(func() {
		c.close(err)
		c.leave()
	})
}

func (c *VoiceClient) isOpen() bool { return slices.Contains(c.daemon.voice.all, c) }

func (c *VoiceClient) close(err error) {
	if !c.isOpen() {
		return
	}
	if err != nil {
		c.lines <- gateway.Line{Error: err.Error()}
	}
	close(c.lines)
	d := c.daemon
	d.voice.all = slices.DeleteFunc(slices.Clone(d.voice.all), func(other *VoiceClient) bool { return other == c })
	d.clientsChanged()
}

// send leaves room for the line that close may add.
func (c *VoiceClient) send(line gateway.Line) {
	switch {
	case !c.isOpen():
	case len(c.lines) == cap(c.lines)-1:
		c.close(ErrFellBehind)
	default:
		c.lines <- line
	}
}

func (c *VoiceClient) wants(shared terminal.SharedLine) bool {
	if shared.Outcome != nil {
		return shared.Outcome.Client == c.id
	}
	if shared.To != 0 {
		return shared.To == c.id
	}
	return shared.From != c.id && (c.options.Private || !shared.IsPrivate())
}

func (d *Daemon) shareVoice(lines []terminal.SharedLine) {
	for _, shared := range lines {
		for _, c := range d.voice.all {
			if c.wants(shared) {
				c.send(shared.Line)
			}
		}
	}
	for _, c := range d.voice.all {
		if c.finishing && !d.terminal.IsRelaying(c.id) {
			c.close(nil)
		}
	}
}

func (d *Daemon) closeVoice() {
	for _, c := range d.voice.all {
		c.close(nil)
	}
}

func (d *Daemon) hello() gateway.Line {
	status := d.terminal.Status(d.now())
	hello := gateway.Hello{Group: d.config.Group.ID, User: status.User, SSRC: status.SSRC, Keyed: status.Key != ""}
	if status.Server == nil {
		hello.Address = netip.AddrPortFrom(d.config.Group.Address, d.config.Group.MediaPort)
	}
	cutsOff := func(f event.Fault) bool { return f.Code == FaultNetwork || f.Code == terminal.FaultServer }
	if i := slices.IndexFunc(d.health.faults, cutsOff); i >= 0 {
		hello.Problem = d.health.faults[i].Message
	}
	return gateway.Line{Hello: &hello}
}

// described lists the bridges and scanners.
func (v *voiceClients) described() (clients []gateway.Client) {
	for _, c := range v.all {
		if c.described != nil {
			clients = append(clients, *c.described)
		}
	}
	return clients
}

func (d *Daemon) clientsChanged() {
	d.terminal.ShareVoice(len(d.voice.all) > 0)
	clients, warning := d.voice.described(), ""
	isBroken := func(c gateway.Client) bool { return c.Problem != "" && c.Problem != gateway.Starting }
	if i := slices.IndexFunc(clients, isBroken); i >= 0 {
		warning = mcptt.Printable(fmt.Sprintf("the %s to %s does not work: %s", clients[i].Role, clients[i].Peer, clients[i].Problem))
	}
	if len(clients) == 0 && d.voice.speaker == nil && d.isOnlyAGateway() && !d.health.leaving {
		warning = "this daemon has no speaker, and no bridge or scanner takes its voice; start one"
	}
	d.setWarning(WarningGateway, warning)
	d.soundChanged()
}

// isOnlyAGateway leaves out any other node with no speaker, since scripts use those as listeners.
func (d *Daemon) isOnlyAGateway() bool {
	return d.sound.speaker == nil && (d.voice.hasServed || d.config.Audio.Gateway)
}

// audibility counts what clients do with the voice. A node that is only a gateway has heard nothing that it cannot pass on.
func (d *Daemon) audibility() (_ terminal.Audibility, passedOn bool) {
	var takesPrivate bool
	for _, c := range d.voice.all {
		if c.described != nil && c.described.Problem == "" && !c.options.Speaker {
			passedOn, takesPrivate = true, takesPrivate || c.options.Private
		}
	}
	switch {
	case takesPrivate:
		return terminal.Audible, passedOn
	case d.voice.speaker != nil:
		return terminal.Lent, passedOn
	case d.isOnlyAGateway():
		return terminal.Inaudible, passedOn
	default:
		return d.sound.audibility(), passedOn
	}
}
