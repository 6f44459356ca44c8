package demo

import (
	"context"
	"fmt"
	"io"
	"text/tabwriter"
	"time"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/local"
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/perf"
)

// Each phase ends at its count, or on a slow machine at its time.
const (
	singleRequests = 50_000
	bulkRequests   = 2_000_000
	bulkBatch      = 500
	phaseTime      = 3 * time.Second
	bookLevels     = 5
)

// Run trades one request at a time, then in bulk, and prints what happened.
func Run(ctx context.Context, t *local.Trader, m *Market, w io.Writer) error {
	fmt.Fprintf(w, "A venue is listening on %s. Trading %d symbols against it over Pillar...\n", t.Server.Addr(), len(Symbols))
	var stages []*perf.IntervalReader
	for _, recorder := range t.Server.Recorders() {
		stages = append(stages, recorder.NewIntervalReader())
	}
	if _, err := phase(ctx, m, singleRequests, 1); err != nil {
		return err
	}
	client := perf.Summarize(m.Latency)
	var latencies []perf.Snapshot
	for _, stage := range stages {
		latencies = append(latencies, stage.Next())
	}
	rate, err := phase(ctx, m, bulkRequests, bulkBatch)
	if err != nil {
		return err
	}
	if err := printBook(ctx, t, w); err != nil {
		return err
	}
	fmt.Fprintf(w, "\nThroughput, %d requests at a time: %.0f messages/s (%d requests and %d trades in all)\n", bulkBatch, rate, m.Requests, m.Trades)
	fmt.Fprintf(w, "\nRound trip over TCP, one request at a time: %v\n", client)
	fmt.Fprintf(w, "Of that, inside the venue:\n")
	return perf.WriteCPUTable(w, latencies)
}

// phase returns the requests answered each second.
func phase(ctx context.Context, m *Market, requests, batch int) (float64, error) {
	started, sent := time.Now(), 0
	for ; sent < requests && time.Since(started) < phaseTime; sent += batch {
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		if err := m.Trade(batch); err != nil {
			return 0, err
		}
	}
	return float64(sent) / time.Since(started).Seconds(), nil
}

// printBook prints the first symbol's, which is on the first shard.
func printBook(ctx context.Context, t *local.Trader, w io.Writer) error {
	bids, offers := make([]core.Level, 0, bookLevels), make([]core.Level, 0, bookLevels)
	err := t.Server.InShard(ctx, 0, func(s *shard.State) {
		symbol, _ := s.Book(0)
		bids, offers = s.Matcher().Depth(bids, symbol, core.Buy), s.Matcher().Depth(offers, symbol, core.Sell)
	})
	if err != nil {
		return err
	}
	fmt.Fprintf(w, "\nThe book of %s\n", Symbols[0])
	table := tabwriter.NewWriter(w, 0, 0, 3, ' ', tabwriter.AlignRight)
	fmt.Fprintln(table, "size\tbid\task\tsize\t")
	for i := range max(len(bids), len(offers)) {
		bid, offer := "\t", "\t"
		if i < len(bids) {
			bid = fmt.Sprintf("%d\t%v", bids[i].Size, bids[i].Price)
		}
		if i < len(offers) {
			offer = fmt.Sprintf("%v\t%d", offers[i].Price, offers[i].Size)
		}
		fmt.Fprintf(table, "%s\t%s\t\n", bid, offer)
	}
	return table.Flush()
}
