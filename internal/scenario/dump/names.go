package dump

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/orders"
	"github.com/curb/curb/internal/scenario"
	"github.com/curb/curb/internal/venue"
)

// names is what the scenario calls the venue's orders and quotes.
type names struct {
	// orders has the id of each open order and quote side of the shard, by its key there.
	orders map[core.Key]string
	// numbered counts the orders named so far, in all shards.
	numbered uint64
	// firstSession has the user whose quotes go by the firm's name alone. Any other user's
	// have session= too.
	firstSession map[quoter]string
}

// quoter is a firm in one market.
type quoter struct {
	firm   core.FirmID
	market venue.Market
}

// escapeName escapes a name as a URL would, so that it stays one word with no special
// meaning to a scenario or a terminal. It escapes "/" and ":" too, which leaves those free
// for the names that a dump makes up.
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

// user returns what a session is called.
func (d *dumper) user(id venue.SessionID) string {
	if id == 0 {
		return "the operator"
	}
	return escapeName(d.state.Settings(id).User)
}

// makerName returns what stands for an MMID, of which the matcher knows only a number. It is
// empty for a firm's usual one.
func makerName(maker core.Maker) string {
	if maker == 0 {
		return ""
	}
	return fmt.Sprintf("m%x", maker)
}

func (d *dumper) underlyingName(index int) string {
	return escapeName(d.state.Venue().Underlyings[index].Name)
}

// makerInLimits is makerName where it is the whole firm that needs no name.
func makerInLimits(maker core.Maker) string {
	if maker == core.AllMakers {
		return ""
	}
	return cmp.Or(makerName(maker), scenario.UsualMMID)
}

func (d *dumper) watchedNames(who core.Watched) scenario.WatchedNames {
	return scenario.WatchedNames{Firm: d.firmName(who.Firm), Underlying: d.underlyingName(int(who.Underlying)), MMID: makerInLimits(who.Maker)}
}

func (d *dumper) orderName(key core.Key) string { return d.orders[key] }

// newOrderName returns o1, o2 and so on. The ClOrdID cannot serve as the id: it is unique only
// for a user and firm, and changes with each request.
func (d *dumper) newOrderName() string {
	d.numbered++
	return "o" + strconv.FormatUint(d.numbered, 10)
}

// namesOf returns what an order or a quote names. It gives a quote its id, but not an order.
func (d *dumper) namesOf(o *core.Order) scenario.OrderNames {
	named := scenario.OrderNames{Quoter: scenario.Quoter{Firm: d.firmName(o.Firm), MMID: makerName(o.Maker)}, Directed: d.firmName(o.Directed)}
	if o.Type.IsQuote() {
		session := orders.SessionOf(o.Owner)
		who, user := quoter{o.Firm, d.state.Settings(session).Market}, d.user(session)
		if first, known := d.firstSession[who]; !known {
			d.firstSession[who] = user
		} else if first != user {
			named.Session = user
		}
		named.ID = named.QuoteID(o.Side)
	}
	return named
}

// identity returns the comment that ties an order's id to what its sender calls it.
func (d *dumper) identity(name string, key core.Key) string {
	return fmt.Sprintf("%s is ClOrdID %d of %s", name, key.ID, d.user(orders.SessionOf(key.Owner)))
}

func (d *dumper) namesIn(e *core.Event) scenario.EventNames {
	named := scenario.EventNames{Order: d.orders[e.Order.Key()], Contra: d.orders[e.Contra.Key()], Firm: d.firmName(e.Firm)}
	if int(e.Symbol) < len(d.symbols) { // An event about a firm may name no symbol.
		named.Symbol = d.symbols[e.Symbol]
	}
	return named
}
