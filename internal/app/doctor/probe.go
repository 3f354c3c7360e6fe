package doctor

import (
	"context"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/pion/rtcp"

	"mcpttd/internal/config"
	"mcpttd/internal/daemon/retry"
	"mcpttd/internal/lab/capture"
	"mcpttd/internal/lab/monitor"
	"mcpttd/internal/secure"
	"mcpttd/internal/sidelink"
	"mcpttd/internal/terminal/event"
)

const (
	// probeName marks a probe: an RTCP APP packet that daemons drop as foreign.
	probeName     = "PING"
	probeInterval = 250 * time.Millisecond
	maxMembers    = 100
)

// hearing is what came in while probing.
type hearing struct {
	cameBack []bool // by port
	unsent   uint64
	members  nameSet
	// keys has the fingerprints that others use; "" is for no key.
	keys nameSet
}

// nameSet is bounded, since the network fills it.
type nameSet map[string]bool

func (s nameSet) add(name string) {
	if len(s) < maxMembers {
		s[name] = true
	}
}

// hearTraffic takes anything but a probe.
func (h *hearing) hearTraffic(traffic *monitor.Monitor, d sidelink.Datagram) {
	before := traffic.Totals
	traffic.See(capture.Datagram{Time: time.Now(), From: d.From, Data: d.Data})
	if fingerprint, sealed := secure.SealedWith(d.Data); sealed {
		h.keys.add(fingerprint.String())
		h.members.add(d.From.Addr().String())
	} else if traffic.Other == before.Other {
		h.keys.add("")
	}
}

// probe sends on the group's own ports, since those are what a firewall must allow.
func probe(ctx context.Context, c *config.Config, fingerprint string, listen time.Duration) (*hearing, error) {
	ports, me := c.Group.Ports(), rand.Uint32()
	packet, err := rtcp.ApplicationDefined{SSRC: me, Name: probeName, Data: []byte(fingerprint)}.Marshal()
	if err != nil {
		return nil, err
	}
	h := &hearing{cameBack: make([]bool, len(ports)), members: nameSet{}, keys: nameSet{}}
	traffic := monitor.New(nil, func(r event.Record) { h.members.add(r.Node) })
	var mu sync.Mutex
	link, err := sidelink.Open(sidelink.Params{
		Group: c.Group.Address, Ports: ports, Interface: c.Sidelink.Interface, TTL: c.Sidelink.TTL,
		Changed: func(sidelink.Choice) {},
		Deliver: func(d sidelink.Datagram) {
			mu.Lock()
			defer mu.Unlock()
			var app rtcp.ApplicationDefined
			switch {
			case app.Unmarshal(d.Data) != nil || app.Name != probeName:
				h.hearTraffic(traffic, d)
			case app.SSRC == me:
				h.cameBack[d.Port] = true
			default:
				h.members.add("a doctor at " + d.From.Addr().String())
				h.keys.add(string(app.Data))
			}
		},
	})
	if err != nil {
		return nil, err
	}
	sendProbes(ctx, link, len(ports), packet, listen)
	link.Close()
	h.unsent = link.Counters().Unsent
	return h, nil
}

func sendProbes(ctx context.Context, link *sidelink.Link, ports int, packet []byte, listen time.Duration) {
	for range max(1, listen/probeInterval) {
		for port := range ports {
			link.Send(port, packet)
		}
		if !retry.Sleep(ctx, probeInterval) {
			return
		}
	}
}
