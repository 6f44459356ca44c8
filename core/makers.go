package core

// Maker tells apart the market makers of one firm. Each has its own quote in a series, and may
// have its own limits. The caller chooses the numbers, below AllMakers; a firm with one uses 0.
type Maker uint32

// AllMakers stands for a whole firm.
const AllMakers Maker = 1 << 30

// makerShift puts a Maker between the symbol and the top bit of a quote's id.
const makerShift = 33

// QuoteID is the id under which one side of this maker's quote rests.
func (k Maker) QuoteID(symbol SymbolID, side Side) OrderID {
	return QuoteID(symbol, side) | OrderID(k%AllMakers)<<makerShift
}

// stake is what activity limits need to know of a market maker's order beyond its record. A
// quote has the same in its id and its basis.
type stake struct {
	size  Quantity // as it was entered
	maker Maker
}

// isActivity reports whether an order or quote falls under its firm's activity limits.
func (m *Matcher) isActivity(b *book, firm FirmID, kind Type, forCustomer bool) bool {
	return kind.IsQuote() || m.firms[firm].MarketMaker && !forCustomer && b.rules.IsOptions() && m.corrects(ActivityCoversOrders)
}

// hasStake reports whether an order's entry in stakes means anything.
func (m *Matcher) hasStake(o *order) bool {
	return m.guarded && !o.kind.IsQuote() && m.isActivity(&m.books[o.symbol], o.firm, o.kind, o.marks&customer != 0) &&
		!o.terms.timeInForce().has(halfOfCross)
}

// stakeOf is for a quote, or an order that has one.
func (m *Matcher) stakeOf(o *order, ref Ref) stake {
	if o.kind.IsQuote() {
		return stake{Quantity(m.basis[ref]), Maker(o.id>>makerShift) % AllMakers}
	}
	return m.stakes[ref]
}
