package metrics

import (
	"context"

	"github.com/prometheus/client_golang/prometheus"

	"mcpttd/internal/daemon"
	"mcpttd/internal/terminal"
)

// Server collects from a floor control server.
type Server struct{ Server *daemon.Server }

// Describe sends nothing, which makes this an unchecked collector.
func (Server) Describe(chan<- *prometheus.Desc) {}

// Collect implements prometheus.Collector.
func (s Server) Collect(metrics chan<- prometheus.Metric) {
	ctx, cancel := context.WithTimeout(context.Background(), timeout)
	defer cancel()
	status, err := s.Server.Status(ctx)
	if err != nil {
		metrics <- prometheus.NewInvalidMetric(prometheus.NewInvalidDesc(err), err)
		return
	}
	out := sink(metrics)
	out.counter("server_calls", "Calls started.", status.Calls)
	out.counter("server_grants", "Times that the floor was granted.", status.Grants)
	out.counter("server_denials", "Requests denied.", status.Denials)
	out.counter("server_revokes", "Times that the floor was revoked.", status.Revokes)
	out.counter("server_voice_packets_relayed", "Copies of voice packets sent to listeners.", status.Relayed)
	out.counter("send_errors", "Datagrams that could not be sent.", status.SendErrors)
	out.gauge("server_members", "Members attached.", float64(status.Attached))
	out.gauge("server_queued", "Members waiting for the floor.", float64(status.Queued))
	out.dropped([]terminal.DropCount{
		{Name: "malformed", Count: status.Malformed},
		{Name: "stranger", Count: status.Strangers},
		{Name: "no_permission", Count: status.NoPermission},
		{Name: "unauthentic", Count: status.Unauthentic},
	})
}
