package pillar

import (
	"slices"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/reason"
	"github.com/curb/curb/internal/request"
	wire "github.com/curb/curb/wire/pillar"
)

// Pillar has no field for an order's type. Four instructions spell it between them, the same
// way on both gateways. The tables in this file serve decoding and encoding alike.

// spelling is one combination of those instructions.
type spelling struct {
	exec     wire.ExecInst
	extended wire.ExtendedExecInst
	routing  wire.RoutingInst
	reprice  wire.CancelInsteadOfReprice
}

// code is equal only for equal spellings, since each instruction has at most five bits.
func (s spelling) code() uint32 {
	return uint32(s.exec) | uint32(s.extended)<<5 | uint32(s.routing)<<10 | uint32(s.reprice)<<15
}

// typeSpelling pairs a spelling with the order type that it means.
type typeSpelling struct {
	spelling
	kind core.Type
}

// typeSpellings has every spelling that the venue takes. A type's first is the one it writes.
var typeSpellings = []typeSpelling{
	{spelling{}, core.Limit},
	{spelling{routing: wire.RoutingRoutable}, core.Limit},

	{spelling{routing: wire.RoutingNonRoutable, reprice: wire.RepriceCancel}, core.PNP},
	{spelling{routing: wire.RoutingNonRoutable, reprice: wire.RepricePNPBlind}, core.PNPB},
	{spelling{routing: wire.RoutingNonRoutable}, core.RPNP},
	{spelling{routing: wire.RoutingNonRoutable, reprice: wire.RepriceOnce}, core.RPNP},

	// These never route, so a client need not say so.
	{spelling{extended: wire.ExtendedALONonTaking, routing: wire.RoutingNonRoutable, reprice: wire.RepriceCancel}, core.ALO},
	{spelling{extended: wire.ExtendedALONonTaking, reprice: wire.RepriceCancel}, core.ALO},
	{spelling{extended: wire.ExtendedALONonTaking, routing: wire.RoutingNonRoutable}, core.RALO},
	{spelling{extended: wire.ExtendedALONonTaking}, core.RALO},
	{spelling{extended: wire.ExtendedALONonTaking, routing: wire.RoutingNonRoutable, reprice: wire.RepriceOnce}, core.RALO},
	{spelling{extended: wire.ExtendedALONonTaking, reprice: wire.RepriceOnce}, core.RALO},
	{spelling{exec: wire.ExecNonDisplayed, routing: wire.RoutingNonRoutable}, core.Hidden},
	{spelling{exec: wire.ExecNonDisplayed}, core.Hidden},
}

// timeSpelling pairs the wire's number for a time in force with the matcher's.
type timeSpelling struct {
	wire wire.TimeInForce
	time core.TimeInForce
	// neverRoutes marks the orders that wait for an auction.
	neverRoutes bool
}

var timeSpellings = []timeSpelling{
	{wire.TIFDay, core.Day, false},
	{wire.TIFIOC, core.IOC, false},
	{wire.TIFGTC, core.GTC, false},
	{wire.TIFAtTheOpening, core.AtOpen, true},
	{wire.TIFOnClose, core.OnClose, true},
	{wire.TIFGTX, core.GTX, true},
}

// quoteSpelling pairs the wire's number for a type of quote with the matcher's.
type quoteSpelling struct {
	wire wire.MMQuoteType
	kind core.Type
}

var quoteSpellings = []quoteSpelling{
	{wire.QuoteStandard, core.Quote},
	{wire.QuoteRepricing, core.MMRP},
	{wire.QuoteRepricingALO, core.MMALO},
	{wire.QuoteMMLO, core.MMLO},
}

// vocabulary is the part of the tables that one version of the rules takes. What it lacks is
// refused just as it was before any release had a row for it.
type vocabulary struct {
	types []typeSpelling
	// times is indexed by the wire's value. A row whose wire is 0 is no time in force.
	times [256]timeSpelling
	// quotes is indexed by the whole byte of a quote's instructions.
	quotes [256]quoteMeaning
}

// quoteMeaning is what one value of a quote's instruction byte says.
type quoteMeaning struct {
	side    request.Side
	kind    core.Type
	unknown bool
}

func newVocabulary(rules *command.Rules) (v vocabulary) {
	for _, row := range typeSpellings {
		if slices.Contains(rules.Types, row.kind) {
			v.types = append(v.types, row)
		}
	}
	for _, row := range timeSpellings {
		if slices.Contains(rules.TimesInForce, row.time) {
			v.times[row.wire] = row
		}
	}
	for i := range v.quotes {
		bits := wire.QuoteBits(i)
		// A cancel is taken whatever its type, so even an unknown one needs a type to run as.
		v.quotes[i] = quoteMeaning{request.Side(bits.Side()), core.Quote, true}
		for _, row := range quoteSpellings {
			if row.wire == bits.MMQuoteType() && slices.Contains(rules.Types, row.kind) {
				v.quotes[i].kind, v.quotes[i].unknown = row.kind, bits.Reserved() != 0
			}
		}
	}
	return v
}

// instructions are the order bits that both gateways have.
type instructions struct {
	spelling
	ordType     wire.OrdType
	timeInForce wire.TimeInForce
	proactive   wire.ProactiveIfLocked
	// neverRoutes is set for a complex order and for half of a cross.
	neverRoutes bool
}

// read sets AtMarket, TimeInForce and Type in an order that has its Price and SelfTrade, or
// returns the reason for the first instruction that the venue does not take.
func (v *vocabulary) read(o *request.Order, in *instructions) reason.Code {
	time := v.times[in.timeInForce]
	o.AtMarket, o.TimeInForce = in.ordType == wire.OrdTypeMarket, time.time
	switch {
	case in.ordType != wire.OrdTypeLimit && !o.AtMarket:
		return reason.InvalidOrdType
	case o.AtMarket && o.Price != 0:
		return reason.InvalidPrice
	case time.wire == 0:
		return reason.InvalidTimeInForce
	case o.SelfTrade > core.Decrement:
		return reason.InvalidNoSelfTrade
	case in.proactive != wire.ProactiveNo:
		return reason.InvalidProactiveIfLocked
	case in.routing > wire.RoutingRoutable:
		return reason.InvalidRoutingInst
	}
	said := spelling{in.exec, in.extended, in.routing, in.reprice} // a copy of all four at once would wait for them
	if said.code() == (spelling{routing: wire.RoutingNonRoutable}).code() {
		if in.neverRoutes || time.neverRoutes { // it only says what is true anyway
			said.routing = wire.RoutingNone
		} else if time.time == core.IOC { // it never rests, so there is nothing to reprice
			said.reprice = wire.RepriceCancel
		}
	}
	code := said.code()
	for i := range v.types {
		if row := &v.types[i]; row.code() == code {
			o.Type = row.kind
			return 0
		}
	}
	return v.blame(said)
}

// blame names the first instruction that goes with those before it in no known spelling.
func (v *vocabulary) blame(said spelling) reason.Code {
	agreed := 0
	for _, row := range v.types {
		fits := []bool{row.exec == said.exec, row.extended == said.extended, row.routing == said.routing, false}
		agreed = max(agreed, slices.Index(fits, false))
	}
	return [...]reason.Code{
		reason.InvalidExecInst, reason.InvalidExtendedExecInst, reason.InvalidRoutingInst, reason.InvalidCancelInsteadOfReprice,
	}[agreed]
}

// instructionsOf undoes read. It panics on a type or time in force that has no spelling.
func instructionsOf(o *request.Order) instructions {
	in := instructions{
		spelling:    typeSpellings[slices.IndexFunc(typeSpellings, func(row typeSpelling) bool { return row.kind == o.Type })].spelling,
		timeInForce: timeSpellings[slices.IndexFunc(timeSpellings, func(row timeSpelling) bool { return row.time == o.TimeInForce })].wire,
		ordType:     wire.OrdTypeLimit,
	}
	if o.AtMarket {
		in.ordType = wire.OrdTypeMarket
	}
	return in
}

func wireBool(b bool) wire.Bool {
	if b {
		return wire.Yes
	}
	return wire.No
}

// WirePrice converts one of the matcher's prices for a message. A market order's is 0.
func WirePrice(p core.Price) int64 { return int64(request.PriceOf(p)) }

// CorePrice undoes WirePrice.
func CorePrice(p int64) core.Price { return request.Price(p).Core() }
