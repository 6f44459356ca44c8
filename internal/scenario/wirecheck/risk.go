package wirecheck

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/scenario"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/pillar"
)

var wireActions = [...]pillar.BreachAction{
	core.Notify: pillar.BreachNotify, core.Block: pillar.BreachBlock, core.CancelAndBlock: pillar.BreachCancelAndBlock,
}

// playRisk plays the risk commands. Pillar names an underlying through one of its
// series, so a command for an underlying that has none sends nothing.
func (w *wire) playRisk(c scenario.Command) error {
	switch c := c.(type) {
	case scenario.SetLimits:
		return w.setLimits(c)
	case scenario.SetQuoteLimits:
		return w.setQuoteLimits(c)
	case scenario.EnableQuotes:
		if series := w.seriesIn(c.Underlying); series != nil {
			return w.riskAction(series, c.Firm, pillar.RiskControlRollingTransactions, pillar.RiskActionApproveReinstatement)
		}
		return nil
	case scenario.Restrict:
		return w.riskLimit(w.script.Symbols[c.Symbol], c.Firm, c.On, pillar.RiskLimitUpdateRequest{RiskControlType: pillar.RiskControlRestrictedSymbol})
	case scenario.Kill:
		return w.kill(c.Firm)
	case scenario.Reinstate:
		return errors.Join(w.riskAction(nil, c.Firm, 0, pillar.RiskActionUnblock),
			w.riskAction(nil, c.Firm, pillar.RiskControlCreditOpenAndExecuted, pillar.RiskActionApproveReinstatement))
	case scenario.ExposureQuery:
		return w.query(c)
	}
	return errors.New("this command cannot be sent over the wire; run the file without --wire")
}

// seriesIn returns the first series of an underlying, or nil.
func (a *aliases) seriesIn(underlying uint32) *scenario.Symbol {
	for _, s := range a.script.Symbols {
		if s.Rules.IsOptions() && s.Legs == nil && s.Underlying == underlying {
			return s
		}
	}
	return nil
}

// riskRequest prepares a request from a risk session, and returns it with the ack
// that it should get. It is about one symbol, or about the whole firm if that is
// nil.
func (w *wire) riskRequest(about *scenario.Symbol, control pillar.RiskControlType) (r *request, ack reply) {
	who := identity{market: venue.XASE, risk: true}
	if about != nil {
		who.market, ack.symbolID = w.marketOf(about.ID), w.books[about.ID].id
	}
	r = &request{from: w.sessionOf[who], clOrdID: w.nextID()}
	ack.clOrdID, ack.control = r.clOrdID, control
	return r, ack
}

// riskLimit turns the limit that m describes on or off. The ack comes after any
// replies that the new limit causes.
func (w *wire) riskLimit(about *scenario.Symbol, firm core.FirmID, on bool, m pillar.RiskLimitUpdateRequest) error {
	r, ack := w.riskRequest(about, m.RiskControlType)
	if m.SymbolID, m.MPID, m.ClOrdID = ack.symbolID, mpid(firm), r.clOrdID; on {
		m.RiskControlActivation = pillar.Yes
	}
	if err := w.send(r, &m); err != nil {
		return err
	}
	w.expectReply(r.from, ack)
	return w.checkReplies()
}

// riskAction blocks, cancels or reinstates. The ack comes before any replies that
// the action causes.
func (w *wire) riskAction(about *scenario.Symbol, firm core.FirmID, control pillar.RiskControlType, action pillar.RiskActionType) error {
	r, ack := w.riskRequest(about, control)
	w.expectReply(r.from, ack)
	return w.exchange(r, &pillar.RiskActionRequest{SymbolID: ack.symbolID, MPID: mpid(firm), ClOrdID: r.clOrdID, RiskControlType: control, RiskActionType: action})
}

// setLimits sends one message for each limit. It lifts the old credit limit first,
// so that the steps in between cannot breach it.
func (w *wire) setLimits(c scenario.SetLimits) error {
	const fourPlaces = 4
	l := c.Limits
	credit := pillar.RiskLimitUpdateRequest{
		RiskControlType: pillar.RiskControlCreditOpenAndExecuted, USDLimit: int64(min(l.GrossCredit, venue.MaxCredit)), PriceScale: fourPlaces,
		BreachActionRequest: wireActions[l.OnBreach],
	}
	return errors.Join(
		w.riskLimit(nil, c.Firm, false, credit),
		w.riskLimit(nil, c.Firm, l.MaxQuantity != 0, pillar.RiskLimitUpdateRequest{
			RiskControlType: pillar.RiskControlMaxOrderQty, CountLimit: int32(min(l.MaxQuantity, math.MaxInt32)),
		}),
		w.riskLimit(nil, c.Firm, l.MaxNotional != 0, pillar.RiskLimitUpdateRequest{
			RiskControlType: pillar.RiskControlMaxOrderNotional, USDLimit: int64(min(l.MaxNotional, venue.MaxCredit)), PriceScale: fourPlaces,
		}),
		w.riskLimit(nil, c.Firm, l.GrossCredit != 0, credit))
}

// setQuoteLimits sends the limits on trades, contracts and percentage, whose
// control types are consecutive in Pillar.
func (w *wire) setQuoteLimits(c scenario.SetQuoteLimits) (err error) {
	series, micros := w.seriesIn(c.Underlying), c.Limits.WindowNanos/1000
	if micros > math.MaxInt32 {
		return errors.New("over the wire, a window is at most 2,147,483 ms")
	}
	for i, limit := range [...]uint32{c.Limits.Trades, c.Limits.Contracts, c.Limits.Percent} {
		if n := int32(min(limit, math.MaxInt32)); series != nil && err == nil {
			err = w.riskLimit(series, c.Firm, n != 0, pillar.RiskLimitUpdateRequest{
				RiskControlType: pillar.RiskControlRollingTransactions + pillar.RiskControlType(i), CountLimit: n, PercentageLimit: n,
				TimeLimit: int32(micros), BreachActionRequest: pillar.BreachCancelAndBlock,
			})
		}
	}
	return err
}

// kill blocks a firm and cancels its orders. Pillar needs a request for each kind
// of order, so the cancels are afterwards sorted by symbol and time, as a direct
// matcher gives them.
func (w *wire) kill(firm core.FirmID) error {
	w.killed = nil
	for _, action := range [...]pillar.RiskActionType{
		pillar.RiskActionBlock, pillar.RiskActionCancelAuction, pillar.RiskActionCancelNonAuction, pillar.RiskActionCancelGTC,
	} {
		if err := w.riskAction(nil, firm, 0, action); err != nil {
			return err
		}
	}
	slices.SortFunc(w.killed, func(a, b killedOrder) int {
		return cmp.Or(cmp.Compare(a.order.terms.Symbol, b.order.terms.Symbol), cmp.Compare(a.order.posted, b.order.posted))
	})
	var lines []string
	for _, k := range w.killed {
		lines = append(lines, w.transcript.Lines[k.line])
		w.transcript.Lines[k.line] = ""
	}
	w.transcript.Lines = append(lines, slices.DeleteFunc(w.transcript.Lines, func(line string) bool { return line == "" })...)
	return nil
}

// killedOrder is an order that the kill switch cancelled, with the index of that
// event in the transcript's lines.
type killedOrder struct {
	order *placed
	line  int
}

// expectAlerts expects an alert of a breach in every risk or quoting session that
// acts for the firm.
func (w *wire) expectAlerts(e *core.Event) {
	alert := reply{control: pillar.RiskControlCreditOpenAndExecuted, action: wireActions[e.Action]}
	if e.Reason != core.CreditLimit {
		alert.control = pillar.RiskControlRollingTransactions + pillar.RiskControlType(e.Reason-core.TradeLimit)
		alert.symbolID = w.venue.Underlyings[w.venue.Symbols[w.books[e.Symbol].serverID].Underlying].ID
	}
	for i, s := range w.sessions {
		if settings := &w.venue.Sessions[i]; (settings.Risk || settings.Quotes) && slices.Contains(settings.Firms, e.Firm) {
			w.expectReply(s, alert)
		}
	}
}

// otherReply decodes the replies that a client.Event does not cover: a strategy's
// listing, and risk acks and alerts. Anything else, such as reference data, gives
// the zero reply.
func otherReply(raw []byte) reply {
	var series pillar.OptComplexSeriesRequestAck
	var ack pillar.RiskControlAck
	var alert pillar.RiskControlAlert
	switch {
	case series.Decode(raw) == nil:
		return reply{symbolID: series.SymbolID, clOrdID: series.ClOrdID, reason: series.ReasonCode}
	case ack.Decode(raw) == nil:
		return reply{symbolID: ack.SymbolID, clOrdID: ack.ClOrdID, control: ack.RiskControlType}
	case alert.Decode(raw) == nil:
		return reply{symbolID: alert.SymbolID, control: alert.RiskControlType, action: alert.BreachActionResponse}
	}
	return reply{}
}
