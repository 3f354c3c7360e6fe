package released

import (
	"regexp"
	"testing"

	"mcpttd/internal/e2e/testbed"
)

// A server's traffic is all unicast, and so all labelled.
const keyedCall = `duration: 4s
settings: {group: {key_file: key}}
nodes: {hub: {role: server}, alice: {}, bob: {}}
steps: [{at: 1s, node: alice, do: press, for: 1s}]
`

func TestEitherMonitorReadsEitherCaptureWithAKey(t *testing.T) {
	eachRelease(t, func(_ *testing.T, p pair) {
		p.old.Run("keygen", "key").Expect(0)
		for _, writer := range []*testbed.Bed{p.old, p.today} {
			writer.Run("sim", p.old.File("call.yaml", keyedCall), "--pcap=call.pcap").Expect(0)
			today := p.today.Run("monitor", "call.pcap", "--key=key")
			today.Expect(0, "floor_taken alice", "voice ended", " 0 other datagrams")
			// The release knows everything but the reports.
			reports := regexp.MustCompile(`( \d+) presence reports`).FindStringSubmatch(today.Stderr.String())[1]
			p.old.Run("monitor", "call.pcap", "--key=key").Expect(0, "floor_taken alice", "voice ended", reports+" other datagrams")
		}
	})
}
