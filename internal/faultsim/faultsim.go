// Package faultsim runs the real gateway, shards and data directory on one goroutine,
// over a simulated clock, network and disk, and audits what the clients saw. A
// seed decides the configuration, the workload and every fault.
package faultsim

import (
	"bytes"
	_ "embed"
	"errors"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"runtime/debug"
	"syscall"
	"time"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/assembly"
	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/journal"
	"github.com/curb/curb/internal/journal/fakedisk"
	"github.com/curb/curb/internal/store"
	"github.com/curb/curb/internal/thread"
	"github.com/curb/curb/internal/venue"
)

// VenueText is the simulated venue's file.
//
//go:embed venue.toml
var VenueText string

const (
	// runSteps is the length of a run, before it is left to settle.
	runSteps = 2500
	// maxThreads is the most loops, and the most shards, in a run.
	maxThreads = 3
)

// Report says what a run met, so that a test can tell that faults did occur.
type Report struct {
	Requests, Replies, Fills int
	// Crashes counts, by phase, those that came at a disk write.
	Crashes                                                         map[string]int
	PowerLosses, FullDisks, FailedSyncs, Waits, HangUps, HalfCloses int
	DroppedSegments, Listings, Days                                 int
	// RecoveredCubes counts the starts that found a shard in mid-auction.
	RecoveredCubes int
	// Events counts the matchers' events by kind.
	Events map[core.Kind]int
	// Streams holds each session's GT frames, and Books the final books as text.
	Streams [][]byte
	Books   string
}

// failure is the panic with which a check ends a run.
type failure string

func fail(format string, args ...any) { panic(failure(fmt.Sprintf(format, args...))) }

// syncFailure is the panic with which a failed sync ends the venue's process.
type syncFailure struct{}

func check(err error) {
	if errors.Is(err, syscall.EIO) {
		panic(syncFailure{})
	} else if err != nil {
		fail("%v", err)
	}
}

// Config returns settings for one goroutine, with rings and segments so small
// that a few messages fill them.
func Config(v *venue.Venue, disk journal.Disk, loops, shards int) assembly.Config {
	return assembly.Config{
		Venue: v, Disk: disk, Loops: loops, Shards: shards, Serial: true, WakeLoop: func(int) {},
		Clock: thread.NewSimulatedClock(time.Date(2027, 1, 4, 15, 0, 0, 0, time.UTC)), Log: slog.New(slog.DiscardHandler),
		Sizes: assembly.Sizes{Ring: 4 << 10, Sizes: store.Sizes{Record: command.MaxBytes, Segment: 8 << 10}},
	}
}

// Run simulates one seed, and returns the first fault that the audit finds.
func Run(seed uint64) (*Report, error) {
	random, disk := rand.New(rand.NewPCG(seed, 1)), fakedisk.New(seed)
	w := newWorld(random, disk, 1+random.IntN(maxThreads), 1+random.IntN(maxThreads))
	w.fake, w.losesPower, w.config.Hold = disk, random.IntN(3) > 0, random.IntN(2) == 0
	w.config.Sizes.KeptDays, w.config.Sizes.Segment = oneOf(random, 1, 1, 2, 0), oneOf(random, 3<<10, 8<<10)
	w.config.Sizes.Recheck = oneOf(random, 1, 16<<10, 0) // with the first two, a start leaves most of the streams unread
	if seed%2 == 0 {
		w.config.Sizes.Missing = 1 // so that a recovery has to replay twice
	}
	return w.audited(func() {
		w.run(runSteps)
		w.settle()
		w.restart()
		w.settle()
		w.auditKeptDays()
	})
}

// Populate trades for some steps on any disk, with no disk faults. Then it closes
// the venue, or else leaves it as a killed process would.
func Populate(disk journal.Disk, seed uint64, shards, steps int, kill bool) (*Report, error) {
	w := newWorld(rand.New(rand.NewPCG(seed, 1)), disk, 2, shards)
	report, err := w.audited(func() {
		// The last snapshot knows of the last day's streams, and has journal after it.
		w.run(steps * 3 / 4)
		w.snapshot()
		w.lastDay = true
		w.run(steps)
		w.settle()
	})
	if err != nil {
		return nil, err
	}
	if kill {
		w.engine.Abandon()
		return report, nil
	}
	return report, w.engine.Close()
}

func newWorld(random *rand.Rand, disk journal.Disk, loops, shards int) *world {
	v, err := venue.Parse("venue.toml", []byte(VenueText))
	if err != nil {
		panic(err)
	}
	w := &world{random: random, report: Report{Crashes: map[string]int{}, Events: map[core.Kind]int{}}}
	w.archive = &archive{Disk: disk, journals: make([][]record, shards)}
	w.config = Config(v, w.archive, loops, shards)
	for i := range v.Sessions {
		id := venue.SessionID(i + 1)
		w.clients = append(w.clients, &client{id: id, random: random, trader: NewTrader(v, id, random)})
	}
	return w
}

// audited plays a run and then audits it. It turns any failed check or panic into an error that says
// how the run was set up.
func (w *world) audited(play func()) (_ *Report, err error) {
	defer func() {
		if r := recover(); r != nil {
			if _, checked := r.(failure); !checked {
				r = fmt.Sprintf("panic: %v\n%s", r, debug.Stack())
			}
			c := &w.config
			err = fmt.Errorf("%d loops, %d shards, sync %t, step %d: %v", c.Loops, c.Shards, c.Hold, w.steps, r)
		}
	}()
	play()
	w.audit()
	for _, c := range w.clients {
		w.report.Streams = append(w.report.Streams, bytes.Join(c.frames[command.GT], nil))
	}
	w.report.Books, w.report.DroppedSegments = Books(w.engine), w.archive.removed
	return &w.report, nil
}
