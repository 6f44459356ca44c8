package cluster

import (
	"bytes"
	"strconv"
	"testing"
	"time"

	"github.com/curb/curb/internal/cluster/natstest"
	"github.com/curb/curb/internal/daemon"
)

// TestASilentServer freezes the server that the primary uses. A member that waited for that server would
// outlast the test's patience, because NATS goes on sending it a share of the reads for longer than that.
func TestASilentServer(t *testing.T) {
	if testing.Short() {
		t.Skip("it starts a cluster of processes")
	}
	servers := natstest.Start(t, 140<<10)
	r := &rig{t, servers.URL, "silence"}
	// This lease is shorter than the time in which the NATS client notices a silent server.
	short := func(c *Config) { c.Lease = 2500 * time.Millisecond }
	primary := r.join(short).follow().lead(daemon.Replicated)
	next := r.join(short).follow()
	primary.rest(10)
	next.catchUp(primary)
	r.until("connections to two servers", func() bool {
		a, b := primary.conns[0].Load(), primary.conns[1].Load()
		return a != nil && b != nil && a.IsConnected() && b.IsConnected() && !sameServer(a, b)
	})
	silent, err := strconv.Atoi(primary.conns[primary.preferred.Load()].Load().ConnectedServerName())
	r.must(err)
	servers.Silence(silent)

	primary.rest(10)
	// An election may outlast the wait for a quorum.
	r.until("a new day", func() bool { return primary.server.NextDay(r.Context()) == nil })
	primary.rest(5)
	late := &standby{Node: r.join().Node, lost: true, contending: true}
	r.Cleanup(late.drop)
	r.must(r.step(late, late.following.Load))
	next.catchUp(primary)
	if primary.Err() != nil || next.Status().Primary {
		t.Fatalf("a healthy primary was deposed: %v", primary.Err())
	}

	primary.end(ErrFenced) // it writes nothing more, as if it had been killed
	next.lead(daemon.Replicated).wantOrders(5)
}

func sharesObjectsWithTheNATSClient(r *rig) {
	m := r.join()
	store, want := r.objectStore(), bytes.Repeat([]byte("0123456789a"), 50_000)
	_, err := store.PutBytes(r.Context(), "theirs", want)
	r.must(err)
	if got, err := m.getObject(r.Context(), "theirs", len(want)); err != nil || !bytes.Equal(got, want) {
		r.Fatalf("read %d bytes of the client's object: %v", len(got), err)
	}
	// The second takes the place of the first, as after an attempt that was given up.
	for _, data := range [][]byte{[]byte("given up"), want} {
		_, err = m.putObject(r.Context(), "ours", data)
		r.must(err)
	}
	r.until("the client to read the object", func() bool {
		got, err := store.GetBytes(r.Context(), "ours")
		return err == nil && bytes.Equal(got, want)
	})
}

func storesARepeatedChunkOnce(r *rig) {
	m := r.join()
	first, err := m.putOnce(r.Context(), m.chunkSubject("x"), 0, []byte("chunk"))
	r.must(err)
	// It is as if the chunk had arrived and its acknowledgement had not.
	if again, err := m.putOnce(r.Context(), m.chunkSubject("x"), 0, []byte("chunk")); err != nil || again != first {
		r.Fatalf("it was stored at %d, and then at %d: %v", first, again, err)
	}
}

// The lease is longer than the test's patience, so the second member gets it only if the first gives it up.
func releasesBehindAnUnansweredRenewal(r *rig) {
	first := r.join()
	if !first.lease.win(r.Context()) {
		r.Fatal("it did not win a free lease")
	}
	close(first.lease.held)
	known := first.lease.revision
	r.until("a renewal", func() bool {
		return first.lease.stillOurs(r.Context()) && first.lease.put(r.Context(), first.lease.own) == nil
	})
	first.lease.revision = known
	first.Close()
	r.must(<-r.join().follow().followed)
}
