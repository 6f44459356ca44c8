// Package daemon runs a venue as a live process. It gives the loops and shards their threads and
// CPUs, listens for clients, does the disk's work in the background, keeps the schedule, and takes
// the operator's commands.
package daemon

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/curb/curb/internal/assembly"
	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/feed"
	"github.com/curb/curb/internal/journal"
	"github.com/curb/curb/internal/orders"
	"github.com/curb/curb/internal/replica"
	"github.com/curb/curb/internal/thread"
	"github.com/curb/curb/internal/transport"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/perf"
	"github.com/curb/curb/pin"
	"github.com/curb/curb/ring"
)

// Durability says what a reply waits for.
type Durability string

// The modes.
const (
	// Journal replies once a command would survive the process being killed.
	Journal Durability = "journal"
	// Sync replies once it would survive a power loss.
	Sync Durability = "sync"
)

// Config describes a server. Only Venue is needed.
type Config struct {
	Venue *venue.Venue
	// Listen overrides the venue's address.
	Listen string
	// Shm is the path of a Unix socket at which clients ask for shared memory.
	Shm string
	// BusyPoll is how long the kernel polls the network card before a loop sleeps.
	BusyPoll time.Duration
	// DataDir is empty for a venue that keeps nothing.
	DataDir    string
	Durability Durability
	// Replica, if set, makes the server a cluster's primary.
	Replica replica.Log
	// Reserved is what this process has kept while it was a standby. The server closes it when it stops.
	Reserved *Reservation
	// FeedAddr overrides line A of the equities feed.
	FeedAddr string
	// FeedXDP names an interface to send the feeds from through AF_XDP.
	FeedXDP string

	Loops, Shards int // 1 by default
	Idle          ring.Policy
	// Inline runs the shards on the thread of the one loop. Given one CPU, the server does that anyway.
	Inline bool
	// NoPreempt keeps Go's runtime from preempting the pinned loops and shards.
	NoPreempt bool
	// Pin gives the loops and shards their own CPUs, and confines the rest of the
	// process to the others. Slabs are then pre-faulted too.
	Pin bool
	// LoopsShareCPUs keeps loops from spinning, for a client on their CPUs.
	LoopsShareCPUs bool
	// LockMemory keeps the slabs out of swap.
	LockMemory bool

	Log *slog.Logger
	// Now is the time that the venue's schedule goes by; time.Now by default.
	Now func() time.Time
	// StopTime makes the time that commands carry move only by Step.
	StopTime bool
	// Watch, if set, is shown each shard's steps, on its thread.
	Watch func(index int) orders.Watcher
	Sizes assembly.Sizes
}

// Server is a running venue. Any goroutine may call it.
type Server struct {
	config    Config
	engine    *assembly.Engine
	clock     *thread.Clock
	placement pin.Placement
	listeners []net.Listener // TCP first
	loops     []*transport.Thread
	lobby     transport.Lobby

	// stops are run last to first.
	stops    []func() error
	stopping atomic.Bool // shards stop waiting for room
	stopOnce sync.Once
	stopErr  error
	warned   sync.Map

	failed  context.Context
	fail    context.CancelCauseFunc
	started time.Time

	// saving is held for a snapshot, a base or a new day, and operating for the operator's commands. Whoever
	// needs both takes saving first, so that no command waits for a snapshot.
	saving, operating turns
	// visiting is by shard, and held by whoever uses its mailbox, which has no deadline for its own queue.
	visiting []turns
	// ended is done once no more work may start under those.
	ended context.Context
	end   context.CancelFunc

	membership      replica.Membership
	admission       admission
	stopCutOffWatch func()

	// turning is held while a new day starts.
	turning      sync.Mutex
	closing      bool        // under turning
	dayEnding    atomic.Bool // intake is stopped for it
	scheduled    time.Time   // the schedule's last step, for its goroutine
	stopSchedule func()

	feed         *feed.Publisher // nil if the feeds are off
	rider        *feed.Rider     // set if they run on the first loop's thread
	feedRequests string
}

// Check fills in the defaults, and refuses settings that cannot work.
func (c *Config) Check() error {
	c.Listen, c.Durability = cmp.Or(c.Listen, c.Venue.Gateway.Listen), cmp.Or(c.Durability, Journal)
	c.Loops, c.Shards = cmp.Or(c.Loops, 1), cmp.Or(c.Shards, 1)
	if c.Now == nil {
		c.Now = time.Now
	}
	c.Log = cmp.Or(c.Log, slog.New(slog.DiscardHandler))
	switch {
	case c.Loops < 1 || c.Loops > assembly.MaxLoops || c.Shards < 1 || c.Shards > command.MaxShards:
		return fmt.Errorf("--loops must be from 1 to %d, and --shards from 1 to %d", assembly.MaxLoops, command.MaxShards)
	case c.Inline && c.Loops > 1:
		return errors.New("--inline needs --loops 1")
	case c.NoPreempt && !c.Pin:
		return errors.New("--no-preempt is for pinned threads, so it cannot go with --no-pin")
	case c.Durability != Journal && c.DataDir == "":
		return fmt.Errorf("--durability %s needs --data", c.Durability)
	}
	return c.Venue.CheckListen(c.Listen)
}

// Start recovers the data directory, if there is one, and begins to serve.
func Start(c Config) (*Server, error) {
	if c.Durability == Replicated && c.Replica == nil {
		return nil, errors.New("--durability replicated needs --cluster")
	}
	if err := c.Check(); err != nil {
		return nil, err
	}
	s := &Server{
		config: c, clock: thread.NewClock(), started: time.Now(), membership: membershipOf(c.Replica),
		saving: newTurns("a snapshot or a new day"), operating: newTurns("an earlier command"),
	}
	if c.StopTime {
		s.clock = thread.NewStoppedClock()
	}
	s.failed, s.fail = context.WithCancelCause(context.Background())
	for range c.Shards {
		s.visiting = append(s.visiting, newTurns("a visit to the shard"))
	}
	s.ended, s.end = context.WithCancel(context.Background())
	steps := []func() error{s.listen, s.place, s.open, s.startFeed, s.startThreads, s.startReplication, s.startCutOffWatch, s.startSchedule}
	for _, step := range steps {
		if err := step(); err != nil {
			return nil, errors.Join(err, s.unwind())
		}
	}
	s.openLobby()
	return s, nil
}

func (s *Server) onStop(stop func() error) { s.stops = append(s.stops, stop) }

func (s *Server) unwind() (err error) {
	s.membership.Leave()
	s.endTurns()
	for _, stop := range slices.Backward(s.stops) {
		err = errors.Join(err, stop())
	}
	return err
}

// open locks and recovers the data directory, and assembles the venue on it.
func (s *Server) open() error {
	c := &s.config
	for range c.Loops {
		s.loops = append(s.loops, transport.NewThread())
	}
	config := assembly.Config{
		Venue: c.Venue, Loops: c.Loops, Shards: c.Shards, Hold: c.Durability != Journal, Clock: s.clock, Log: c.Log,
		WakeLoop: func(i int) { s.loops[i].Wake() }, Inline: c.Inline, Sizes: c.Sizes,
		Replica: c.Replica, Quorum: c.Durability == Replicated,
	}
	if c.Pin {
		config.NewMemory = s.newMemory
	}
	if c.DataDir != "" {
		dir, err := journal.OpenDir(c.DataDir)
		if err != nil {
			return err
		}
		s.onStop(dir.Close)
		config.Disk = dir
	}
	var err error
	if s.engine, err = assembly.Open(config); err != nil {
		if c.DataDir != "" {
			return fmt.Errorf("%s: %w", c.DataDir, err)
		}
		return err
	}
	s.onStop(s.engine.Close)
	for i, w := range s.engine.Workers {
		if c.Watch != nil {
			w.State.SetWatcher(c.Watch(i))
		}
	}
	return nil
}

// startThreads starts the loops first, so that they stop after the shards and chores.
func (s *Server) startThreads() error {
	s.wireShards()
	for i := range s.loops {
		if err := s.startLoop(i); err != nil {
			return err
		}
	}
	s.startChores()
	s.startShards()
	return nil
}

// Addr returns the gateway's address.
func (s *Server) Addr() string { return s.listeners[0].Addr().String() }

// Venue returns the settings in force.
func (s *Server) Venue() *venue.Venue { return s.engine.Venue() }

// Placement returns the CPUs that were planned.
func (s *Server) Placement() pin.Placement { return s.placement }

// Inline reports whether the shards run on the loop's thread.
func (s *Server) Inline() bool { return s.config.Inline }

// Recorders returns the latency histograms of the loops, then of the shards.
func (s *Server) Recorders() []*perf.Recorder {
	var recorders []*perf.Recorder
	for _, loop := range s.engine.Loops {
		recorders = append(recorders, loop.Recorder)
	}
	for _, w := range s.engine.Workers {
		recorders = append(recorders, w.Recorder)
	}
	return recorders
}

// Failed is closed if the venue cannot go on. Stop then returns the cause.
func (s *Server) Failed() <-chan struct{} { return s.failed.Done() }

// until asks a thread, about once a millisecond, until done is true there.
func until(ctx context.Context, m *thread.Mailbox, done func() bool) error {
	for {
		var ok bool
		if err := m.Do(ctx, func() { ok = done() }); err != nil || ok {
			return err
		}
		if err := pause(ctx); err != nil {
			return err
		}
	}
}

func pause(ctx context.Context) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(time.Millisecond):
		return nil
	}
}

// warnOnce logs one line for a kind of trouble, however many threads meet it.
func (s *Server) warnOnce(message string, cause error) {
	if _, seen := s.warned.LoadOrStore(message, true); !seen {
		s.config.Log.Warn(message, "cause", cause)
	}
}
