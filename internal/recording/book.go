package recording

import (
	"cmp"
	"container/list"
	"slices"

	"github.com/curb/curb/core"
)

// book is one instrument's order book as the file has it, in the file's queue
// order. The Driver holds the exchange to it. A book, with its levels and entries,
// belongs to the goroutine that calls the Driver.
type book struct {
	orders map[uint64]*entry // by the file's id
	// sides holds each side's levels with the best last, where most changes happen
	// and where a slice is cheapest to change.
	sides [2][]*level
	// withheld counts the levels that are kept off the exchange.
	withheld int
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

// find returns the index of the level at a price, or where it would be inserted,
// and whether it exists.
func (b *book) find(side core.Side, price core.Price) (int, bool) {
	return slices.BinarySearchFunc(b.sides[side], priceRank(side, price), func(l *level, target core.Price) int {
		return cmp.Compare(priceRank(side, l.price), target)
	})
}

// levelAt returns the level at a price, and creates it if there is none.
func (b *book) levelAt(side core.Side, price core.Price) *level {
	i, found := b.find(side, price)
	if !found {
		b.sides[side] = slices.Insert(b.sides[side], i, &level{side: side, price: price})
	}
	return b.sides[side][i]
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
	b.setWithheld(l, false)
	i, _ := b.find(l.side, l.price)
	b.sides[l.side] = slices.Delete(b.sides[l.side], i, i+1)
	return true
}

func (b *book) setWithheld(l *level, withheld bool) {
	if l.withheld {
		b.withheld--
	}
	if l.withheld = withheld; withheld {
		b.withheld++
	}
}

// bestOnExchange returns a side's best level that is not withheld, or nil.
func (b *book) bestOnExchange(side core.Side) *level {
	for _, l := range slices.Backward(b.sides[side]) {
		if !l.withheld {
			return l
		}
	}
	return nil
}
