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

// AnswerTimeout is how long a client waits for the next reply from a local venue
// before it takes the venue to have failed.
const AnswerTimeout = 10 * time.Second

// batch collects requests, sends them in one write and waits until each has been
// answered. It lets a participant choose between low latency, with one request to a
// batch, and high throughput, with many. Only the goroutine that owns the client
// may call it.
type batch struct {
	client *client.Client
	// onReply is called with every reply, fills included.
	onReply func(*client.Event)
	// latency records, for each request, the time from sending its batch to reading
	// its answer.
	latency *hdrhistogram.Histogram
	// pending counts the requests that have not been answered yet.
	pending int
}

// track counts one request into the batch. It returns its arguments unchanged, so
// that it can wrap a call of the client: b.track(b.client.NewOrder(&order)).
func (b *batch) track(clOrdID uint64, err error) (uint64, error) {
	b.pending++
	return clOrdID, err
}

// flushAndWait sends the buffered requests, and reads replies until all of them are
// answered. Fills that follow the last answer are read with the next batch.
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

// isAnswer reports whether e is the one direct answer that every request gets.
// Fills are not, and neither are cancels that the venue makes of its own accord,
// such as that of an IOC's remainder.
func isAnswer(e *client.Event) bool {
	switch e.Kind {
	case client.KindAccepted, client.KindReplaced, client.KindModified, client.KindRejected, client.KindBulkCancel:
		return true
	case client.KindCanceled:
		return e.Reason == pillar.ReasonOK
	}
	return false
}
