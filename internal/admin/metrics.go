package admin

import (
	"context"
	"net/http"
	runtimemetrics "runtime/metrics"
	"strconv"
	"strings"
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"
	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/collectors"
	"github.com/prometheus/client_golang/prometheus/promhttp"

	"github.com/curb/curb/internal/daemon"
	"github.com/curb/curb/internal/feed"
	"github.com/curb/curb/perf"
)

const (
	maxScrapes = 8 // at once
	newDayWait = 500 * time.Millisecond
)

// bucketNanos are the latency histogram's upper bounds.
var bucketNanos = []int64{
	100, 200, 500, 1e3, 2e3, 3e3, 5e3, 7e3, 10e3, 15e3, 20e3, 30e3, 50e3, 70e3, 100e3, 200e3, 500e3,
	1e6, 2e6, 5e6, 10e6, 50e6, 100e6, 1e9,
}

func (a *api) metrics() http.Handler {
	latencies := newPaced(func(context.Context) (snapshots []perf.Snapshot, _ error) {
		for _, recorder := range a.venue.Recorders() {
			snapshots = append(snapshots, recorder.Cumulative())
		}
		return snapshots, nil
	})
	registry := prometheus.NewRegistry()
	registry.MustRegister(collector{a, latencies}, collectors.NewGoCollector(), collectors.NewProcessCollector(collectors.ProcessCollectorOpts{}))
	// A compressor is a megabyte of garbage, for an answer of a few kilobytes.
	return promhttp.HandlerFor(registry, promhttp.HandlerOpts{MaxRequestsInFlight: maxScrapes, DisableCompression: true})
}

// collector runs nothing on a shard's thread. Any goroutine may call it.
type collector struct {
	*api
	latencies *paced[[]perf.Snapshot]
}

// Describe names nothing: which metrics exist depends on the venue.
func (collector) Describe(chan<- *prometheus.Desc) {}

// Collect leaves out what a stalled thread withholds, and says so.
func (c collector) Collect(metrics chan<- prometheus.Metric) {
	out := scrape(metrics)
	ctx, cancel := context.WithTimeout(context.Background(), lookTimeout)
	defer cancel()
	status, statusErr := c.statusUnlessHeld(ctx)
	if statusErr == nil {
		out.loops(&status)
		out.shards(&status)
		out.stalls(&status)
	}
	snapshots, latencyErr := c.latencies.get(ctx)
	for i := range snapshots {
		out.latency(&snapshots[i])
	}
	if counts, on := c.venue.FeedCounts(); on {
		out.feed(&counts)
	}
	out.flag("scrape_complete", "0 if a stalled thread kept some metrics out of this scrape.", statusErr == nil && latencyErr == nil)
	c.cluster(out)
	out.flag("accepting", "1 while the venue takes requests.", c.venue.Accepting())
	out.gauge("symbols", "Listed symbols and series.", uint64(len(c.venue.Venue().Symbols)))
	cycles := []runtimemetrics.Sample{{Name: "/gc/cycles/total:gc-cycles"}}
	runtimemetrics.Read(cycles)
	out.counter("gc_cycles_total", "Garbage collections.", cycles[0].Value.Uint64())
}

// statusUnlessHeld does not wait long for a new day, which holds the loops for as long as it lacks a quorum.
func (c collector) statusUnlessHeld(ctx context.Context) (daemon.Status, error) {
	if c.venue.StartingDay() {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, newDayWait)
		defer cancel()
	}
	return c.status.get(ctx)
}

// scrape takes metrics. Labels are names and values in turn.
type scrape chan<- prometheus.Metric

func describe(name, help string, labels []string) *prometheus.Desc {
	fixed := prometheus.Labels{}
	for i := 0; i < len(labels); i += 2 {
		fixed[labels[i]] = labels[i+1]
	}
	return prometheus.NewDesc("curb_"+name, help, nil, fixed)
}

func (s scrape) counter(name, help string, value uint64, labels ...string) {
	s <- prometheus.MustNewConstMetric(describe(name, help, labels), prometheus.CounterValue, float64(value))
}

func (s scrape) gauge(name, help string, value uint64, labels ...string) {
	s <- prometheus.MustNewConstMetric(describe(name, help, labels), prometheus.GaugeValue, float64(value))
}

func (s scrape) flag(name, help string, set bool) {
	var value uint64
	if set {
		value = 1
	}
	s.gauge(name, help, value)
}

func (s scrape) loops(status *daemon.Status) {
	s.gauge("connections", "Open gateway connections.", uint64(status.Connections))
	for i := range status.Loops {
		counts, loop := &status.Loops[i], strconv.Itoa(i)
		s.counter("requests_total", "Application messages read.", counts.Requests, "loop", loop)
		s.counter("replies_total", "Application messages stored for clients.", counts.Replies, "loop", loop)
		s.counter("fills_total", "Execution reports; a trade on the venue makes two.", counts.Fills, "loop", loop)
		s.counter("session_rejects_total", "Messages refused by the session layer.", counts.SessionRejects, "loop", loop)
		calls := &status.Threads[i].Calls
		for call, count := range map[string]uint64{"read": calls.Reads, "write": calls.Writes, "wait": calls.Waits, "empty_poll": calls.EmptyPolls} {
			s.counter("system_calls_total", "System calls by an event loop.", count, "loop", loop, "call", call)
		}
	}
	for _, r := range rejects(status) {
		s.counter("rejects_total", "Refused requests and quotes, by Pillar's reason.", r.Count, "code", strconv.Itoa(r.Code), "reason", r.Reason)
	}
}

func (s scrape) shards(status *daemon.Status) {
	s.gauge("journal_lag_bytes", "Bytes written and not yet durable.", status.JournalLag)
	for i, one := range status.Shards {
		shard := strconv.Itoa(i)
		s.counter("commands_total", "Commands run, those of earlier runs included.", one.Commands, "shard", shard)
		s.gauge("open_orders", "Resting orders and quote sides.", uint64(one.OpenOrders), "shard", shard)
		for loop, r := range one.Rings {
			s.ring(r.CommandBytes, r.CommandStalls, "ring", "commands", "shard", shard, "loop", strconv.Itoa(loop))
			s.ring(r.ReplyBytes, r.ReplyStalls, "ring", "replies", "shard", shard, "loop", strconv.Itoa(loop))
		}
	}
}

func (s scrape) stalls(status *daemon.Status) {
	storage := &status.Storage
	byCause := map[string]uint64{"no_room": storage.NoRoom, "cold_write": storage.ColdWrites, "cold_read": storage.ColdReads}
	for i := range status.Loops {
		byCause["slow_reader"] += status.Loops[i].ShortWrites
		byCause["lost_cpu"] += status.Threads[i].Interruptions
	}
	for _, one := range status.Shards {
		for _, r := range one.Rings {
			byCause["full_ring"] += r.CommandStalls + r.ReplyStalls
		}
	}
	for cause, count := range byCause {
		s.counter("stalls_total", "Times that a loop or a shard was held up.", count, "cause", cause)
	}
}

func (s scrape) ring(depthBytes, stalls uint64, labels ...string) {
	s.gauge("ring_depth_bytes", "Bytes waiting in a ring.", depthBytes, labels...)
	s.counter("ring_stalls_total", "Times that a ring was found full.", stalls, labels...)
}

func (s scrape) feed(c *feed.Counts) {
	s.counter("feed_messages_total", "Sequenced market data messages, once each.", c.Messages)
	s.counter("feed_packets_total", "Market data packets, once for each line.", c.Packets)
	s.counter("feed_send_errors_total", "Packets that the system refused.", c.SendErrors)
	s.counter("feed_requests_total", "Requests to the feed's request server.", c.Requests)
	s.counter("feed_requests_refused_total", "Those that were not accepted.", c.Refused)
	s.counter("feed_withheld_total", "Orders and trades at a price that the feed cannot carry.", c.Withheld)
	for i, r := range c.Rings {
		s.gauge("feed_ring_depth", "Book changes waiting for the feed.", r.Depth, "shard", strconv.Itoa(i))
		s.counter("feed_ring_stalls_total", "Times that a shard waited for the feed.", r.Stalls, "shard", strconv.Itoa(i))
	}
}

func (s scrape) latency(snapshot *perf.Snapshot) {
	cpu := "any"
	if snapshot.CPU >= 0 {
		cpu = strconv.Itoa(snapshot.CPU)
	}
	kind, index, _ := strings.Cut(snapshot.Thread, "-")
	shard, loop, stages := "", index, []perf.Stage{perf.ReadToWrite}
	if kind == "shard" {
		shard, loop, stages = index, "", []perf.Stage{perf.RingWait, perf.Match}
	}
	for _, stage := range stages {
		h := snapshot.Stages[stage]
		desc := describe("latency_seconds", "Time in one stage of a message's way through the venue.",
			[]string{"stage", stage.String(), "cpu", cpu, "shard", shard, "loop", loop})
		s <- prometheus.MustNewConstHistogram(desc, uint64(h.TotalCount()), h.Mean()*float64(h.TotalCount())/1e9, buckets(h))
	}
}

// buckets returns cumulative counts by upper bound in seconds.
func buckets(h *hdrhistogram.Histogram) map[float64]uint64 {
	counts, bars, sum := make(map[float64]uint64, len(bucketNanos)), h.Distribution(), uint64(0)
	for _, bound := range bucketNanos {
		for ; len(bars) > 0 && bars[0].From <= bound; bars = bars[1:] {
			sum += uint64(bars[0].Count)
		}
		counts[float64(bound)/1e9] = sum
	}
	return counts
}
