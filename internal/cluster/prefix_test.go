package cluster

import (
	"bytes"
	"context"
	"io"
	"log/slog"
	"slices"
	"sync"
	"testing"

	"github.com/curb/curb/internal/assembly"
	"github.com/curb/curb/internal/daemon"
	"github.com/curb/curb/internal/journal"
	"github.com/curb/curb/internal/replica"
	"github.com/curb/curb/internal/store"
)

// memoryLog is a replica.Log that keeps the smallest chunks there can be.
type memoryLog struct {
	handover *replica.Handover
	gate     sync.Mutex // held while there is no quorum
	base     bytes.Buffer
	chunks   [][]byte
}

func (l *memoryLog) Handover() *replica.Handover { return l.handover }
func (l *memoryLog) ChunkBytes() int             { return replica.MinChunkBytes }
func (l *memoryLog) Err() error                  { return nil }
func (l *memoryLog) Sequence() uint64            { return 0 }
func (l *memoryLog) WantsBase() bool             { return false }

func (l *memoryLog) Append(chunk []byte) error {
	l.gate.Lock()
	defer l.gate.Unlock()
	l.chunks = append(l.chunks, bytes.Clone(chunk))
	return nil
}

func (l *memoryLog) PublishBase(_ context.Context, _ uint64, _ bool, write func(io.Writer) error) error {
	return write(&l.base)
}

// TestTakeoverInsideACut loses the primary after each chunk of one long cut.
func TestTakeoverInsideACut(t *testing.T) {
	const orders = 1200
	t.Run("resting", func(t *testing.T) { takeOverInsideACut(t, orders, func(m *member) { m.rest(orders) }) })
	// With nothing open, a start-up has no command of its own to commit.
	t.Run("rejected", func(t *testing.T) {
		takeOverInsideACut(t, 0, func(m *member) {
			c := m.dial(0)
			defer c.Close()
			for range 2 * orders {
				_, err := c.Cancel(1, 1)
				m.must(err)
			}
			m.must(c.Flush())
			for range 2 * orders {
				_, err := c.Receive(patience)
				m.must(err)
			}
		})
	})
}

func takeOverInsideACut(t *testing.T, orders int, trade func(*member)) {
	r, first := &rig{T: t}, &memoryLog{}
	start := func(dir string, log *memoryLog, durability daemon.Durability) *member {
		s, err := daemon.Start(daemon.Config{
			Venue: r.parse(venueText), Listen: "127.0.0.1:0", DataDir: dir, Shards: 2, Replica: log, Durability: durability,
			Sizes: assembly.Sizes{Sizes: store.Sizes{Segment: 256 << 10}},
		})
		r.must(err)
		return &member{rig: r, server: s}
	}
	follow := func(chunks [][]byte) (string, *replica.Handover) {
		dir := t.TempDir()
		disk, err := journal.OpenDir(dir)
		r.must(err)
		defer disk.Close()
		f, err := replica.Follow(disk, bytes.NewReader(first.base.Bytes()), store.Sizes{Segment: 256 << 10}, slog.New(slog.DiscardHandler))
		r.must(err)
		for _, chunk := range chunks {
			r.must(f.Apply(chunk))
		}
		handover, err := f.Finish()
		r.must(err)
		return dir, handover
	}

	primary := start(t.TempDir(), first, daemon.Journal)
	first.gate.Lock()
	trade(primary)
	lag := primary.server.ReplicationLag()
	first.gate.Unlock()
	if r.must(primary.server.Stop()); lag < 4*replica.MinChunkBytes {
		t.Fatalf("the lag was only %d bytes", lag)
	}

	kept := 0
	for n := range len(first.chunks) + 1 {
		dir, handover := follow(first.chunks[:n])
		second := &memoryLog{handover: handover}
		next := start(dir, second, daemon.Replicated)
		if lag := next.server.ReplicationLag(); lag > 0 {
			t.Fatalf("after %d chunks, clients can read %d bytes that are not replicated", n, lag)
		}
		status, err := next.server.Status(t.Context())
		r.must(err)
		open := status.Shards[0].OpenOrders + status.Shards[1].OpenOrders
		if next.wantOrders(open); open < kept {
			t.Fatalf("%d chunks keep %d orders, and fewer kept %d", n, open, kept)
		}
		kept = open
		r.must(next.server.Stop())
		// Another standby follows both primaries, and checks the second one's hashes.
		follow(slices.Concat(first.chunks[:n], second.chunks))
	}
	if kept != orders {
		t.Fatalf("the whole log keeps %d orders of %d", kept, orders)
	}
}
