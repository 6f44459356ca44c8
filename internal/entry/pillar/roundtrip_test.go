package pillar_test

import (
	"go/ast"
	"go/parser"
	"go/token"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/entry/pillar"
	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/venue"
	wire "github.com/curb/curb/wire/pillar"
)

var (
	equities = &venue.Session{User: "alice", Market: venue.XASE}
	options  = &venue.Session{User: "maker", Market: venue.ARCO, Quotes: true}
	firm     = request.NewMPID("AAA")
	named    = request.Header{ClOrdID: 7, SymbolID: 3, MPID: firm}
	changing = request.Header{ClOrdID: 7, OrigClOrdID: 6, SymbolID: 3, MPID: firm}
)

func wantRoundTrip(t *testing.T, from *venue.Session, in request.Request) {
	t.Helper()
	got := pillar.NewDecoder(command.LatestRules()).Decode(from, pillar.Encode(from, in).Append(nil))
	if !reflect.DeepEqual(got, in) {
		t.Errorf("on %v, sent\n%+v\nand decoded\n%+v", from.Market, in, got)
	}
}

func optionsOrder(side request.Side) request.Order {
	return request.Order{
		Header: named, Price: 125_000_000, Quantity: 40, Side: side,
		Options: request.Options{Capacity: request.ForCustomer, Position: request.Opens},
	}
}

func TestEveryTypeAndTimeInForceHasOneMeaning(t *testing.T) {
	rules := command.LatestRules()
	for _, kind := range rules.Types {
		if kind.IsQuote() {
			bulk := &request.BulkQuote{Header: request.Header{ClOrdID: 7, MPID: firm}, Group: 9, Count: 2, WantsOrderIDs: kind == core.MMRP}
			bulk.Quotes[0] = request.Quote{SymbolID: 3, Side: request.Buy, Type: kind, Price: 100_000_000, Quantity: 5}
			bulk.Quotes[1] = request.Quote{SymbolID: 4, Side: request.Sell, Type: kind, Price: 200_000_000}
			wantRoundTrip(t, options, bulk)
			continue
		}
		for _, time := range rules.TimesInForce {
			// Where an order never rests or never routes, Pillar spells this type as it does a plainer one.
			if kind == core.RPNP && time != core.Day && time != core.GTC {
				continue
			}
			o := optionsOrder(request.Sell)
			if o.Type, o.TimeInForce = kind, time; time != core.OnClose {
				wantRoundTrip(t, options, &o)
			}
			if o.Options, o.Side = (request.Options{}), request.SellShort; time != core.GTX {
				wantRoundTrip(t, equities, &o)
			}
		}
	}
}

func TestEveryKindOfRequestDecodesAsItWasEncoded(t *testing.T) {
	reserve := request.Order{Header: changing, Price: 1, Quantity: 500, Show: 100, Side: request.Buy, SelfTrade: core.Decrement, SubID: request.SubID{'x'}}
	copy(reserve.UserData[:], "note")
	directed := optionsOrder(request.Buy)
	directed.HasAddOn, directed.AddOn.DirectedTo, directed.AddOn.ClearingFirm = true, request.CompID{'M', 'M'}, [5]byte{'1', '2'}
	spread := optionsOrder(request.Buy)
	spread.Complex, spread.ClosingLegs, spread.Price = true, 2, -5_000_000
	cross := &request.Cross{ID: 11, Kind: request.QCC, Halves: [2]request.Order{optionsOrder(request.Buy), optionsOrder(request.Sell)}}
	cross.Halves[1].ClOrdID++
	strategy := &request.Strategy{Header: request.Header{ClOrdID: 7, MPID: firm}, Count: 2}
	strategy.Legs[0], strategy.Legs[1] = request.Leg{SymbolID: 3, Ratio: 1, Side: request.Buy}, request.Leg{SymbolID: 4, Ratio: 2, Side: request.Sell}
	symbol := request.Header{ClOrdID: 7, SymbolID: 3}

	both := []request.Request{
		&request.Cancel{Header: changing},
		&request.Modify{Header: changing, Quantity: 30},
		&request.Configure{Preferences: request.Preferences{CancelOnDisconnect: venue.CancelAll, RejectThrottled: true, Updates: request.Refills}},
		&request.AwayQuote{Header: symbol, Bid: request.Level{Price: 100, Size: 1}, Offer: request.Level{Price: 200, Size: 2}},
		&request.LastSale{Header: symbol, Price: 300},
		&request.TradingAction{Header: symbol, Action: request.Halt},
		&request.RiskLimit{Header: named, Control: request.MaxQuantity, On: true, Count: 50},
		&request.RiskLimit{Header: named, Control: request.GrossCredit, On: true, Value: 12_345 * core.Dollar, OnBreach: core.CancelAndBlock},
		&request.RiskLimit{
			Header: named, MarketMaker: request.MMID{'A'}, Control: request.Trades, On: true, Count: 5, WindowNanos: 1000, OnBreach: core.Block, SkipsIOC: true,
		},
		&request.RiskAction{Header: named, Control: request.GrossCredit, Command: request.Reinstate},
	}
	for _, in := range slices.Concat(both, []request.Request{
		&reserve,
		&request.Order{Header: named, AtMarket: true, Quantity: 1, Side: request.SellShortExempt, WholeFirm: true},
		&request.Modify{Header: changing, Quantity: 30, Side: request.SellShort},
		&request.BulkCancel{Header: named, Cancels: request.DayOrders, Side: request.Buy},
	}) {
		wantRoundTrip(t, equities, in)
	}
	for _, in := range slices.Concat(both, []request.Request{
		&directed, &spread, cross, strategy,
		&request.BulkCancel{Header: named, Cancels: request.Quotes, Group: 9, Owner: firm},
	}) {
		wantRoundTrip(t, options, in)
	}
}

func TestAGlimpseNamesTheOrderThatTheRequestTouches(t *testing.T) {
	fresh := optionsOrder(request.Sell)
	for _, from := range []*venue.Session{equities, options} {
		for in, want := range map[request.Request]request.Glimpse{
			&fresh:                            {ClOrdID: 7, Price: fresh.Price, SymbolID: 3, MPID: firm, Side: request.Sell},
			&request.Cancel{Header: changing}: {ClOrdID: 6, SymbolID: 3, MPID: firm},
		} {
			var got request.Glimpse
			if ok := pillar.Glimpse(&got, pillar.Encode(from, in).Append(nil)); !ok || got != want {
				t.Errorf("%T on %v: got %+v; want %+v", in, from.Market, got, want)
			}
		}
	}
}

// The mapping converts these types by their numbers.
func TestRequestsNumberThingsAsTheWireDoes(t *testing.T) {
	for name, pair := range map[string][2]int{
		"Buy": {int(request.Buy), int(wire.SideBuy)}, "Sell": {int(request.Sell), int(wire.SideSell)},
		"SellShort": {int(request.SellShort), int(wire.SideSellShort)}, "SellShortExempt": {int(request.SellShortExempt), int(wire.SideSellShortExempt)},
		"Opens": {int(request.Opens), int(wire.PositionOpen)}, "Closes": {int(request.Closes), int(wire.PositionClose)},
		"CUBE": {int(request.CUBE), int(wire.SpecialCUBE)}, "QCC": {int(request.QCC), int(wire.SpecialQCC)},
		"MaxQuotes": {request.MaxQuotes, wire.MaxQuotes}, "MaxLegs": {core.MaxLegs, wire.MaxLegs},
		"a dollar": {int(request.PriceOf(core.Dollar)), wire.PriceScale},
	} {
		if pair[0] != pair[1] {
			t.Errorf("%s is %d in a request, and %d on the wire", name, pair[0], pair[1])
		}
	}
}

// constants returns the numbers that a file declares, by their names in lower case.
func constants(t *testing.T, path string) map[string]string {
	file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.SkipObjectResolution)
	if err != nil {
		t.Fatal(err)
	}
	numbers := map[string]string{}
	ast.Inspect(file, func(node ast.Node) bool {
		if spec, ok := node.(*ast.ValueSpec); ok && len(spec.Values) == 1 {
			if number, ok := spec.Values[0].(*ast.BasicLit); ok {
				numbers[strings.ToLower(spec.Names[0].Name)] = number.Value
			}
		}
		return true
	})
	return numbers
}

// Package reason may not import the wire's table, so it repeats the numbers that it needs.
func TestReasonsHaveTheNumbersOfNYSEsTable(t *testing.T) {
	renamed := map[string]string{
		"invalidsymbol": "invalidsymbolseries", "venuefull": "systemfullmengrateexceeded", "firmfull": "systemfullcgrateexceeded",
		"nosymbolpermission": "nosymbolseriespermission", "nopermission": "invalidpermissionforsendercompid", "selftradecancel": "stpcancel",
		"legratiosnotreduced": "legratiosnotinthemostreducedform", "toomanystrategies": "complexmaxseriesbreach",
	}
	ours, published := constants(t, "../../reason/reason.go"), constants(t, "../../../wire/pillar/reasons_gen.go")
	for name, number := range ours {
		theirs := name
		if other, ok := renamed[name]; ok {
			theirs = other
		}
		if want := published["reason"+theirs]; number != want {
			t.Errorf("%s is %s, and NYSE's table has %q", name, number, want)
		}
	}
	if len(ours) < 50 {
		t.Errorf("read only %d reasons", len(ours))
	}
}
