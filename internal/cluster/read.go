package cluster

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// Everything is read with direct gets. Any replica answers those, so they need no leader, and unlike a
// consumer they keep no state that a lost server would take with it. A replica returns only what a quorum
// has committed, but it may be behind.
const directGet = "$JS.API.DIRECT.GET."

const (
	// One batch has at most readMessages, and stops once it has readBytes.
	readMessages = 1024
	readBytes    = 4 << 20
	// replyGap is how long a batch may pause before the rest is asked for anew.
	replyGap = 500 * time.Millisecond
)

// message is one that a stream has stored.
type message struct {
	sequence uint64
	subject  string
	data     []byte
	behind   uint64 // how many more the server had
}

// readLast returns the latest message on a subject. Its sequence is 0 if there is none.
func (n *Node) readLast(ctx context.Context, p pacing, stream, subject string) (message, error) {
	return ask(ctx, n, p, func(ctx context.Context, c *connection) (message, error) {
		reply, err := c.RequestWithContext(ctx, directGet+stream+"."+subject, nil)
		if err != nil || endsBatch(reply) {
			return message{}, err
		}
		return parseReply(reply)
	})
}

// batch is a direct get that a replica has begun to answer.
type batch struct {
	inbox *nats.Subscription
	first *nats.Msg
}

// readBatch returns a stream's next messages at or after a sequence, or none. With a subject, it skips
// all others. The messages are good even if there is an error.
func (n *Node) readBatch(ctx context.Context, stream, subject string, from uint64, limit int) (messages []message, err error) {
	reading, finish := context.WithCancel(ctx)
	defer finish()
	request := fmt.Appendf(nil, `{"seq":%d,"next_by_subj":%q,"batch":%d,"max_bytes":%d}`, from, subject, limit, readBytes)
	// Only the wait for the first reply brings repeats, so a long batch is not fetched twice.
	b, err := ask(ctx, n, brisk, func(ctx context.Context, c *connection) (b batch, err error) {
		if b.inbox, err = c.SubscribeSync(c.NewInbox()); err != nil {
			return b, err
		}
		context.AfterFunc(reading, func() { _ = b.inbox.Unsubscribe() })
		if err = c.PublishRequest(directGet+stream, b.inbox.Subject, request); err == nil {
			b.first, err = b.inbox.NextMsgWithContext(ctx)
		}
		return b, err
	})
	for reply, previous := b.first, uint64(0); err == nil && !endsBatch(reply); reply, err = b.inbox.NextMsg(replyGap) {
		m, err := parseBatchReply(reply, previous)
		if err != nil {
			return messages, err
		}
		if messages, previous = append(messages, m), m.sequence; len(messages) == limit {
			break
		}
	}
	return messages, err
}

func endsBatch(reply *nats.Msg) bool {
	status := reply.Header.Get("Status")
	return status == "204" || status == "404" // the end, or nothing
}

func parseReply(reply *nats.Msg) (message, error) {
	sequence, err := strconv.ParseUint(reply.Header.Get(jetstream.SequenceHeader), 10, 64)
	if err != nil {
		return message{}, unreadable(reply)
	}
	return message{sequence: sequence, subject: reply.Header.Get(jetstream.SubjectHeader), data: reply.Data}, nil
}

// parseBatchReply checks that a reply follows the previous one, because NATS may drop any.
func parseBatchReply(reply *nats.Msg, previous uint64) (message, error) {
	m, err := parseReply(reply)
	if err != nil {
		return m, err
	}
	if m.behind, err = strconv.ParseUint(reply.Header.Get("Nats-Num-Pending"), 10, 64); err != nil {
		return m, unreadable(reply)
	}
	if reply.Header.Get("Nats-Last-Sequence") != strconv.FormatUint(previous, 10) {
		return m, errors.New("a reply to a direct get is missing")
	}
	return m, nil
}

func unreadable(reply *nats.Msg) error {
	return fmt.Errorf("a direct get, which needs NATS 2.11, was answered with %q %q", reply.Header.Get("Status"), reply.Header.Get("Description"))
}
