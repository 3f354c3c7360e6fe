package bench

import (
	"fmt"
	"math/rand/v2"
	"net/netip"
	"sync/atomic"
	"testing"
	"time"

	"mcpttd/internal/config"
	"mcpttd/internal/e2e/testbed"
	"mcpttd/internal/e2e/testkit"
	"mcpttd/internal/floorctl"
	"mcpttd/internal/floorctl/floormsg"
	"mcpttd/internal/mcptt"
	"mcpttd/internal/mcptt/mono"
	"mcpttd/internal/mcptt/transport"
	"mcpttd/internal/onnet"
	"mcpttd/internal/sidelink"
	"mcpttd/internal/terminal/event"
)

// accessTime presses, and returns the node's own measure of the wait, in milliseconds.
func accessTime(b *testing.B, n *testbed.Node) float64 {
	events := testkit.Must(n.Client.Events(b.Context()))
	defer events.Close()
	testkit.Must(n.Client.Press(b.Context(), "api", mcptt.Normal))
	for {
		if granted, ok := testkit.Must(events.Next()).Event.(event.Granted); ok {
			return granted.Access.Duration().Seconds() * 1000
		}
	}
}

func BenchmarkAnnouncedCall(b *testing.B) {
	const announced = "--set=group.call_control=announced"
	for b.Loop() {
		var access, entry samples
		for range 21 {
			bed := testbed.New(b)
			alice := bed.Node("alice", announced)
			access = append(access, accessTime(b, alice))
			time.Sleep(250 * time.Millisecond) // past the copies of the announcement

			start := time.Now()
			late := bed.Node("late", announced)
			for late.Status().Counters.VoicePlayed == 0 && time.Since(start) < 5*time.Second {
				time.Sleep(time.Millisecond)
			}
			entry = append(entry, millisecondsSince(start))
			alice.Stop()
			late.Stop()
		}
		row("Press to floor with no call up, ms", "%v", access)
		row("Late entry, from process start to first voice, ms", "%v", entry)
	}
}

// listen is a client that only keeps its session and counts voice, so that 200 fit on one machine.
func listen(b *testing.B, name, group string, voice *atomic.Int64, stop <-chan struct{}) {
	inbox, origin := make(chan transport.Datagram, 64), time.Now()
	socket := testkit.Must(sidelink.OpenUnicast("127.0.0.1:0", func(d transport.Datagram) {
		if d.Channel == transport.Media {
			voice.Add(1)
		} else if len(inbox) < cap(inbox) {
			inbox <- d
		}
	}))
	defer socket.Close()
	session := onnet.NewSession(mcptt.UserID(name), group, 1, rand.Uint64())
	now := func() mono.Time { return mono.Time(time.Since(origin)) }
	for effects := session.Start(now()); ; {
		for _, effect := range effects {
			if send, ok := effect.(onnet.SendSession); ok {
				socket.Send(transport.Datagram{Data: testkit.Must(send.Message.Marshal()), Peer: netip.MustParseAddrPort(config.DefaultServer)})
			}
		}
		select {
		case <-stop:
			return
		case <-b.Context().Done():
			return
		case <-time.After(session.Deadline().Sub(now())):
			effects = session.Advance(now())
		case d := <-inbox:
			effects = nil
			if messages, _ := floormsg.ParseSession(d.Data); len(messages) > 0 {
				effects = session.Receive(now(), messages[0])
			}
		}
	}
}

func BenchmarkServer(b *testing.B) {
	testkit.NeedNamespace(b)
	for b.Loop() {
		for _, listeners := range []int{20, 60, 200} {
			serve(b, listeners)
		}
	}
}

func serve(b *testing.B, listeners int) {
	bed, stop := testbed.New(b), make(chan struct{})
	defer close(stop)
	server := bed.Run("server", "--group="+bed.Group, "--set=server.open=true")
	defer server.Stop()
	var voice atomic.Int64
	for i := range listeners {
		go listen(b, fmt.Sprint("sip:listener", i, "@x"), bed.Group, &voice, stop)
	}
	alice := bed.Node("alice", "--server="+config.DefaultServer)
	defer alice.Stop()
	alice.AwaitState(floorctl.Silence)
	time.Sleep(2 * time.Second)

	var access samples
	for range 21 {
		access = append(access, accessTime(b, alice))
		release(b, alice)
	}
	accessTime(b, alice)
	share := cpuShares(func() { time.Sleep(10 * time.Second) }, server)[0]
	release(b, alice)
	owed := int64(alice.Status().Counters.VoiceSent) * int64(listeners)
	row(fmt.Sprintf("Server with %d listeners", listeners), "press to grant %v ms; %.1f %% of a core; %d of %d packets dropped",
		access, share, owed-voice.Load(), owed)
}
