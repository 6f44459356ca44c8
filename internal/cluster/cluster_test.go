package cluster

import (
	"bytes"
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/cluster/natstest"
	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/daemon"
	"github.com/curb/curb/internal/replica"
	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/internal/store"
	"github.com/curb/curb/wire/client"
	"github.com/curb/curb/wire/pillar"
)

// TestCluster runs each case as a venue of its own on one NATS cluster, whose
// messages are small enough that a burst of orders needs several.
func TestCluster(t *testing.T) {
	if testing.Short() {
		t.Skip("it starts a cluster of processes")
	}
	nats := natstest.Start(t, 140<<10)
	for name, test := range map[string]func(*rig){
		"trailing": handsOverATrailingLog, "late-join": joinsLateFromATrimmedLog, "left-behind": reloadsWhenLeftBehind,
		"wrong-replies": stopsOnDifferentReplies, "wrong-state": stopsOnADifferentState, "lost-answer": resolvesALostAnswer,
		"fence": logFencesThePrimary, "venue-file": judgesVenueFiles, "new-day": reloadsForANewDay, "parts": storesABaseInParts,
		"next-day": followsIntoTheNextDay, "restart": keepsItsPastAcrossARestart, "objects": sharesObjectsWithTheNATSClient, "repeated-chunk": storesARepeatedChunkOnce,
		"release": releasesBehindAnUnansweredRenewal,
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			test(&rig{t, nats.URL, name})
		})
	}
}

func handsOverATrailingLog(r *rig) {
	primary := r.join().follow().lead(daemon.Journal)
	standby := r.join().follow()
	primary.rest(5000)
	r.must(primary.server.List(r.Context(), []byte(`name = "NEW"`+"\nid = 3")))
	r.must(primary.server.Snapshot(r.Context()))
	primary.rest(100)
	primary.stop() // The lease is longer than the test's patience.
	standby.lead(daemon.Journal).wantOrders(5100)
	if standby.said("replayed_commands=0 ") != 1 || len(standby.server.Venue().Symbols) != 3 {
		r.Fatal("the standby replayed its journal again, or lacks the new symbol")
	}
}

func joinsLateFromATrimmedLog(r *rig) {
	primary := r.join(func(c *Config) { c.TrimBytes = 1 }).follow().lead(daemon.Replicated)
	primary.rest(2000)
	r.until("a second base", func() bool { return primary.said("published a base") >= 2 })
	second, bases := primary.base.Load(), r.objectStore()
	primary.rest(6000)
	r.until("the log and the bases to be trimmed", func() bool {
		info, err1 := primary.streamInfo(r.Context(), primary.Node.name)
		objects, err2 := bases.List(r.Context())
		return errors.Join(err1, err2) == nil && info.State.FirstSeq > second.After && len(objects) == 1
	})
	primary.rest(10)
	standby := r.join().follow()
	standby.catchUp(primary)
	files, _ := filepath.Glob(filepath.Join(standby.config.DataDir, "*"))
	for _, file := range files {
		if contents, _ := os.ReadFile(file); bytes.Contains(contents, []byte("sesame-secret")) {
			r.Fatalf("%s has a password", file)
		}
	}
	primary.stop()
	standby.lead(daemon.Replicated).wantOrders(8010)
}

// stepped returns a standby that runs only when told, and has loaded a base.
func (r *rig) stepped() (*member, *standby) {
	m := r.join()
	s := &standby{Node: m.Node, lost: true}
	r.Cleanup(s.drop)
	r.must(r.step(s, func() bool { return m.Status().Following }))
	return m, s
}

func (r *rig) step(s *standby, done func() bool) (err error) {
	r.until("the standby", func() bool {
		if _, err = s.step(r.Context()); errors.Is(err, errFetch) {
			err = nil
		}
		return err != nil || done()
	})
	return err
}

func never() bool { return false }

func reloadsWhenLeftBehind(r *rig) {
	primary := r.join().follow().lead(daemon.Replicated)
	m, s := r.stepped()
	for range 4 { // two would do, if no replica were slow to trim
		primary.rest(50)
		r.must(primary.server.PublishBase(r.Context(), false))
	}
	r.must(r.step(s, func() bool { return m.Sequence() == primary.Sequence() }))
	// The journal that it had cannot be joined to the new base's, and may be all that is left of that time.
	if m.said("loaded a base") != 2 || m.said("has missed part of the journal") != 1 {
		r.Fatal("it did not set its copy aside and load the new base")
	}
	primary.stop()
	m.followed <- r.step(s, func() bool { return m.Status().Primary })
	m.lead(daemon.Replicated).wantOrders(200)
}

func stopsOnDifferentReplies(r *rig) {
	primary := r.join().follow().lead(daemon.Replicated)
	_, s := r.stepped()
	// With this offer away, the standby's matcher routes the bids that the primary rests.
	r.must(s.follower.Shards()[0].Matcher().SetAway(0, core.Level{}, core.Level{Price: core.Dollar, Size: 100}))
	primary.rest(10)
	if err := r.step(s, never); !errors.Is(err, replica.ErrDiverged) || !strings.Contains(err.Error(), "checksum") {
		r.Fatal(err)
	}
}

func stopsOnADifferentState(r *rig) {
	primary := r.join().follow().lead(daemon.Replicated)
	m, s := r.stepped()
	// No reply shows this one.
	r.must(s.follower.Shards()[1].Matcher().SetAway(0, core.Level{}, core.Level{Price: 500 * core.Dollar, Size: 100}))
	primary.rest(10)
	r.must(r.step(s, func() bool { return m.Sequence() == primary.Sequence() }))
	r.must(primary.server.Snapshot(r.Context()))
	if err := r.step(s, never); !errors.Is(err, replica.ErrDiverged) || !strings.Contains(err.Error(), "shard 1's state") {
		r.Fatal(err)
	}
}

func resolvesALostAnswer(r *rig) {
	m, other := r.join(), r.join()
	r.must(m.Append([]byte("first")))
	// It is as if the message had arrived and its acknowledgement had not.
	m.sequence.Store(0)
	r.must(m.Append([]byte("first")))
	r.must(m.Append([]byte("second")))
	if err := other.Append([]byte("first")); !errors.Is(err, ErrFenced) {
		r.Fatalf("the same bytes from another writer: %v", err)
	}
	r.until("exactly two messages", func() bool {
		messages, _ := m.read(r.Context(), 1, 10)
		return len(messages) == 2 && bytes.HasSuffix(messages[1].data, []byte("second"))
	})
}

// The primary keeps its lease here, so only the log can stop it.
func logFencesThePrimary(r *rig) {
	primary, rival := r.join().follow().lead(daemon.Replicated), r.join()
	c := primary.dial(0)
	defer c.Close()
	r.until("a takeover message", func() bool {
		rival.sequence.Store(primary.Sequence())
		return rival.append(r.Context(), takeoverKind, nil) == nil
	})
	_, err := c.NewOrder(&client.Order{SymbolID: 1, Side: pillar.SideBuy, Price: pillar.PriceScale, Qty: 1})
	r.must(errors.Join(err, c.Flush()))
	<-primary.server.Failed()
	if err := primary.server.Stop(); !errors.Is(err, ErrFenced) {
		r.Fatal(err)
	}
	if reply, err := c.Receive(patience); !errors.Is(err, client.ErrDisconnected) {
		r.Fatalf("a fenced primary answered %v, %v", reply, err)
	}
}

func judgesVenueFiles(r *rig) {
	primary := r.join().follow().lead(daemon.Replicated)
	primary.rest(10)
	r.wantError(<-r.join(func(c *Config) { c.Shards = 1 }).follow().followed, "the cluster has --shards 2, not 1")

	grown := func(c *Config) {
		c.Venue = r.parse(strings.Replace(venueText, `id = 2}`, `id = 2}, {name = "NEW", id = 3}`, 1))
	}
	next := r.join(grown).follow()
	next.catchUp(primary)
	// These two never ask for the lease.
	stale, updated := &standby{Node: r.join().Node, lost: true, contending: true}, &standby{Node: r.join(grown).Node, lost: true, contending: true}
	for _, s := range []*standby{stale, updated} {
		r.Cleanup(s.drop)
		r.must(r.step(s, s.following.Load))
	}
	primary.stop()
	next.lead(daemon.Replicated).rest(10)
	if next.wantOrders(20); next.said("differs from the primary's") != 1 {
		r.Fatal("no warning of the changed file")
	}
	r.wantError(r.step(stale, never), `symbol "NEW" on XASE cannot be removed`)
	r.must(r.step(updated, func() bool { return updated.Sequence() == next.Sequence() }))
	if got := len(updated.follower.Venue().Symbols); got != 3 {
		r.Fatalf("the standby has %d symbols", got)
	}
}

// An engine that is opened again under the same lease starts a new history.
func reloadsForANewDay(r *rig) {
	primary := r.join().follow().lead(daemon.Replicated)
	standby := r.join().follow()
	primary.rest(10)
	standby.catchUp(primary)
	r.must(primary.server.Stop())
	primary.config.DataDir = r.TempDir()
	primary.serve(daemon.Replicated)
	primary.rest(3)
	standby.catchUp(primary)
	r.must(primary.server.PublishBase(r.Context(), true))
	primary.rest(1)
	primary.stop()
	if standby.lead(daemon.Replicated).wantOrders(4); standby.said("loaded a base") != 3 {
		r.Fatalf("it loaded %d bases", standby.said("loaded a base"))
	}
}

func followsIntoTheNextDay(r *rig) {
	primary := r.join().follow().lead(daemon.Replicated)
	standby := r.join().follow()
	primary.rest(10)
	for range 2 {
		r.must(primary.server.NextDay(r.Context()))
		primary.rest(3)
		standby.catchUp(primary)
	}
	primary.stop()
	standby.lead(daemon.Replicated).wantOrders(3)
	// Each new day brought a base, and the standby has kept the day before each time.
	standby.wantHistory(2, 3)
	r.wantError(store.ReadDay(standby.config.DataDir, 1, nil), "it keeps days 2 to 3")
}

// wantHistory checks how many orders a day that has ended keeps.
func (m *member) wantHistory(day, orders int) {
	m.Helper()
	var got orderCounter
	m.must(store.ReadDay(m.config.DataDir, day, func(s *store.Survey) (err error) {
		for i := 0; i < s.Shards() && err == nil; i++ {
			_, err = s.Replay(i, &got)
		}
		return errors.Join(err, s.Verify(io.Discard))
	}))
	if int(got) != orders || m.said("set aside") != 0 {
		m.Fatalf("day %d keeps %d orders; want %d, and nothing set aside", day, got, orders)
	}
}

// orderCounter is a store.Historian.
type orderCounter int

func (*orderCounter) Reach(_, _ *shard.State) bool { return true }

func (n *orderCounter) Run(state *shard.State, c command.Command) {
	if _, isOrder := state.Decode(c).(*request.Order); isOrder {
		*n++
	}
	state.Apply(c)
}

// A standby that starts again loads a base from before its journal's end, and is then sent the rest again.
func keepsItsPastAcrossARestart(r *rig) {
	primary := r.join().follow().lead(daemon.Replicated)
	first, s := r.stepped()
	primary.rest(10)
	r.must(primary.server.NextDay(r.Context()))
	primary.rest(2000)
	r.must(primary.server.Snapshot(r.Context()))
	r.must(r.step(s, func() bool { return first.Sequence() == primary.Sequence() }))
	s.drop()
	first.Close()
	second := r.join(func(c *Config) { c.DataDir = first.config.DataDir }).follow()
	second.catchUp(primary)
	primary.stop()
	second.lead(daemon.Replicated).wantOrders(2000)
	second.wantHistory(1, 10)
}

func storesABaseInParts(r *rig) {
	m, want := r.join(), bytes.Repeat([]byte("0123456789a"), partBytes/10)
	r.must(m.PublishBase(r.Context(), 0, true, func(w io.Writer) error {
		_, err := w.Write(want)
		return err
	}))
	var got []byte
	r.until("the base", func() bool {
		base, err := m.latestBase(r.Context())
		if base != nil {
			got, err = io.ReadAll(&baseReader{ctx: context.Background(), node: m.Node, record: base})
		}
		return base != nil && err == nil
	})
	if !bytes.Equal(got, want) {
		r.Fatalf("read %d bytes that differ from the %d written", len(got), len(want))
	}
}
