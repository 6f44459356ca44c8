package scenario

import (
	"strings"

	"github.com/curb/curb/core"
)

// The matcher knows orders, market makers and the like only by number. This file gives the
// file's names their numbers.

// number turns a name into a number from 1, the same one each time.
func (p *parser) number(name string) uint32 {
	n := p.numbers[name]
	if n == 0 {
		n = uint32(len(p.numbers) + 1)
		p.numbers[strings.Clone(name)] = n
	}
	return n
}

// orderName is an order id, which means something only in one symbol.
type orderName struct {
	symbol core.SymbolID
	id     string
}

// restingNames is what a side is called in a quote's id and in the book.
var restingNames = [...]string{core.Buy: "bid", core.Sell: "ask"}

// key returns the matcher's key for an order id in a symbol, and assigns one if
// the id is new. FIRM.bid and FIRM.ask always get the key of that firm's quote, so
// that every command can name a quote.
func (p *parser) key(s *Symbol, id string) core.Key {
	key, known := p.keys[orderName{s.ID, id}]
	if known {
		return key
	}
	p.lastOrderID++
	key = core.Key{ID: p.lastOrderID}
	for side, name := range restingNames {
		if quoter, ok := strings.CutSuffix(id, "."+name); ok {
			key = core.Key{ID: p.makerOf(quoter).QuoteID(s.ID, core.Side(side)), Owner: core.Owner(p.number(quoter))}
		}
	}
	if p.namesOrders {
		id = strings.Clone(id)
		p.keys[orderName{s.ID, id}], p.OrderNames[key] = key, id
	}
	return key
}

// forgetClosed drops the ids of the orders that are gone. It looks only when the ids have grown by
// half since it last did, so its cost for each order is constant.
func (p *parser) forgetClosed(isOpen func(core.Key) bool) {
	const fewIDs = 1 << 12
	if len(p.keys) < p.keptIDs*3/2+fewIDs {
		return
	}
	// A new map, because going through one takes as long as it has ever been large.
	keys := make(map[orderName]core.Key, p.keptIDs)
	for name, key := range p.keys {
		if isOpen(key) {
			keys[name] = key
		} else {
			delete(p.OrderNames, key)
		}
	}
	p.keys, p.keptIDs = keys, len(keys)
}

// Quoter says whose quote a line is about. A firm has a quote of its own in each series for each
// pair of MMID and session, either of which may be empty.
type Quoter struct{ Firm, MMID, Session string }

// String returns what stands before ".bid" and ".ask" in the ids of its quotes.
func (q Quoter) String() string {
	name := q.Firm
	if q.MMID != "" {
		name += "/" + q.MMID
	}
	if q.Session != "" {
		name += ":" + q.Session
	}
	return name
}

// QuoteID returns the id by which a scenario refers to one side of a quote.
func (q Quoter) QuoteID(side core.Side) string { return q.String() + "." + restingNames[side] }

// UsualMMID, as the value of mmid=, is the market maker of the orders and quotes that name none.
const UsualMMID = "-"

// makerOf returns the matcher's number for the MMID in what Quoter.String returned.
func (p *parser) makerOf(quoter string) core.Maker {
	if i := strings.LastIndexByte(quoter, ':'); i >= 0 {
		quoter = quoter[:i]
	}
	i := strings.LastIndexByte(quoter, '/')
	if i < 0 || quoter[i+1:] == UsualMMID {
		return 0
	}
	return core.Maker(p.number(quoter[i+1:]))
}

// makerOption returns an option, such as mmid=, that names one of a firm's market makers.
func (p *parser) makerOption(name string, maker *core.Maker) option {
	return option{name, func(v string) { *maker = p.makerOf(Quoter{MMID: v}.String()) }}
}
