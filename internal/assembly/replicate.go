package assembly

import (
	"bytes"
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"io"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/curb/curb/internal/journal"
	"github.com/curb/curb/internal/shard"
)

// A primary sends the new records of one consistent cut after another. Each
// log's go after those that they depend on, so a cut that is broken off leaves
// only what a power loss could, and a standby need not hold one in memory.

// Replica is the replicated log, as a primary sees it. Any goroutine may call it.
type Replica interface {
	// Handover returns, once, where this process's time as a standby ended. If it
	// returns nil, the standbys must start again from a base.
	Handover() *Handover
	// ChunkBytes is the most that Append takes, and at least MinChunkBytes.
	ChunkBytes() int
	// Append returns once a quorum has the chunk. An error is final.
	Append(chunk []byte) error
	// Err is not nil once nothing more can be appended, as when fenced.
	Err() error
	// Sequence returns the place of the latest Append.
	Sequence() uint64
	// WantsBase reports whether the log has grown enough to be trimmed.
	WantsBase() bool
	// PublishBase stores what write produces as the venue at a place in the log.
	// With reload, running standbys start again from it too.
	PublishBase(ctx context.Context, sequence uint64, reload bool, write func(io.Writer) error) error
}

// Handover is how much of a data directory the replicated log holds.
type Handover struct {
	ends  map[logID]journal.Position
	venue []byte // as stored
	day   uint32
}

// primary is an Engine's side of replication.
type primary struct {
	logs     []namedLog
	sentSize atomic.Uint64 // the sum of sent

	mu        sync.Mutex
	out       chunker
	sent, cut []journal.Position // by index in logs
	shards    []settling
}

// checkpoint is a place in a shard's journal, and the sum of its replies so far.
type checkpoint struct {
	at  journal.Position
	sum uint32
}

// settling follows the place up to which a shard's replies are in their streams.
// A standby runs no further, because a takeover must make the rest again.
type settling struct {
	sent, settled checkpoint
	// next is settled once each reply ring has been read up to its entry in published.
	next      checkpoint
	published []uint64
}

func (s *settling) advance(w *shard.Worker) {
	if !s.confirm(w) {
		return
	}
	s.next.at, s.next.sum = w.Checkpoint()
	for i, link := range w.Links {
		s.published[i] = link.Replies.Published()
	}
	s.confirm(w)
}

func (s *settling) confirm(w *shard.Worker) bool {
	for i, link := range w.Links {
		if link.Replies.Released() < s.published[i] {
			return false
		}
	}
	s.settled = s.next
	return true
}

// lead makes a recovered engine the primary, before it runs any new command.
func (e *Engine) lead() error {
	replica := e.config.Replica
	if replica == nil {
		return nil
	}
	if !e.Durable() {
		return ErrVolatile
	}
	p := &primary{logs: e.namedLogs(), out: chunker{chunk: make([]byte, 0, replica.ChunkBytes()), send: replica.Append}}
	p.sent, p.cut = make([]journal.Position, len(p.logs)), make([]journal.Position, len(p.logs))
	for _, w := range e.Workers {
		w.SumReplies()
		start := checkpoint{at: w.Finished()}
		p.shards = append(p.shards, settling{sent: start, settled: start, next: start, published: make([]uint64, len(w.Links))})
	}
	e.primary = p
	settings, err := json.Marshal(e.Venue())
	if err != nil {
		return err
	}
	from := replica.Handover()
	carryOn := from != nil && from.day == e.manifest.Day && bytes.Equal(from.venue, settings)
	for i, l := range p.logs {
		if p.sent[i] = l.log.End(); !carryOn {
			continue
		}
		if p.sent[i] < from.ends[l.id] {
			return errors.New("recovery has cut records that were replicated")
		}
		p.sent[i] = from.ends[l.id]
	}
	if p.noteSent(); carryOn {
		// Recovery has marked its own records durable, so no Commit would wait for them.
		return e.Replicate()
	}
	return e.PublishBase(context.Background(), true)
}

func (p *primary) noteSent() {
	var size uint64
	for _, end := range p.sent {
		size += uint64(end)
	}
	p.sentSize.Store(size)
}

// Replicate returns once a quorum has everything written so far. Any goroutine
// may call it. After an error the venue must stop.
func (e *Engine) Replicate() error {
	e.primary.mu.Lock()
	defer e.primary.mu.Unlock()
	return e.sendCut()
}

// sendCut needs primary.mu.
func (e *Engine) sendCut() error {
	p := e.primary
	if err := e.config.Replica.Err(); err != nil {
		return err
	}
	for i, w := range e.Workers {
		p.shards[i].advance(w)
	}
	// The order is Commit's, for its reason.
	for i, l := range slices.Backward(p.logs) {
		p.cut[i] = l.log.End()
	}
	for i, l := range p.logs {
		if p.cut[i] > p.sent[i] {
			p.out.addRecords(l, p.sent[i], p.cut[i])
		}
	}
	for i := range p.shards {
		if s := &p.shards[i]; s.settled != s.sent {
			p.out.add(settleEntry, nil, uint64(i), uint64(s.sent.at), uint64(s.settled.at), uint64(s.settled.sum-s.sent.sum))
			s.sent = s.settled
		}
	}
	if err := p.out.flush(); err != nil {
		return err
	}
	copy(p.sent, p.cut)
	p.noteSent()
	return nil
}

// ReplicationLag returns how many bytes are written and not yet with a quorum.
func (e *Engine) ReplicationLag() (bytes uint64) {
	if e.primary == nil {
		return 0
	}
	e.swapping.RLock()
	defer e.swapping.RUnlock()
	sent := e.primary.sentSize.Load()
	for _, l := range e.primary.logs {
		bytes += uint64(l.log.End())
	}
	return bytes - sent
}

// syncCutWithQuorum syncs Commit's cut. Where replies wait for a quorum, it sends
// a cut meanwhile, which is later than Commit's and so includes it.
func (e *Engine) syncCutWithQuorum() error {
	if e.primary == nil || !e.config.Quorum {
		return e.syncCut()
	}
	synced := make(chan error, 1)
	go func() { synced <- e.syncCut() }()
	return errors.Join(e.Replicate(), <-synced)
}

// announceSnapshot moves ends on to where the standbys will save their shards.
// What a snapshot lets go of is therefore always replicated first.
func (e *Engine) announceSnapshot(ends []journal.Position, wait func() error) error {
	for e.primary != nil {
		if done, err := e.tryAnnounceSnapshot(ends); done || err != nil {
			return err
		}
		if err := wait(); err != nil {
			return err
		}
	}
	return nil
}

func (e *Engine) tryAnnounceSnapshot(ends []journal.Position) (done bool, err error) {
	p := e.primary
	p.mu.Lock()
	defer p.mu.Unlock()
	if err := e.sendCut(); err != nil {
		return false, err
	}
	for i := range ends {
		if p.shards[i].sent.at < ends[i] {
			return false, nil
		}
	}
	for i := range ends {
		ends[i] = p.shards[i].sent.at
	}
	p.out.add(snapshotEntry, nil)
	return true, p.out.flush()
}

func hashOf(state *shard.State) [sha256.Size]byte { return sha256.Sum256(state.Append(nil)) }

// announceHash goes out with the next cut.
func (e *Engine) announceHash(index int, state *shard.State, at journal.Position) {
	if p := e.primary; p != nil {
		hash := hashOf(state)
		p.mu.Lock()
		defer p.mu.Unlock()
		p.out.add(hashEntry, hash[:], uint64(index), uint64(at))
	}
}

// stepDown sends the rest, with the hashes of the live shards. Every thread
// must have stopped.
func (e *Engine) stepDown() error {
	if e.primary == nil {
		return nil
	}
	if e.atRest() {
		ends := make([]journal.Position, len(e.shards))
		for i, s := range e.shards {
			ends[i] = s.journal.End()
		}
		announced, err := e.tryAnnounceSnapshot(ends)
		if err != nil {
			return err
		}
		for i := 0; announced && i < len(ends); i++ {
			e.announceHash(i, e.shards[i].state, ends[i])
		}
	}
	return e.Replicate()
}
