package recording

import (
	"cmp"
	"container/list"
	"slices"

	"github.com/curb/curb/core"
)

// book is one instrument as the file has it, in the file's queue order.
type book struct {
	orders map[uint64]*entry // by the file's id
	sides  [2][]*level       // best last
	// withheld counts the levels that are kept off the exchange.
	withheld int
}

type level struct {
	side  core.Side
	price core.Price
	queue list.List // of *entry
	// withheld is set while a later order locks or crosses this level, as before
	// an auction. On the exchange the two would trade.
	withheld bool
}

// entry is one of the file's orders.
type entry struct {
	open  core.Quantity // according to the file
	sent  Order         // as it rests on the exchange; Open is 0 if it does not
	level *level
	place *list.Element
}

// rank is higher for a better price.
func priceRank(side core.Side, price core.Price) core.Price {
	if side == core.Sell {
		return -price
	}
	return price
}

func (l *level) crosses(contra *level) bool {
	return priceRank(l.side, l.price) >= priceRank(l.side, contra.price)
}

func (b *book) find(side core.Side, price core.Price) (int, bool) {
	return slices.BinarySearchFunc(b.sides[side], priceRank(side, price), func(l *level, target core.Price) int {
		return cmp.Compare(priceRank(side, l.price), target)
	})
}

func (b *book) levelAt(side core.Side, price core.Price) *level {
	i, found := b.find(side, price)
	if !found {
		b.sides[side] = slices.Insert(b.sides[side], i, &level{side: side, price: price})
	}
	return b.sides[side][i]
}

// remove takes an order out, and reports whether its level went with it.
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

// bestOnExchange returns the best level that is on the exchange, or nil.
func (b *book) bestOnExchange(side core.Side) *level {
	for _, l := range slices.Backward(b.sides[side]) {
		if !l.withheld {
			return l
		}
	}
	return nil
}
