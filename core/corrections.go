package core

// Corrections is a set of rules that the first release of this package lacked or got wrong.
// A Matcher has them all unless Config.Without names some, which is for replaying commands
// that first ran without them.
type Corrections uint32

// The corrections.
const (
	// AwayOnlyProtection: while a book is not trading, price protection compares with the
	// away quote alone, and not with orders that are only queued.
	AwayOnlyProtection Corrections = 1 << iota
	// BestLimitFirst: as a book opens, no worse limit fills ahead of a better one.
	BestLimitFirst
	// DayOrdersEnd: a Day order never outlives its day.
	DayOrdersEnd
	// AmendableMarketOrders: a market order that waits for an auction can be reduced or
	// replaced.
	AmendableMarketOrders
	// LegSizeCap: a complex order may not come to more contracts in a leg than a single
	// order may have.
	LegSizeCap
	// FullNotional: an order is valued at the most that it can trade for.
	FullNotional
	// BreachSparesAuctions: a breach of credit leaves auction-only orders standing.
	BreachSparesAuctions
	// ActivityCoversOrders: a market maker's activity limits count and cancel its orders as
	// well as its quotes.
	ActivityCoversOrders

	// AllCorrections is every one of them.
	AllCorrections Corrections = 1<<iota - 1
)

// corrects reports whether the Matcher has a correction.
func (m *Matcher) corrects(c Corrections) bool { return m.without&c == 0 }
