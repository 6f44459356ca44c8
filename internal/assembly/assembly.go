// Package assembly joins a venue's parts: the gateway's loops, the shards' workers, the rings between
// them, the store under them, and in a cluster the primary's replication. It also orders the few steps
// that involve them all: starting, saving a snapshot, starting a new day, and stopping.
//
// It runs no threads of its own. Package daemon gives each part a thread, and the fault simulator steps
// them in turn.
package assembly

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"sync"

	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/entry/pillar"
	"github.com/curb/curb/internal/gateway"
	"github.com/curb/curb/internal/journal"
	"github.com/curb/curb/internal/replica"
	"github.com/curb/curb/internal/risk"
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/internal/store"
	"github.com/curb/curb/internal/thread"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/perf"
	"github.com/curb/curb/ring"
)

// MaxLoops bounds the rings that a shard polls.
const MaxLoops = 64

// Config describes a venue to open.
type Config struct {
	Venue *venue.Venue
	// Disk is the data directory, or nil to keep nothing.
	Disk          journal.Disk
	Loops, Shards int
	// Hold keeps replies from clients until Commit has made them durable.
	Hold  bool
	Clock *thread.Clock
	Log   *slog.Logger
	// WakeLoop is called by any thread when a loop may have work.
	WakeLoop func(loop int)
	// NewMemory, if set, supplies a shard's slabs and rings, and frees them.
	NewMemory func(shard int) (take func(bytes int) []byte, free func())
	// Inline promises that one thread will run the loop and all the shards.
	Inline bool
	// Serial makes Commit and Open work on the caller's goroutine alone.
	Serial bool
	Sizes  Sizes
	// Replica, if set, makes the venue a cluster's primary. With Quorum, nothing counts as durable until
	// the cluster has it.
	Replica replica.Log
	Quorum  bool
}

// Sizes are in bytes. Tests shrink them; each has a default.
type Sizes struct {
	Ring int // each way between a loop and a shard
	store.Sizes
}

// Engine is an open venue.
type Engine struct {
	Loops   []*gateway.Loop
	Workers []*shard.Worker
	Shared  gateway.Shared
	Store   *store.Store
	// Primary is nil outside a cluster.
	Primary *replica.Primary
	// Bells wake the shards' threads, by shard.
	Bells []*ring.Bell
	// Pager says when the store's upkeep is overdue, and Syncer when replies wait for Commit.
	Pager, Syncer Chore

	config Config
	// awaitQuorum is set if a commit must also wait for the cluster.
	awaitQuorum func() error
	// snapshotting is held by whatever saves snapshots, or reads files that a snapshot would delete.
	snapshotting sync.Mutex
}

// Chore is work for a background goroutine that hot threads can ask for.
//
// It is a channel and not a ring.Bell, because a goroutine that sleeps in a system call makes the
// runtime's monitor thread poll every 20 µs for a while, on the CPUs that we want left alone.
type Chore chan struct{}

// Ask never waits. While a request is pending it takes no lock either.
func (c Chore) Ask() {
	select {
	case c <- struct{}{}:
	default:
	}
}

// Open recovers the data directory, or starts an empty venue. Before it returns, every session has its
// reference data and cancel-on-disconnect has run.
func Open(c Config) (*Engine, error) {
	if c.Loops < 1 || c.Loops > MaxLoops || c.Shards < 1 || c.Shards > command.MaxShards {
		return nil, fmt.Errorf("a venue has 1 to %d loops and 1 to %d shards", MaxLoops, command.MaxShards)
	}
	if c.Hold && c.Disk == nil {
		return nil, errors.New("replies can wait for the disk only with a data directory")
	}
	c.Sizes.Ring = cmp.Or(c.Sizes.Ring, 512<<10)
	e := &Engine{Pager: make(Chore, 1), Syncer: make(Chore, 1), config: c}
	s, v, err := store.Open(c.Venue, store.Config{
		Disk: c.Disk, Shards: c.Shards, Hold: c.Hold, Clock: c.Clock, Log: c.Log, WantsRoom: e.Pager.Ask,
		NewMemory: c.NewMemory, Serial: c.Serial, Sizes: c.Sizes.Sizes,
	})
	if err != nil {
		return nil, err
	}
	e.Store = s
	if err = e.join(v); err == nil && c.Replica != nil {
		if e.Primary, err = replica.Lead(c.Replica, s, e.Workers); c.Quorum {
			e.awaitQuorum = e.Primary.Replicate
		}
	}
	if err == nil {
		err = e.start()
	}
	if err != nil {
		e.Abandon()
		return nil, err
	}
	return e, nil
}

// Venue returns the settings in force, with the symbols listed while running.
func (e *Engine) Venue() *venue.Venue { return e.Shared.Directory.Load().Venue }

// join connects every loop to every shard with a ring each way.
func (e *Engine) join(v *venue.Venue) error {
	c := &e.config
	e.Shared.Directory.Store(command.NewDirectory(v, c.Shards))
	e.Shared.Door, e.Shared.Clock = gateway.NewDoor(v, c.Clock), c.Clock
	e.Shared.Swamped = e.Store.Pacer.Swamped
	if c.Hold {
		e.Shared.Stored = e.Syncer.Ask
	}
	loopLinks := make([][]gateway.Link, c.Loops)
	ledger := risk.NewLedger(len(v.Firms))
	for i, sh := range e.Store.Shards {
		bell, links := new(ring.Bell), make([]shard.Link, c.Loops)
		for j := range links {
			link := gateway.Link{Bell: bell}
			var err1, err2 error
			link.Commands, links[j].Commands, err1 = newRing(c.Sizes.Ring, sh.Take)
			links[j].Replies, link.Replies, err2 = newRing(c.Sizes.Ring, sh.Take)
			if err := errors.Join(err1, err2); err != nil {
				return err
			}
			if c.Inline {
				link.Commands.SkipFences()
				link.Replies.SkipFences()
				links[j].Commands.SkipFences()
				links[j].Replies.SkipFences()
			}
			links[j].Wake = func() { c.WakeLoop(j) }
			loopLinks[j] = append(loopLinks[j], link)
		}
		sh.State.Join(ledger)
		worker := shard.NewWorker(shard.WorkerConfig{
			State: sh.State, Links: links, Journal: sh.Journal, RecordBytes: e.Store.RecordBytes(), Clock: c.Clock,
			Recorder: perf.NewRecorder(fmt.Sprintf("shard-%d", i), -1), Wait: e.Relieve,
		})
		worker.Mailbox.Wake = bell.Ring
		e.Workers, e.Bells = append(e.Workers, worker), append(e.Bells, bell)
	}
	for j, links := range loopLinks {
		loop := gateway.NewLoop(&e.Shared, links, e.sessionsOf(j, v), perf.NewRecorder(fmt.Sprintf("loop-%d", j), -1))
		loop.Mailbox.Wake = func() { c.WakeLoop(j) }
		e.Loops = append(e.Loops, loop)
	}
	return nil
}

// newRing puts a ring in a shard's own memory, if it has any.
func newRing(bytes int, take func(int) []byte) (*ring.Producer, *ring.Consumer, error) {
	if take == nil {
		return ring.NewRecords(bytes)
	}
	memory := take(ring.Size(bytes))
	producer, err := ring.NewProducer(memory)
	if err != nil {
		return nil, nil, err
	}
	consumer, err := ring.NewConsumer(memory)
	return producer, consumer, err
}

// sessionsOf returns one loop's sessions by id, as recovery left them, and nil for the other loops'.
func (e *Engine) sessionsOf(loop int, v *venue.Venue) []*gateway.Session {
	sessions := make([]*gateway.Session, len(e.Store.Sessions))
	for i, stored := range e.Store.Sessions {
		id := venue.SessionID(i)
		if command.LoopOf(id, e.config.Loops) != loop {
			continue
		}
		c := gateway.SessionConfig{
			ID: id, Settings: &venue.Session{}, Streams: stored.Streams, Inbox: stored.Inbox, RecordBytes: e.Store.RecordBytes(),
			Observe: pillar.Observe,
		}
		if id != 0 {
			c.Settings = &v.Sessions[id-1]
		}
		for _, w := range e.Workers {
			p := w.State.Progress(id)
			c.Progress = command.Progress{
				Ordinal: max(c.Progress.Ordinal, p.Ordinal), Seq: max(c.Progress.Seq, p.Seq), TopClOrdID: max(c.Progress.TopClOrdID, p.TopClOrdID),
			}
		}
		sessions[id] = gateway.NewSession(c)
	}
	return sessions
}

func (e *Engine) loopOf(id venue.SessionID) *gateway.Loop {
	return e.Loops[command.LoopOf(id, len(e.Loops))]
}

// start runs the commands that every start, and every new day, brings.
func (e *Engine) start() error {
	if err := e.finishNewDay(); err != nil {
		return err
	}
	for i := 1; i < len(e.Store.Sessions); i++ {
		id := venue.SessionID(i)
		for _, w := range e.Workers {
			if w.State.OpenOrders(id) > 0 {
				e.loopOf(id).OweDisconnect(id)
			}
		}
		for e.Workers[0].State.LacksReference(id) && !e.loopOf(id).Submit(id, command.Announce, 0, nil) {
			if err := e.Settle(); err != nil {
				return err
			}
		}
	}
	if err := e.Settle(); err != nil {
		return err
	}
	return e.Commit()
}

// Settle steps every part on the caller's goroutine until all commands are answered. No other thread
// may be running them.
func (e *Engine) Settle() error {
	for settled := false; !settled; {
		if err := e.Maintain(); err != nil {
			return err
		}
		for _, w := range e.Workers {
			if w.Step(); w.Dropping() {
				return errors.New("there is no room on the disk for the replies")
			}
		}
		settled = true
		for _, loop := range e.Loops {
			loop.Step()
			settled = settled && loop.Settled()
		}
	}
	return nil
}

// Relieve is a shard's Wait where one goroutine runs everything: it makes room in the reply rings.
func (e *Engine) Relieve() bool {
	if e.Maintain() != nil {
		return false
	}
	for _, loop := range e.Loops {
		loop.Drain()
	}
	return true
}
