package market

import (
	"context"
	"errors"
	"fmt"
	"io"
	"strconv"
	"time"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/daemon"
	"github.com/curb/curb/internal/recording"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/perf"
)

// maxReplayInstruments is the most books in one file: all that Nasdaq trades.
const maxReplayInstruments = 16384

// ReplayResult is the outcome of a replay.
type ReplayResult struct {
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

// DefineReplayVenue returns a venue that can hold any recorded book.
func DefineReplayVenue() (*venue.Venue, error) {
	names := make([]string, maxReplayInstruments)
	for i := range names {
		names[i] = "S" + strconv.Itoa(i+1)
	}
	// Recorded prices can be any multiple of $0.0001, so few share a page.
	return DefineLocalVenue(names, core.TickUnit, "[limits]\npages = 262144\n")
}

// Replay starts the venue that c describes, on DefineReplayVenue, and plays a file against it.
func Replay(ctx context.Context, reader *recording.Reader, c daemon.Config) (_ *ReplayResult, err error) {
	local, err := StartLocalVenue(ctx, c)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, local.Stop()) }()
	exchange := newSessionExchange(local.Client, max(c.Shards, 1))
	driver, started := recording.NewDriver(exchange), time.Now()
	for {
		step, err := reader.Next()
		switch {
		case errors.Is(err, io.EOF):
			score, err := driver.Finish()
			return replayResult(reader, score, exchange, local, time.Since(started)), err
		case err != nil:
			return nil, err
		case ctx.Err() != nil:
			return nil, ctx.Err()
		case step.Instrument >= maxReplayInstruments:
			return nil, fmt.Errorf("line %d: a file may have at most %d instruments", step.Line, maxReplayInstruments)
		}
		if err := driver.Apply(step); err != nil {
			return nil, fmt.Errorf("line %d: %w", step.Line, err)
		}
	}
}

func replayResult(reader *recording.Reader, score recording.Score, x *sessionExchange, local *LocalVenue, took time.Duration) *ReplayResult {
	r := &ReplayResult{
		Format: reader.Format(), Counts: reader.Counts(), Score: score, Rejects: x.rejects,
		Seconds: took.Seconds(), MessagesPerSecond: float64(score.Requests) / took.Seconds(), Latency: perf.Summarize(x.latency),
	}
	for _, recorder := range local.Server.Recorders() {
		r.Stages = append(r.Stages, recorder.Cumulative())
	}
	return r
}
