// Package gateway passes messages between clients' connections and the shards, for any
// protocol. It keeps the sessions, applies the throttle, puts commands in the rings and
// inboxes, stores the replies in their streams, and writes those out. What the bytes mean
// is up to each connection's Protocol.
//
// It does no I/O and starts no goroutine, so the fault simulator runs it just as a real
// venue does.
package gateway

import (
	"math"
	"sync/atomic"
	"time"

	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/stream"
	"github.com/curb/curb/internal/thread"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/perf"
	"github.com/curb/curb/ring"
)

const (
	// signOfLifeNanos is how often a client hears from a gateway with nothing to say.
	signOfLifeNanos = int64(time.Second)
	// sweepNanos is how often connections are checked for those and for silence.
	sweepNanos = int64(100 * time.Millisecond)
	// retryNanos is how soon a loop looks again at something that was full.
	retryNanos = int64(time.Millisecond)
)

// Link is a loop's end of the two rings that it shares with one shard.
type Link struct {
	Commands *ring.Producer
	Replies  *ring.Consumer
	Bell     *ring.Bell // the shard's

	awaited bool // it has been sent commands since the last Step
}

// Shared is what all loops have in common. Any thread may use it.
type Shared struct {
	// Directory is replaced when a symbol is listed.
	Directory atomic.Pointer[command.Directory]
	// Closed stops all intake, as when the disk is full.
	Closed atomic.Bool
	Turns  command.Turns
	Door   *Door
	Clock  *thread.Clock
	// Stored, if set, is called after replies are stored that must wait for the
	// disk.
	Stored func()
	// Swamped, if set, is called for as long as a connection's input keeps coming faster than it is read.
	Swamped func()
}

// Loop serves a share of the sessions, with all of their connections, so that only
// one thread ever appends to a session's streams. That thread calls it; any may use
// Mailbox and Poke.
type Loop struct {
	Mailbox  thread.Mailbox
	Recorder *perf.Recorder

	shared   *Shared
	links    []Link
	sessions []*Session // by id; nil for another loop's
	conns    []*Conn

	// Work lists. A flag keeps each item from being listed twice.
	unsealed []*stream.Stream // with replies that cursors cannot read yet
	inboxes  []*Session       // with an open inbox record
	touched  []*Session       // with messages that their readers may lack
	owing    []*Session       // with a Disconnect still to submit
	busy     []*Conn          // with output to write or input to resume

	nowNanos    int64
	retryAt     int64
	unsent      int  // commands since the last Send
	sent        int  // commands since the last Step
	again       bool // the last Step left work that can go on at once
	storageFull bool // a stream had no room for a reply
	stopped     bool // between StopIntake and ResumeIntake
	poked       atomic.Bool
	waits       waits
	counts      Counts
	sweeper
}

// NewLoop returns a loop for the sessions that are not nil.
func NewLoop(shared *Shared, links []Link, sessions []*Session, recorder *perf.Recorder) *Loop {
	v := shared.Directory.Load().Venue
	return &Loop{
		Recorder: recorder, shared: shared, links: links, sessions: sessions,
		conns: make([]*Conn, 0, v.Limits.Connections), busy: make([]*Conn, 0, v.Limits.Connections),
		unsealed: make([]*stream.Stream, 0, 2*len(sessions)), inboxes: make([]*Session, 0, len(sessions)),
		touched: make([]*Session, 0, len(sessions)), owing: make([]*Session, 0, len(sessions)),
		nowNanos: shared.Clock.Now(),
	}
}

// Step delivers what the shards have said, resumes what was held up, and writes
// once to each connection that has output.
func (l *Loop) Step() { l.StepAt(l.shared.Clock.Now()) }

// StepAt is Step for a caller that has just read the clock.
func (l *Loop) StepAt(nowNanos int64) {
	l.nowNanos, l.again, l.retryAt, l.sent = nowNanos, false, math.MaxInt64, 0
	if l.poked.Load() {
		l.poked.Store(false)
	}
	l.Mailbox.Run()
	l.Drain()
	l.notifyReaders()
	if l.unswept > 0 || l.nowNanos-l.sweptNanos >= sweepNanos {
		l.sweep()
	}
	l.serveBusy()
	l.settleDisconnects()
	l.Send()
	l.recordWaits()
}

// Poke makes the loop Ready, for something that its next Step will find. Follow
// it with a wake-up.
func (l *Loop) Poke() { l.poked.Store(true) }

// Ready reports whether Step has something to do now.
func (l *Loop) Ready() bool {
	if l.again || l.poked.Load() || l.Mailbox.Pending() {
		return true
	}
	for i := range l.links {
		if !l.storageFull && l.links[i].Replies.Ready() {
			return true
		}
	}
	return false
}

// Deadline returns when Step is next due, on the monotonic clock.
func (l *Loop) Deadline() int64 {
	if len(l.conns) == 0 {
		return l.retryAt
	}
	return min(l.retryAt, l.sweptNanos+sweepNanos)
}

// Sent returns how many commands have gone to shards since the last Step.
func (l *Loop) Sent() int { return l.sent }

// Answered reports whether each shard that was sent commands has replied, or
// has finished without a reply.
func (l *Loop) Answered() bool {
	for i := range l.links {
		if link := &l.links[i]; link.awaited && !link.Replies.Ready() && link.Commands.Released() != link.Commands.Published() {
			return false
		}
	}
	return true
}

// Settled reports whether every command has been answered and every answer
// stored.
func (l *Loop) Settled() bool {
	for i := range l.links {
		if link := &l.links[i]; link.Commands.Released() != link.Commands.Published() || link.Replies.Ready() {
			return false
		}
	}
	return len(l.owing) == 0 && l.unsent == 0
}

func (l *Loop) retryIn(nanos int64) { l.retryAt = min(l.retryAt, l.nowNanos+nanos) }

// StopIntake begins a shutdown or the end of a day. No more requests are read, and
// cancel-on-disconnect runs for every session.
func (l *Loop) StopIntake() {
	l.stopped = true
	for _, c := range l.conns {
		c.StopWriting()
	}
}

// Flushed reports whether every connection has been written all there is.
func (l *Loop) Flushed() bool {
	for _, c := range l.conns {
		if len(c.out) > 0 || c.cursors[command.GT].Backlog() > 0 || c.cursors[command.REF].Backlog() > 0 {
			return false
		}
	}
	return true
}

func (l *Loop) settings() *venue.Gateway { return &l.shared.Directory.Load().Venue.Gateway }
