package cluster

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/curb/curb/internal/thread"
)

// The lease is a key that the primary keeps rewriting. A standby times the
// silence on its own clock, so no two clocks need agree. It counts only time in
// which its own writes succeed: an outage of NATS is not the primary's fault.
const (
	leaseKey = "primary"
	probeKey = "standby"

	renewalsPerLease = 6
	watchInterval    = 50 * time.Millisecond
)

// leaseValue is empty once the lease has been given up.
type leaseValue struct {
	Holder string        `json:"holder,omitempty"`
	Lease  time.Duration `json:"lease_ns,omitempty"`
}

// lease is used by one goroutine at a time, except for held.
type lease struct {
	node     *Node
	own      leaseValue
	revision uint64        // the latest seen or written
	held     chan struct{} // closed once it is won
}

func newLease(n *Node) *lease {
	host, _ := os.Hostname()
	return &lease{node: n, held: make(chan struct{}), own: leaseValue{fmt.Sprintf("%s/%d/%x", host, os.Getpid(), n.id), n.config.Lease}}
}

func (l *lease) isHeld() bool {
	select {
	case <-l.held:
		return true
	default:
		return false
	}
}

// try bounds one request, so that several fit in a lease.
func (l *lease) try(ctx context.Context) (context.Context, context.CancelFunc) {
	return context.WithTimeout(ctx, min(l.own.Lease/3, requestTimeout))
}

func (l *lease) get(ctx context.Context) (value leaseValue, revision uint64, err error) {
	ctx, cancel := l.try(ctx)
	defer cancel()
	entry, err := l.node.leases.Get(ctx, leaseKey)
	if errors.Is(err, jetstream.ErrKeyNotFound) {
		return value, 0, nil
	} else if err != nil {
		return value, 0, err
	}
	return value, entry.Revision(), json.Unmarshal(entry.Value(), &value)
}

// put succeeds only if the key is still at l.revision.
func (l *lease) put(ctx context.Context, value leaseValue) error {
	ctx, cancel := l.try(ctx)
	defer cancel()
	data, err := json.Marshal(value)
	if err != nil {
		return err
	}
	var revision uint64
	if l.revision == 0 {
		revision, err = l.node.leases.Create(ctx, leaseKey, data)
	} else {
		revision, err = l.node.leases.Update(ctx, leaseKey, data, l.revision)
	}
	if err == nil {
		l.revision = revision
	}
	return err
}

func (l *lease) probe(ctx context.Context) error {
	ctx, cancel := l.try(ctx)
	defer cancel()
	_, err := l.node.leases.Put(ctx, probeKey, nil)
	return err
}

// run wins the lease and keeps it, until ctx ends or it is lost.
func (l *lease) run(ctx context.Context) {
	if l.win(ctx) {
		close(l.held)
		l.keep(ctx)
	}
}

func (l *lease) win(ctx context.Context) bool {
	for silentSince := time.Now(); ; {
		value, revision, err := l.get(ctx)
		if err == nil && revision != l.revision {
			l.revision, silentSince = revision, time.Now()
		}
		switch {
		case err != nil:
		// It can be ours already, if the answer to the last try was lost.
		case value.Holder == "" || value == l.own || time.Since(silentSince) >= value.Lease:
			if err = l.put(ctx, l.own); err == nil {
				return true
			}
		default:
			err = l.probe(ctx)
		}
		if err != nil {
			silentSince = time.Now()
		}
		if !thread.Sleep(ctx, watchInterval) {
			return false
		}
	}
}

func (l *lease) keep(ctx context.Context) {
	for pause := l.own.Lease / renewalsPerLease; thread.Sleep(ctx, pause); {
		if pause = l.own.Lease / renewalsPerLease; l.put(ctx, l.own) == nil {
			continue
		}
		if pause = retryPause; !l.stillOurs(ctx) {
			l.node.end(fmt.Errorf("%w (it has taken the lease)", ErrFenced))
		}
	}
}

// stillOurs follows a write whose outcome is unknown. It is false only if the
// key is known to have passed to another.
func (l *lease) stillOurs(ctx context.Context) bool {
	value, revision, err := l.get(ctx)
	if err != nil || revision <= l.revision { // a replica may be behind
		return true
	}
	if value == l.own {
		l.revision = revision
	}
	return value == l.own
}

// release follows run. If it fails, the standbys wait the lease out.
func (l *lease) release() {
	if ctx := context.Background(); l.isHeld() && l.put(ctx, leaseValue{}) != nil && l.stillOurs(ctx) {
		_ = l.put(ctx, leaseValue{})
	}
}
