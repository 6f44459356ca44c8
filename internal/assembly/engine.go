// Package assembly assembles a venue from its loops, shards and logs, and keeps
// its data directory: recovery, group commit and snapshots. It runs no threads
// of its own. A server gives each part a thread; the simulator steps them in
// turn.
package assembly

import (
	"cmp"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"sync/atomic"

	"github.com/curb/curb/internal/gateway"
	"github.com/curb/curb/internal/journal"
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/internal/stream"
	"github.com/curb/curb/internal/thread"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/perf"
	"github.com/curb/curb/ring"
	"github.com/curb/curb/wire/pillar"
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
	// Serial makes Commit and Open work on the caller's goroutine alone.
	Serial bool
	Sizes  Sizes
	// Replica, if set, makes the venue a cluster's primary. With Quorum, nothing
	// counts as durable until the cluster has it.
	Replica Replica
	Quorum  bool
}

// Sizes are in bytes. Tests shrink them; each has a default.
type Sizes struct {
	Ring   int // each way between a loop and a shard
	Record int // the largest in any log
	// Segment, if set, is the size of every segment of every log.
	Segment int
	// History is how much journal before the latest snapshot is worth keeping.
	History int
}

const defaultHistoryBytes = 256 << 20

// Engine is an open venue.
type Engine struct {
	Loops   []*gateway.Loop
	Workers []*shard.Worker
	Shared  gateway.Shared
	// Bells wake the shards' threads, by shard.
	Bells []*ring.Bell
	// Keeper says when to call Maintain, and Syncer when replies wait for Commit.
	Keeper, Syncer Chore

	config   Config
	disk     journal.Disk
	manifest manifest
	shards   []*shardData
	sessions []*sessionData // by id
	primary  *primary       // nil outside a cluster

	committing   sync.Mutex
	cut          []cutPoint
	syncers      *crew
	snapshotting sync.Mutex
	// swapping guards the manifest and the lists of logs against a new day.
	swapping sync.RWMutex
}

// Chore is work for a background goroutine that hot threads can ask for.
//
// It is a channel and not a ring.Bell, because a goroutine that sleeps in a
// system call makes the runtime's monitor thread poll every 20 µs for a while,
// on the CPUs that we want left alone.
type Chore chan struct{}

// Ask never waits. While a request is pending it takes no lock either.
func (c Chore) Ask() {
	select {
	case c <- struct{}{}:
	default:
	}
}

type shardData struct {
	state        *shard.State
	take         func(int) []byte
	free         func()
	journal      *journal.Log
	snapshots    []journal.Position // oldest first
	snapshot     atomic.Uint64      // the newest one's position
	rulesVersion int                // the newest one's, at start-up
}

type sessionData struct {
	streams [2]*stream.Stream // by shard.Lane; nil for the operator
	inbox   *journal.Log
	applied journal.Position // inbox records before it are in snapshots
}

// Open recovers the data directory, or starts an empty venue. Before it returns,
// every session has its reference data and cancel-on-disconnect has run.
func Open(c Config) (*Engine, error) {
	if c.Loops < 1 || c.Loops > MaxLoops || c.Shards < 1 || c.Shards > shard.MaxShards {
		return nil, fmt.Errorf("a venue has 1 to %d loops and 1 to %d shards", MaxLoops, shard.MaxShards)
	}
	if c.Hold && c.Disk == nil {
		return nil, errors.New("replies can wait for the disk only with a data directory")
	}
	c.Sizes.Ring = cmp.Or(c.Sizes.Ring, 512<<10)
	c.Sizes.Record = cmp.Or(c.Sizes.Record, stream.MaxRecordBytes)
	c.Sizes.History = cmp.Or(c.Sizes.History, defaultHistoryBytes)
	e := &Engine{Keeper: make(Chore, 1), Syncer: make(Chore, 1), config: c, disk: c.Disk}
	if c.Disk == nil {
		e.disk = journal.NewVolatile()
	}
	v, err := e.load()
	if err == nil {
		err = e.assemble(v)
	}
	if err == nil {
		err = e.lead()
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

// Durable reports whether the venue has a data directory.
func (e *Engine) Durable() bool { return e.config.Disk != nil }

// Venue returns the settings in force, with the symbols listed while running.
func (e *Engine) Venue() *venue.Venue { return e.Shared.Directory.Load().Venue }

// assemble joins every loop to every shard with a ring each way.
func (e *Engine) assemble(v *venue.Venue) error {
	c := &e.config
	e.Shared.Directory.Store(shard.NewDirectory(v, c.Shards))
	e.Shared.Door, e.Shared.Clock = gateway.NewDoor(v, c.Clock), c.Clock
	if c.Hold {
		e.Shared.Stored = e.Syncer.Ask
	}
	loopLinks := make([][]gateway.Link, c.Loops)
	ledger := shard.NewLedger(len(v.Firms))
	for i, data := range e.shards {
		bell, links := new(ring.Bell), make([]shard.Link, c.Loops)
		for j := range links {
			link := gateway.Link{Bell: bell}
			var err1, err2 error
			link.Commands, links[j].Commands, err1 = e.newRing(data)
			links[j].Replies, link.Replies, err2 = e.newRing(data)
			if err := errors.Join(err1, err2); err != nil {
				return err
			}
			links[j].Wake = func() { c.WakeLoop(j) }
			loopLinks[j] = append(loopLinks[j], link)
		}
		data.state.Join(ledger)
		worker := shard.NewWorker(shard.WorkerConfig{
			State: data.state, Links: links, Journal: data.journal, RecordBytes: c.Sizes.Record, Clock: c.Clock,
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

func (e *Engine) newRing(data *shardData) (*ring.Producer, *ring.Consumer, error) {
	if data.take == nil {
		return ring.NewRecords(e.config.Sizes.Ring)
	}
	memory := data.take(ring.Size(e.config.Sizes.Ring))
	producer, err := ring.NewProducer(memory)
	if err != nil {
		return nil, nil, err
	}
	consumer, err := ring.NewConsumer(memory)
	return producer, consumer, err
}

func (e *Engine) sessionsOf(loop int, v *venue.Venue) []*gateway.Session {
	sessions := make([]*gateway.Session, len(e.sessions))
	for i, data := range e.sessions {
		id := venue.SessionID(i)
		if shard.LoopOf(id, e.config.Loops) != loop {
			continue
		}
		c := gateway.SessionConfig{
			ID: id, Settings: &venue.Session{}, TG: e.manifest.streamID(pillar.StreamTG, id), Streams: data.streams,
			Inbox: data.inbox, RecordBytes: e.config.Sizes.Record, PrefersReject: e.shards[0].state.PrefersReject(id),
		}
		if id != 0 {
			c.Settings = &v.Sessions[id-1]
		}
		for _, s := range e.shards {
			p := s.state.Progress(id)
			c.Progress = shard.Progress{
				Ordinal: max(c.Progress.Ordinal, p.Ordinal), Seq: max(c.Progress.Seq, p.Seq),
				TopClOrdID: max(c.Progress.TopClOrdID, p.TopClOrdID),
			}
		}
		sessions[id] = gateway.NewSession(c)
	}
	return sessions
}

// start runs the commands that every start-up, and every new day, brings.
func (e *Engine) start() error {
	if err := e.turnDay(); err != nil {
		return err
	}
	for i := 1; i < len(e.sessions); i++ {
		id := venue.SessionID(i)
		loop := e.Loops[shard.LoopOf(id, len(e.Loops))]
		for _, s := range e.shards {
			if s.state.OpenOrders(id) > 0 {
				loop.OweDisconnect(id)
			}
		}
		for e.shards[0].state.LacksReference(id) && !loop.Submit(id, shard.Announce, 0, nil) {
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

// Settle steps every part on the caller's goroutine until all commands are
// answered. No other thread may be running them.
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

// Relieve is a shard's Wait where one goroutine runs everything: it makes room
// in the reply rings.
func (e *Engine) Relieve() bool {
	if e.Maintain() != nil {
		return false
	}
	for _, loop := range e.Loops {
		loop.Drain()
	}
	return true
}

// Close saves a snapshot, so that the next start replays nothing, and closes the
// logs. Every thread must have stopped.
func (e *Engine) Close() error {
	err := e.Commit()
	if err == nil {
		err = e.stepDown()
	}
	if err == nil && e.Durable() && e.atRest() {
		err = e.saveAtRest()
	}
	if err != nil {
		e.Abandon()
		return err
	}
	logs := e.logs()
	err = e.each(len(logs), func(i int) error { return logs[i].Close() })
	e.release()
	return err
}

func (e *Engine) atRest() bool {
	for _, w := range e.Workers {
		for _, link := range w.Links {
			if w.Dropping() || link.Replies.Released() != link.Replies.Published() {
				return false
			}
		}
	}
	return true
}

// Abandon leaves the data directory as a killed process would.
func (e *Engine) Abandon() {
	for _, log := range e.logs() {
		_ = log.Abandon()
	}
	e.release()
}

func (e *Engine) release() {
	for _, s := range e.shards {
		if s.free != nil {
			s.free()
		}
	}
	if !e.Durable() {
		_ = e.disk.Close()
	}
}
