package orders

import (
	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/reason"
	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/venue"
)

// The outside market: what a feed session or the operator says of it, and what stands in for
// it where nobody does. An input is an away quote, a last sale or a trading action.

// sessionInput runs and answers a session's input, whose header is named.
func (d *Desk) sessionInput(from sender, named *request.Header, in request.Request) {
	why := reason.NoPermission
	if from.settings.Feed {
		why = d.input(from.market, named.SymbolID, in)
	}
	if why != 0 {
		d.reject(named, why)
	} else {
		d.reporter.InputTaken(*named)
	}
}

// operatorInput runs the operator's input, which gets no answer.
func (d *Desk) operatorInput(market venue.Market, in request.Request) {
	switch in := in.(type) {
	case *request.AwayQuote:
		d.input(market, in.SymbolID, in)
	case *request.LastSale:
		d.input(market, in.SymbolID, in)
	case *request.TradingAction:
		if in.SymbolID == 0 {
			d.actOnMarket(market, in.Action)
		} else {
			d.input(market, in.SymbolID, in)
		}
	}
}

// input runs an input about one symbol, and returns the reason if it is refused.
func (d *Desk) input(market venue.Market, symbolID uint32, in request.Request) reason.Code {
	book, listed := d.BookOf(market, symbolID)
	if !listed {
		return d.WhyUnlisted(market, symbolID)
	}
	var err error
	switch in := in.(type) {
	case *request.TradingAction:
		return d.act(book, in.Action)
	case *request.LastSale:
		err = d.setLastSale(book, in.Price.Core())
	case *request.AwayQuote:
		err = d.setAway(book, in.Bid.Core(), in.Offer.Core())
	}
	if d.deliver(); err != nil {
		return reason.InvalidPrice
	}
	return 0
}

// tape stands in for the consolidated tape, which publishes every exchange's equities trades:
// at intervals, it makes the venue's own last trades the last sales. Without it a venue that
// has no feed session would never move its price collars.
type tape struct {
	books    []core.SymbolID // those with a trade that is not yet a last sale
	dueNanos int64
}

func (d *Desk) tapeTrade(book core.SymbolID, price core.Price) {
	listing, interval := &d.Listings[book], d.Venue().Away.TapeInterval
	if interval == 0 || listing.Market.IsOptions() {
		return
	}
	if len(d.tape.books) == 0 {
		d.tape.dueNanos = d.nowNanos + int64(interval)
	}
	if listing.Untaped == 0 {
		d.tape.books = append(d.tape.books, book)
	}
	listing.Untaped = price
}

// runTape publishes the trades if that is due. A new last sale can set off more trades, and
// those wait for the next round, so that a round always ends.
func (d *Desk) runTape() {
	if len(d.tape.books) == 0 || d.nowNanos < d.tape.dueNanos {
		return
	}
	again := d.tape.books[:0]
	for _, book := range d.tape.books {
		listing := &d.Listings[book]
		price := listing.Untaped
		// It fails only if the collar would pass the highest price, and then the old one stays.
		_ = d.setLastSale(book, price)
		if d.deliver(); listing.Untaped != price {
			again = append(again, book)
		} else {
			listing.Untaped = 0
		}
	}
	d.tape.books, d.tape.dueNanos = again, d.nowNanos+int64(d.Venue().Away.TapeInterval)
}

// list adds the symbol that one table of a venue file describes, and tells the sessions.
// It allocates. The operator has checked the table, so a fault in it can only be one that
// every shard finds, and then none lists it.
func (d *Desk) list(table []byte) {
	v, err := d.Venue().WithSymbol(table)
	if err != nil {
		return
	}
	if err := d.Extend(v); err != nil {
		panic("orders: no book for a checked symbol: " + err.Error())
	}
	if book, ok := d.Book(len(v.Symbols) - 1); ok {
		d.showState(book)
	}
	for i := range d.sessions {
		if d.sessions[i].announced.Started {
			d.announce(&d.sessions[i])
		}
	}
}
