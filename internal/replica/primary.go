// Package replica keeps standbys' copies of a venue up to date, through a replicated log.
//
// The Primary sends the new records of its logs, one consistent cut after another. Within a cut each
// log's records go after those that they depend on. So a cut that is broken off leaves only what a
// power loss could have left, and a standby need not hold one in memory. A Follower writes the records
// to its own data directory, and runs the journals through its own shards, so that it can take over at
// once. Package cluster supplies the log itself, and decides who leads.
package replica

import (
	"context"
	"crypto/sha256"
	"errors"
	"io"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/curb/curb/internal/journal"
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/internal/store"
	"github.com/curb/curb/internal/venue"
)

// Log is the replicated log, as a primary sees it. Any goroutine may call it.
type Log interface {
	// Handover returns, once, where this process's time as a standby ended. If it returns nil, the
	// standbys must start again from a base.
	Handover() *Handover
	// ChunkBytes is the most that Append takes, and at least MinChunkBytes.
	ChunkBytes() int
	// Append returns once a quorum has the chunk. An error is final.
	Append(chunk []byte) error
	// Err is not nil once nothing more can be appended, as when another process has taken over.
	Err() error
	// Sequence returns the place of the latest Append.
	Sequence() uint64
	// WantsBase reports whether the log has grown enough to be trimmed.
	WantsBase() bool
	// PublishBase stores what write produces as the venue at a place in the log. With reload, running
	// standbys start again from it too.
	PublishBase(ctx context.Context, sequence uint64, reload bool, write func(io.Writer) error) error
}

// Membership is what a Log on a network also knows: whether the rest of the cluster is within reach. Append
// and PublishBase wait out an outage of any length, so whoever must not wait asks this first. Any goroutine
// may call it.
type Membership interface {
	// HasQuorum reports whether writes are getting through.
	HasQuorum() bool
	// CutOff reports whether this process has been out of touch for so long that another may be the primary.
	CutOff() bool
	// ReachLog returns nil once it has found that Append can work, and ReachBases the same for PublishBase.
	// They give up when ctx ends.
	ReachLog(ctx context.Context) error
	ReachBases(ctx context.Context) error
	// Leave says that the venue is stopping. Writes that still lack a quorum some seconds later fail.
	Leave()
}

// Handover is what the replicated log holds of the directory of a standby that is taking over.
type Handover struct {
	ends  map[store.LogID]journal.Position
	venue *venue.Venue
	day   uint32
	rules int // the version
}

// Primary sends a store's records to the replicated log. Any goroutine may call it.
type Primary struct {
	log     Log
	store   *store.Store
	workers []*shard.Worker
	// sentBytes is the sum of sent, for Lag to read without the lock.
	sentBytes atomic.Uint64

	mu   sync.Mutex
	out  chunker
	logs []store.NamedLog
	// sent is how much of each of logs a quorum has, and cut how much it is being sent.
	sent, cut []journal.Position
	shards    []settling
}

// checkpoint is a place in a shard's journal, and the checksum of its replies so far.
type checkpoint struct {
	at  journal.Position
	sum uint32
}

// settling follows how far a shard has settled: the place in its journal up to which all of its replies
// are in their streams. A standby runs no further than that, because after a takeover the commands
// beyond it must be replayed to make the replies that the streams lack.
type settling struct {
	// sent is the last place that the standbys were told of.
	sent, settled checkpoint
	// next becomes settled once each reply ring has been read up to its entry in published.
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

// Lead makes a recovered store the primary. Call it before the workers run any command.
func Lead(log Log, s *store.Store, workers []*shard.Worker) (*Primary, error) {
	if !s.Durable() {
		return nil, store.ErrVolatile
	}
	p := &Primary{log: log, store: s, workers: workers, out: chunker{chunk: make([]byte, 0, log.ChunkBytes()), send: log.Append}}
	for _, w := range workers {
		w.SumReplies()
		start := checkpoint{at: w.Finished()}
		p.shards = append(p.shards, settling{sent: start, settled: start, next: start, published: make([]uint64, len(w.Links))})
	}
	p.takeLogs()
	// The other standbys can carry on only if they would run the next commands just as this process
	// will. If its start changed the settings, the rules or the day, they need a new base.
	from, state := log.Handover(), workers[0].State
	if from == nil || from.day != s.Day() || from.rules != state.Rules().Version || !store.SameVenue(from.venue, state.Venue()) {
		return p, p.PublishBase(context.Background(), true)
	}
	for i, l := range p.logs {
		if p.sent[i] < from.ends[l.ID] {
			return nil, errors.New("recovery has cut records that were replicated")
		}
		p.sent[i] = from.ends[l.ID]
	}
	p.noteSent()
	// Recovery has marked its own records durable, so no commit would send them.
	return p, p.Replicate()
}

// takeLogs starts from the store's logs as they are, as if all that they hold had been sent.
func (p *Primary) takeLogs() {
	p.logs = p.store.NamedLogs()
	p.sent, p.cut = make([]journal.Position, len(p.logs)), make([]journal.Position, len(p.logs))
	for i, l := range p.logs {
		p.sent[i] = l.End()
	}
	p.noteSent()
}

func (p *Primary) noteSent() {
	var bytes uint64
	for _, end := range p.sent {
		bytes += uint64(end)
	}
	p.sentBytes.Store(bytes)
}

// Replicate returns once a quorum has everything written so far. After an error the venue must stop.
func (p *Primary) Replicate() error {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.sendCut()
}

// sendCut needs p.mu.
func (p *Primary) sendCut() error {
	if err := p.log.Err(); err != nil {
		return err
	}
	for i, w := range p.workers {
		p.shards[i].advance(w)
	}
	// A record is written after all that it depends on, so the ends are read dependents first.
	for i, l := range slices.Backward(p.logs) {
		p.cut[i] = l.End()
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

// Lag returns how many bytes are written and not yet with a quorum.
func (p *Primary) Lag() uint64 {
	sent := p.sentBytes.Load()
	// While a new day replaces the streams, less is written than was sent.
	return max(p.store.Written(), sent) - sent
}

// AnnounceSnapshot has the standbys save their shards, and moves ends on to the positions at which they
// will. So whatever the primary's own snapshot then deletes has been replicated first. It returns false,
// and must be tried again, if the shards have not yet settled as far as ends.
func (p *Primary) AnnounceSnapshot(ends []journal.Position) (done bool, err error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if err := p.sendCut(); err != nil {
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

// AnnounceHash lets the standbys compare their snapshot of a shard with the primary's. It goes out with
// the next cut.
func (p *Primary) AnnounceHash(state *shard.State, at journal.Position) {
	hash := hashOf(state)
	p.mu.Lock()
	defer p.mu.Unlock()
	p.out.add(hashEntry, hash[:], uint64(state.Index()), uint64(at))
}

// SendRest sends all that is left, when no loop or shard is running. If they came to rest, with every
// reply in its stream, it has the standbys save their shards and compare them with the live ones.
func (p *Primary) SendRest(atRest bool) error {
	if atRest {
		var ends []journal.Position
		for _, sh := range p.store.Shards {
			ends = append(ends, sh.Journal.End())
		}
		announced, err := p.AnnounceSnapshot(ends)
		if err != nil {
			return err
		}
		for i := 0; announced && i < len(ends); i++ {
			p.AnnounceHash(p.store.Shards[i].State, ends[i])
		}
	}
	return p.Replicate()
}
