package doctor

import (
	"context"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/pion/rtcp"

	"mcpttd/internal/capture"
	"mcpttd/internal/config"
	"mcpttd/internal/event"
	"mcpttd/internal/monitor"
	"mcpttd/internal/sidelink"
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
	members  map[string]bool
}

func (h *hearing) hear(name string) {
	if len(h.members) < maxMembers {
		h.members[name] = true
	}
}

// probe sends on the group's own ports, since those are what a firewall must allow.
func probe(ctx context.Context, c *config.Config, listen time.Duration) (*hearing, error) {
	ports, me := c.Group.Ports(), rand.Uint32()
	packet, err := rtcp.ApplicationDefined{SSRC: me, Name: probeName}.Marshal()
	if err != nil {
		return nil, err
	}
	h := &hearing{cameBack: make([]bool, len(ports)), members: map[string]bool{}}
	traffic := monitor.New(func(r event.Record) { h.hear(r.Node) })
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
				traffic.See(capture.Datagram{Time: time.Now(), From: d.From, Data: d.Data})
			case app.SSRC == me:
				h.cameBack[d.Port] = true
			default:
				h.hear("a doctor at " + d.From.Addr().String())
			}
		},
	})
	if err != nil {
		return nil, err
	}
	for range max(1, listen/probeInterval) {
		for port := range ports {
			link.Send(port, packet)
		}
		select {
		case <-ctx.Done():
		case <-time.After(probeInterval):
		}
		if ctx.Err() != nil {
			break
		}
	}
	link.Close()
	h.unsent = link.Counters().Unsent
	return h, nil
}
