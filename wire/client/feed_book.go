package client

import (
	"iter"
	"slices"

	"github.com/curb/curb/wire/feed"
	"github.com/curb/curb/wire/pillar"
)

// Book is one symbol or series as a feed shows it. It belongs to the goroutine
// that calls its FeedReader.
type Book struct {
	// ID is its SymbolID, or series index, on the gateway.
	ID uint32
	// Name is an equity's symbol, or a series' root, YYMMDD, C or P, and strike,
	// such as "XYZ 270115 C 10.5".
	Name string
	// State is the part of the day: pre-opening, core or closed. A halt leaves it alone.
	State     feed.MarketState
	Halted    bool
	Imbalance Imbalance
	// Stale is set, and the book is empty, from a loss until its refresh.
	Stale bool

	market    feed.MarketID
	system    uint8
	unit      int64  // of a feed price, in pillar.PriceScale
	asOf      uint32 // its refresh covers the channel's messages up to this
	symbolSeq uint32 // of its last message, or 0 if that is unknown

	orders map[uint64]*bookOrder
	sides  [2][]*bookLevel // bids, offers; the best is last
	spare  *spareNodes
}

// Level is the displayed size at one price.
type Level struct {
	Price       int64 // pillar.PriceScale to the dollar
	Qty         uint64
	CustomerQty uint64 // options only
}

// BookOrder is a displayed order or quote side.
type BookOrder struct {
	OrderID  uint64 // as in the gateway's replies
	Side     pillar.Side
	Price    int64 // pillar.PriceScale to the dollar
	Qty      uint32
	Customer bool // options only
}

type bookLevel struct {
	Level
	first, last *bookOrder
}

type bookOrder struct {
	BookOrder
	level      *bookLevel
	next, prev *bookOrder
}

// spareNodes lets all of a reader's books reuse memory.
type spareNodes struct {
	orders []*bookOrder
	levels []*bookLevel
}

func reuse[T any](spare *[]*T) *T {
	if last := len(*spare) - 1; last >= 0 {
		node := (*spare)[last]
		*spare = (*spare)[:last]
		return node
	}
	return new(T)
}

func (b *Book) levelsOf(side pillar.Side) *[]*bookLevel {
	if side == pillar.SideBuy {
		return &b.sides[0]
	}
	return &b.sides[1]
}

// Best returns a side's best level, which has no Qty if the side is empty.
func (b *Book) Best(side pillar.Side) Level {
	if levels := *b.levelsOf(side); len(levels) > 0 {
		return levels[len(levels)-1].Level
	}
	return Level{}
}

// Levels yields a side's levels, best first. Top has only the best.
func (b *Book) Levels(side pillar.Side) iter.Seq[Level] {
	return func(yield func(Level) bool) {
		for _, level := range slices.Backward(*b.levelsOf(side)) {
			if !yield(level.Level) {
				return
			}
		}
	}
}

// Orders yields a side's orders by price, then by time. Top has none.
func (b *Book) Orders(side pillar.Side) iter.Seq[BookOrder] {
	return func(yield func(BookOrder) bool) {
		for _, level := range slices.Backward(*b.levelsOf(side)) {
			for o := level.first; o != nil; o = o.next {
				if !yield(o.BookOrder) {
					return
				}
			}
		}
	}
}

func (b *Book) clear() {
	clear(b.orders)
	b.sides, b.Imbalance = [2][]*bookLevel{}, Imbalance{}
}

// search finds a price's place among a side's levels.
func (b *Book) search(side pillar.Side, price int64) (at int, found bool) {
	return slices.BinarySearchFunc(*b.levelsOf(side), price, func(l *bookLevel, price int64) int {
		if side == pillar.SideBuy {
			return int(l.Price - price)
		}
		return int(price - l.Price)
	})
}

func (b *Book) add(terms BookOrder) {
	levels := b.levelsOf(terms.Side)
	at, found := b.search(terms.Side, terms.Price)
	if !found {
		level := reuse(&b.spare.levels)
		*level = bookLevel{Level: Level{Price: terms.Price}}
		*levels = slices.Insert(*levels, at, level)
	}
	level, o := (*levels)[at], reuse(&b.spare.orders)
	*o = bookOrder{BookOrder: terms, level: level, prev: level.last}
	if level.last == nil {
		level.first = o
	} else {
		level.last.next = o
	}
	if level.last = o; b.orders == nil {
		b.orders = map[uint64]*bookOrder{}
	}
	b.orders[o.OrderID], o.Qty = o, 0
	b.resize(o, terms.Qty)
}

// resize keeps an order's place, or at 0 removes it.
func (b *Book) resize(o *bookOrder, qty uint32) {
	level, change := o.level, uint64(qty)-uint64(o.Qty)
	if level.Qty += change; o.Customer {
		level.CustomerQty += change
	}
	if o.Qty = qty; qty > 0 {
		return
	}
	if o.prev == nil {
		level.first = o.next
	} else {
		o.prev.next = o.next
	}
	if o.next == nil {
		level.last = o.prev
	} else {
		o.next.prev = o.prev
	}
	delete(b.orders, o.OrderID)
	if b.spare.orders = append(b.spare.orders, o); level.first == nil {
		at, _ := b.search(o.Side, level.Price)
		*b.levelsOf(o.Side) = slices.Delete(*b.levelsOf(o.Side), at, at+1)
		b.spare.levels = append(b.spare.levels, level)
	}
}

// setBest gives a Top book's side its one level.
func (b *Book) setBest(side pillar.Side, price int32, qty, customerQty uint32) {
	levels := b.levelsOf(side)
	b.spare.levels, *levels = append(b.spare.levels, *levels...), (*levels)[:0]
	if qty > 0 {
		level := reuse(&b.spare.levels)
		*level = bookLevel{Level: Level{int64(price) * b.unit, uint64(qty), uint64(customerQty)}}
		*levels = append(*levels, level)
	}
}
