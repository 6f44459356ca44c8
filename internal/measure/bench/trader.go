package bench

import (
	"context"
	"fmt"

	"github.com/HdrHistogram/hdrhistogram-go"

	"github.com/curb/curb/hw"
	"github.com/curb/curb/internal/market"
	"github.com/curb/curb/perf"
	"github.com/curb/curb/wire/client"
	"github.com/curb/curb/wire/pillar"
)

const (
	// restingOrders is how many orders the book holds throughout. Each new order is
	// paired with a cancel of the oldest.
	restingOrders = 1024
	// A pipelined client writes pipelineBatch requests at once, and keeps up to
	// pipelineBatches of those unanswered.
	pipelineBatch   = 256
	pipelineBatches = 8
)

// trader is the benchmarks' client. It cancels and enters orders that never cross,
// so the book keeps its size and every request has exactly one reply. Only the
// goroutine that owns the client may call it.
type trader struct {
	client *client.Client
	// resting is a ring of the open orders' ClOrdIDs, and orders counts all that
	// were ever entered.
	resting [restingOrders]uint64
	orders  int

	// sentNanos is a ring of the times at which the unanswered batches were begun.
	// sent and answered count batches.
	sentNanos      [pipelineBatches]int64
	sent, answered int
}

// enterOrder buffers a new order. Bids and offers alternate, from 1 to 50 cents
// away from $100.
func (t *trader) enterOrder() (err error) {
	o := client.Order{SymbolID: 1, Side: pillar.SideBuy, Qty: 100}
	away := int64(1+t.orders*7%50) * pillar.PriceScale / 100
	if o.Price = 100*pillar.PriceScale - away; t.orders%2 == 1 {
		o.Side, o.Price = pillar.SideSell, 100*pillar.PriceScale+away
	}
	t.resting[t.orders%restingOrders], err = t.client.NewOrder(&o)
	t.orders++
	return err
}

func (t *trader) cancelOldest() error {
	_, err := t.client.Cancel(1, t.resting[t.orders%restingOrders])
	return err
}

// awaitAnswer reads one reply, and fails unless it acknowledges an order or a
// cancel. A reject is cheaper than real work, and would flatter the figures.
func (t *trader) awaitAnswer() error {
	reply, err := t.client.Receive(market.AnswerTimeout)
	if err != nil || reply.Type == pillar.TypeEqOrderAck || reply.Type == pillar.TypeEqModifyCancelAckUROUT {
		return err
	}
	e, _ := reply.Event()
	return fmt.Errorf("the venue answered with %v: %+v", reply.Type, e)
}

func (t *trader) sendAndWait(request func() error) error {
	if err := request(); err != nil {
		return err
	}
	if err := t.client.Flush(); err != nil {
		return err
	}
	return t.awaitAnswer()
}

func (t *trader) fillBook() error {
	for range restingOrders {
		if err := t.sendAndWait(t.enterOrder); err != nil {
			return err
		}
	}
	return nil
}

// roundTrip cancels the oldest order and enters a new one, waiting for each. Both
// count towards throughput, but only the new order is timed, from before it is
// built until its acknowledgement is read.
func (t *trader) roundTrip(latency *hdrhistogram.Histogram) (int, error) {
	if err := t.sendAndWait(t.cancelOldest); err != nil {
		return 0, err
	}
	started := hw.Now()
	err := t.sendAndWait(t.enterOrder)
	perf.RecordClamped(latency, hw.Now()-started, 1)
	return 2, err
}

// pipeline sends one batch. Once pipelineBatches are unanswered, it also reads the
// answers to the oldest.
func (t *trader) pipeline(latency *hdrhistogram.Histogram) (int, error) {
	t.sentNanos[t.sent%pipelineBatches] = hw.Now()
	for range pipelineBatch / 2 {
		if err := t.cancelOldest(); err != nil {
			return 0, err
		}
		if err := t.enterOrder(); err != nil {
			return 0, err
		}
	}
	t.sent++
	if err := t.client.Flush(); err != nil || t.sent-t.answered < pipelineBatches {
		return 0, err
	}
	return pipelineBatch, t.readBatch(latency)
}

// readBatch reads the answers to the oldest batch. It records every request at the
// latency of the last, which saves reading the clock for each.
func (t *trader) readBatch(latency *hdrhistogram.Histogram) error {
	for range pipelineBatch {
		if err := t.awaitAnswer(); err != nil {
			return err
		}
	}
	perf.RecordClamped(latency, hw.Now()-t.sentNanos[t.answered%pipelineBatches], pipelineBatch)
	t.answered++
	return nil
}

// run measures the round-trip or the pipelined result; the TCP floor is measured as
// a round trip. It leaves no request unanswered, so that the next run starts clean.
func (t *trader) run(ctx context.Context, name string, messages int) (*sample, error) {
	if name != pipelined {
		return takeSample(ctx, messages, t.roundTrip)
	}
	s, err := takeSample(ctx, messages, t.pipeline)
	for unused := perf.NewHistogram(); err == nil && t.answered < t.sent; {
		err = t.readBatch(unused)
	}
	return s, err
}
