package load

import (
	"cmp"
	"fmt"
	"math"
	"sync/atomic"
	"time"

	"github.com/curb/curb/internal/thread"

	"github.com/curb/curb/hw"
	"github.com/curb/curb/wire/client"
	"github.com/curb/curb/wire/pillar"
)

const (
	// batchLimit is the most requests sent, or replies read from one connection, in
	// one go. It keeps sending and reading from starving each other.
	batchLimit = 128
	// sweepNanos is how often the generator reads one more connection, in rotation,
	// even if no reply is awaited there. Fills and heartbeats arrive unasked, and
	// would otherwise pile up.
	sweepNanos = int64(time.Millisecond)
)

// generator sends the requests of a schedule when they are due, and times the
// replies. It serves all sessions from one thread, and allocates nothing while it
// plays, so that it causes no garbage collection in the run that it measures. Only
// the goroutine that opened the Rig may call it.
type generator struct {
	clock *hw.Clock
	pacer pacer
	// seat is set if the generator is to keep the runtime from preempting it.
	seat        *thread.Seat
	connections []*connection
	routes      []route
	slots       []slot
	// inFlight counts the unanswered requests on all connections.
	inFlight int
	// interrupted ends a run early. Any goroutine may set it.
	interrupted atomic.Bool

	// The remaining fields describe the run in progress.
	schedule schedule
	tally    *tally
	// head is the next request to send. It is valid while hasHead is set.
	head    request
	hasHead bool
	// originNanos is the clock's reading when the run began. All other times count
	// from it.
	originNanos int64
	// blockedNanos is when a full connection last held head back. Lateness up to
	// then is the venue's doing, and so is not counted as send lag.
	blockedNanos int64
	// sweptNanos is when a connection was last read in rotation, and swept is its
	// index.
	sweptNanos int64
	swept      int
}

// slot is a place for one resting order or quote. A schedule is fixed before any
// ClOrdID is known, so it names orders by slot, and the generator remembers here
// what it last sent for each. clOrdID is 0 if the slot is empty. A fill does not
// empty a slot.
type slot struct {
	clOrdID uint64
	route   int32
}

func (g *generator) now() int64 { return g.clock.Now() - g.originNanos }

// play sends a schedule and records the replies in t, until all of it is answered
// or until giveUpNanos after its start. Whatever is due by then and has no reply is
// counted as unanswered. After an interruption it sends only what is already due,
// and waits at most a second.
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
		if g.seat != nil {
			g.seat.ExcusePreemption(g.originNanos + now)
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

// countUnanswered records the requests that are due and have no reply, whether sent
// or not, with the latency that they have reached by now. Leaving them out would
// hide the worst part of an overload.
func (g *generator) countUnanswered(now int64) {
	for _, c := range g.connections {
		for i := 0; i < maxInFlight && c.inFlight > 0; i++ {
			if p := &c.pending[i]; p.clOrdID != 0 && p.dueNanos >= 0 {
				g.tally.miss(p.dueNanos, now)
				// A late reply will free this entry, but will not be counted again.
				p.dueNanos = -1
			}
		}
	}
	for ; g.hasHead && g.head.dueNanos <= now; g.hasHead = g.schedule.next(&g.head) {
		g.tally.miss(g.head.dueNanos, now)
		g.tally.lag(now - max(g.head.dueNanos, g.blockedNanos))
	}
}

// sendDue sends up to batchLimit of the requests that are due, with one flush for
// each connection. It stops at a request whose connection is full, which holds up
// the whole schedule.
func (g *generator) sendDue(now int64) (sent bool, err error) {
	for n := 0; n < batchLimit && g.hasHead && g.head.dueNanos <= now; n++ {
		to := g.routes[g.head.route]
		if to.connection.full() {
			// This delay is the venue's, not the generator's.
			g.blockedNanos = now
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

// send buffers the message that r calls for, given what its slot holds, and notes
// that a reply is awaited.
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

// receive handles the replies that have arrived, without blocking, and reports
// whether there were any. To save system calls, it reads only the connections that
// await a reply and the one whose turn it is in the rotation.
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

// handleReply counts one reply. The first reply with a request's ClOrdID answers
// it, and ends its latency. A rejected cancel is not counted as a reject, because
// the order may just have been filled.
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
// replies, so that the next run starts with none of them in the book. It returns
// the number of fills read meanwhile, which belong to the run before.
func (g *generator) withdraw(timeout time.Duration) (fills int64, err error) {
	var cancels script
	for i, s := range g.slots {
		if s.clOrdID != 0 {
			// A quote with no size withdraws a market maker's quote, and cancels
			// any other session's order.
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
