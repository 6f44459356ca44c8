package cluster

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nats-io/nats.go/jetstream"

	"github.com/curb/curb/internal/thread"
)

// A message's subject ends in its kind. Its data is a version, its writer and a
// body.
const (
	chunkKind    = "chunk"
	baseKind     = "base"
	takeoverKind = "takeover"

	logVersion  = 1
	prefixBytes = 1 + len(writerID{})
	// envelopeBytes is room for the prefix and for NATS headers, which count
	// against max_payload.
	envelopeBytes = 1 << 10
	maxChunkBytes = 512 << 10
)

// writerID tells a process's messages from all others.
type writerID [8]byte

func (m *message) body() ([]byte, error) {
	if len(m.data) < prefixBytes || m.data[0] != logVersion {
		return nil, fmt.Errorf("message %d of the replicated log is not of version %d, which this release reads", m.sequence, logVersion)
	}
	return m.data[prefixBytes:], nil
}

// ChunkBytes implements replica.Log.
func (n *Node) ChunkBytes() int { return min(int(n.payloadBytes.Load())-envelopeBytes, maxChunkBytes) }

// Sequence implements replica.Log.
func (n *Node) Sequence() uint64 { return n.sequence.Load() }

// Append implements replica.Log.
func (n *Node) Append(chunk []byte) error {
	n.sinceBase.Add(int64(len(chunk)))
	return n.appendOrEnd(chunkKind, chunk)
}

func (n *Node) appendOrEnd(kind string, body []byte) error {
	if err := n.append(n.life, kind, body); err != nil {
		n.end(err)
		return n.Err()
	}
	return nil
}

// append tries until the message is known to follow the last one, or another is.
//
// Only one is ever in flight, though perhaps in several copies. Of two, the first
// could lose its place to a takeover and the second, expecting exactly that place
// to be filled, get in.
func (n *Node) append(ctx context.Context, kind string, body []byte) error {
	n.appending.Lock()
	defer n.appending.Unlock()
	data := append(append(append(n.buffer[:0], logVersion), n.id[:]...), body...)
	last, started := n.sequence.Load(), time.Now()
	// The buffer is used again only if no copy of the request can still be reading it.
	n.buffer = nil
	for tries := 0; ctx.Err() == nil; tries++ {
		_, err := n.write(ctx, bulky, expecting(jetstream.ExpectedLastSeqHeader, last, n.logSubjects+kind, data))
		if err == nil && tries == 0 && time.Since(started) < bulky.repeatAfter {
			n.buffer = data
		}
		if err == nil {
			n.confirmed.note()
		} else if isOutOfTurn(err) {
			err = n.resolve(ctx, last+1, data, err)
		}
		if err == nil {
			n.sequence.Store(last + 1)
			n.written.Add(uint64(len(data)))
			if !n.connected.Swap(true) {
				n.config.Log.Info("the replicated log takes writes again")
			}
		}
		if err == nil || errors.Is(err, ErrFenced) {
			return err
		}
		n.connected.Store(false)
		n.warn("the replicated log takes no writes; trying again", err)
		thread.Sleep(ctx, retryPause)
	}
	return context.Cause(ctx)
}

// resolve looks at who has a place that was refused: an earlier try of ours may
// have got there, with its answer lost. A server returns only what a quorum has
// committed, so if it has nothing yet the outcome is still open.
func (n *Node) resolve(ctx context.Context, sequence uint64, data []byte, refusal error) error {
	found, err := n.read(ctx, sequence, 1)
	switch {
	case len(found) == 0:
		return errors.Join(refusal, err)
	case found[0].sequence == sequence && bytes.Equal(found[0].data, data):
		return nil
	}
	return ErrFenced
}

// read returns the log's next messages at or after a sequence, or none.
func (n *Node) read(ctx context.Context, from uint64, limit int) ([]message, error) {
	return n.readBatch(ctx, n.name, "", from, limit)
}
