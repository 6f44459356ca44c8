package dump

import (
	"fmt"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/scenario"
	"github.com/curb/curb/internal/venue"
)

// declareNew declares the venue's firms, and this shard's symbols and strategies, that have
// been added since it last ran. Each gets the same number in the scenario as in the shard's
// matcher, which matters because some commands go through them in that order.
func (d *dumper) declareNew() {
	v := d.state.Venue()
	// No firm gets a self-trade modifier or the role of a Customer, because each order states its own.
	for ; d.firms < len(v.Firms); d.firms++ {
		f := &v.Firms[d.firms]
		d.line(scenario.FirmLine(scenario.FirmDeclaration{
			Name: escapeName(f.Name), MarketMaker: f.MarketMaker, Member: escapeName(f.MemberName), Affiliate: escapeName(f.AffiliateName),
		}))
	}
	for len(d.symbols) < len(d.state.Listings) {
		book := core.SymbolID(len(d.symbols))
		var name string
		if listing := &d.state.Listings[book]; listing.IsStrategy() {
			name = d.declareStrategy(book)
		} else {
			name = d.declareSymbol(&v.Symbols[listing.Index], listing.State)
		}
		d.symbols, d.symbolNamed[name], d.selected = append(d.symbols, name), true, book
	}
}

// declareSymbol returns the name that it gives a symbol. Two markets may list the same one, so the
// second gets NAME/MIC.
func (d *dumper) declareSymbol(symbol *venue.Symbol, state core.State) string {
	name := escapeName(symbol.Name)
	if d.symbolNamed[name] {
		name += "/" + symbol.Market().String()
	}
	settings := symbol.Settings
	settings.State, settings.Multiplier = state, symbol.Series.Multiplier
	d.line(scenario.SymbolLine(name, &settings, d.underlyingName(symbol.Underlying), d.firmName))
	return name
}

func (d *dumper) declareStrategy(book core.SymbolID) string {
	name := fmt.Sprintf("strategy/%d/%d", d.state.Index(), book)
	d.line(scenario.StrategyLine(name, d.state.Matcher().Legs(nil, book), func(series core.SymbolID) string { return d.symbols[series] }))
	return name
}
