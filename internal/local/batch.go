package local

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

// Batch sends requests together and waits for the answer to each. One goroutine
// may call it.
type Batch struct {
	Client *client.Client
	// Observe sees every reply.
	Observe func(*client.Event)
	// Latency has the time from each flush to each of its answers.
	Latency *hdrhistogram.Histogram
	// Pending is how many requests are buffered.
	Pending int
}

// Add takes the result of one of the client's order calls.
func (b *Batch) Add(clOrdID uint64, err error) (uint64, error) {
	b.Pending++
	return clOrdID, err
}

// Exchange flushes and waits. Fills that follow the last answer come with the
// next batch.
func (b *Batch) Exchange() error {
	sentNanos := hw.Now()
	if err := b.Client.Flush(); err != nil {
		return err
	}
	for b.Pending > 0 {
		reply, err := b.Client.Receive(AnswerTimeout)
		if err != nil {
			return fmt.Errorf("with %d requests unanswered: %w", b.Pending, err)
		}
		e, err := reply.Event()
		if err != nil {
			return err
		}
		if isAnswer(e) {
			b.Pending--
			perf.RecordClamped(b.Latency, hw.Now()-sentNanos, 1)
		}
		b.Observe(e)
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
