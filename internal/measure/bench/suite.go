// Package bench measures the whole path of an order, from a client through a venue
// and back, over TCP ([Wire]) and over shared memory ([Shm]). Each benchmark gives
// three results:
//
//   - floor is the round trip of the transport alone, with no venue behind it. No
//     venue could be faster, so the distance from it is what curb costs.
//   - round-trip is the time from an order to its acknowledgement, with one request
//     in flight.
//   - pipelined is the throughput with many requests in flight.
//
// The client waits for replies, so these figures show the path at its best.
// [Latency] measures it under a given rate of requests, and package perf benchmarks
// the matcher alone.
package bench

import (
	"errors"
	"fmt"
	"net"
	"os"
	"path/filepath"
	"strconv"

	"github.com/curb/curb/core"
	"github.com/curb/curb/hw"
	"github.com/curb/curb/internal/daemon"
	"github.com/curb/curb/internal/market"
	"github.com/curb/curb/internal/memory"
	"github.com/curb/curb/perf"
)

// These are the names of the three results in a report.
const (
	floor     = "floor"
	roundTrip = "round-trip"
	pipelined = "pipelined"
)

// Venue says how a benchmark runs its venue.
type Venue struct {
	// Server sets the venue's threads and durability. The benchmark supplies the
	// venue's definition, addresses and data directory.
	Server daemon.Config
	// Journal makes the venue keep a journal, which is removed afterwards. It goes
	// under Dir, or under the system's temporary directory if Dir is empty.
	Journal bool
	Dir     string
	// Feed makes the venue publish market data, to a socket that nobody reads, so
	// that the cost of publishing is in the figures.
	Feed bool
}

// Options configures Wire or Shm, each of which works on its own copy.
type Options struct {
	Venue
	// Runs is how many times each of the three results is measured.
	Runs int
	// RoundTrips is the number of requests in a run of floor or round-trip, and
	// Pipelined the number in a run of pipelined.
	RoundTrips, Pipelined int
}

// prepareOneBook checks the options, and prepares a venue with one symbol.
func (o *Options) prepareOneBook() (dir string, cleanUp func() error, err error) {
	if o.Runs < 1 || o.RoundTrips < 1 || o.Pipelined < 1 {
		return "", nil, errors.New("the runs and their messages must be at least 1")
	}
	if o.Server.Venue, err = market.DefineLocalVenue([]string{"ABC"}, core.TickCent, ""); err != nil {
		return "", nil, err
	}
	return o.prepare()
}

// prepare completes v.Server. It returns a scratch directory, and a function that
// removes it and closes the feed's socket.
func (v *Venue) prepare() (dir string, cleanUp func() error, err error) {
	sink, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		return "", nil, err
	}
	if dir, err = os.MkdirTemp(v.Dir, "curb-bench-"); err != nil {
		return "", nil, errors.Join(err, sink.Close())
	}
	if v.Journal {
		v.Server.DataDir = filepath.Join(dir, "data")
	}
	if v.Feed {
		v.Server.FeedAddr = sink.LocalAddr().String()
	}
	return dir, func() error { return errors.Join(sink.Close(), os.RemoveAll(dir)) }, nil
}

// alternate calls run for each of the three results in turn, o.Runs times over, and
// reports the medians. Taking turns spreads a noisy spell on the machine over all
// three, so that they stay comparable.
func (o *Options) alternate(s *daemon.Server, clientCPU int, run func(name string, messages int) (*sample, error)) (*perf.Report, error) {
	names, results := []string{floor, roundTrip, pipelined}, map[string][]perf.Result{}
	// Each run's histograms are kept for the report, and those of the threads are read through a copy.
	runBytes := len(names) * (1 + 2*int(perf.StageCount)*len(s.Recorders())) * perf.NewHistogram().ByteSize()
	for range o.Runs {
		if err := memory.Take(runBytes); err != nil {
			return nil, fmt.Errorf("another run %w: lower --runs", err)
		}
		for _, name := range names {
			messages := o.RoundTrips
			if name == pipelined {
				messages = o.Pipelined
			}
			var stages []*perf.IntervalReader
			for _, recorder := range s.Recorders() {
				stages = append(stages, recorder.NewIntervalReader())
			}
			measured, err := run(name, messages)
			if err != nil {
				return nil, fmt.Errorf("%s: %w", name, err)
			}
			result := measured.result(name)
			for i := 0; i < len(stages) && name != floor; i++ {
				result.Histograms.Threads = append(result.Histograms.Threads, stages[i].Next())
			}
			results[name] = append(results[name], result)
		}
	}
	report := &perf.Report{Machine: hw.Describe(), Settings: o.pathSettings(s, clientCPU)}
	for _, name := range names {
		report.Add(results[name][0], results[name][1:]...)
	}
	return report, nil
}

// settings lists what the figures depend on, so that curb compare can warn when two
// reports differ in it.
func (v *Venue) settings() map[string]string {
	c, journal := &v.Server, "off"
	if v.Journal {
		journal = string(c.Durability)
	}
	settings := map[string]string{
		"journal": journal, "feed": strconv.FormatBool(v.Feed), "idle": c.Idle.String(),
		"loops": strconv.Itoa(c.Loops), "shards": strconv.Itoa(c.Shards),
	}
	if c.NoPreempt {
		settings["preempt"] = "false"
	}
	return settings
}

func (o *Options) pathSettings(s *daemon.Server, clientCPU int) map[string]string {
	settings := o.settings()
	settings["inline"], settings["runs"], settings["cpus"] = strconv.FormatBool(s.Inline()), strconv.Itoa(o.Runs), "not pinned"
	if p := s.Placement(); clientCPU >= 0 {
		settings["cpus"] = fmt.Sprintf("client %d, loop %d, shard %d", clientCPU, p.Loops[0].CPU, p.Shards[0].CPU)
	}
	return settings
}
