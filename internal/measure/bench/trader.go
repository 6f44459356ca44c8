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
	// restingOrders is how deep the book is kept: each new order is followed by
	// the cancel of the oldest.
	restingOrders = 1024
	// A pipelined client writes pipelineBatch requests at once, and keeps up to
	// pipelineBatches of those unanswered.
	pipelineBatch   = 256
	pipelineBatches = 8
)

// trader keeps a book of resting orders turning over.
type trader struct {
	client *client.Client
	// echoed is set for the floor, whose answer to a request is the request.
	echoed  bool
	resting [restingOrders]uint64
	orders  int

	sentNanos      [pipelineBatches]int64
	sent, answered int // batches
}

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

// answer waits for one, and refuses to count a reject as work.
func (t *trader) awaitAnswer() error {
	reply, err := t.client.Receive(market.AnswerTimeout)
	if err != nil || t.echoed || reply.Type == pillar.TypeEqOrderAck || reply.Type == pillar.TypeEqModifyCancelAckUROUT {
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

// roundTrip times an order from before it is built until its ack is read.
func (t *trader) roundTrip(latency *hdrhistogram.Histogram) (int, error) {
	if err := t.sendAndWait(t.cancelOldest); err != nil {
		return 0, err
	}
	started := hw.Now()
	err := t.sendAndWait(t.enterOrder)
	perf.RecordClamped(latency, hw.Now()-started, 1)
	return 2, err
}

// pipeline sends a batch, and if the window is full reads the oldest's answers.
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

// readBatch counts every request of a batch at the latency of its last.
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

// run measures roundTrip or pipelined.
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
