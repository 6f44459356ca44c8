// Package replay sends recorded order flow through a venue's TCP gateway.
package replay

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"
	"time"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/daemon"
	"github.com/curb/curb/internal/local"
	"github.com/curb/curb/internal/recording"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/perf"
)

// MaxInstruments is the most books in one file: all that Nasdaq trades.
const MaxInstruments = 16384

// Result is the outcome of a replay.
type Result struct {
	Format recording.Format `json:"format"`
	recording.Counts
	recording.Score
	// Rejects counts refused requests by reason. A few follow each execution that
	// went to another maker.
	Rejects           map[string]int `json:"rejects"`
	Seconds           float64        `json:"seconds"`
	MessagesPerSecond float64        `json:"messages_per_second"`
	// Latency is from sending a batch to each of its answers.
	Latency perf.Summary `json:"latency"`

	Stages []perf.Snapshot `json:"-"`
}

// Venue returns a venue that can hold any recorded book.
func Venue() (*venue.Venue, error) {
	names := make([]string, MaxInstruments)
	for i := range names {
		names[i] = "S" + strconv.Itoa(i+1)
	}
	// Recorded prices can be any multiple of $0.0001, so few share a page.
	return local.Venue(names, core.TickUnit, "[limits]\npages = 262144\n")
}

// Run starts the venue that c describes, on Venue, and plays a file against it.
func Run(ctx context.Context, reader *recording.Reader, c daemon.Config) (_ *Result, err error) {
	trader, err := local.Start(ctx, c)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, trader.Stop()) }()
	gateway := newGateway(trader.Client, max(c.Shards, 1))
	driver, started := recording.NewDriver(gateway), time.Now()
	for {
		step, err := reader.Next()
		switch {
		case errors.Is(err, io.EOF):
			score, err := driver.Finish()
			return result(reader, score, gateway, trader, time.Since(started)), err
		case err != nil:
			return nil, err
		case ctx.Err() != nil:
			return nil, ctx.Err()
		case step.Instrument >= MaxInstruments:
			return nil, fmt.Errorf("line %d: a file may have at most %d instruments", step.Line, MaxInstruments)
		}
		if err := driver.Apply(step); err != nil {
			return nil, fmt.Errorf("line %d: %w", step.Line, err)
		}
	}
}

func result(reader *recording.Reader, score recording.Score, g *gateway, t *local.Trader, took time.Duration) *Result {
	r := &Result{
		Format: reader.Format(), Counts: reader.Counts(), Score: score, Rejects: g.rejects,
		Seconds: took.Seconds(), MessagesPerSecond: float64(score.Requests) / took.Seconds(), Latency: perf.Summarize(g.Latency),
	}
	for _, recorder := range t.Server.Recorders() {
		r.Stages = append(r.Stages, recorder.Cumulative())
	}
	return r
}
