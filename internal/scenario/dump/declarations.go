package dump

import (
	"fmt"
	"strings"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/scenario"
	"github.com/curb/curb/internal/venue"
)

// escapeName escapes a name from the venue file as a URL would, so that it stays
// one word with no special meaning to a scenario or a terminal. It escapes "/"
// too, which leaves that free for the names that a dump makes up.
func escapeName(name string) string {
	var b strings.Builder
	for _, c := range []byte(name) {
		if c > ' ' && c < 0x7f && !strings.ContainsRune(`#%,/:=>@`, rune(c)) {
			b.WriteByte(c)
		} else {
			fmt.Fprintf(&b, "%%%02X", c)
		}
	}
	return b.String()
}

// firmName returns the name that a firm has in the scenario, or "" for no firm.
func (d *dumper) firmName(id core.FirmID) string {
	if id == 0 {
		return ""
	}
	return escapeName(d.state.Venue().Firms[id-1].Name)
}

// declareNew declares the venue's firms, and this shard's symbols and strategies,
// that have been added since it last ran. Symbols and strategies are declared in
// the order of their ids, which is how d.symbols comes to be indexed by id.
func (d *dumper) declareNew() {
	v := d.state.Venue()
	for ; d.firmsDeclared < len(v.Firms); d.firmsDeclared++ {
		d.declareFirm(&v.Firms[d.firmsDeclared], false)
	}
	for ; d.symbolsSeen < len(v.Symbols); d.symbolsSeen++ {
		if book, here := d.state.Book(d.symbolsSeen); here {
			d.declareStrategies()
			d.declareSymbol(&v.Symbols[d.symbolsSeen], book)
		}
	}
	d.declareStrategies()
}

// declareFirm declares a firm unless that is done, and returns its name.
//
// In a scenario the firm says whether an order is a Customer's, and in the venue
// the order itself does. So a firm's Customer orders go under a second firm,
// NAME/customer, of the same member. Neither gets a self-trade modifier, because
// each order states its own.
func (d *dumper) declareFirm(f *venue.Firm, customer bool) string {
	name := escapeName(f.Name)
	if customer {
		name += "/customer"
	}
	if !d.declared["firm "+name] {
		d.declared["firm "+name] = true
		d.begin(scenario.FirmLine(scenario.FirmDeclaration{
			Name: name, Customer: customer, MarketMaker: f.MarketMaker,
			Member: escapeName(f.MemberName), Affiliate: escapeName(f.AffiliateName),
		}))
	}
	return name
}

// declareSymbol declares a symbol with the state and the previous close that its
// book has now. Two markets may list the same name, so the second gets NAME/MIC.
func (d *dumper) declareSymbol(symbol *venue.Symbol, book core.SymbolID) {
	name := escapeName(symbol.Name)
	if d.declared["symbol "+name] {
		name += "/" + symbol.Market().String()
	}
	settings, status := symbol.Settings, d.state.Matcher().Status(book)
	settings.Close, settings.State, settings.Multiplier = status.Close, status.State, symbol.Series.Multiplier
	var underlying string
	if settings.Rules.IsOptions() {
		underlying = escapeName(d.state.Venue().Underlyings[symbol.Underlying].Name)
	}
	if st := d.begin(scenario.SymbolLine(name, &settings, underlying, d.firmName)); !scenario.CanDeclare(&settings) {
		st.comments = []string{"Its round lot, protection or entitlements are not the defaults, which a scenario cannot change."}
	}
	d.declared["symbol "+name], d.selected, d.symbols = true, name, append(d.symbols, name)
	d.rules, d.cubeNanos[book] = append(d.rules, settings.Rules), settings.CubeNanos
}

// declareStrategies declares the strategies whose ids come next among the shard's
// books, up to the first book that is not a strategy.
func (d *dumper) declareStrategies() {
	for m := d.state.Matcher(); ; {
		symbol := core.SymbolID(len(d.symbols))
		legs := m.Legs(nil, symbol)
		if len(legs) == 0 {
			return
		}
		name := fmt.Sprintf("strategy/%d/%d", d.shard, symbol)
		d.begin(scenario.StrategyLine(name, legs, func(series core.SymbolID) string { return d.symbols[series] }))
		d.selected, d.symbols, d.rules = name, append(d.symbols, name), append(d.rules, d.rules[legs[0].Symbol])
		switch m.Status(symbol).State {
		case core.Open:
		case core.Closed:
			d.begin(scenario.CloseLine)
		default: // A halted strategy queues Day orders, as one does before the open.
			d.begin(scenario.HaltLine)
		}
	}
}
