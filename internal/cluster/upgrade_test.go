package cluster

import (
	"testing"

	"github.com/curb/curb/internal/cluster/natstest"
	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/daemon"
)

// TestARollingUpgrade follows the steps in docs/cluster.md. It changes the rules of the whole process,
// so nothing may run beside it.
func TestARollingUpgrade(t *testing.T) {
	if testing.Short() {
		t.Skip("it starts a cluster of processes")
	}
	r := &rig{t, natstest.Start(t, 140<<10).URL, "upgrade"}
	known := command.Versions
	t.Cleanup(func() { command.Versions = known })
	old := *command.LatestRules()
	next := old
	next.Version++

	first := r.join().follow().lead(daemon.Replicated)
	first.rest(10)

	// The running primary keeps the version that it started with, and the new standbys know both.
	command.Versions = []command.Rules{old, next}
	second := r.join().follow()
	third := r.join()
	// It runs only when stepped, and leaves the lease to the second by seeming to contend already.
	following := &standby{Node: third.Node, lost: true, contending: true}
	t.Cleanup(following.drop)
	first.rest(10)
	second.catchUp(first)
	wantVersion := func(primary *member, want int) {
		t.Helper()
		r.must(r.step(following, func() bool {
			return primary.server.ReplicationLag() == 0 && third.Status().Following && third.Sequence() == primary.Sequence()
		}))
		for _, shard := range following.follower.Shards() {
			if got := shard.Rules().Version; got != want {
				t.Fatalf("the standby runs version %d of the rules; want %d", got, want)
			}
		}
	}
	wantVersion(first, old.Version)

	first.stop()
	second.lead(daemon.Replicated).wantOrders(20)
	if second.said("moved to a newer version of the rules") != 1 {
		t.Fatal("the new primary kept the old rules")
	}
	second.rest(10)
	wantVersion(second, next.Version)

	second.stop()
	following.contending = false
	third.followed <- r.step(following, func() bool { return third.Status().Primary })
	third.lead(daemon.Replicated).wantOrders(30)
}
