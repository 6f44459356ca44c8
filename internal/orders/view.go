package orders

import "github.com/curb/curb/core"

// What an operator sees of one book. None of it is part of a snapshot.

// RecentTrades is how many of its latest trades a shard remembers.
const RecentTrades = 2048

// Print is a trade as the public sees it.
type Print struct {
	TimeNanos int64
	Price     core.Price
	previous  uint64 // the number of the symbol's trade before it, or 0
	Size      core.Quantity
	Taker     core.Side
}

// prints is a ring of trades, numbered from 1 and chained by symbol, so that
// reading one symbol's never scans the others'.
type prints struct {
	count uint64
	ring  [RecentTrades]Print
}

func (d *Desk) rememberTrade(e *core.Event) {
	listing := &d.Listings[e.Symbol]
	d.board.prints.count++
	d.board.prints.ring[d.board.prints.count%RecentTrades] = Print{d.nowNanos, e.Price, listing.LastPrint, e.Quantity, e.Side}
	listing.LastPrint = d.board.prints.count
}

// Prints appends a symbol's remembered trades to dst, latest first, until its
// capacity is used.
func (d *Desk) Prints(dst []Print, book core.SymbolID) []Print {
	for n := d.Listings[book].LastPrint; n != 0 && d.board.prints.count-n < RecentTrades && len(dst) < cap(dst); {
		trade := d.board.prints.ring[n%RecentTrades]
		dst, n = append(dst, trade), trade.previous
	}
	return dst
}

// Ladder fills an empty levels with one side's displayed prices, best first. Unlike
// core.Matcher.Depth it gives up after maxOrders, so that a look at a crowded book
// cannot hold the shard up. If it did, cut is set: there may be more levels, and more
// size at the last ones.
func (d *Desk) Ladder(levels []core.Level, book core.SymbolID, side core.Side, maxOrders int) (_ []core.Level, cut bool) {
	for part := range d.matcher.Book(book, side) {
		// No order is displayed at a better price than it works at.
		if n := len(levels); n == cap(levels) && (n == 0 || better(side, levels[n-1].Price, part.Working)) {
			break
		}
		if maxOrders--; maxOrders < 0 {
			return levels, true
		}
		if part.Shown > 0 && !isHiddenReserve(&part) {
			levels = addSize(levels, side, core.Level{Price: part.Display, Size: uint64(part.Shown)})
		}
	}
	return levels, false
}

func better(side core.Side, a, b core.Price) bool {
	return a != b && (a > b) == (side == core.Buy)
}

// addSize keeps levels in order and within their capacity.
func addSize(levels []core.Level, side core.Side, more core.Level) []core.Level {
	at := len(levels)
	for at > 0 && better(side, more.Price, levels[at-1].Price) {
		at--
	}
	if at > 0 && levels[at-1].Price == more.Price {
		levels[at-1].Size += more.Size
	} else if at < cap(levels) {
		levels = levels[:min(len(levels)+1, cap(levels))]
		copy(levels[at+1:], levels[at:])
		levels[at] = more
	}
	return levels
}
