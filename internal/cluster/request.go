package cluster

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"strconv"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

// A request is lost without a word if it goes through a silent server, to a silent leader, or to the
// silent one of the replicas that share the reads. So a request that has no answer yet is soon sent
// again, on each connection in turn, and the first answer counts. Every request must therefore be safe
// to repeat, and to arrive late.

// pacing says how a request is repeated.
type pacing struct{ repeatAfter, timeout time.Duration }

var (
	// brisk is for small requests.
	brisk = pacing{50 * time.Millisecond, requestTimeout}
	// bulky is for chunks, whose copies would add much to the load of a server that is only slow.
	bulky = pacing{250 * time.Millisecond, time.Second}
	// single waits for one copy on each connection, for work that takes JetStream a while.
	single = pacing{requestTimeout / connections, requestTimeout}
)

// outcome is what came of one copy of a request.
type outcome[Answer any] struct {
	slot   int
	answer Answer
	err    error
}

// ask runs copies of a request until one succeeds. Others may still be running when it returns, with
// their context cancelled.
func ask[Answer any](ctx context.Context, n *Node, p pacing, request func(context.Context, *connection) (Answer, error)) (none Answer, err error) {
	ctx, cancel := context.WithTimeout(ctx, p.timeout)
	defer cancel()
	repeat := time.NewTimer(p.repeatAfter)
	defer repeat.Stop()
	outcomes, first := make(chan outcome[Answer]), int(n.preferred.Load())
	sent, unanswered := 0, 0
	send := func() {
		slot := (first + sent) % connections
		sent, unanswered = sent+1, unanswered+1
		go func() {
			o := outcome[Answer]{slot: slot, err: nats.ErrDisconnected}
			if c := n.conns[slot].Load(); c != nil && c.up.Load() {
				o.answer, o.err = request(ctx, c)
			}
			select {
			case outcomes <- o:
			case <-ctx.Done():
			}
		}()
	}
	for send(); ; {
		select {
		case o := <-outcomes:
			if o.err == nil {
				n.preferred.Store(int32(o.slot))
				return o.answer, nil
			}
			if unanswered--; !isRefusal(err) {
				err = o.err
			}
			// A write's copy is refused when an earlier copy has got in, so that one has a moment to answer.
			if unanswered > 0 {
				continue
			}
			if isRefusal(err) || sent >= connections {
				return none, err
			}
			send()
		case <-repeat.C:
			if isRefusal(err) {
				return none, err
			}
			send()
			repeat.Reset(p.repeatAfter)
		case <-ctx.Done():
			return none, cmp.Or(err, ctx.Err())
		}
	}
}

// write returns the sequence that a quorum has given a message. A copy may still read the message after
// an error, and after a success that took p.repeatAfter or longer.
func (n *Node) write(ctx context.Context, p pacing, m *nats.Msg) (uint64, error) {
	return ask(ctx, n, p, func(ctx context.Context, c *connection) (uint64, error) {
		ack, err := c.js.PublishMsg(ctx, &nats.Msg{Subject: m.Subject, Header: maps.Clone(m.Header), Data: m.Data}, jetstream.WithRetryAttempts(0))
		if err != nil {
			return 0, err
		}
		return ack.Sequence, nil
	})
}

// expecting returns a message that gets in only if the sequence that a header names is last.
func expecting(header string, last uint64, subject string, data []byte) *nats.Msg {
	return &nats.Msg{Subject: subject, Data: data, Header: nats.Header{header: {strconv.FormatUint(last, 10)}}}
}

// isRefusal reports whether JetStream itself has answered no.
func isRefusal(err error) bool {
	var refusal *jetstream.APIError
	return errors.As(err, &refusal)
}

// isOutOfTurn reports whether a write was refused for expecting the wrong last sequence.
func isOutOfTurn(err error) bool {
	return hasCode(err, jetstream.JSErrCodeStreamWrongLastSequence, jetstream.JSErrCodeStreamWrongLastSequenceConstant)
}

func hasCode(err error, one, other jetstream.ErrorCode) bool {
	var refusal *jetstream.APIError
	return errors.As(err, &refusal) && (refusal.ErrorCode == one || refusal.ErrorCode == other)
}
