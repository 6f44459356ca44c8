package market

import (
	"fmt"
	"time"

	"github.com/HdrHistogram/hdrhistogram-go"

	"github.com/curb/curb/hw"
	"github.com/curb/curb/perf"
	"github.com/curb/curb/wire/client"
	"github.com/curb/curb/wire/pillar"
)

// AnswerTimeout is how long a local venue may leave a request unanswered.
const AnswerTimeout = 10 * time.Second

// batch sends requests together and waits for the answer to each. One goroutine
// may call it.
type batch struct {
	client *client.Client
	// onReply sees every reply.
	onReply func(*client.Event)
	// latency has the time from each flush to each of its answers.
	latency *hdrhistogram.Histogram
	// pending is how many requests are buffered.
	pending int
}

// track takes the result of one of the client's order calls.
func (b *batch) track(clOrdID uint64, err error) (uint64, error) {
	b.pending++
	return clOrdID, err
}

// flushAndWait flushes and waits. Fills that follow the last answer come with the
// next batch.
func (b *batch) flushAndWait() error {
	sentNanos := hw.Now()
	if err := b.client.Flush(); err != nil {
		return err
	}
	for b.pending > 0 {
		reply, err := b.client.Receive(AnswerTimeout)
		if err != nil {
			return fmt.Errorf("with %d requests unanswered: %w", b.pending, err)
		}
		e, err := reply.Event()
		if err != nil {
			return err
		}
		if isAnswer(e) {
			b.pending--
			perf.RecordClamped(b.latency, hw.Now()-sentNanos, 1)
		}
		b.onReply(e)
	}
	return nil
}

func isAnswer(e *client.Event) bool {
	switch e.Kind {
	case client.KindAccepted, client.KindReplaced, client.KindModified, client.KindRejected, client.KindBulkCancel:
		return true
	case client.KindCanceled:
		return e.Reason == pillar.ReasonOK
	}
	return false
}
