package cluster

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/curb/curb/internal/thread"
)

// These let a primary's server know whether the cluster is within reach.

const (
	// quorumSilence without a write, when the lease is renewed several times a second, means no quorum.
	quorumSilence = 2 * time.Second
	// electionTime outlasts a JetStream election. During one no standby can take over either.
	electionTime = 12 * time.Second
	// reconnectTime outlasts a move to another server.
	reconnectTime = time.Second
)

// HasQuorum implements replica.Membership.
func (n *Node) HasQuorum() bool { return n.connected.Load() && n.confirmed.since() < quorumSilence }

// CutOff implements replica.Membership.
func (n *Node) CutOff() bool {
	silence := n.confirmed.since()
	return silence > n.config.Lease && (silence > electionTime || n.isolatedFor() > reconnectTime)
}

// ReachLog implements replica.Membership. A leader answers for some seconds after it has lost its
// followers, so only a write shows a quorum. The log can take none for a test, but the lease's bucket
// is on the same servers.
func (n *Node) ReachLog(ctx context.Context) error {
	return n.reach(ctx, func() error {
		if err := n.probe(ctx, brisk); err != nil {
			return err
		}
		info, err := n.streamInfo(ctx, n.name)
		if err == nil && (info.Cluster == nil || info.Cluster.Leader == "" || !n.connected.Load()) {
			err = errors.New("the replicated log takes no writes")
		}
		return err
	})
}

// ReachBases implements replica.Membership. It writes an empty chunk that belongs to no object.
func (n *Node) ReachBases(ctx context.Context) error {
	probe := &nats.Msg{Subject: n.chunkSubject("probe"), Header: nats.Header{jetstream.MsgRollup: {jetstream.MsgRollupSubject}}}
	return n.reach(ctx, func() error {
		_, err := n.write(ctx, brisk, probe)
		return err
	})
}

// reach tries until ctx ends, unless there is no server to ask.
func (n *Node) reach(ctx context.Context, try func() error) error {
	for {
		err := try()
		switch {
		case err == nil || n.Err() != nil:
			return n.Err()
		case n.isolatedFor() > reconnectTime:
			return errors.New("no NATS server can be reached")
		case !thread.Sleep(ctx, retryPause):
			return err
		}
	}
}

// Leave implements replica.Membership.
func (n *Node) Leave() { n.leave() }

// limitStop ends the member's life if its writes fail once it has had stopGrace to finish. A stop that is
// only slow, as with a large snapshot, is left to complete.
func (n *Node) limitStop(leaving context.Context) {
	select {
	case <-leaving.Done():
	case <-n.life.Done():
	}
	for wait := stopGrace; thread.Sleep(n.life, wait); wait = retryPause {
		if !n.HasQuorum() || n.objectsStuck.Load() {
			n.end(fmt.Errorf("no quorum within %v of being told to stop", stopGrace))
		}
	}
}
