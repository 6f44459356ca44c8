package load

import (
	"cmp"
	"fmt"
	"math"
	"sync/atomic"
	"time"

	"github.com/curb/curb/hw"
	"github.com/curb/curb/wire/client"
	"github.com/curb/curb/wire/pillar"
)

const (
	// batchLimit bounds the sends, or one connection's replies, that go by
	// before the other gets a turn.
	batchLimit = 128
	// sweepNanos is how often one more connection is read though it awaits
	// nothing, for its fills and heartbeats.
	sweepNanos = int64(time.Millisecond)
)

// generator sends a schedule and times the replies, for all sessions on one
// thread. It allocates nothing while it plays.
type generator struct {
	clock       *hw.Clock
	pacer       pacer
	connections []*connection
	routes      []route
	slots       []slot
	inFlight    int
	interrupted atomic.Bool // any goroutine may set it

	// The rest is one run's.
	schedule     schedule
	tally        *tally
	head         request // the next to send, if more
	hasHead      bool
	originNanos  int64
	blockedNanos int64 // when a full window last held head back
	sweptNanos   int64
	swept        int
}

// slot is an order or a quote that may be resting.
type slot struct {
	clOrdID uint64
	route   int32
}

func (g *generator) now() int64 { return g.clock.Now() - g.originNanos }

// play runs a schedule until all of it is answered, or until giveUpNanos. What
// is due by then and has no reply is counted as unanswered.
func (g *generator) play(s schedule, t *tally, giveUpNanos int64) (err error) {
	g.schedule, g.tally, g.blockedNanos, g.sweptNanos = s, t, 0, 0
	for _, c := range g.connections {
		clear(c.admitAt)
	}
	g.hasHead = s.next(&g.head)
	g.originNanos = g.clock.Now()
	var now, workedNanos int64
	for ; (g.hasHead || g.inFlight > 0) && now < giveUpNanos && err == nil; now = g.now() {
		if g.interrupted.Load() {
			g.hasHead = g.hasHead && g.head.dueNanos <= now
			giveUpNanos = min(giveUpNanos, now+int64(time.Second))
		}
		sent, sendErr := g.sendDue(now)
		read, readErr := g.receive(now)
		if err = cmp.Or(sendErr, readErr); sent || read {
			workedNanos = now
			continue
		}
		if untilDue := g.head.dueNanos - now; g.hasHead && untilDue > 0 {
			g.pacer.wait(untilDue, now-workedNanos, g.inFlight > 0)
		} else {
			g.pacer.wait(math.MaxInt64, now-workedNanos, true)
		}
	}
	g.countUnanswered(now)
	return err
}

func (g *generator) countUnanswered(now int64) {
	for _, c := range g.connections {
		for i := 0; i < maxInFlight && c.inFlight > 0; i++ {
			if p := &c.pending[i]; p.clOrdID != 0 && p.dueNanos >= 0 {
				g.tally.miss(p.dueNanos, now)
				p.dueNanos = -1 // a late reply frees its place, and counts for nothing
			}
		}
	}
	for ; g.hasHead && g.head.dueNanos <= now; g.hasHead = g.schedule.next(&g.head) {
		g.tally.miss(g.head.dueNanos, now)
		g.tally.lag(now - max(g.head.dueNanos, g.blockedNanos))
	}
}

func (g *generator) sendDue(now int64) (sent bool, err error) {
	for n := 0; n < batchLimit && g.hasHead && g.head.dueNanos <= now; n++ {
		to := g.routes[g.head.route]
		if to.connection.full() {
			g.blockedNanos = now // the venue's delay, not the generator's
			break
		}
		if err := g.send(to, &g.head, now); err != nil {
			return sent, fmt.Errorf("%s: %w", to.connection.name, err)
		}
		g.tally.lag(now - max(g.head.dueNanos, g.blockedNanos))
		sent, g.hasHead = true, g.schedule.next(&g.head)
	}
	if !sent {
		return false, nil
	}
	for _, c := range g.connections {
		if c.unflushed {
			c.unflushed = false
			if err := c.Flush(); err != nil {
				return true, fmt.Errorf("%s: %w", c.name, err)
			}
		}
	}
	return true, nil
}

func (g *generator) send(to route, r *request, now int64) (err error) {
	c, s, p := to.connection, &g.slots[r.slot], pending{dueNanos: r.dueNanos, sentNanos: now}
	order := client.Order{SymbolID: to.symbolID, Side: r.side, Price: r.limitPrice(), Qty: r.qty}
	switch {
	case r.action == take:
		order.TimeInForce = pillar.TIFIOC
		p.clOrdID, err = c.NewOrder(&order)
	case r.action == quote && c.quotes:
		p.clOrdID, err = c.BulkQuote([]client.Quote{
			{SeriesIndex: to.symbolID, Side: pillar.SideBuy, Price: r.bid, Qty: r.qty},
			{SeriesIndex: to.symbolID, Side: pillar.SideSell, Price: r.ask, Qty: r.qty},
		})
		if *s = (slot{p.clOrdID, r.route}); r.qty == 0 {
			s.clOrdID = 0
		}
	case r.action == reduce:
		p.clOrdID, err = c.Modify(to.symbolID, s.clOrdID, r.qty)
		s.clOrdID = p.clOrdID
	case s.clOrdID == 0:
		p.clOrdID, err = c.NewOrder(&order)
		*s = slot{p.clOrdID, r.route}
	default:
		p.clOrdID, err = c.Cancel(to.symbolID, s.clOrdID)
		p.isCancel, s.clOrdID = true, 0
	}
	if err != nil {
		return err
	}
	c.pending[p.clOrdID%maxInFlight], c.lastID, c.unflushed = p, p.clOrdID, true
	c.inFlight++
	g.inFlight++
	if c.exceedsThrottle(r.dueNanos) {
		g.tally.throttled = true
	}
	return nil
}

func (g *generator) receive(now int64) (read bool, err error) {
	sweep := -1
	if now-g.sweptNanos >= sweepNanos {
		g.swept, g.sweptNanos = (g.swept+1)%len(g.connections), now
		sweep = g.swept
	}
	for i, c := range g.connections {
		for n := 0; n < batchLimit && (c.inFlight > 0 || i == sweep); n++ {
			reply, err := c.Poll()
			if reply == nil && err == nil {
				break
			}
			if err == nil {
				err = g.handleReply(c, reply)
			}
			if err != nil {
				return read, fmt.Errorf("%s: %w", c.name, err)
			}
			read = true
		}
	}
	return read, nil
}

func (g *generator) handleReply(c *connection, reply *client.Reply) error {
	e, err := reply.Event()
	if err != nil {
		return err
	}
	if e.Kind == client.KindFill {
		g.tally.fills++
	}
	p := &c.pending[e.ClOrdID%maxInFlight]
	if e.ClOrdID == 0 || p.clOrdID != e.ClOrdID {
		return nil
	}
	p.clOrdID = 0
	c.inFlight--
	g.inFlight--
	if p.dueNanos < 0 {
		return nil
	}
	g.tally.answer(p.dueNanos, p.sentNanos, g.now())
	if e.Kind == client.KindRejected && !p.isCancel {
		g.tally.reject(e.Reason)
	}
	for i := range e.Quotes {
		if e.Quotes[i].AckType == pillar.AckQuoteRejected {
			g.tally.reject(e.Quotes[i].ReasonCode)
			break
		}
	}
	return nil
}

// withdraw cancels every order and quote that may be resting, and waits for all
// replies, so that the next run starts level. It returns the fills read meanwhile.
func (g *generator) withdraw(timeout time.Duration) (fills int64, err error) {
	var cancels script
	for i, s := range g.slots {
		if s.clOrdID != 0 {
			cancels = append(cancels, request{action: quote, route: s.route, slot: int32(i)})
		}
	}
	t := newTally(0)
	err = g.play(&cancels, t, int64(timeout))
	if left := g.inFlight + len(cancels); err == nil && left > 0 {
		err = fmt.Errorf("the venue left %d requests unanswered for %v, so orders may still be resting", left, timeout)
	}
	return t.fills, err
}
