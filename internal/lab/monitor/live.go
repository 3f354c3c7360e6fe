package monitor

import (
	"context"
	"net/netip"
	"time"

	"mcpttd/internal/config"
	"mcpttd/internal/lab/capture"
	"mcpttd/internal/sidelink"
)

const liveQueue = 1024

// Listen joins a group and yields its datagrams until the context ends. It calls
// idle a few times a second. It sends nothing, though joining makes the system
// send IGMP and MLD reports.
func Listen(
	ctx context.Context, c *config.Config, changed func(sidelink.Choice), yield func(capture.Datagram) error, idle func(time.Time),
) error {
	received, ports := make(chan capture.Datagram, liveQueue), c.Group.Ports()
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	link, err := sidelink.Open(sidelink.Params{
		Group: c.Group.Address, Ports: ports, Interface: c.Sidelink.Interface, Changed: changed, AsOnTheWire: true,
		Deliver: func(d sidelink.Datagram) {
			group := c.Group.Address
			if d.From.Addr().Is6() {
				group = sidelink.GroupIPv6(group)
			}
			select {
			case received <- capture.Datagram{Time: time.Now(), From: d.From, To: netip.AddrPortFrom(group, ports[d.Port]), Data: d.Data}:
			case <-ctx.Done():
			}
		},
	})
	if err != nil {
		return err
	}
	defer link.Close()
	defer stop() // first, to free Deliver

	ticker := time.NewTicker(burstGap / 3)
	defer ticker.Stop()
	for {
		select {
		case <-ctx.Done():
			return nil
		case now := <-ticker.C:
			idle(now)
		case d := <-received:
			if err := yield(d); err != nil {
				return err
			}
		}
	}
}
