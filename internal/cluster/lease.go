package cluster

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/curb/curb/internal/thread"
)

// The lease is a key that the primary keeps rewriting. A standby times the
// silence on its own clock, so no two clocks need agree. It keeps writing another
// key meanwhile, to learn of an outage of NATS, which is not the primary's fault.
const (
	leaseKey = "primary"
	probeKey = "standby"

	renewalsPerLease   = 6
	maxRenewalInterval = 250 * time.Millisecond
	releaseTimeout     = 4 * time.Second
	watchInterval      = 50 * time.Millisecond
)

// leaseValue is empty once the lease has been given up.
type leaseValue struct {
	Holder string        `json:"holder,omitempty"`
	Lease  time.Duration `json:"lease_ns,omitempty"`
	// Grace is how long the holder needs to renew the lease once an outage is over. The first release
	// does not give it, and needs a whole lease.
	Grace time.Duration `json:"grace_ns,omitempty"`
}

// lease is used by one goroutine at a time, except for held.
type lease struct {
	node     *Node
	own      leaseValue
	pacing   pacing        // several requests, each with its repeats, fit in a lease
	revision uint64        // the latest seen or written
	held     chan struct{} // closed once it is won
}

func newLease(n *Node) *lease {
	length := n.config.Lease
	return &lease{
		node: n, held: make(chan struct{}),
		own:    leaseValue{Holder: fmt.Sprintf("%s%d/%x", hostPrefix(), os.Getpid(), n.id), Lease: length, Grace: length / 2},
		pacing: pacing{repeatAfter: min(length/12, brisk.repeatAfter), timeout: min(length/3, brisk.timeout)},
	}
}

// hostPrefix starts the name of every holder on this host.
func hostPrefix() string {
	host, _ := os.Hostname()
	return host + "/"
}

func (l *lease) isHeld() bool {
	select {
	case <-l.held:
		return true
	default:
		return false
	}
}

func (n *Node) readLease(ctx context.Context, p pacing) (value leaseValue, revision uint64, err error) {
	m, err := n.readLast(ctx, p, n.leaseStream, n.leaseSubjects+leaseKey)
	if err != nil || len(m.data) == 0 { // a deleted key has a revision and no value
		return value, m.sequence, err
	}
	err = json.Unmarshal(m.data, &value)
	return value, m.sequence, err
}

// MayFollowFirstRelease reports whether the primary is, or for want of an answer may be, a process of
// the first release on this host. Such a process leaves no sign of which addresses are its own.
func (n *Node) MayFollowFirstRelease() bool {
	value, _, err := n.readLease(n.life, brisk)
	return err != nil || value.Grace == 0 && strings.HasPrefix(value.Holder, hostPrefix())
}

// put succeeds only if the key is still at l.revision.
func (l *lease) put(ctx context.Context, value leaseValue) error {
	data, err := json.Marshal(value)
	if err != nil {
		return err
	}
	n := l.node
	revision, err := n.write(ctx, l.pacing, expecting(jetstream.ExpectedLastSubjSeqHeader, l.revision, n.leaseSubjects+leaseKey, data))
	if err == nil {
		l.revision = revision
		n.confirmed.note()
	}
	return err
}

// probe succeeds if the lease's bucket has a quorum.
func (n *Node) probe(ctx context.Context, p pacing) error {
	_, err := n.write(ctx, p, &nats.Msg{Subject: n.leaseSubjects + probeKey})
	return err
}

// run wins the lease and keeps it, until ctx ends or it is lost.
func (l *lease) run(ctx context.Context) {
	if l.win(ctx) {
		close(l.held)
		l.keep(ctx)
	}
}

// vigil is what a standby has seen of the holder's silence.
type vigil struct {
	holder    leaseValue
	renewedAt time.Time
	// Probes have succeeded without a break from quorumSince to probedAt.
	quorumSince, probedAt time.Time
}

// noteProbe takes a long gap for an outage too, as when the whole machine was paused.
func (v *vigil) noteProbe(now time.Time, succeeded bool) {
	if !succeeded {
		v.probedAt = time.Time{}
		return
	}
	if now.Sub(v.probedAt) > v.holder.Lease/2 {
		v.quorumSince = now
	}
	v.probedAt = now
}

// expired reports whether the holder has been silent for its lease, and has had its chance since any outage.
func (v *vigil) expired() bool {
	return v.probedAt.Sub(v.renewedAt) >= v.holder.Lease && v.probedAt.Sub(v.quorumSince) >= cmp.Or(v.holder.Grace, v.holder.Lease)
}

// win lets no failed or stale read put the clock back. If it has missed a renewal, its write is refused.
func (l *lease) win(ctx context.Context) bool {
	var v vigil
	for known := false; ; {
		value, revision, err := l.node.readLease(ctx, l.pacing)
		if err == nil && (!known || revision > l.revision) {
			known, l.revision, v.holder, v.renewedAt = true, revision, value, time.Now()
		}
		if v.holder == l.own { // the answer to the last try was lost, or slow
			l.node.confirmed.note()
			return true
		}
		free := v.holder.Holder == ""
		if !free {
			err := l.node.probe(ctx, l.pacing)
			v.noteProbe(time.Now(), err == nil)
		}
		if known && (free || v.expired()) {
			if err = l.put(ctx, l.own); err == nil {
				return true
			}
			known = !isOutOfTurn(err)
		}
		if !thread.Sleep(ctx, watchInterval) {
			return false
		}
	}
}

func (l *lease) keep(ctx context.Context) {
	interval := min(l.own.Lease/renewalsPerLease, maxRenewalInterval)
	for pause := interval; thread.Sleep(ctx, pause); {
		err := l.put(ctx, l.own)
		if pause = interval; err != nil {
			pause = min(retryPause, l.pacing.repeatAfter)
		}
		if isOutOfTurn(err) && !l.stillOurs(ctx) {
			l.node.end(fmt.Errorf("%w (it has taken the lease)", ErrFenced))
		}
	}
}

// stillOurs follows a write that may have got in unanswered. It is false only if
// the key is known to have passed to another.
func (l *lease) stillOurs(ctx context.Context) bool {
	value, revision, err := l.node.readLease(ctx, l.pacing)
	if err != nil || revision <= l.revision { // a replica may be behind
		return true
	}
	if value == l.own {
		l.revision = revision
		l.node.confirmed.note()
	}
	return value == l.own
}

// release follows run. If it fails, the standbys wait the lease out. It may need
// several tries: the last renewal may still be on its way, and a replica behind.
func (l *lease) release() {
	if !l.isHeld() {
		return
	}
	ctx, cancel := context.WithTimeout(context.Background(), min(l.own.Lease, releaseTimeout))
	defer cancel()
	_ = retry(ctx, func() error {
		if err := l.put(ctx, leaseValue{}); err != nil && l.stillOurs(ctx) {
			return err
		}
		return nil
	})
}
