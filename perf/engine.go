package perf

import "github.com/curb/curb/core"

// engine is a book under test. One goroutine may call it.
type engine interface {
	// run applies a batch, and hands all its events to the sink.
	run(batch []command)
}

func runBatches(e engine, commands []command) {
	for ; len(commands) > benchBatch; commands = commands[benchBatch:] {
		e.run(commands[:benchBatch])
	}
	e.run(commands)
}

type coreEngine struct {
	*core.Matcher
	order core.Order
	hints [benchBatch]core.Hint
}

func newCoreEngine(w *workload, sink func([]core.Event), memory func(int) []byte) (*coreEngine, error) {
	config := core.Config{Symbols: len(w.symbols), Orders: w.orders, Sink: sink, Memory: memory}
	// Beside the default room, any order of the setup may be a repricing one.
	config.Special = 1<<14 + w.orders/8
	for i := range w.setup {
		if kind := w.setup[i].kind; kind != core.Limit && kind != core.Quote {
			config.Special++
		}
	}
	m, err := core.New(config)
	for i := 0; i < len(w.firms) && err == nil; i++ {
		_, err = m.AddFirm(w.firms[i])
	}
	for i := 0; i < len(w.symbols) && err == nil; i++ {
		_, err = m.AddSymbol(w.symbols[i])
	}
	return &coreEngine{Matcher: m}, err
}

func (e *coreEngine) run(batch []command) {
	if e.WantsHints() {
		e.prefetch(batch)
	}
	e.apply(batch)
	e.Flush()
}

func (e *coreEngine) prefetch(batch []command) {
	for i := range batch {
		c, h := &batch[i], &e.hints[i]
		h.Key, h.Price, h.Symbol, h.Side = c.key(), core.Price(c.price), c.symbol, c.side
		if c.op == opCancel {
			h.Price = 0
		}
	}
	e.Prefetch(e.hints[:len(batch)])
}

func (e *coreEngine) apply(batch []command) {
	m, in := e.Matcher, &e.order
	for i := range batch {
		switch c := &batch[i]; c.op {
		case opSubmit:
			if in.Price = core.Price(c.price); c.price == marketPrice {
				in.Price = core.Market
			}
			in.ID, in.Owner, in.Symbol, in.Quantity = core.OrderID(c.id), core.Owner(c.firm), c.symbol, c.quantity
			in.Show, in.Tag, in.Firm = core.Quantity(c.show), uint32(c.tag), c.firm
			in.Side, in.Type, in.TimeInForce, in.SelfTrade, in.Scope, in.Customer = c.side, c.kind, c.timeInForce, c.selfTrade, c.scope, c.customer
			m.Submit(in)
		case opCancel:
			m.Cancel(c.symbol, c.key())
		case opReplace:
			m.Replace(c.symbol, c.key(), c.quantity, core.Price(c.price))
		default:
			e.input(c)
		}
	}
}

// input gives the matcher an away quote or a last sale.
func (e *coreEngine) input(c *command) {
	var err error
	if price, size := core.Price(c.price), uint64(c.quantity); c.op == opAway {
		err = e.SetAway(c.symbol, core.Level{Price: price, Size: size}, core.Level{Price: core.Price(c.offer), Size: size})
	} else {
		err = e.SetLastSale(c.symbol, price)
	}
	if err != nil {
		panic(err) // a generator made an input that the matcher refuses
	}
}

// eventRing is where a benchmark writes every event, as a shard fills its
// outbound ring.
type eventRing struct {
	events [1 << 12]core.Event
	next   int
}

func (r *eventRing) write(events []core.Event) {
	for len(events) > 0 {
		n := copy(r.events[r.next:], events)
		events, r.next = events[n:], (r.next+n)%len(r.events)
	}
}
