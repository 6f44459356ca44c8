package recording

import (
	"cmp"
	"container/heap"
	"container/list"
	"maps"
	"slices"

	"github.com/curb/curb/core"
)

// book is one instrument's order book as the file has it, in the file's queue
// order. The Driver holds the exchange to it. A book, with its levels and entries,
// belongs to the goroutine that calls the Driver.
type book struct {
	orders map[uint64]*entry // by the file's id
	sides  [2]bookSide
}

// bookSide is the levels of one side. Finding, adding and removing one must stay cheap however
// many prices a file has, so they are kept in heaps and not in order.
type bookSide struct {
	levels map[core.Price]*level
	// sent has the levels that are on the exchange, with the best on top. withheld has the others,
	// with the worst on top, since that is the first that can return.
	sent, withheld levelHeap
}

// level is the queue of orders at one price on one side.
type level struct {
	side  core.Side
	price core.Price
	queue list.List // of *entry
	// withheld is set while the level's orders are kept off the exchange because a
	// later order locks or crosses them. A recorded book can be crossed, as before
	// an auction, but on the exchange the two sides would trade.
	withheld bool
	// place is its index in the heap that holds it.
	place int
}

// entry is one of the file's open orders, together with the order that stands for
// it on the exchange. The two differ in size while the level is withheld, and after
// the exchange has filled an order that the file did not.
type entry struct {
	// open is the order's size according to the file.
	open core.Quantity
	// sent is the order as it rests on the exchange. Its Open is 0 if it does not.
	sent  Order
	level *level
	place *list.Element
}

// priceRank maps a price to a number that is higher the better the price is for the
// side, so that one comparison serves bids and offers.
func priceRank(side core.Side, price core.Price) core.Price {
	if side == core.Sell {
		return -price
	}
	return price
}

// crosses reports whether l locks or crosses a level on the other side.
func (l *level) crosses(contra *level) bool {
	return priceRank(l.side, l.price) >= priceRank(l.side, contra.price)
}

// levelAt returns the level at a price, and creates it if there is none.
func (b *book) levelAt(side core.Side, price core.Price) *level {
	s := &b.sides[side]
	l := s.levels[price]
	if l == nil {
		if s.levels == nil {
			s.levels = map[core.Price]*level{}
		}
		l = &level{side: side, price: price}
		s.levels[price] = l
		heap.Push(&s.sent, l)
	}
	return l
}

// remove takes an order out of the book, and reports whether that emptied its
// level, which is then removed too.
func (b *book) remove(id uint64) bool {
	l := b.orders[id].level
	l.queue.Remove(b.orders[id].place)
	delete(b.orders, id)
	if l.queue.Len() > 0 {
		return false
	}
	heap.Remove(b.heapOf(l), l.place)
	delete(b.sides[l.side].levels, l.price)
	return true
}

func (b *book) heapOf(l *level) *levelHeap {
	if l.withheld {
		return &b.sides[l.side].withheld
	}
	return &b.sides[l.side].sent
}

func (b *book) setWithheld(l *level, withheld bool) {
	heap.Remove(b.heapOf(l), l.place)
	l.withheld = withheld
	heap.Push(b.heapOf(l), l)
}

// inOrder returns all the levels, with the best last.
func (s *bookSide) inOrder() []*level {
	return slices.SortedFunc(maps.Values(s.levels), func(a, b *level) int {
		return cmp.Compare(priceRank(a.side, a.price), priceRank(b.side, b.price))
	})
}

// levelHeap is a heap.Interface of one side's levels, which are all withheld or all not.
type levelHeap []*level

// top returns nil if the heap is empty.
func (h levelHeap) top() *level {
	if len(h) == 0 {
		return nil
	}
	return h[0]
}

func (h levelHeap) Len() int { return len(h) }

func (h levelHeap) Less(i, j int) bool {
	better := priceRank(h[i].side, h[i].price) > priceRank(h[j].side, h[j].price)
	return better != h[i].withheld
}

func (h levelHeap) Swap(i, j int) {
	h[i], h[j] = h[j], h[i]
	h[i].place, h[j].place = i, j
}

func (h *levelHeap) Push(item any) {
	l := item.(*level)
	l.place, *h = len(*h), append(*h, l)
}

func (h *levelHeap) Pop() any {
	last := len(*h) - 1
	l := (*h)[last]
	(*h)[last], *h = nil, (*h)[:last]
	return l
}
