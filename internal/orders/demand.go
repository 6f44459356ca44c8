package orders

import (
	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/risk"
)

// Before a request runs, the limits that span shards need to know the most that it could add.
// This file works that out; see risk.Controls.JudgeRoom and JudgeCredit.

// judge writes the ledger's verdict into a command.
func (d *Desk) judge(c command.Command, in request.Request) {
	orders, divisible := 0, false
	switch in := in.(type) {
	case *request.Cancel, *request.Modify:
		return
	case *request.RiskLimit:
		d.judgeControl(c, in.MPID, in.Control)
		return
	case *request.RiskAction:
		d.judgeControl(c, in.MPID, in.Control)
		return
	case nil:
		if c.Kind() == command.Timer {
			d.risk.JudgeTimer(c)
		}
		return
	case *request.Order:
		if addsOpenOrder(in.OrigClOrdID, in.TimeInForce) {
			orders = 1
		}
	case *request.BulkQuote:
		orders, divisible = in.Count, true
	}
	parties := d.partiesOf(c, in)
	if d.risk.JudgeRoom(c, parties[0], orders); d.risk.SharesCredit(parties) {
		d.risk.JudgeCredit(c, parties, d.valueOf(&d.sessions[c.Session()], parties[0], in), divisible)
	}
}

// judgeControl writes into a risk request what the other shards know of its firm's credit. A breach
// there comes first here too, or the request could lift it before it had cancelled anything.
func (d *Desk) judgeControl(c command.Command, mpid request.MPID, control request.Control) {
	firm := d.Directory.Firm(0, mpid)
	d.risk.JudgeBreach(c, 0, firm)
	if open, executed, known := d.risk.Elsewhere(firm); known && control == request.GrossCredit {
		c.SetElsewhere(open, executed)
	}
}

// partiesOf returns the firms that a command's verdict is about.
func (d *Desk) partiesOf(c command.Command, in request.Request) (parties risk.Parties) {
	from := &d.sessions[c.Session()]
	switch in := in.(type) {
	case *request.Order:
		parties[0] = d.firmNamed(from, in.MPID)
	case *request.BulkQuote:
		parties[0] = d.firmNamed(from, in.MPID)
	case *request.Cross:
		parties = risk.Parties{d.firmNamed(from, in.Halves[0].MPID), d.firmNamed(from, in.Halves[1].MPID)}
	case *request.Refused:
		parties = risk.Parties{d.firmNamed(from, in.Firms[0]), d.firmNamed(from, in.Firms[1])}
	case *request.RiskLimit:
		parties[0] = d.Directory.Firm(0, in.MPID)
	case *request.RiskAction:
		parties[0] = d.Directory.Firm(0, in.MPID)
	case nil:
		if c.Kind() == command.Timer && int(c.BreachedFirm()) < len(d.Firms) {
			parties[0] = c.BreachedFirm()
		}
	}
	return parties
}

// valueOf returns the most that a request could add to the exposure of each of its parties.
func (d *Desk) valueOf(from *session, firm core.FirmID, in request.Request) (value [2]core.Price) {
	switch in := in.(type) {
	case *request.Order:
		old, open := d.matcher.Lookup(orderKey(from.id, firm, in.OrigClOrdID)), in.Quantity
		if old != 0 {
			open -= min(d.tickets.At(old).Filled, open)
		}
		value[0] = d.orderValue(from, in, open) - d.matcher.Exposure(old)
	case *request.BulkQuote:
		value[0] = d.quotesValue(from, firm, d.MakerOf(firm, in.MarketMaker), in.Quotes[:in.Count])
	case *request.Cross:
		value[0] = d.orderValue(from, &in.Halves[0], in.Halves[0].Quantity)
		// A contra that matches the auction's prices guarantees the price that it starts at.
		if value[1] = value[0]; in.Guarantee == core.Stop {
			value[1] = d.orderValue(from, &in.Halves[1], in.Halves[1].Quantity)
		}
	}
	return value
}

func (d *Desk) orderValue(from *session, in *request.Order, open core.Quantity) core.Price {
	book, listed := d.BookOf(from.market, in.SymbolID)
	if !listed {
		return 0
	}
	var o core.Order
	setTerms(&o, in, core.Key{}, book)
	o.Quantity = open
	return d.matcher.Notional(&o)
}

// quotesValue adds up what each quote is worth beyond the one that it replaces.
func (d *Desk) quotesValue(from *session, firm core.FirmID, maker core.Maker, quotes []request.Quote) (value core.Price) {
	for i, q := range quotes {
		book, listed := d.BookOf(from.market, q.SymbolID)
		if !listed {
			continue
		}
		old := d.matcher.Exposure(d.matcher.Lookup(core.Key{ID: maker.QuoteID(book, q.Side.Core()), Owner: quoteOwner(from.id, firm)}))
		for _, earlier := range quotes[:i] {
			if earlier.SymbolID == q.SymbolID && earlier.Side == q.Side {
				old = 0 // it replaces that earlier one, which may have traded by then
			}
		}
		value += max(d.matcher.Notional(&core.Order{Symbol: book, Side: q.Side.Core(), Price: q.Price.Core(), Quantity: q.Quantity})-old, 0)
	}
	return value
}
