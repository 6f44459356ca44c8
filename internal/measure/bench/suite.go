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
	"github.com/curb/curb/perf"
)

// The results of each suite.
const (
	floor     = "floor"
	roundTrip = "round-trip"
	pipelined = "pipelined"
)

// Options set a run of Wire or Shm.
type Options struct {
	// Server has the threads and the durability. The rest is filled in here.
	Server daemon.Config
	// Journal keeps one, under Dir or the system's temporary directory.
	Journal bool
	Dir     string
	// Feed publishes market data to a socket that nobody reads.
	Feed bool
	Runs int
	// RoundTrips and Pipelined are the requests in each run.
	RoundTrips, Pipelined int
}

// prepare completes o.Server, and returns its scratch directory.
func (o *Options) prepare() (dir string, cleanUp func() error, err error) {
	if o.Runs < 1 || o.RoundTrips < 1 || o.Pipelined < 1 {
		return "", nil, errors.New("the runs and their messages must be at least 1")
	}
	if o.Server.Venue, err = market.DefineLocalVenue([]string{"ABC"}, core.TickCent, ""); err != nil {
		return "", nil, err
	}
	sink, err := net.ListenPacket("udp", "127.0.0.1:0")
	if err != nil {
		return "", nil, err
	}
	if dir, err = os.MkdirTemp(o.Dir, "curb-bench-"); err != nil {
		return "", nil, errors.Join(err, sink.Close())
	}
	if o.Journal {
		o.Server.DataDir = filepath.Join(dir, "data")
	}
	if o.Feed {
		o.Server.FeedAddr = sink.LocalAddr().String()
	}
	return dir, func() error { return errors.Join(sink.Close(), os.RemoveAll(dir)) }, nil
}

// alternate runs the three results in turn, so that a noisy moment falls on all
// of them, and reports each one's median run.
func (o *Options) alternate(s *daemon.Server, clientCPU int, run func(name string, messages int) (*sample, error)) (*perf.Report, error) {
	names, results := []string{floor, roundTrip, pipelined}, map[string][]perf.Result{}
	for range o.Runs {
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
	report := &perf.Report{Machine: hw.Describe(), Settings: o.settings(s, clientCPU)}
	for _, name := range names {
		report.Add(results[name][0], results[name][1:]...)
	}
	return report, nil
}

func (o *Options) settings(s *daemon.Server, clientCPU int) map[string]string {
	c, journal := &o.Server, "off"
	if o.Journal {
		journal = string(c.Durability)
	}
	settings := map[string]string{
		"journal": journal, "feed": strconv.FormatBool(o.Feed), "idle": c.Idle.String(), "inline": strconv.FormatBool(c.Inline),
		"loops": strconv.Itoa(c.Loops), "shards": strconv.Itoa(c.Shards), "runs": strconv.Itoa(o.Runs), "cpus": "not pinned",
	}
	if p := s.Placement(); clientCPU >= 0 {
		settings["cpus"] = fmt.Sprintf("client %d, loop %d, shard %d", clientCPU, p.Loops[0].CPU, p.Shards[0].CPU)
	}
	return settings
}
