package admin

import (
	"net/http"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/curb/curb/internal/cluster"
)

// StandBy serves a standby's metrics until Attach. It is healthy and not ready.
// It does nothing to a nil Server.
func (s *Server) StandBy(node *cluster.Node) {
	if s == nil {
		return
	}
	registry := prometheus.NewRegistry()
	registry.MustRegister(standbyCollector{node})
	mux := http.NewServeMux()
	mux.Handle("GET /healthz", s.routes.Load())
	mux.Handle("GET /metrics", promhttp.HandlerFor(registry, promhttp.HandlerOpts{MaxRequestsInFlight: maxScrapes, DisableCompression: true}))
	mux.HandleFunc("/", func(w http.ResponseWriter, _ *http.Request) {
		refuse(w, http.StatusServiceUnavailable, "this process is a standby")
	})
	s.routes.Store(mux)
}

type standbyCollector struct{ node *cluster.Node }

// Describe names nothing, as for a venue.
func (standbyCollector) Describe(chan<- *prometheus.Desc) {}

// Collect implements prometheus.Collector.
func (c standbyCollector) Collect(metrics chan<- prometheus.Metric) {
	scrape(metrics).member(c.node.Status())
}

func (s scrape) member(status cluster.Status) {
	s.flag("cluster_primary", "1 on the primary, 0 on a standby.", status.Primary)
	s.flag("cluster_following", "1 on a standby that has loaded a base and caught up.", status.Following)
	s.flag("cluster_connected", "0 while a primary has no quorum, or a standby cannot read the replicated log.", status.Connected)
	s.gauge("cluster_sequence", "The last message of the replicated log that was written or applied here.", status.Sequence)
	s.gauge("standby_lag_messages", "Messages that a standby has yet to apply.", status.Behind)
	s.counter("replicated_bytes_total", "Bytes written to the replicated log.", status.WrittenBytes)
}

// cluster adds a primary's metrics, if the venue is one.
func (c collector) cluster(out scrape) {
	if node, ok := c.venue.Replica().(*cluster.Node); ok {
		out.member(node.Status())
		out.gauge("replication_lag_bytes", "Bytes written and not yet with a quorum.", c.venue.ReplicationLag())
	}
}
