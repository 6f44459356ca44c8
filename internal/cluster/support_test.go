package cluster

import (
	"context"
	"errors"
	"log/slog"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"github.com/curb/curb/internal/assembly"
	"github.com/curb/curb/internal/daemon"
	"github.com/curb/curb/internal/store"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/client"
	"github.com/curb/curb/wire/pillar"
)

const venueText = `
limits.orders = 20000
firm = [{name = "AAA"}, {name = "MM", role = "market-maker"}]
symbol = [{name = "ONE", id = 1}, {name = "TWO", id = 2}]
session = [{user = "alice", password = "sesame-secret", mic = "XASE", firms = ["AAA"], throttle = 0}]
`

// patience bounds every wait. Only a failure takes this long.
const patience = time.Minute

// rig is one venue's share of a NATS cluster.
type rig struct {
	*testing.T
	url, name string
}

func (r *rig) must(err error) {
	if r.Helper(); err != nil {
		r.Fatal(err)
	}
}

func (r *rig) until(what string, done func() bool) {
	r.Helper()
	for deadline := time.Now().Add(patience); !done(); time.Sleep(2 * time.Millisecond) {
		if time.Now().After(deadline) {
			r.Fatalf("timed out waiting for %s", what)
		}
	}
}

func (r *rig) wantError(err error, says string) {
	if r.Helper(); err == nil || !strings.Contains(err.Error(), says) {
		r.Fatalf("got %v; want an error with %q", err, says)
	}
}

// objectStore returns the bases as the NATS client sees them, which is how the first release does.
func (r *rig) objectStore() (store jetstream.ObjectStore) {
	conn, err := nats.Connect(r.url)
	r.must(err)
	r.Cleanup(conn.Close)
	js, err := jetstream.New(conn)
	r.must(err)
	r.until("the object store", func() bool {
		store, err = js.ObjectStore(r.Context(), r.name)
		return err == nil
	})
	return store
}

// member is a process of the cluster, run here.
type member struct {
	*rig
	*Node
	server   *daemon.Server
	followed chan error

	mu   sync.Mutex
	text strings.Builder
}

func (m *member) Write(b []byte) (int, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.text.Write(b)
}

func (m *member) said(text string) int {
	m.mu.Lock()
	defer m.mu.Unlock()
	return strings.Count(m.text.String(), text)
}

func (r *rig) parse(text string) *venue.Venue {
	v, err := venue.Parse("venue.toml", []byte(text))
	r.must(err)
	return v
}

func (r *rig) join(changes ...func(*Config)) *member {
	r.Helper()
	m := &member{rig: r, followed: make(chan error, 1)}
	c := Config{
		URL: r.url, Name: r.name, DataDir: r.TempDir(), Venue: r.parse(venueText), Shards: 2, Lease: patience,
		Sizes: assembly.Sizes{Sizes: store.Sizes{Segment: 256 << 10, KeptDays: 2}}, Log: slog.New(slog.NewTextHandler(m, nil)),
	}
	for _, change := range changes {
		change(&c)
	}
	var err error
	m.Node, err = Join(r.Context(), c)
	r.must(err)
	r.Cleanup(func() {
		if m.Close(); r.Failed() {
			r.Log(m.text.String())
		}
	})
	return m
}

func (m *member) follow() *member {
	ctx, cancel := context.WithTimeout(m.Context(), patience)
	var running sync.WaitGroup
	running.Go(func() { m.followed <- m.Follow(ctx) })
	m.Cleanup(func() { cancel(); running.Wait() })
	return m
}

// lead waits for the takeover, and serves.
func (m *member) lead(durability daemon.Durability) *member {
	m.Helper()
	m.must(<-m.followed)
	m.serve(durability)
	return m
}

func (m *member) serve(durability daemon.Durability) {
	m.Helper()
	c := &m.config
	s, err := daemon.Start(daemon.Config{
		Venue: c.Venue, Listen: "127.0.0.1:0", DataDir: c.DataDir, Durability: durability, Shards: c.Shards,
		Replica: m.Node, Sizes: c.Sizes, Log: c.Log,
	})
	m.must(err)
	m.server = s
	m.Cleanup(func() { _ = s.Stop() })
}

func (m *member) stop() {
	m.Helper()
	m.must(m.server.Stop())
	m.Close()
}

// catchUp waits until m has all that the primary has written.
func (m *member) catchUp(primary *member) {
	m.Helper()
	m.until("the standby", func() bool {
		if len(m.followed) > 0 {
			m.Fatalf("the standby ended with %v", <-m.followed)
		}
		return primary.server.ReplicationLag() == 0 && m.Status().Following && m.Sequence() == primary.Sequence()
	})
}

func (m *member) dial(from uint64) *client.Client {
	m.Helper()
	c, err := client.Dial(m.Context(), client.Config{
		Addrs: []string{m.server.Addr()}, User: "alice", Password: "sesame-secret", MIC: pillar.XASE, StartSeq: from,
	})
	m.must(err)
	return c
}

// rest enters bids in both symbols, and waits for their acks.
func (m *member) rest(count int) {
	m.Helper()
	c := m.dial(0)
	defer c.Close()
	for i := range count {
		_, err := c.NewOrder(&client.Order{SymbolID: uint32(1 + i%2), Side: pillar.SideBuy, Price: pillar.PriceScale, Qty: 1})
		m.must(err)
	}
	m.must(c.Flush())
	m.readAcks(c, count)
}

func (r *rig) readAcks(c *client.Client, count int) {
	r.Helper()
	for count > 0 {
		reply, err := c.Receive(patience)
		r.must(err)
		if e, err := reply.Event(); err == nil && e.Kind == client.KindAccepted {
			count--
		} else if err != nil || e.Kind != client.KindOther {
			r.must(errors.Join(err, errors.New("an order was "+e.Kind.String())))
		}
	}
}

// wantOrders checks the books, and that the stream has each order's ack.
func (m *member) wantOrders(want int) {
	m.Helper()
	status, err := m.server.Status(m.Context())
	m.must(err)
	got := 0
	for _, shard := range status.Shards {
		got += shard.OpenOrders
	}
	if got != want {
		m.Fatalf("the books have %d orders; want %d", got, want)
	}
	c := m.dial(1)
	defer c.Close()
	m.readAcks(c, want)
}
