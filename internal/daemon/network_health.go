package daemon

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"mcpttd/internal/daemon/retry"
	"mcpttd/internal/sidelink"
	"mcpttd/internal/terminal"
)

// WarningNetwork is the code for network trouble that leaves talking possible.
const WarningNetwork = "network"

// sendCheckInterval is how often a client of a server looks at how its sends fare.
const sendCheckInterval = time.Second

func (d *Daemon) noteTrouble(trouble sidelink.Trouble) {
	recovered := d.network.trouble.Fault != "" && trouble.Fault == ""
	d.network.trouble = trouble
	d.judgeNetwork()
	if recovered {
		d.apply(d.terminal.Greet(d.now()))
	}
}

func (d *Daemon) noteLookUp(fault string) {
	d.post(func() {
		d.network.lookUpFault = fault
		d.judgeNetwork()
	})
}

// judgeNetwork tells the user of the first cause, and the terminal whether a press is of any use.
func (d *Daemon) judgeNetwork() {
	n := &d.network
	d.setFault(FaultNetwork, cmp.Or(n.lookUpFault, n.choice.Fault, n.trouble.Fault))
	d.setWarning(WarningNetwork, n.trouble.Warning)
	// A server denies a press by not granting it.
	if d.config.Server.Address == "" {
		d.apply(d.terminal.SetReach(d.now(), n.reach()))
	}
}

// reach takes loopback for the whole network on a machine that has never had another.
func (n *network) reach() terminal.Reach {
	switch {
	case !n.choice.Usable(), n.trouble.CannotSend:
		return terminal.Nowhere
	case n.choice.Interface.IsLoopback() && (n.choice.Stranded || n.hadLAN):
		return terminal.ThisHost
	default:
		return terminal.Network
	}
}

// watchSendsToServer sees recovery too, since a client never stops trying to attach.
func (d *Daemon) watchSendsToServer(ctx context.Context) {
	for retry.Sleep(ctx, sendCheckInterval) {
		var trouble sidelink.Trouble
		if err := d.network.unicast.Refusal(); err != nil {
			trouble.Fault = fmt.Sprintf("this computer cannot send to the server (%v); "+
				"connect it to the network, or let its firewall or VPN allow UDP to %s", err, d.config.Server.Address)
		}
		d.post(func() { d.noteTrouble(trouble) })
	}
}
