package dump

import (
	"fmt"
	"strings"
	"time"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/venue"
)

// How the venue's things are spelt in a scenario.

// word escapes a user's name as a URL would, so that it stays one word with no
// meaning to a scenario or a terminal.
func word(name string) string {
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

// firmName names the firm that sends an order. In a scenario the firm says
// whether an order is a Customer's, and on the wire the order does, so a firm that
// sends both kinds is two firms of one member.
func firmName(f *venue.Firm, customer bool) string {
	if customer {
		return word(f.Name) + "/customer"
	}
	return word(f.Name)
}

// firmLine leaves out the firm's self-trade modifier, which its orders state.
func firmLine(f *venue.Firm, customer bool) string {
	line := "firm " + firmName(f, customer)
	if customer {
		line += " role=customer"
	} else if f.MarketMaker {
		line += " role=market-maker"
	}
	if f.MemberName != "" {
		line += " member=" + word(f.MemberName)
	}
	if f.AffiliateName != "" {
		line += " affiliate=" + word(f.AffiliateName)
	}
	return line
}

// symbolOptions also reports whether they are all of the symbol's settings.
func symbolOptions(v *venue.Venue, symbol *venue.Symbol, status core.Status) (text string, whole bool) {
	s := &symbol.Settings
	text = fmt.Sprintf("rules=%v tick=%v", s.Rules, s.Tick)
	if status.Close != 0 {
		text += fmt.Sprintf(" close=%v", status.Close)
	}
	if status.State != core.Open {
		text += fmt.Sprintf(" state=%v", status.State)
	}
	if s.Rules.IsOptions() {
		text += fmt.Sprintf(" underlying=%s multiplier=%d", word(v.Underlyings[symbol.Underlying].Name), symbol.Series.Multiplier)
	}
	if s.CubeNanos != 0 {
		text += fmt.Sprintf(" cube-time=%d", time.Duration(s.CubeNanos).Milliseconds())
	}
	if s.RepriceLimit != 0 {
		text += fmt.Sprintf(" reprice-limit=%d", s.RepriceLimit)
	}
	e, usual := &s.Entitlements, s.Rules.Defaults()
	if e.Primary != 0 {
		text += fmt.Sprintf(" primary=%s primary-weight=%d", word(v.Firms[e.Primary-1].Name), e.PrimaryWeight)
	}
	separator := " specialists="
	for _, id := range e.Specialists {
		text, separator = text+separator+word(v.Firms[id-1].Name), ","
	}
	u := &usual.Entitlements
	return text, s.RoundLot == usual.RoundLot && s.Protection == usual.Protection && e.PoolPercent == u.PoolPercent &&
		e.DirectedPercent == u.DirectedPercent && e.SmallOrder == u.SmallOrder && e.CapOne == u.CapOne && e.CapMany == u.CapMany
}

// terms returns an order's options, but for its firm.
func terms(v *venue.Venue, o *core.Order) (text string) {
	if o.Type != core.Limit && o.Type != core.Quote {
		text += fmt.Sprintf(" type=%v", o.Type)
	}
	if o.SelfTrade > core.SelfTradeNone {
		text += fmt.Sprintf(" stp=%v", o.SelfTrade)
	}
	if o.Type.IsQuote() {
		return text
	}
	if o.TimeInForce != core.Day {
		text += fmt.Sprintf(" tif=%v", o.TimeInForce)
	}
	if o.Show != 0 {
		text += fmt.Sprintf(" show=%d", o.Show)
	}
	switch {
	case o.SelfTrade <= core.SelfTradeNone:
	case o.Scope == core.ByAffiliate:
		text += " stp-by=affiliate"
	case o.Scope == core.ByClient:
		text += fmt.Sprintf(" stp-by=client:%d", o.Tag)
	case o.Tag != 0:
		text += fmt.Sprintf(" stp-by=sub:%d", o.Tag)
	}
	if o.Directed != 0 {
		text += " directed=" + word(v.Firms[o.Directed-1].Name)
	}
	return text
}

func sideName(side core.Side) string { return [...]string{core.Buy: "bid", core.Sell: "ask"}[side] }

func levelText(l core.Level) string {
	if l.Size == 0 {
		return "-"
	}
	return fmt.Sprintf("%d@%v", l.Size, l.Price)
}

// eventText is empty for an event that a scenario does not print.
func eventText(e *core.Event, symbol, id, contra string) string {
	switch e.Kind {
	case core.Auction:
		return fmt.Sprintf("auction %d@%v", e.Volume, e.Price)
	case core.CubeStart:
		return fmt.Sprintf("cube %s %v %d@%v", id, e.Side, e.Quantity, e.Price)
	case core.CubeEnd:
		return strings.TrimSpace(fmt.Sprintf("cube-end %s %v", id, e.Reason))
	case core.LegTrade, core.LegFill:
		return fmt.Sprintf("leg %s %v %d@%v %s %s", symbol, e.Side, e.Quantity, e.Price, id, contra)
	case core.Trade, core.AuctionTrade, core.CrossTrade, core.CubeTrade, core.ComplexFill:
		if e.Kind == core.ComplexFill && e.Contra.Ref == 0 {
			contra = "legs"
		}
		return fmt.Sprintf("trade %d@%v %s %s", e.Quantity, e.Price, id, contra)
	case core.Rest, core.Reprice:
		text := fmt.Sprintf("%v %s %d@%v", e.Kind, id, e.Quantity, e.Price)
		if e.Order.Shown == 0 {
			text += " display=none"
		} else if e.Display != e.Price {
			text += " display=" + e.Display.String()
		}
		return text
	case core.Route:
		return fmt.Sprintf("route %s %d@%v", id, e.Quantity, e.Price)
	case core.Reduce, core.Cancel:
		return fmt.Sprintf("%v %s %d %v", e.Kind, id, e.Quantity, e.Reason)
	case core.Reject:
		return fmt.Sprintf("reject %s %v", id, e.Reason)
	}
	return ""
}
