package assembly

import (
	"context"
	"encoding/binary"
	"io"
	"slices"

	"github.com/curb/curb/internal/journal"
)

// A base is what a standby needs in place of the replicated log's past: the
// manifest, the newest snapshots, the journals and inboxes since those, and the
// whole of every stream. It is chunks, each after its length in four bytes.

const baseChunkBytes = 256 << 10

// PublishBase stores the venue as it is now for standbys that join later, which
// lets the replicated log be trimmed. With reload, running standbys start again
// from it too, and replication waits meanwhile. Any goroutine may call it.
func (e *Engine) PublishBase(ctx context.Context, reload bool) error {
	// Nothing is dropped while this is held.
	e.snapshotting.Lock()
	defer e.snapshotting.Unlock()
	p := e.primary
	p.mu.Lock()
	err := e.sendCut()
	sequence, ends := e.config.Replica.Sequence(), slices.Clone(p.sent)
	var settled []journal.Position
	for i := range p.shards {
		settled = append(settled, p.shards[i].sent.at)
	}
	if reload {
		defer p.mu.Unlock()
	} else {
		p.mu.Unlock()
	}
	if err != nil {
		return err
	}
	return e.publishBase(ctx, sequence, reload, ends, settled)
}

func (e *Engine) publishBase(ctx context.Context, sequence uint64, reload bool, ends, settled []journal.Position) error {
	return e.config.Replica.PublishBase(ctx, sequence, reload, func(w io.Writer) error { return e.writeBase(w, ends, settled) })
}

func (e *Engine) writeBase(w io.Writer, ends, settled []journal.Position) error {
	out := chunker{chunk: make([]byte, 0, baseChunkBytes), send: func(chunk []byte) error {
		_, err := w.Write(binary.LittleEndian.AppendUint32(nil, uint32(len(chunk))))
		if err == nil {
			_, err = w.Write(chunk)
		}
		return err
	}}
	manifest, err := journal.ReadFile(e.disk, manifestFile)
	if err != nil {
		return err
	}
	out.add(manifestEntry, manifest)
	for i, s := range e.shards {
		at := s.snapshot.Load()
		rest, err := journal.ReadFile(e.disk, snapshotName(i, journal.Position(at)))
		if err != nil {
			return err
		}
		for len(rest) > 0 {
			n := min(len(rest), journal.MaxRecordBytes)
			out.add(partEntry, rest[:n], uint64(i), at, uint64(len(rest)-n))
			rest = rest[n:]
		}
	}
	for i, l := range e.primary.logs {
		var from journal.Position
		switch owner := l.id / logKinds; l.id % logKinds {
		case journalLog:
			from = journal.Position(e.shards[owner].snapshot.Load())
		case inboxLog:
			from = e.sessions[owner].applied
		}
		out.addRecords(l, from, ends[i])
	}
	for i, at := range settled {
		out.add(settleEntry, nil, uint64(i), uint64(at), uint64(at), 0)
	}
	return out.flush()
}

// readBase calls apply for each chunk.
func readBase(r io.Reader, apply func([]byte) error) error {
	buffer := make([]byte, baseChunkBytes)
	for {
		if _, err := io.ReadFull(r, buffer[:4]); err == io.EOF {
			return nil
		} else if err != nil {
			return err
		}
		n := binary.LittleEndian.Uint32(buffer)
		if n > baseChunkBytes {
			return errChunk
		}
		if _, err := io.ReadFull(r, buffer[:n]); err != nil {
			return err
		}
		if err := apply(buffer[:n]); err != nil {
			return err
		}
	}
}
