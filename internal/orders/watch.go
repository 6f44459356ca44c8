package orders

import (
	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/reason"
	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/risk"
)

// Watcher sees the events of a shard's matcher.
type Watcher interface{ Events([]core.Event) }

// EventWatcher makes a Watcher of a function.
type EventWatcher func([]core.Event)

// Events implements Watcher.
func (w EventWatcher) Events(events []core.Event) { w(events) }

// CallWatcher is a Watcher that also sees each command that the shard gives its matcher,
// just before the matcher runs it. Giving another matcher the same commands gives the same
// events, which is how a journal is printed as a scenario. So any new call that changes the
// matcher needs a method here. The one exception is moving the clock when no timer is due,
// which a watcher can read from the matcher.
type CallWatcher interface {
	Watcher
	core.RiskWatcher
	// Submitting is for an order or a quote. replaces is the id of the order that it takes
	// the place of, or 0.
	Submitting(order core.Order, replaces core.OrderID)
	Crossing(in *request.Cross, cross core.Cross)
	// Cancelling gives the reason that the order's owner will be told, which is 0 if the
	// owner asked for this one cancel.
	Cancelling(book core.SymbolID, key core.Key, why reason.Code)
	Modifying(book core.SymbolID, key core.Key, id core.OrderID, open core.Quantity)
	Acting(book core.SymbolID, action request.Action)
	SettingAway(book core.SymbolID, bid, offer core.Level)
	SettingLastSale(book core.SymbolID, price core.Price)
	// InputFailed follows either of the two above if the matcher refused it.
	InputFailed()
	Advancing(nowNanos int64)
	// StartingDay stands for StartDay in every book, and then ResetExecuted.
	StartingDay()

	// Rejected follows each refusal of a request, and QuoteRejected that of one quote.
	Rejected(clOrdID uint64, why reason.Code)
	QuoteRejected(quote *request.Quote, why reason.Code)
}

// SetWatcher shows w every step from now on. Call it after Restore, which may start a new matcher.
func (d *Desk) SetWatcher(w Watcher) {
	d.watcher = w
	d.calls, _ = w.(CallWatcher)
	d.matcher.WatchRisk(d.calls)
}

// Controls returns the shard's risk controls, for a watcher to query.
func (d *Desk) Controls() *risk.Controls { return d.risk }

func (d *Desk) setAway(book core.SymbolID, bid, offer core.Level) error {
	if d.calls != nil {
		d.calls.SettingAway(book, bid, offer)
	}
	return d.showFailure(d.matcher.SetAway(book, bid, offer))
}

func (d *Desk) setLastSale(book core.SymbolID, price core.Price) error {
	if d.calls != nil {
		d.calls.SettingLastSale(book, price)
	}
	return d.showFailure(d.matcher.SetLastSale(book, price))
}

func (d *Desk) showFailure(err error) error {
	if err != nil && d.calls != nil {
		d.calls.InputFailed()
	}
	return err
}

func (d *Desk) showAction(book core.SymbolID, action request.Action) {
	if d.calls != nil {
		d.calls.Acting(book, action)
	}
}
