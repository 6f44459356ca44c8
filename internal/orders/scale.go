package orders

import (
	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/snapshot"
	"github.com/curb/curb/internal/venue"
)

// An equity's price scale on the feeds is fixed for the day, and an order at a price that it
// cannot carry is refused. The shard decides the scale and tells the feeds, so the two agree.

// fitsScale reports whether the feeds can carry a limit price in a book.
func (d *Desk) fitsScale(book core.SymbolID, price core.Price) bool {
	return d.scaleOf(book).Allows(price)
}

func (d *Desk) scaleOf(book core.SymbolID) venue.PriceScale {
	if int(book) >= len(d.board.scales) {
		d.addScales()
	}
	return d.board.scales[book]
}

// addScales gives the newly listed books their scales. Those depend on the venue's settings
// alone, so it does not matter when this runs. Only its first run allocates.
func (d *Desk) addScales() {
	b := &d.board
	if b.scales == nil {
		b.scales = make([]venue.PriceScale, 0, d.SymbolRoom()+d.StrategyRoom())
	}
	for book := len(b.scales); book < len(d.Listings); book++ {
		scale := venue.NoScale
		if s := d.scaledSymbol(core.SymbolID(book)); s != nil {
			scale = s.ScaleFor(s.Settings.Close)
		}
		b.scales = append(b.scales, scale)
	}
}

// scaledSymbol returns a book's symbol, or nil if its scale can never be fixed.
func (d *Desk) scaledSymbol(book core.SymbolID) *venue.Symbol {
	if l := &d.Listings[book]; d.rules.FixedScales && !l.Market.IsOptions() {
		return &d.Venue().Symbols[l.Index]
	}
	return nil
}

// fixScales follows the start of a day.
func (d *Desk) fixScales() {
	for book := range core.SymbolID(len(d.Listings)) {
		if s := d.scaledSymbol(book); s != nil {
			d.fixScale(book, s)
		}
	}
}

// fixScale shows the orders again after a change, since the old scale may have withheld some.
func (d *Desk) fixScale(book core.SymbolID, s *venue.Symbol) {
	if scale := s.ScaleForBook(d.matcher, book); scale != d.scaleOf(book) {
		if d.board.scales[book] = scale; d.isDisplayed(book) {
			d.showState(book)
			d.showOrders(book)
		}
	}
}

// widenScale comes before a price is displayed or traded. The matcher can reach one that no
// order names, such as a collar or a tick above the away bid. Four places lose nothing that six
// have, so a book moves to those rather than have such a price withheld.
func (d *Desk) widenScale(book core.SymbolID, price core.Price) {
	if price > venue.SixPlaces.Highest() && d.scaleOf(book) == venue.SixPlaces {
		d.board.scales[book] = venue.FourPlaces
		d.showState(book)
	}
}

// passScales is called only for a snapshot that was saved under command.Rules.FixedScales. Each
// scale is stored with the settings behind it, so that an edit of those takes effect at once.
func (d *Desk) passScales(a *snapshot.Archive) {
	d.addScales()
	for book := range core.SymbolID(a.Count(len(d.Listings), len(d.Listings))) {
		if s := d.scaledSymbol(book); s != nil {
			stated, closePrice := s.Scale, s.Settings.Close
			snapshot.Number(a, &d.board.scales[book])
			snapshot.Number(a, &stated)
			snapshot.Number(a, &closePrice)
			if a.Require(d.board.scales[book].IsValid()) && (stated != s.Scale || closePrice != s.Settings.Close) {
				d.fixScale(book, s)
			}
		}
	}
}
