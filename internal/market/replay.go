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

// maxReplayInstruments is the most instruments in a replayed file. It is enough for
// everything that Nasdaq trades.
const maxReplayInstruments = 16384

// ReplayResult is the outcome of Replay, and the document that curb replay --json
// prints. It is plain data, which any goroutine may read.
type ReplayResult struct {
	Format recording.Format `json:"format"`
	recording.Counts
	recording.Score
	// Rejects counts the requests that the venue refused, by reason. A few can
	// follow an execution that the venue gave to a different resting order than the
	// file did.
	Rejects           map[string]int `json:"rejects"`
	Seconds           float64        `json:"seconds"`
	MessagesPerSecond float64        `json:"messages_per_second"`
	// Latency is the time from sending a batch of requests to reading each answer.
	Latency perf.Summary `json:"latency"`

	// Stages holds the latencies that each of the venue's threads recorded.
	Stages []perf.Snapshot `json:"-"`
}

// DefineReplayVenue returns the definition of a local venue that can hold the books
// of any file that Replay accepts. A file's instruments are known only as it is
// read, so the venue lists the maximum number of symbols under made-up names.
func DefineReplayVenue() (*venue.Venue, error) {
	names := make([]string, maxReplayInstruments)
	for i := range names {
		names[i] = "S" + strconv.Itoa(i+1)
	}
	// The matcher keeps price levels in pages of 64 adjacent ticks. With a tick of
	// $0.0001 few recorded prices share a page, so the default number is too small.
	return DefineLocalVenue(names, core.TickUnit, "[limits]\npages = 262144\n")
}

// Replay starts the venue that c describes, plays a recorded file through its TCP
// gateway as fast as the venue answers, and stops it. c.Venue must come from
// DefineReplayVenue.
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
