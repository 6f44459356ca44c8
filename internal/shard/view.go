package shard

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

func (s *State) remember(e *core.Event) {
	listing := &s.listings[e.Symbol]
	s.prints.count++
	s.prints.ring[s.prints.count%RecentTrades] = Print{s.nowNanos, e.Price, listing.lastPrint, e.Quantity, e.Side}
	listing.lastPrint = s.prints.count
}

// Prints appends a symbol's remembered trades to dst, latest first, until its
// capacity is used.
func (s *State) Prints(dst []Print, symbol core.SymbolID) []Print {
	for n := s.listings[symbol].lastPrint; n != 0 && s.prints.count-n < RecentTrades && len(dst) < cap(dst); {
		trade := s.prints.ring[n%RecentTrades]
		dst, n = append(dst, trade), trade.previous
	}
	return dst
}

// Ladder is core.Matcher.Depth for an empty levels, but it gives up after
// maxOrders, however many rest at one price. If it did, cut is set: there may
// be more levels, and more size at the last ones.
func (s *State) Ladder(levels []core.Level, symbol core.SymbolID, side core.Side, maxOrders int) (_ []core.Level, cut bool) {
	for part := range s.matcher.Book(symbol, side) {
		// No order is displayed at a better price than it works at.
		if n := len(levels); n == cap(levels) && (n == 0 || better(side, levels[n-1].Price, part.Working)) {
			break
		}
		if maxOrders--; maxOrders < 0 {
			return levels, true
		}
		// A reserve order's second part has nothing more to show.
		if part.Shown > 0 && (part.Displayed || part.Display != part.Working) {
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
