package replica

import (
	"context"
	"encoding/binary"
	"io"
	"slices"

	"github.com/curb/curb/internal/journal"
	"github.com/curb/curb/internal/store"
)

// A base is what a standby needs in place of the replicated log's past: the manifest, the newest
// snapshots, the journals and inboxes since those, and the whole of every stream. It is a run of chunks,
// each after its length in four bytes.

const baseChunkBytes = 256 << 10

// base says which moment of the venue a base is of.
type base struct {
	// sequence is the place in the replicated log from which a standby carries on.
	sequence uint64
	logs     []store.NamedLog
	ends     []journal.Position // by index in logs
	settled  []journal.Position // by shard
}

// baseOfSent returns the base of what has been sent so far. It needs p.mu.
func (p *Primary) baseOfSent() base {
	b := base{sequence: p.log.Sequence(), logs: p.logs, ends: slices.Clone(p.sent)}
	for i := range p.shards {
		b.settled = append(b.settled, p.shards[i].sent.at)
	}
	return b
}

// PublishBase stores the venue as it is now for standbys that join later, which lets the replicated log
// be trimmed. With reload, running standbys start again from it too, and replication waits meanwhile.
// No snapshot may be saved until it returns, since that would delete what it reads.
func (p *Primary) PublishBase(ctx context.Context, reload bool) error {
	p.mu.Lock()
	err := p.sendCut()
	b := p.baseOfSent()
	if reload {
		defer p.mu.Unlock()
	} else {
		p.mu.Unlock()
	}
	if err != nil {
		return err
	}
	return p.publish(ctx, b, reload)
}

// StartDay calls replace, which gives the store a new day's streams, and has every standby start again
// from those. Replication waits meanwhile.
func (p *Primary) StartDay(replace func() error) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if err := replace(); err != nil {
		return err
	}
	p.takeLogs()
	return p.publish(context.Background(), p.baseOfSent(), true)
}

func (p *Primary) publish(ctx context.Context, b base, reload bool) error {
	return p.log.PublishBase(ctx, b.sequence, reload, func(w io.Writer) error { return b.write(w, p.store) })
}

// write sends the base: all that a new standby needs before it can follow the log.
func (b *base) write(w io.Writer, s *store.Store) error {
	out := chunker{chunk: make([]byte, 0, baseChunkBytes), send: func(chunk []byte) error {
		_, err := w.Write(binary.LittleEndian.AppendUint32(nil, uint32(len(chunk))))
		if err == nil {
			_, err = w.Write(chunk)
		}
		return err
	}}
	manifest, err := s.ManifestFile()
	if err != nil {
		return err
	}
	out.add(manifestEntry, manifest)
	for i := range s.Shards {
		at, rest, err := s.SnapshotFile(i)
		if err != nil {
			return err
		}
		for len(rest) > 0 {
			n := min(len(rest), journal.MaxRecordBytes)
			out.add(partEntry, rest[:n], uint64(i), uint64(at), uint64(len(rest)-n))
			rest = rest[n:]
		}
	}
	for i, l := range b.logs {
		out.addRecords(l, s.NeededFrom(l.ID), b.ends[i])
	}
	for i, at := range b.settled {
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
