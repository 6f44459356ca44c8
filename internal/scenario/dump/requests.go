package dump

import (
	"fmt"
	"strings"
	"time"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/risk"
	"github.com/curb/curb/internal/venue"
)

// A comment spells a request, or a control that is in force, as a verb and then NAME=VALUE words.

var (
	controlNames = [256]string{
		request.MaxQuantity: "max-quantity", request.MaxNotional: "max-notional", request.GrossCredit: "credit",
		request.Trades: "trades", request.Contracts: "contracts", request.Percent: "percent", request.RestrictedSymbol: "restricted",
	}
	actionNames = [256]string{
		request.NoRiskCommand: "unknown-action", request.Query: "query", request.Reinstate: "reinstate", request.Kill: "kill", request.Revive: "revive",
		request.CancelAuctionOrders: "cancel-auction-orders", request.CancelDayOrders: "cancel-day-orders", request.CancelGTCOrders: "cancel-gtc-orders",
	}
	// interestNames is by the bits of a request.Interest, and blockedNames by those of a risk.Interest.
	interestNames = []string{"day", "gtc", "at-open", "on-close", "quotes"}
	blockedNames  = []string{"orders", "quotes"}
)

// word returns NAME=VALUE after a space, or nothing if the value is zero.
func word[T comparable](name string, value T) string {
	var zero T
	if value == zero {
		return ""
	}
	return fmt.Sprintf(" %s=%v", name, value)
}

// wordIf is word for a value that counts only if set is true.
func wordIf(set bool, name string, value any) string {
	if !set {
		return ""
	}
	return word(name, fmt.Sprint(value))
}

// padded returns a name of fixed length as one word.
func padded(name []byte) string { return escapeName(strings.TrimRight(string(name), "\x00 ")) }

// listOf returns the names of the bits that are set, with commas between them.
func listOf(bits uint8, names []string) string {
	var set []string
	for i, name := range names {
		if bits>>i&1 != 0 {
			set = append(set, name)
		}
	}
	return strings.Join(set, ",")
}

// requestText returns a request after a colon, or nothing for a kind that its reason says enough about.
func (d *dumper) requestText(market venue.Market, in request.Request) string {
	switch in := in.(type) {
	case *request.Order:
		return ": " + d.orderText(market, in)
	case *request.Cross:
		return ": cross " + d.orderText(market, &in.Halves[0]) + word("contra", padded(in.Halves[1].MPID[:]))
	case *request.Cancel:
		return ": cancel" + d.subjectText(market, &in.Header, request.MMID{})
	case *request.Modify:
		return ": modify" + d.subjectText(market, &in.Header, request.MMID{}) + word("quantity", in.Quantity)
	case *request.RiskLimit:
		return ": limit" + d.subjectText(market, &in.Header, in.MarketMaker) + limitText(in)
	case *request.RiskAction:
		return ": " + actionNames[in.Command] + d.subjectText(market, &in.Header, in.MarketMaker) + word("control", controlNames[in.Control])
	case *request.BulkCancel:
		return ": mass-cancel" + d.subjectText(market, &in.Header, in.MarketMaker) + massCancelText(in)
	}
	return ""
}

// priceText spells a price as the client gave it, which may be finer than the matcher's.
func priceText(p request.Price) string {
	if request.PriceOf(p.Core()) == p {
		return p.Core().String()
	}
	const unit = 100_000_000
	sign, size := "", uint64(p)
	if p < 0 {
		sign, size = "-", -size
	}
	return fmt.Sprintf("%s%d.%08d", sign, size/unit, size%unit)
}

func (d *dumper) orderText(market venue.Market, in *request.Order) string {
	price := priceText(in.Price)
	if in.AtMarket {
		price = core.Market.String()
	}
	return fmt.Sprintf("%v %d@%s%s", in.Side.Core(), in.Quantity, price, d.subjectText(market, &in.Header, in.MarketMaker))
}

// quoteText is requestText for one quote of a bulk quote.
func (d *dumper) quoteText(market venue.Market, in *request.BulkQuote, q *request.Quote) string {
	named := request.Header{MPID: in.MPID, SymbolID: q.SymbolID}
	return fmt.Sprintf(": quote %v %d@%s%s%s", q.Side.Core(), q.Quantity, priceText(q.Price), d.subjectText(market, &named, in.MarketMaker), word("group", in.Group))
}

// subjectText says whom and what a request is about. maker= is what the commands call its MMID.
func (d *dumper) subjectText(market venue.Market, named *request.Header, mmid request.MMID) string {
	maker := d.state.MakerOf(d.state.Directory.Firm(0, named.MPID), mmid)
	return word("firm", padded(named.MPID[:])) + word("mmid", padded(mmid[:])) + word("maker", makerName(maker)) +
		d.symbolText(market, named.SymbolID) + word("OrigClOrdID", named.OrigClOrdID)
}

// symbolText names what a client's SymbolID stands for, on any shard.
func (d *dumper) symbolText(market venue.Market, id uint32) string {
	if book, here := d.state.BookOf(market, id); here && int(book) < len(d.symbols) {
		return word("symbol", d.symbols[book])
	}
	if index, _, listed := d.state.Directory.Symbol(market, id); listed {
		return word("symbol", escapeName(d.state.Venue().Symbols[index].Name))
	}
	if index, _, listed := d.state.Directory.Underlying(id); listed && market.IsOptions() {
		return word("underlying", d.underlyingName(index))
	}
	return word("SymbolID", id)
}

func limitText(in *request.RiskLimit) string {
	text := word("control", controlNames[in.Control])
	switch {
	case !in.On:
		return text + " value=none" + word("window", time.Duration(in.WindowNanos))
	case in.Control == request.RestrictedSymbol:
		return text + " value=yes"
	}
	return text + word("value", in.Count) + word("value", in.Value) + word("window", time.Duration(in.WindowNanos)) +
		wordIf(in.Control == request.GrossCredit || in.Control.IsActivity(), "action", in.OnBreach) + wordIf(in.SkipsIOC, "skip-ioc", "yes")
}

func massCancelText(in *request.BulkCancel) string {
	var blocked risk.Interest
	if in.Block.Orders {
		blocked |= risk.Orders
	}
	if in.Block.Quotes {
		blocked |= risk.Quotes
	}
	return word("cancels", listOf(uint8(in.Cancels), interestNames)) + wordIf(in.AllSessions, "sessions", "all") + word("owner", padded(in.Owner[:])) +
		wordIf(in.Side != request.NoSide, "side", in.Side.Core()) + word("group", in.Group) + word("sub", padded(in.SubID[:])) + word("mmid-number", in.MakerNumber) +
		wordIf(in.OnlyComplex, "only", "complex") + wordIf(in.OnlySingle, "only", "single") +
		wordIf(in.Block.Action == request.SetBlock, "block", listOf(uint8(blocked), blockedNames)) +
		wordIf(in.Block.Action == request.LiftBlock, "unblock", listOf(uint8(blocked), blockedNames))
}

// printControlsInForce lists the controls that stand in front of the matcher, so that a dump which
// starts from a snapshot shows why they refuse what they do. The matcher's own are "saved" lines.
func (d *dumper) printControlsInForce() {
	controls := d.state.Controls()
	describe := func(about risk.Subject) {
		who, status := d.traderText(about.Trader, about.MMID)+d.placeText(about.Underlying), controls.Status(about)
		switch control := about.Control; {
		case control == request.NoControl && about.IsNarrow():
			d.comment("In force: kill%s%s", who, wordIf(about.Underlying >= 0, "market", about.Market))
		case control == request.RestrictedSymbol && !about.HasBook:
			d.comment("In force: limit%s%s", who, limitText(&request.RiskLimit{Control: control, On: true}))
		case control.IsActivity() && about.Underlying < 0, !control.IsActivity() && about.Maker != core.AllMakers:
			d.comment("In force: limit%s%s", who, limitText(&request.RiskLimit{
				Control: control, On: true, Count: status.Count, Value: status.Value, WindowNanos: status.WindowNanos, OnBreach: status.OnBreach, SkipsIOC: status.SkipsIOC,
			}))
		}
	}
	controls.EachSharedSetting(describe)
	controls.EachLocalSetting(describe)
	for b := range controls.Blocks() {
		verb := "unblock"
		if b.On {
			verb = "block"
		}
		d.comment("In force: %s %s%s%s market=%v%s", verb, listOf(uint8(b.What), blockedNames),
			d.traderText(risk.Trader{Firm: b.Firm, Maker: b.Maker}, request.MMID{}), d.placeText(b.Underlying-1), b.Market, word("group", b.Group))
	}
}

func (d *dumper) traderText(who risk.Trader, mmid request.MMID) string {
	return word("firm", d.firmName(who.Firm)) + word("mmid", padded(mmid[:])) + word("maker", makerInLimits(who.Maker))
}

// placeText takes an index in the venue's underlyings, or a negative number for all of them.
func (d *dumper) placeText(underlying int32) string {
	if underlying < 0 {
		return ""
	}
	return word("underlying", d.underlyingName(int(underlying)))
}
