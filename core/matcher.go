package core

import (
	"cmp"
	"errors"
	"fmt"
	"unsafe"
)

// Config sizes a Matcher. A limit left at 0 takes its default. An order that
// would rest beyond a limit goes with the reason Capacity; it may still trade.
type Config struct {
	// Symbols is the most books, strategies included. The default is 64.
	Symbols int
	// Orders is the most resting orders and quote sides, up to MaxOrders. The
	// default is 65,536.
	Orders int
	// Special is the most of those that are reserve, undisplayed or resting
	// away from their limit. The default is 16,384 plus an eighth of Orders.
	Special int
	// Pages is the most pages in all price ladders. A page covers 64 ticks, or
	// 64 pages. The default is 8,192, plus 8 for a symbol, plus 1 for 64 orders.
	Pages int
	// QuoteLimits is the most pairs of firm and underlying that have had market
	// maker risk limits. The default is 256.
	QuoteLimits int
	// Restrictions is the most pairs of firm and restricted symbol. The default
	// is 4,096.
	Restrictions int

	// Sink receives every event in order. It may be called in the middle of a
	// command, so of the Matcher it may call only Status. It must not keep the
	// slice.
	Sink func([]Event)
	// Router fills routed size. Without one, all of it is gone for good.
	Router Router
	// Explainer, if set, is told the reasoning behind events.
	Explainer Explainer
	// Memory, if set, supplies the large slabs: zeroed, 64-byte aligned, and
	// valid for as long as the Matcher is used.
	Memory func(bytes int) []byte
	// Seed varies the hashing of order ids, so that nobody can choose ids that
	// collide. It has no effect on events.
	Seed uint64
	// Without turns corrections off, to replay commands that ran before those
	// were made.
	Without Corrections
}

// MaxOrders is the largest Config.Orders.
const MaxOrders = 1 << 24

const (
	maxSymbols     = 1 << 24
	maxRiskEntries = 1 << 20
	maxPages       = 1<<26 - 1 - pagesForOrder
)

// Matcher holds books and matches their orders. One goroutine at a time may
// call it.
type Matcher struct {
	orders    []order
	freeOrder Ref // head of the list of freed slots
	usedOrder Ref // slots above it were never used
	resting   int
	// plainRoom is how many orders may rest before the limits or the id table's size need another look.
	plainRoom int
	ids       idTable

	pages    []page
	freePage uint32
	usedPage uint32
	// sparePages counts the pages that no ladder holds.
	sparePages int
	// keepsPages is set while a ladder keeps the pages that empty. unswept is how many books,
	// from the first, may still have such pages although it is not.
	keepsPages bool
	unswept    int

	asides      []aside
	freeAside   uint32
	usedAside   uint32
	spareAsides int

	books []book
	firms []Firm

	// Orders that wait their turn, by time of entry, within one command.
	refills, falls, rises, victims entryQueue
	fractions                      []uint64 // scratch for apportioning a level

	// guarded is set for good by the first risk command. Until then no firm's
	// exposure is counted.
	guarded bool
	// breached is set while a breach waits to be enforced.
	breached bool
	without  Corrections

	sink       func([]Event)
	router     Router
	explainer  Explainer
	eventCount uint32
	events     [eventBatch]Event
	lookahead  lookahead

	// basis holds, by Ref, what does not fit an order's record: a parked order's
	// exact limit, the price that a market order is valued at, or a quote's
	// original size. Plain flow never touches it.
	basis []int64
	// stakes is by Ref too, for the orders of market makers.
	stakes []stake

	nowNanos int64
	cubes    []SymbolID // the running CUBEs, by the time they are due
	entrants []entrant  // scratch for an auction or a CUBE
	waiting  entryQueue // off the ladders, between an auction and their new arrival
	standIn  order      // the taker where no single order is one
	// The books that this command must still settle, linked by nextTouched.
	firstTouched, lastTouched *book

	series       map[uint32][]SymbolID // by underlying; read only on a breach
	accounts     []account             // by FirmID
	changed      []FirmID
	restrictions []uint64 // sorted
	monitors     []monitor
	tallies      []tally
	riskWatcher  RiskWatcher
}

// New returns a Matcher with no symbols or firms.
func New(c Config) (*Matcher, error) {
	c.Symbols = cmp.Or(c.Symbols, 64)
	c.Orders = cmp.Or(c.Orders, 1<<16)
	c.Special = min(cmp.Or(c.Special, 1<<14+c.Orders/8), c.Orders)
	c.Pages = cmp.Or(c.Pages, min(8192+8*c.Symbols+c.Orders/64, maxPages))
	c.QuoteLimits, c.Restrictions = cmp.Or(c.QuoteLimits, 256), cmp.Or(c.Restrictions, 4096)
	switch {
	case c.QuoteLimits < 1 || c.QuoteLimits > maxRiskEntries || c.Restrictions < 1 || c.Restrictions > maxRiskEntries:
		return nil, fmt.Errorf("the limits on quote limits and restrictions must be from 1 to %d", maxRiskEntries)
	case c.Sink == nil:
		return nil, errors.New("a matcher needs a sink for its events")
	case c.Symbols < 1 || c.Symbols > maxSymbols:
		return nil, fmt.Errorf("the symbol limit must be from 1 to %d", maxSymbols)
	case c.Orders < 1 || c.Orders > MaxOrders || c.Special < 1:
		return nil, fmt.Errorf("the order limits must be from 1 to %d", MaxOrders)
	case c.Pages < pagesForOrder || c.Pages > maxPages:
		return nil, fmt.Errorf("the page limit must be from %d to %d", pagesForOrder, maxPages)
	}
	// Index 0 of each slab means "none". One more order slot holds the arrival
	// when the book is full, and a few more pages let a restore overshoot.
	return &Matcher{
		keepsPages:  true,
		orders:      slab[order](c.Memory, c.Orders+2),
		ids:         newIDTable(c.Memory, c.Orders, c.Seed),
		pages:       slab[page](c.Memory, c.Pages+1+pagesForOrder),
		sparePages:  c.Pages,
		asides:      slab[aside](c.Memory, c.Special+1),
		spareAsides: c.Special,
		books:       make([]book, 0, c.Symbols),
		firms:       make([]Firm, 1),
		refills:     make(entryQueue, 0, c.Special+1),
		falls:       make(entryQueue, 0, c.Special+1),
		rises:       make(entryQueue, 0, c.Special+1),
		victims:     make(entryQueue, 0, c.Orders),
		fractions:   make([]uint64, 0, c.Orders),
		without:     c.Without,
		sink:        c.Sink,
		router:      c.Router,
		explainer:   c.Explainer,

		basis:        make([]int64, c.Orders+2),
		stakes:       make([]stake, c.Orders+2),
		cubes:        make([]SymbolID, 0, c.Symbols),
		entrants:     make([]entrant, 0, c.Orders+c.Special),
		waiting:      make(entryQueue, 0, c.Orders),
		series:       map[uint32][]SymbolID{},
		accounts:     make([]account, 1),
		restrictions: make([]uint64, 0, c.Restrictions),
		monitors:     make([]monitor, 0, c.QuoteLimits),
		tallies:      make([]tally, c.QuoteLimits*windowTallies),
	}, nil
}

// slab returns n zeroed records. They hold no pointers, so they may live in
// memory that the garbage collector does not know.
func slab[T order | idBucket | page | aside](memory func(int) []byte, n int) []T {
	if memory == nil {
		return make([]T, n)
	}
	size := n * int(unsafe.Sizeof(*new(T)))
	return unsafe.Slice((*T)(unsafe.Pointer(&memory(size)[:size][0])), n)
}
