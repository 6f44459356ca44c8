package cluster

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/curb/curb/internal/thread"
)

// A base is stored as objects of partBytes, one after another, which bounds what
// is in flight and what a failure repeats. It counts only once its record is in
// the log, so a fenced primary cannot publish one.
const (
	partBytes      = 4 << 20
	baseChunkBytes = 128 << 10 // the object store's own messages
	partTimeout    = 10 * time.Second
)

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
	if previous == nil {
		return nil
	}
	if err := n.trim(ctx, previous, &w.record); err != nil {
		n.config.Log.Warn("the replicated log was not trimmed; the next base will try again", "cause", err)
	}
	return nil
}

// trim keeps the log since the previous base, for standbys that are behind. It
// touches nothing newer than current, so it is harmless in a fenced primary.
func (n *Node) trim(ctx context.Context, previous, current *baseRecord) error {
	ctx, cancel := context.WithTimeout(ctx, partTimeout)
	defer cancel()
	if err := n.log.Purge(ctx, jetstream.WithPurgeSequence(previous.After+1)); err != nil {
		return err
	}
	objects, err := n.bases.List(ctx)
	for _, object := range objects {
		if err == nil && object.Name < current.partName(0) {
			err = n.bases.Delete(ctx, object.Name)
		}
	}
	return err
}

type baseWriter struct {
	ctx    context.Context
	node   *Node
	record baseRecord
	part   []byte
}

func (w *baseWriter) Write(b []byte) (written int, err error) {
	for written < len(b) && err == nil {
		n := min(len(b)-written, partBytes-len(w.part))
		w.part, written = append(w.part, b[written:][:n]...), written+n
		if len(w.part) == partBytes {
			err = w.flush()
		}
	}
	return written, err
}

// flush tries until the part is stored.
func (w *baseWriter) flush() error {
	meta := jetstream.ObjectMeta{Name: w.record.partName(w.record.Bytes), Opts: &jetstream.ObjectMetaOptions{ChunkSize: baseChunkBytes}}
	for len(w.part) > 0 {
		ctx, cancel := context.WithTimeout(w.ctx, partTimeout)
		_, err := w.node.bases.Put(ctx, meta, bytes.NewReader(w.part))
		if cancel(); err == nil {
			w.record.Bytes, w.part = w.record.Bytes+int64(len(w.part)), w.part[:0]
		} else if w.node.warn("the object store takes no writes; trying again", err); !thread.Sleep(w.ctx, retryPause) {
			return err
		}
	}
	return nil
}

// errFetch marks a failure to get a base that is worth another try.
var errFetch = errors.New("the base cannot be fetched")

func (n *Node) latestBase(ctx context.Context) (*baseRecord, error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	m, err := n.log.GetLastMsgForSubject(ctx, n.subject+baseKind)
	if errors.Is(err, jetstream.ErrMsgNotFound) {
		return nil, nil
	} else if err != nil {
		return nil, fmt.Errorf("%w: %w", errFetch, err)
	}
	return parseBase(&message{sequence: m.Sequence, data: m.Data})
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
		ctx, cancel := context.WithTimeout(r.ctx, partTimeout)
		defer cancel()
		part, err := r.node.bases.GetBytes(ctx, r.record.partName(r.offset))
		if err == nil && int64(len(part)) != min(partBytes, r.record.Bytes-r.offset) {
			err = errors.New("a part has the wrong size")
		}
		if err != nil {
			return 0, fmt.Errorf("%w: %w", errFetch, err)
		}
		r.part, r.offset = part, r.offset+int64(len(part))
	}
	n := copy(b, r.part)
	r.part = r.part[n:]
	return n, nil
}
