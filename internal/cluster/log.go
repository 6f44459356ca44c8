package cluster

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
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

	// publishTimeout is when a write is repeated. Repeating one is always safe.
	publishTimeout = time.Second
	// One read returns at most readMessages, and stops once it has readBytes.
	readMessages = 1024
	readBytes    = 4 << 20
)

// writerID tells a process's messages from all others.
type writerID [8]byte

type message struct {
	sequence uint64
	kind     string
	data     []byte
	behind   uint64 // how many more the server had
}

func (m *message) body() ([]byte, error) {
	if len(m.data) < prefixBytes || m.data[0] != logVersion {
		return nil, fmt.Errorf("message %d of the replicated log is not of version %d, which this release reads", m.sequence, logVersion)
	}
	return m.data[prefixBytes:], nil
}

// ChunkBytes implements replica.Log.
func (n *Node) ChunkBytes() int { return min(int(n.conn.MaxPayload())-envelopeBytes, maxChunkBytes) }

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
// Only one is ever in flight. Of two, the first could lose its place to a
// takeover and the second, expecting exactly that place to be filled, get in.
func (n *Node) append(ctx context.Context, kind string, body []byte) error {
	n.appending.Lock()
	defer n.appending.Unlock()
	n.message = append(append(append(n.message[:0], logVersion), n.id[:]...), body...)
	last := n.sequence.Load()
	for ctx.Err() == nil {
		err := n.publish(ctx, kind, last)
		if hasCode(err, jetstream.JSErrCodeStreamWrongLastSequence, jetstream.JSErrCodeStreamWrongLastSequenceConstant) {
			err = n.resolve(ctx, last+1, err)
		}
		if err == nil {
			n.sequence.Store(last + 1)
			n.written.Add(uint64(len(n.message)))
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

func (n *Node) publish(ctx context.Context, kind string, last uint64) error {
	ctx, cancel := context.WithTimeout(ctx, publishTimeout)
	defer cancel()
	_, err := n.js.Publish(ctx, n.subject+kind, n.message, jetstream.WithExpectLastSequence(last), jetstream.WithRetryAttempts(0))
	return err
}

// resolve looks at who has a place that was refused: an earlier try of ours may
// have got there, with its answer lost. A server returns only what a quorum has
// committed, so if it has nothing yet the outcome is still open.
func (n *Node) resolve(ctx context.Context, sequence uint64, refusal error) error {
	found, err := n.read(ctx, sequence, 1)
	switch {
	case len(found) == 0:
		return errors.Join(refusal, err)
	case found[0].sequence == sequence && bytes.Equal(found[0].data, n.message):
		return nil
	}
	return ErrFenced
}

// read returns the next messages at or after a sequence, or none. It is a batched
// direct get, which any replica answers and which, unlike a consumer, keeps no
// state that a lost server would take with it.
func (n *Node) read(ctx context.Context, from uint64, limit int) (messages []message, err error) {
	ctx, cancel := context.WithTimeout(ctx, requestTimeout)
	defer cancel()
	inbox, err := n.conn.SubscribeSync(n.conn.NewInbox())
	if err != nil {
		return nil, err
	}
	defer func() { _ = inbox.Unsubscribe() }()
	request := fmt.Appendf(nil, `{"seq":%d,"batch":%d,"max_bytes":%d}`, from, limit, readBytes)
	if err := n.conn.PublishRequest("$JS.API.DIRECT.GET."+n.name, inbox.Subject, request); err != nil {
		return nil, err
	}
	for len(messages) < limit {
		reply, err := inbox.NextMsgWithContext(ctx)
		if err != nil {
			return messages, err
		}
		if status := reply.Header.Get("Status"); status == "204" || status == "404" { // the end, or nothing
			break
		}
		m, err := n.parse(reply)
		if err != nil {
			return messages, err
		}
		// NATS may drop a reply. What follows a hole is asked for again.
		if len(messages) > 0 && m.sequence != messages[len(messages)-1].sequence+1 ||
			len(messages) == 0 && reply.Header.Get("Nats-Last-Sequence") != "0" {
			return messages, errors.New("a reply to a direct get is missing")
		}
		messages = append(messages, m)
	}
	return messages, nil
}

func (n *Node) parse(reply *nats.Msg) (message, error) {
	sequence, err1 := strconv.ParseUint(reply.Header.Get(jetstream.SequenceHeader), 10, 64)
	behind, err2 := strconv.ParseUint(reply.Header.Get("Nats-Num-Pending"), 10, 64)
	if err1 != nil || err2 != nil {
		return message{}, fmt.Errorf("a batched direct get, which needs NATS 2.11, was answered with %q %q",
			reply.Header.Get("Status"), reply.Header.Get("Description"))
	}
	kind := strings.TrimPrefix(reply.Header.Get(jetstream.SubjectHeader), n.subject)
	return message{sequence: sequence, kind: kind, data: reply.Data, behind: behind}, nil
}
