// Package cluster runs a venue as a primary and its standbys on NATS JetStream.
// Each partition has a replicated log, a bucket for its lease and an object
// store for its bases. The lease only says who should try to be the primary:
// safety rests on the log, which takes a message only from a writer that knows
// the one before it.
package cluster

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/curb/curb/internal/assembly"
	"github.com/curb/curb/internal/journal"
	"github.com/curb/curb/internal/replica"
	"github.com/curb/curb/internal/venue"
)

const (
	defaultLease     = 1500 * time.Millisecond
	minLease         = 300 * time.Millisecond
	defaultTrimBytes = 256 << 20
	// stopGrace is how long a primary that was told to stop waits for a quorum.
	stopGrace = 10 * time.Second
	// warnInterval spaces the log lines about one outage.
	warnInterval = 5 * time.Second
)

// ErrFenced reports a primary that another process has replaced.
var ErrFenced = errors.New("this process is fenced: another has become the primary")

// Config describes one member of a cluster. URL, Name, DataDir, Venue and Log
// are needed.
type Config struct {
	// URL lists NATS servers, with commas between them.
	URL string
	// Name keeps venues on one NATS account apart, and Partition a venue's parts.
	Name, Partition string
	// The rest of the connection's settings are files.
	Credentials, NKey, CA, Cert, Key string

	DataDir string
	// Venue and Shards are what this process would run as the primary.
	Venue  *venue.Venue
	Shards int
	// Lease is how long a standby waits for a silent primary.
	Lease time.Duration
	// TrimBytes is the least growth of the log that brings a new base.
	TrimBytes int64
	Sizes     assembly.Sizes
	Log       *slog.Logger
}

// Node is one process's membership. It is a standby until Follow returns, and
// then the replica.Log of the primary. One goroutine calls Follow and Close;
// any may call the rest.
type Node struct {
	config Config
	id     writerID
	streams

	servers      serverList
	conns        [connections]atomic.Pointer[connection] // nil until dialed
	preferred    atomic.Int32                            // the one that answered last
	payloadBytes atomic.Int64
	disconnected moment // when either was last lost

	life    context.Context // ends when nothing more may be written
	end     context.CancelCauseFunc
	lease   *lease
	dir     *journal.Dir // locked while a standby
	workers sync.WaitGroup
	// leasing is apart from workers, so that giving up the lease does not wait for a dial.
	leasing sync.WaitGroup
	leave   context.CancelFunc
	// confirmed is when a quorum last took a write that only the primary can make.
	confirmed moment

	appending sync.Mutex
	buffer    []byte
	sequence  atomic.Uint64 // of the last message written or applied
	handover  atomic.Pointer[replica.Handover]

	base         atomic.Pointer[baseRecord]
	sinceBase    atomic.Int64 // bytes
	objectsStuck atomic.Bool  // a write to the object store is being tried again
	dueTrim      atomic.Pointer[trim]
	trimWanted   chan struct{}

	primary, following, connected atomic.Bool
	behind, written               atomic.Uint64
	warnedNanos                   atomic.Int64
}

var validName = regexp.MustCompile(`^[A-Za-z0-9-]{1,32}$`)

func (c *Config) check() error {
	switch {
	case c.DataDir == "":
		return errors.New("--cluster needs --data")
	case strings.Contains(c.Name, "@"):
		return errors.New("--cluster-name takes a name, and --cluster the URLs")
	case !validName.MatchString(c.Name):
		return fmt.Errorf("--cluster-name %.80q must be 1 to 32 letters, digits and hyphens", c.Name)
	case c.Lease < minLease:
		return fmt.Errorf("--lease must be at least %v", minLease)
	case (c.Cert == "") != (c.Key == ""):
		return errors.New("--nats-cert and --nats-key go together")
	}
	return nil
}

// Join locks the data directory, connects, and makes the partition's streams if
// they are missing. Once ctx ends, a primary has stopGrace to finish.
func Join(ctx context.Context, c Config) (_ *Node, err error) {
	c.Lease, c.TrimBytes, c.Shards = cmp.Or(c.Lease, defaultLease), cmp.Or(c.TrimBytes, defaultTrimBytes), cmp.Or(c.Shards, 1)
	if err := c.check(); err != nil {
		return nil, err
	}
	n := &Node{config: c, streams: streamsOf(&c), trimWanted: make(chan struct{}, 1)}
	if n.servers, err = parseServers(c.URL); err != nil {
		return nil, err
	}
	_, _ = rand.Read(n.id[:]) // it never fails
	n.life, n.end = context.WithCancelCause(context.Background())
	defer func() {
		if err != nil {
			n.Close()
		}
	}()
	if n.dir, err = journal.OpenDir(c.DataDir); err != nil {
		return nil, err
	}
	if err := n.connect(); err != nil {
		return nil, fmt.Errorf("connect to NATS: %w", err)
	}
	if err := n.findStreams(ctx); err != nil {
		return nil, err
	}
	n.lease = newLease(n)
	n.workers.Go(n.keepTrimming)
	var leaving context.Context
	leaving, n.leave = context.WithCancel(ctx)
	n.workers.Go(func() { defer n.leave(); n.limitStop(leaving) })
	return n, nil
}

// Close gives up the lease, so that a standby takes over at once. Stop the
// server first. It does nothing to a nil Node.
func (n *Node) Close() {
	if n == nil {
		return
	}
	n.end(errors.New("this process has left the cluster"))
	if n.leasing.Wait(); n.lease != nil {
		n.lease.release()
	}
	n.workers.Wait()
	n.disconnect()
	if n.dir != nil {
		_ = n.dir.Close()
		n.dir = nil
	}
}

// Err implements replica.Log.
func (n *Node) Err() error { return context.Cause(n.life) }

// Handover implements replica.Log.
func (n *Node) Handover() *replica.Handover { return n.handover.Swap(nil) }

// Status is a member's state at one moment.
type Status struct {
	Primary bool
	// Following is set for a standby that has loaded a base and caught up.
	Following bool
	// Connected is false while a primary has no quorum, or a standby's latest read has failed.
	Connected bool
	// Sequence is the last message written or applied, and Behind how many more a
	// standby knows of.
	Sequence, Behind uint64
	WrittenBytes     uint64
}

// Status returns the member's state.
func (n *Node) Status() Status {
	primary, connected := n.primary.Load(), n.connected.Load()
	if primary {
		connected = n.HasQuorum()
	}
	return Status{
		Primary: primary, Following: n.following.Load(), Connected: connected,
		Sequence: n.sequence.Load(), Behind: n.behind.Load(), WrittenBytes: n.written.Load(),
	}
}

// warn logs trouble that will be tried again, at most once in warnInterval.
func (n *Node) warn(message string, cause error) {
	now, last := time.Now().UnixNano(), n.warnedNanos.Load()
	if now-last >= int64(warnInterval) && n.warnedNanos.CompareAndSwap(last, now) {
		n.config.Log.Warn(message, "cause", cause)
	}
}
