package admin

import (
	"fmt"
	"net"
	"testing"

	"github.com/curb/curb/perf"
	"github.com/curb/curb/wire/pillar"
)

func TestMetricsAndStatusNeedNoShard(t *testing.T) {
	r := start(t, Config{}, "")
	r.trade(r.login(alice, pillar.XASE), order(1, pillar.SideBuy, 100, "9.99"), order(1, pillar.SideSell, 40, "9.99"), order(1, pillar.SideSell, 1, "9.995"))
	defer r.hold(0)()
	defer r.hold(1)()
	_, text, _ := r.request("GET", "/metrics", "")
	timed := r.venue.Recorders()[0].Cumulative().Stages[perf.ReadToWrite].TotalCount()
	if timed < 3 {
		t.Errorf("%d requests were timed", timed)
	}
	wantIn(t, text,
		"curb_scrape_complete 1\n", "curb_accepting 1\n", "curb_connections 1\n", "curb_symbols 4\n",
		`curb_requests_total{loop="0"} 3`, `curb_fills_total{loop="0"} 2`, `curb_open_orders{shard="0"} 1`,
		fmt.Sprintf(`curb_rejects_total{code="%d",reason="%v"} 1`, pillar.ReasonInvalidPrice, pillar.ReasonInvalidPrice),
		`curb_latency_seconds_count{cpu="any",loop="",shard="0",stage="match"} `,
		fmt.Sprintln(`curb_latency_seconds_count{cpu="any",loop="0",shard="",stage="read_to_write"}`, timed),
		`curb_ring_depth_bytes{loop="0",ring="commands",shard="1"} 0`, `curb_ring_stalls_total{loop="0",ring="replies",shard="1"} 0`,
		`curb_stalls_total{cause="full_ring"} 0`, `curb_stalls_total{cause="slow_reader"} 0`, `curb_stalls_total{cause="cold_read"} 0`,
		`curb_stalls_total{cause="cold_write"} `, `curb_stalls_total{cause="no_room"} `, `curb_stalls_total{cause="lost_cpu"} `,
		`curb_system_calls_total{call="write",loop="0"} `,
		"curb_journal_lag_bytes ", "curb_gc_cycles_total ", "go_goroutines ")

	s := must(Get[Status](t.Context(), r.ctl, "status", nil))
	if s.Requests != 3 || s.OpenOrders != 1 || len(s.Rejects) != 1 || s.Durability != "none" {
		t.Errorf("status %+v", s)
	}
	sessions := must(Get[Sessions](t.Context(), r.ctl, "sessions", map[string][]string{"limit": {"2"}}))
	if all := sessions.Sessions; sessions.Total != 3 || len(all) != 2 || all[0].User != alice || all[0].State != "trading" || all[0].Received != 3 || all[1].State != "offline" {
		t.Errorf("sessions %+v", sessions)
	}
}

func TestFeedMetrics(t *testing.T) {
	line := must(net.ListenPacket("udp4", "127.0.0.1:0"))
	defer line.Close()
	r := start(t, Config{}, fmt.Sprintf("[feed]\nrequests = \"127.0.0.1:0\"\nxase.lines = [%q]\n", line.LocalAddr()))
	_, text, _ := r.request("GET", "/metrics", "")
	wantIn(t, text, "curb_feed_messages_total ", "curb_feed_send_errors_total 0", `curb_feed_ring_stalls_total{shard="1"} 0`)
}

func TestBucketsAreCumulative(t *testing.T) {
	h := perf.NewHistogram()
	for _, nanos := range []int64{100, 101, 9_000, 2e9} {
		perf.RecordClamped(h, nanos, 1)
	}
	b := buckets(h)
	if got := fmt.Sprint(b[100e-9], b[200e-9], b[7e-6], b[10e-6], b[1]); got != "1 2 2 3 3" {
		t.Errorf("got %s", got)
	}
}

func TestHistoryKeepsTheLatestIntervals(t *testing.T) {
	recorder := perf.NewRecorder("shard-0", 3)
	h := newHistory([]*perf.Recorder{recorder})
	for i := range int64(maxSamples + 5) {
		recorder.Begin()
		recorder.Record(perf.Match, i, 2)
		recorder.End()
		h.sample(i)
	}
	s := h.series[perf.Match]
	if first := s.Samples[0]; s.CPU != 3 || len(s.Samples) != maxSamples || first.UnixMillis != 5 || first.P50Nanos != 5 || first.Count != 2 {
		t.Errorf("%d samples on CPU %d from %+v", len(s.Samples), s.CPU, first)
	}
}
