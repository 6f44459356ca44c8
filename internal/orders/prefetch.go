package orders

import (
	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/venue"
)

// In a large book most of an order's time goes on cache misses. If the matcher is told what a
// batch of requests will touch, it can wait for all of their misses at once.

// WantsHints reports whether the books are large enough for hints to pay.
func (d *Desk) WantsHints() bool { return d.matcher.WantsHints() }

// Hint returns what the matcher should fetch for a session's request.
func (d *Desk) Hint(session venue.SessionID, glimpse *request.Glimpse) core.Hint {
	book, _ := d.BookOf(d.sessions[session].market, glimpse.SymbolID)
	key := orderKey(session, d.firmNamed(&d.sessions[session], glimpse.MPID), glimpse.ClOrdID)
	return core.Hint{Key: key, Price: glimpse.Price.Core(), Symbol: book, Side: glimpse.Side.Core()}
}

// prefetchQuotes gives the hints for the quotes of one bulk quote, which have an owner and a maker in common.
func (d *Desk) prefetchQuotes(common *core.Order, quotes []request.Quote, books *[request.MaxQuotes]core.SymbolID) {
	if !d.WantsHints() {
		return
	}
	for i := range quotes {
		side := quotes[i].Side.Core()
		d.hints[i] = core.Hint{
			Key: core.Key{ID: common.Maker.QuoteID(books[i], side), Owner: common.Owner}, Price: quotes[i].Price.Core(), Symbol: books[i], Side: side,
		}
	}
	d.matcher.Prefetch(d.hints[:len(quotes)])
}
