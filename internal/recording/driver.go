package recording

import (
	"fmt"
	"slices"

	"github.com/curb/curb/core"
)

// Score says how closely an exchange reproduced the executions in a file.
type Score struct {
	Executions int `json:"executions"`
	// Agreed counts the executions whose whole size the exchange gave to the same
	// resting order as the file did.
	Agreed int `json:"agreed"`
	// Requests counts everything sent to the exchange, including the requests that
	// put its book right after a disagreement.
	Requests int `json:"requests"`
}

// Driver plays steps against an Exchange, and keeps the exchange's book equal to
// the file's, queue order included.
//
// A file shows the resting side of each execution, but not the incoming order. The
// Driver sends an IOC in its place, and checks which order the exchange filled. If
// that was a different one, it repairs the exchange's book, so that one
// disagreement does not cause others. Only an execution makes it wait for the
// exchange.
//
// One goroutine at a time may call it.
type Driver struct {
	exchange Exchange
	books    map[int]*book
	// resting holds the orders that are on the exchange, by Order.ID, so that a
	// fill can be traced to its entry.
	resting map[uint64]*entry
	lastID  uint64
	fills   []Fill
	score   Score
	err     error
}

// NewDriver returns a Driver for an exchange with empty books.
func NewDriver(exchange Exchange) *Driver {
	return &Driver{exchange: exchange, books: map[int]*book{}, resting: map[uint64]*entry{}}
}

// Apply plays the next step of a Reader. After an error it sends nothing more.
func (d *Driver) Apply(s Step) error {
	b := d.books[s.Instrument]
	if b == nil {
		b = &book{orders: map[uint64]*entry{}}
		d.books[s.Instrument] = b
	}
	switch e := b.orders[s.Order]; {
	case d.err != nil:
	case s.Kind == Clear:
		d.clear(b)
	case s.Kind == Add && e == nil:
		d.add(b, s)
	case s.Kind == Add || e == nil || s.Kind != Modify && s.Size > e.open:
		d.err = fmt.Errorf("line %d: the step does not follow from those before it", s.Line)
	case s.Kind == Execute:
		d.execute(b, e, s)
	case s.Kind != Modify:
		d.reduceOrder(b, s.Order, e.open-s.Size)
	case s.Side == e.level.side && s.Price == e.level.price && s.Size <= e.open:
		d.reduceOrder(b, s.Order, s.Size)
	default:
		d.reduceOrder(b, s.Order, 0)
		d.add(b, s)
	}
	return d.err
}

// Finish waits for the exchange to answer everything, and returns the score.
func (d *Driver) Finish() (Score, error) {
	d.sync()
	return d.score, d.err
}

func (d *Driver) add(b *book, s Step) {
	l := b.levelAt(s.Side, s.Price)
	d.uncross(b, l)
	e := &entry{open: s.Size, level: l, sent: Order{Instrument: s.Instrument, Side: s.Side, Price: s.Price}}
	e.place, b.orders[s.Order] = l.queue.PushBack(e), e
	d.enter(e)
}

// reduceOrder lowers an order's size to open, both in the file's book and on the
// exchange. A size of 0 removes it, which may let withheld levels return.
func (d *Driver) reduceOrder(b *book, id uint64, open core.Quantity) {
	e := b.orders[id]
	e.open = open
	d.trimOnExchange(e, open)
	if open == 0 && b.remove(id) {
		d.release(b)
	}
}

func (d *Driver) clear(b *book) {
	for _, l := range slices.Concat(b.sides[core.Buy].inOrder(), b.sides[core.Sell].inOrder()) {
		d.withdraw(l)
	}
	*b = book{orders: map[uint64]*entry{}}
}

// execute sends the IOC that a recorded execution implies, and scores whether it
// traded with the recorded maker. It then restores any order that the exchange
// filled and the file did not.
func (d *Driver) execute(b *book, maker *entry, s Step) {
	d.uncross(b, maker.level)
	d.lastID++
	d.send(d.exchange.New, Order{
		ID: d.lastID, Instrument: s.Instrument, Price: s.Price, Open: s.Size, Side: s.Side.Opposite(), IOC: true,
	})
	filledBefore := maker.sent.Filled
	hit := d.sync()
	d.score.Executions++
	if maker.sent.Filled-filledBefore == s.Size {
		d.score.Agreed++
	}
	d.reduceOrder(b, s.Order, maker.open-s.Size)
	for _, e := range hit {
		if e.sent.Open < e.open && !e.level.withheld {
			d.requeue(e.level)
		}
	}
}

// sync waits for the exchange, applies its fills to the record of what rests there,
// and returns the entries that had a fill.
func (d *Driver) sync() (hit []*entry) {
	if d.err != nil {
		return nil
	}
	d.fills, d.err = d.exchange.Sync(d.fills[:0])
	for _, fill := range d.fills {
		if e := d.resting[fill.Order]; e != nil {
			e.sent.Filled += fill.Size
			if e.sent.Open -= min(fill.Size, e.sent.Open); e.sent.Open == 0 {
				delete(d.resting, fill.Order)
			}
			hit = append(hit, e)
		}
	}
	return hit
}

// requeue makes a level on the exchange equal to the file's again. An order can
// regain size only by going to the back of the queue, so the first order that is
// short of size and all those behind it are cancelled and entered anew.
func (d *Driver) requeue(l *level) {
	behind := false
	for place := l.queue.Front(); place != nil; place = place.Next() {
		e := place.Value.(*entry)
		if behind = behind || e.sent.Open < e.open; behind {
			d.trimOnExchange(e, 0)
			d.enter(e)
		}
	}
}

// uncross makes it safe for l to rest on the exchange. It withholds the opposite
// levels that l locks or crosses, and brings l back if it was itself withheld.
func (d *Driver) uncross(b *book, l *level) {
	opposite := &b.sides[l.side.Opposite()]
	for contra := opposite.sent.top(); contra != nil && l.crosses(contra); contra = opposite.sent.top() {
		b.setWithheld(contra, true)
		d.withdraw(contra)
	}
	if l.withheld {
		b.setWithheld(l, false)
		d.requeue(l)
	}
}

// release puts back on the exchange the withheld levels that nothing there crosses
// any more.
func (d *Driver) release(b *book) {
	for side := core.Buy; side <= core.Sell; side++ {
		own, contra := &b.sides[side], b.sides[side.Opposite()].sent.top()
		for l := own.withheld.top(); l != nil && (contra == nil || !l.crosses(contra)); l = own.withheld.top() {
			b.setWithheld(l, false)
			d.requeue(l)
		}
	}
}

// withdraw cancels a level's orders on the exchange, and leaves them in the file's
// book.
func (d *Driver) withdraw(l *level) {
	for place := l.queue.Front(); place != nil; place = place.Next() {
		d.trimOnExchange(place.Value.(*entry), 0)
	}
}

// enter sends e to the exchange as a new order, under a new id and with the size
// that the file gives it.
func (d *Driver) enter(e *entry) {
	d.lastID++
	e.sent.ID, e.sent.Open, e.sent.Filled = d.lastID, e.open, 0
	d.resting[e.sent.ID] = e
	d.send(d.exchange.New, e.sent)
}

// trimOnExchange reduces or cancels e's order so that at most open of it rests on
// the exchange. It does not change the file's book.
func (d *Driver) trimOnExchange(e *entry, open core.Quantity) {
	if e.sent.Open <= open {
		return
	}
	if e.sent.Open = open; open > 0 {
		d.send(d.exchange.Reduce, e.sent)
		return
	}
	delete(d.resting, e.sent.ID)
	d.send(d.exchange.Cancel, e.sent)
}

// send makes and counts one request, unless an earlier one has failed. Keeping the
// first error in d.err spares every caller from checking.
func (d *Driver) send(request func(Order) error, o Order) {
	if d.err == nil {
		d.score.Requests++
		d.err = request(o)
	}
}
