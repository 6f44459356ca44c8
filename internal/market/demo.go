package market

import (
	"context"
	"fmt"
	"io"
	"text/tabwriter"
	"time"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/perf"
)

// The demo has two phases: single requests, to show latency, and then batches, to
// show throughput. A phase ends after its number of requests, or after maxPhaseTime
// on a slow machine.
const (
	singleRequests = 50_000
	bulkRequests   = 2_000_000
	bulkBatch      = 500
	maxPhaseTime   = 3 * time.Second
	bookLevels     = 5
)

// RunDemo has the crowd trade on v, first one request at a time and then in large
// batches. It prints one symbol's book, the throughput, and the latency as the
// client saw it and inside the venue.
func RunDemo(ctx context.Context, v *LocalVenue, c *Crowd, w io.Writer) error {
	fmt.Fprintf(w, "A venue is listening on %s. Trading %d symbols against it over Pillar...\n", v.Server.Addr(), len(CrowdSymbols))
	var stages []*perf.IntervalReader
	for _, recorder := range v.Server.Recorders() {
		stages = append(stages, recorder.NewIntervalReader())
	}
	if _, err := tradePhase(ctx, c, singleRequests, 1); err != nil {
		return err
	}
	roundTrip := perf.Summarize(c.latency)
	var latencies []perf.Snapshot
	for _, stage := range stages {
		latencies = append(latencies, stage.Next())
	}
	rate, err := tradePhase(ctx, c, bulkRequests, bulkBatch)
	if err != nil {
		return err
	}
	if err := printBook(ctx, v, w); err != nil {
		return err
	}
	fmt.Fprintf(w, "\nThroughput, %d requests at a time: %.0f messages/s (%d requests and %d trades in all)\n", bulkBatch, rate, c.requests, c.trades)
	fmt.Fprintf(w, "\nRound trip over TCP, one request at a time: %v\n", roundTrip)
	fmt.Fprintf(w, "Of that, inside the venue:\n")
	return perf.WriteCPUTable(w, latencies)
}

// tradePhase sends up to the given number of requests, batchSize at a time, and
// returns how many were answered each second.
func tradePhase(ctx context.Context, c *Crowd, requests, batchSize int) (float64, error) {
	started, sent := time.Now(), 0
	for ; sent < requests && time.Since(started) < maxPhaseTime; sent += batchSize {
		if err := ctx.Err(); err != nil {
			return 0, err
		}
		if err := c.Trade(batchSize); err != nil {
			return 0, err
		}
	}
	return float64(sent) / time.Since(started).Seconds(), nil
}

// printBook prints the best price levels of the first symbol. That symbol is always
// on shard 0, and the book is read on that shard's own thread.
func printBook(ctx context.Context, v *LocalVenue, w io.Writer) error {
	bids, offers := make([]core.Level, 0, bookLevels), make([]core.Level, 0, bookLevels)
	err := v.Server.InShard(ctx, 0, func(s *shard.State) {
		symbol, _ := s.Book(0)
		bids, offers = s.Matcher().Depth(bids, symbol, core.Buy), s.Matcher().Depth(offers, symbol, core.Sell)
	})
	if err != nil {
		return err
	}
	fmt.Fprintf(w, "\nThe book of %s\n", CrowdSymbols[0])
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
