package cluster

import (
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/curb/curb/internal/thread"
)

// A base is stored as objects of partBytes, one after another, which bounds what
// is held in memory. It counts only once its record is in the log, so a fenced
// primary cannot publish one.
const partBytes = 4 << 20

// trimRetry is the pause after a trim has failed.
const trimRetry = 5 * time.Second

type baseRecord struct {
	// After is the last message of the log that the base includes.
	After uint64 `json:"after"`
	Bytes int64  `json:"bytes"`
	// Reload says that the log before it does not lead to it.
	Reload bool `json:"reload,omitempty"`
	// Origin is the same in all bases that descend from a cluster's first.
	Origin string `json:"origin"`
}

// partName sorts by age.
func (b *baseRecord) partName(offset int64) string {
	return fmt.Sprintf("%020d.%06d", b.After, offset/partBytes)
}

func parseBase(m *message) (*baseRecord, error) {
	body, err := m.body()
	if err != nil {
		return nil, err
	}
	b := &baseRecord{}
	if err := json.Unmarshal(body, b); err != nil {
		return nil, fmt.Errorf("message %d of the replicated log: %w", m.sequence, err)
	}
	return b, nil
}

// WantsBase implements replica.Log. A base holds the day's streams, so it
// waits for the log to grow by the last one's size: the work stays in proportion.
func (n *Node) WantsBase() bool {
	return n.sinceBase.Load() >= max(n.config.TrimBytes, n.base.Load().Bytes)
}

// PublishBase implements replica.Log.
func (n *Node) PublishBase(ctx context.Context, sequence uint64, reload bool, write func(io.Writer) error) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(n.life, cancel)()
	previous, covered := n.base.Load(), n.sinceBase.Load()
	w := &baseWriter{ctx: ctx, node: n, record: baseRecord{After: sequence, Reload: reload, Origin: rand.Text()}}
	if previous != nil {
		w.record.Origin = previous.Origin
	}
	err := write(w)
	if err == nil {
		err = w.flush()
	}
	if err != nil {
		return errors.Join(n.Err(), err)
	}
	body, err := json.Marshal(&w.record)
	if err != nil {
		return err
	}
	if err := n.appendOrEnd(baseKind, body); err != nil {
		return err
	}
	n.base.Store(&w.record)
	n.sinceBase.Add(-covered)
	n.config.Log.Info("published a base", "bytes", w.record.Bytes, "after", sequence, "reload", reload)
	if previous != nil {
		n.trimLater(trim{logBefore: previous.After + 1, objectsBefore: w.first})
	}
	return nil
}

// trim is what a new base makes needless: all older objects, and the log up to the
// previous base. The rest stays for standbys that are behind. It touches nothing
// newer than its own base, so it is harmless in a fenced primary.
type trim struct{ logBefore, objectsBefore uint64 }

// trimLater replaces any trim that still waits. No new day or takeover waits for
// one, because it needs JetStream's meta leader, which nothing else of theirs does.
func (n *Node) trimLater(t trim) {
	n.dueTrim.Store(&t)
	select {
	case n.trimWanted <- struct{}{}:
	default:
	}
}

func (n *Node) keepTrimming() {
	for {
		select {
		case <-n.life.Done():
			return
		case <-n.trimWanted:
		}
		for err := n.trim(); err != nil && n.Err() == nil; err = n.trim() {
			n.warn("the replicated log was not trimmed; trying again", err)
			thread.Sleep(n.life, trimRetry)
		}
	}
}

func (n *Node) trim() error {
	t := n.dueTrim.Load()
	if err := n.purge(n.life, n.name, t.logBefore); err != nil {
		return err
	}
	return n.purge(n.life, n.objectStream, t.objectsBefore)
}

type baseWriter struct {
	ctx    context.Context
	node   *Node
	record baseRecord
	part   []byte
	first  uint64 // the sequence of its first chunk in the object store
}

func (w *baseWriter) Write(b []byte) (written int, err error) {
	for written < len(b) && err == nil {
		n := min(len(b)-written, partBytes-len(w.part))
		if w.part == nil {
			w.part = make([]byte, 0, partBytes)
		}
		w.part, written = append(w.part, b[written:][:n]...), written+n
		if len(w.part) == partBytes {
			err = w.flush()
		}
	}
	return written, err
}

// flush tries until the part is stored.
func (w *baseWriter) flush() error {
	if len(w.part) == 0 {
		return nil
	}
	first, err := w.node.putObject(w.ctx, w.record.partName(w.record.Bytes), w.part)
	if err != nil {
		return err
	}
	w.first, w.record.Bytes, w.part = cmp.Or(w.first, first), w.record.Bytes+int64(len(w.part)), nil
	return nil
}

// errFetch marks a failure to get a base that is worth another try.
var errFetch = errors.New("the base cannot be fetched")

func (n *Node) latestBase(ctx context.Context) (*baseRecord, error) {
	m, err := n.readLast(ctx, brisk, n.name, n.logSubjects+baseKind)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", errFetch, err)
	} else if m.sequence == 0 {
		return nil, nil
	}
	return parseBase(&m)
}

type baseReader struct {
	ctx    context.Context
	node   *Node
	record *baseRecord
	offset int64 // after part
	part   []byte
}

func (r *baseReader) Read(b []byte) (int, error) {
	if len(r.part) == 0 {
		if r.offset >= r.record.Bytes {
			return 0, io.EOF
		}
		part, err := r.node.getObject(r.ctx, r.record.partName(r.offset), int(min(partBytes, r.record.Bytes-r.offset)))
		if err != nil {
			return 0, fmt.Errorf("%w: %w", errFetch, err)
		}
		r.part, r.offset = part, r.offset+int64(len(part))
	}
	n := copy(b, r.part)
	r.part = r.part[n:]
	return n, nil
}
