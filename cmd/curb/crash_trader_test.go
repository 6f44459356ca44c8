package main

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/curb/curb/wire/client"
	"github.com/curb/curb/wire/pillar"
)

// crashWindow is the most requests that a trader has unanswered.
const crashWindow = 200

// crashTrader keeps a window of orders and cancels in flight, and its own account
// of every order, from the replies alone.
type crashTrader struct {
	user     string
	client   *client.Client
	random   *rand.Rand
	answered atomic.Int64

	waiting map[uint64]bool // requests with no answer yet
	open    map[uint64]uint32
	recent  []client.Event
	deals   map[uint64][]uint32
	stream  []string
}

func (s *site) trader(user string, seed uint64) *crashTrader {
	return &crashTrader{
		user: user, client: s.dial(user, 1), random: rand.New(rand.NewPCG(seed, 0)),
		waiting: map[uint64]bool{}, open: map[uint64]uint32{}, deals: map[uint64][]uint32{},
	}
}

// trade goes on until the connection breaks or, once sending is off, until every
// request is answered.
func (c *crashTrader) trade(sending *atomic.Bool) error {
	for deadline := time.Now().Add(crashPatience); sending.Load() || len(c.waiting) > 0; {
		if sending.Load() && len(c.waiting) <= crashWindow/2 {
			for len(c.waiting) < crashWindow {
				if err := c.request(); err != nil {
					return err
				}
			}
		}
		// After a failed Flush, what has arrived is still read.
		_ = c.client.Flush()
		if err := c.receive(time.Until(deadline)); err != nil {
			return err
		}
	}
	return nil
}

func (c *crashTrader) request() (err error) {
	var id uint64
	if len(c.recent) > 50 {
		id, err = c.client.Cancel(c.recent[0].SymbolID, c.recent[0].ClOrdID)
		c.recent = c.recent[1:]
	} else {
		id, err = c.client.NewOrder(&client.Order{
			SymbolID: 1 + c.random.Uint32N(2), Side: []pillar.Side{pillar.SideBuy, pillar.SideSell}[c.random.IntN(2)],
			Price: (1000 + c.random.Int64N(5)) * pillar.PriceScale / 100, Qty: 1 + c.random.Uint32N(9),
		})
	}
	if err == nil {
		c.waiting[id] = true
	}
	return err
}

func streamEntry(r *client.Reply) string { return fmt.Sprint(r.Seq, r.Timestamp) + string(r.Raw) }

func (c *crashTrader) receive(timeout time.Duration) error {
	reply, err := c.client.Receive(timeout)
	if err != nil {
		return err
	}
	c.stream = append(c.stream, streamEntry(reply))
	e, err := reply.Event()
	if err != nil || e.Kind == client.KindOther {
		return err
	}
	sound := c.waiting[e.ClOrdID]
	switch e.Kind {
	case client.KindAccepted:
		c.open[e.ClOrdID], c.recent = e.Qty, append(c.recent, *e)
	case client.KindCanceled:
		sound = sound && c.open[e.OrigClOrdID] > 0
		c.open[e.OrigClOrdID] = 0
	case client.KindFill:
		sound = c.open[e.ClOrdID] == e.Qty+e.LeavesQty
		c.open[e.ClOrdID], c.deals[e.DealID] = e.LeavesQty, append(c.deals[e.DealID], e.Qty)
	}
	if !sound {
		return fmt.Errorf("%s's message %d is doubled, out of order or another's: %+v", c.user, reply.Seq, *e)
	}
	if e.Kind != client.KindFill {
		delete(c.waiting, e.ClOrdID)
		c.answered.Add(1)
	}
	return nil
}

// crashFloor is the traders of one test.
type crashFloor struct {
	*site
	traders []*crashTrader
	sending atomic.Bool
	results chan error
}

func (s *site) floor() *crashFloor {
	return &crashFloor{site: s, traders: []*crashTrader{s.trader("alice", 1), s.trader("bob", 2)}, results: make(chan error, 2)}
}

func (f *crashFloor) start(sending bool) {
	f.sending.Store(sending)
	for _, c := range f.traders {
		go func() { f.results <- c.trade(&f.sending) }()
	}
}

// progress waits until each trader has had a number of answers more.
func (f *crashFloor) progress(answers int64) {
	f.t.Helper()
	for _, c := range f.traders {
		for goal := c.answered.Load() + answers; c.answered.Load() < goal; time.Sleep(200 * time.Microsecond) {
			if len(f.results) > 0 {
				f.t.Fatalf("a trader stopped: %v", <-f.results)
			}
		}
	}
}

// wait returns when all have stopped, with no error but the one given.
func (f *crashFloor) wait(allowed error) {
	f.t.Helper()
	for range f.traders {
		if err := <-f.results; !errors.Is(err, allowed) {
			f.t.Fatalf("a trader ended with %v", err)
		}
	}
}

func (f *crashFloor) reconnect() {
	for _, c := range f.traders {
		f.must(c.client.Reconnect(f.t.Context()))
	}
}

// audit stops the venue, and holds the traders' accounts against each other, the
// stored streams and the books.
func (f *crashFloor) audit(p *venueProcess) {
	f.start(false)
	f.wait(nil)
	// One may still be owed fills from the other's last orders. A clean stop sends them.
	p.stop()
	deals, open := map[uint64][]uint32{}, 0
	for _, c := range f.traders {
		var err error
		for err == nil {
			err = c.receive(crashPatience)
		}
		if !errors.Is(err, client.ErrDisconnected) {
			f.t.Fatal(err)
		}
		for id, sizes := range c.deals {
			deals[id] = slices.Concat(deals[id], sizes)
		}
		for _, size := range c.open {
			open += int(min(size, 1))
		}
	}
	for id, sizes := range deals {
		if len(sizes) != 2 || sizes[0] != sizes[1] {
			f.t.Fatalf("deal %x has the sides %v", id, sizes)
		}
	}
	resting := 0
	for _, match := range regexp.MustCompile(`(\d+) open orders`).FindAllStringSubmatch(f.curb(0, "ok\n$", "journal", "verify", f.data), -1) {
		n, _ := strconv.Atoi(match[1])
		resting += n
	}
	if resting != open || open == 0 || len(deals) == 0 {
		f.t.Fatalf("the books have %d orders and the traders %d, after %d deals", resting, open, len(deals))
	}
	defer f.serve().kill()
	for _, c := range f.traders {
		again := f.dial(c.user, 1)
		for i, want := range c.stream {
			reply, err := again.Receive(crashPatience)
			if f.must(err); streamEntry(reply) != want {
				f.t.Fatalf("%s's message %d has changed", c.user, i+1)
			}
		}
	}
	f.t.Logf("%d and %d messages, %d deals, %d orders open", len(f.traders[0].stream), len(f.traders[1].stream), len(deals), open)
}
