package wirecheck

import (
	"cmp"
	"errors"
	"math"
	"slices"

	"github.com/curb/curb/core"
	pillarentry "github.com/curb/curb/internal/entry/pillar"
	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/scenario"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/pillar"
)

// playRisk plays the risk commands. Pillar names an underlying through one of its
// series, so a command for an underlying that has none sends nothing.
func (w *wire) playRisk(c scenario.Command) error {
	switch c := c.(type) {
	case scenario.SetLimits:
		return w.setLimits(c)
	case scenario.SetQuoteLimits:
		return w.setQuoteLimits(c)
	case scenario.EnableQuotes:
		if c.Maker != core.AllMakers {
			return cannotSend("a risk command with mmid=")
		}
		if series := w.seriesIn(c.Underlying); series != nil {
			return w.riskAction(series, c.Firm, request.Trades, request.Reinstate)
		}
		return nil
	case scenario.Restrict:
		return w.riskLimit(w.script.Symbols[c.Symbol], c.Firm, request.RiskLimit{Control: request.RestrictedSymbol, On: c.On})
	case scenario.Kill:
		return w.kill(c.Firm)
	case scenario.Reinstate:
		return errors.Join(w.riskAction(nil, c.Firm, 0, request.Revive),
			w.riskAction(nil, c.Firm, request.GrossCredit, request.Reinstate))
	case scenario.ExposureQuery:
		return w.query(c)
	case scenario.SetKillSwitch:
		if c.On {
			return w.riskAction(nil, c.Firm, 0, request.Kill)
		}
		return w.riskAction(nil, c.Firm, 0, request.Revive)
	case scenario.ReinstateCredit:
		return w.riskAction(nil, c.Firm, request.GrossCredit, request.Reinstate)
	case scenario.CountExposure:
		// The server counts from its start if it has a risk session.
		if w.postings > 0 && w.script.HasRiskCommands() {
			return cannotSend("a count-exposure after the first order")
		}
		return nil
	}
	return cannotSend("this command")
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
func (w *wire) riskRequest(about *scenario.Symbol, control request.Control) (r *sending, ack reply) {
	who := identity{market: venue.XASE, risk: true}
	if about != nil {
		who.market, ack.symbolID = w.marketOf(about.ID), w.books[about.ID].id
	}
	r = &sending{from: w.sessionOf[who], clOrdID: w.nextID()}
	ack.clOrdID, ack.control = r.clOrdID, control
	return r, ack
}

// riskLimit sends a request that lacks only its header. The ack comes after any
// replies that the new limit causes.
func (w *wire) riskLimit(about *scenario.Symbol, firm core.FirmID, in request.RiskLimit) error {
	r, ack := w.riskRequest(about, in.Control)
	in.Header = request.Header{SymbolID: ack.symbolID, MPID: mpid(firm), ClOrdID: r.clOrdID}
	if err := w.send(r, &in); err != nil {
		return err
	}
	w.expectReply(r.from, ack)
	return w.checkReplies()
}

// riskAction blocks, cancels or reinstates. The ack comes before any replies that
// the action causes.
func (w *wire) riskAction(about *scenario.Symbol, firm core.FirmID, control request.Control, action request.RiskCommand) error {
	r, ack := w.riskRequest(about, control)
	w.expectReply(r.from, ack)
	return w.exchange(r, &request.RiskAction{
		Header: request.Header{SymbolID: ack.symbolID, MPID: mpid(firm), ClOrdID: r.clOrdID}, Control: control, Command: action,
	})
}

// setLimits sends one message for each limit. It lifts the old credit limit first,
// so that the steps in between cannot breach it.
func (w *wire) setLimits(c scenario.SetLimits) error {
	l := c.Limits
	if l.MaxNotional%core.Dollar != 0 || l.GrossCredit%core.Dollar != 0 {
		return errors.New("over the wire, a limit is in whole dollars")
	}
	return errors.Join(
		w.riskLimit(nil, c.Firm, request.RiskLimit{Control: request.GrossCredit}),
		w.riskLimit(nil, c.Firm, request.RiskLimit{Control: request.MaxQuantity, On: l.MaxQuantity != 0, Count: uint32(l.MaxQuantity)}),
		w.riskLimit(nil, c.Firm, request.RiskLimit{Control: request.MaxNotional, On: l.MaxNotional != 0, Value: l.MaxNotional}),
		w.riskLimit(nil, c.Firm, request.RiskLimit{Control: request.GrossCredit, On: l.GrossCredit != 0, Value: l.GrossCredit, OnBreach: l.OnBreach}))
}

// setQuoteLimits sends one message for each of a market maker's three limits.
func (w *wire) setQuoteLimits(c scenario.SetQuoteLimits) (err error) {
	series, l := w.seriesIn(c.Underlying), c.Limits
	switch {
	case l.WindowNanos/1000 > math.MaxInt32:
		return errors.New("over the wire, a window is at most 2,147,483 ms")
	case l.WindowNanos%1000 != 0:
		return errors.New("over the wire, a window is in whole microseconds")
	case c.Maker != core.AllMakers:
		return cannotSend("a risk command with mmid=")
	}
	for _, in := range [...]request.RiskLimit{
		{Control: request.Trades, Count: l.Trades}, {Control: request.Contracts, Count: l.Contracts}, {Control: request.Percent, Count: l.Percent},
	} {
		if in.On, in.WindowNanos, in.OnBreach, in.SkipsIOC = in.Count != 0, l.WindowNanos, l.OnBreach(), l.SkipsIOC; series != nil && err == nil {
			err = w.riskLimit(series, c.Firm, in)
		}
	}
	return err
}

// kill blocks a firm and cancels its orders. Pillar needs a request for each kind
// of order, so the cancels are afterwards sorted by symbol and time, as a direct
// matcher gives them.
func (w *wire) kill(firm core.FirmID) error {
	w.killed = nil
	for _, action := range [...]request.RiskCommand{
		request.Kill, request.CancelAuctionOrders, request.CancelDayOrders, request.CancelGTCOrders,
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
	alert := reply{control: request.BreachedControl(e.Reason), action: e.Action}
	if alert.control.IsActivity() {
		alert.symbolID = w.venue.Underlyings[w.venue.Symbols[w.books[e.Symbol].serverID].Underlying].ID
	}
	for i, s := range w.sessions {
		settings := &w.venue.Sessions[i]
		concerned := !alert.control.IsActivity() || settings.Market.IsOptions()
		if concerned && (settings.Risk || settings.Quotes) && slices.Contains(settings.Firms, e.Firm) {
			w.expectReply(s, alert)
		}
	}
}

// isRiskNews reports whether a message tells a risk user of a request from another session, or of a
// control in force as a day starts. No event of the matcher stands behind those.
func isRiskNews(raw []byte) bool {
	var ack pillar.RiskControlAck
	var alert pillar.RiskControlAlert
	return ack.Decode(raw) == nil && ack.RiskAckType == pillar.RiskAckUnsolicited ||
		alert.Decode(raw) == nil && alert.RiskActionType != pillar.RiskActionNone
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
		return reply{symbolID: ack.SymbolID, clOrdID: ack.ClOrdID, control: pillarentry.ControlOf(ack.RiskControlType)}
	case alert.Decode(raw) == nil:
		if action, known := pillarentry.ActionOf(alert.BreachActionResponse); known {
			return reply{symbolID: alert.SymbolID, control: pillarentry.ControlOf(alert.RiskControlType), action: action}
		}
	}
	return reply{}
}
