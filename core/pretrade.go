package core

import (
	"errors"
	"slices"
)

// Pre-trade risk controls: American Rule 7.19E.

// Action is what follows a breach of gross credit.
type Action uint8

// The actions.
const (
	Notify         Action = iota // report it, once
	Block                        // refuse the firm's orders until Reinstate
	CancelAndBlock               // also cancel those that rest, unless they are only for an auction
)

// Limits are a firm's pre-trade limits. Exceeding one breaches it; 0 is no limit.
type Limits struct {
	MaxQuantity Quantity
	MaxNotional Price
	GrossCredit Price
	OnBreach    Action
}

// Risk is a firm's standing in one Matcher.
type Risk struct {
	Limits
	// Open and Executed are its exposure here. All firms' are counted from the
	// Matcher's first risk command on.
	Open, Executed, Elsewhere Price
	Blocked                   bool // for gross credit
	Killed                    bool
}

type account struct {
	Limits
	open, executed            total
	elsewhere                 Price
	blocked, notified, killed bool
	pending                   bool // it has breached, and that is not yet enforced
	changed                   bool
}

// Errors for risk commands. A command that gets one changes nothing.
var (
	ErrUnknownFirm   = errors.New("the firm is not listed")
	ErrRiskFull      = errors.New("the limit on quote limits or restrictions is reached")
	errNegativeLimit = errors.New("a limit or exposure must not be negative")
	errAction        = errors.New("unknown breach action")
)

func (m *Matcher) isFirm(firm FirmID) bool { return firm != 0 && int(firm) < len(m.firms) }

// account returns a firm's account for a risk command to change.
func (m *Matcher) account(firm FirmID) (*account, error) {
	if !m.isFirm(firm) {
		return nil, ErrUnknownFirm
	}
	m.guard()
	return &m.accounts[firm], nil
}

// Risk returns the zero Risk for a firm that is not listed.
func (m *Matcher) Risk(firm FirmID) Risk {
	if !m.isFirm(firm) {
		return Risk{}
	}
	a := &m.accounts[firm]
	return Risk{a.Limits, a.open.price(), a.executed.price(), a.elsewhere, a.blocked, a.killed}
}

func (l *Limits) check() error {
	switch {
	case l.MaxNotional < 0 || l.GrossCredit < 0:
		return errNegativeLimit
	case l.OnBreach > CancelAndBlock:
		return errAction
	}
	return nil
}

// SetLimits replaces a firm's limits. A gross credit under its exposure is
// breached at once, and a higher one does not lift a block.
func (m *Matcher) SetLimits(firm FirmID, limits Limits) error {
	if err := limits.check(); err != nil {
		return err
	}
	a, err := m.account(firm)
	if err == nil {
		if m.riskWatcher != nil {
			m.riskWatcher.SetLimits(firm, limits)
		}
		a.Limits, a.notified = limits, false
		m.checkCredit(a, 0)
		m.finishRisk()
	}
	return err
}

// BreachCredit applies a firm's breach action, for a breach in another Matcher.
// It does nothing if the firm is already blocked or notified here.
func (m *Matcher) BreachCredit(firm FirmID) error {
	a, err := m.account(firm)
	if err == nil {
		if m.riskWatcher != nil {
			m.riskWatcher.BreachCredit(firm)
		}
		m.breach(a)
		m.finishRisk()
	}
	return err
}

// Reinstate lifts a block for gross credit, and lets Notify report again.
func (m *Matcher) Reinstate(firm FirmID) error {
	a, err := m.account(firm)
	if err == nil {
		if m.riskWatcher != nil {
			m.riskWatcher.Reinstate(firm)
		}
		a.blocked, a.notified = false, false
	}
	return err
}

// SetKillSwitch refuses a firm's orders and quotes, or takes them again.
// CancelFirm is the other half of a kill switch.
func (m *Matcher) SetKillSwitch(firm FirmID, on bool) error {
	a, err := m.account(firm)
	if err == nil {
		if m.riskWatcher != nil {
			m.riskWatcher.SetKillSwitch(firm, on)
		}
		a.killed = on
	}
	return err
}

// CancelFirm cancels, in every symbol, a firm's orders and quotes that have one
// of these times in force, or with none given, any. A CUBE's pair stays.
func (m *Matcher) CancelFirm(firm FirmID, only ...TimeInForce) error {
	if !m.isFirm(firm) {
		return ErrUnknownFirm
	}
	if m.riskWatcher != nil {
		m.riskWatcher.CancelFirm(firm, slices.Clone(only)) // a copy, so that the caller's list can stay on its stack
	}
	m.cancelFirm(firm, KillSwitch, only)
	m.finishRisk()
	return nil
}

// Restrict forbids a symbol to a firm, or allows it again. It covers the
// strategies that the symbol is a leg of, and leaves resting orders alone.
func (m *Matcher) Restrict(firm FirmID, symbol SymbolID, on bool) error {
	key := pairKey(firm, uint32(symbol))
	switch i, found := slices.BinarySearch(m.restrictions, key); {
	case !m.isFirm(firm):
		return ErrUnknownFirm
	case m.bookOf(symbol) == nil:
		return ErrUnknownSymbol
	case found == on:
	case found:
		m.restrictions = slices.Delete(m.restrictions, i, i+1)
	case len(m.restrictions) == cap(m.restrictions):
		return ErrRiskFull
	default:
		m.restrictions = slices.Insert(m.restrictions, i, key)
	}
	m.guard()
	if m.riskWatcher != nil {
		m.riskWatcher.Restrict(firm, symbol, on)
	}
	return nil
}

// IsRestricted reports whether a firm may not trade a symbol, or one of its legs.
func (m *Matcher) IsRestricted(firm FirmID, symbol SymbolID) bool {
	_, found := slices.BinarySearch(m.restrictions, pairKey(firm, uint32(symbol)))
	if b := m.bookOf(symbol); b != nil && !found {
		return slices.ContainsFunc(b.legs, func(l Leg) bool { return m.IsRestricted(firm, l.Symbol) })
	}
	return found
}

// AllRestricted visits each pair that Restrict has forbidden.
func (m *Matcher) AllRestricted(visit func(FirmID, SymbolID)) {
	for _, key := range m.restrictions {
		visit(FirmID(key>>32), SymbolID(key))
	}
}

// barred gives the reasons to refuse an order that change nothing.
func (m *Matcher) barred(b *book, in *Order) Reason {
	switch a := &m.accounts[in.Firm]; {
	case a.killed:
		return KillSwitch
	case a.blocked:
		return CreditLimit
	case len(m.restrictions) > 0 && m.IsRestricted(in.Firm, b.id):
		return Restricted
	case a.MaxQuantity != 0 && in.Quantity > a.MaxQuantity:
		return MaxQuantity
	case a.MaxNotional != 0 && (m.Notional(in) > a.MaxNotional || m.isPriceless(b, in)):
		return MaxNotional
	case a.GrossCredit != 0 && m.isPriceless(b, in):
		return CreditLimit
	case m.isActivity(b, in.Firm, in.Type, in.Customer):
		return m.breachOf(b, in)
	}
	return NoReason
}

// isPriceless reports whether in is a market order that cannot be valued.
func (m *Matcher) isPriceless(b *book, in *Order) bool {
	return in.Price == Market && m.corrects(FullNotional) && m.valuedAt(b, in) == 0
}

// screen is the last part of step 1, for an order that would replace old and
// that arrives beside other exposure of its firm.
func (m *Matcher) screen(b *book, in *Order, old Ref, beside Price) Reason {
	if reason := m.barred(b, in); reason != NoReason {
		if m.explainer != nil {
			m.explainBarred(in, reason)
		}
		return reason
	}
	a := &m.accounts[in.Firm]
	if m.checkCredit(a, m.addedBy(in, old)+beside); a.blocked {
		return CreditLimit
	}
	m.noteStake(b, in)
	return NoReason
}

// passesScreen reports whether screen would pass an order without any event, and if so does as it would.
//
//go:noinline
func (m *Matcher) passesScreen(b *book, in *Order, old Ref) bool {
	if a := &m.accounts[in.Firm]; m.barred(b, in) != NoReason || a.GrossCredit != 0 && !a.notified && a.exposure(m.addedBy(in, old)) > a.GrossCredit {
		return false
	}
	m.noteStake(b, in)
	return true
}

// addedBy returns how much an order adds to its firm's exposure, in place of old unless that is 0.
func (m *Matcher) addedBy(in *Order, old Ref) Price {
	more := m.Notional(in)
	if o := &m.orders[old]; old != 0 && o.firm == in.Firm {
		more -= m.worth(o, old, o.open)
	}
	return more
}

// noteStake holds what meter needs to know of an arrival until it rests.
func (m *Matcher) noteStake(b *book, in *Order) {
	m.stakes[0] = stake{in.Quantity, in.Maker % AllMakers}
	if m.basis[0] = int64(in.Quantity); in.Price == Market {
		m.basis[0] = int64(m.valuedAt(b, in))
	}
}

// checkCredit notes a breach if more would take the firm over its gross credit.
func (m *Matcher) checkCredit(a *account, more Price) {
	if a.GrossCredit == 0 || a.blocked || a.notified || a.exposure(more) <= a.GrossCredit {
		return
	}
	if m.explainer != nil {
		m.explainCredit(a, more)
	}
	m.breach(a)
}

func (m *Matcher) breach(a *account) {
	if !a.blocked && !a.notified {
		a.blocked, a.notified = a.OnBreach != Notify, a.OnBreach == Notify
		a.pending, m.breached = true, true
	}
}

var notAuctionOnly = []TimeInForce{Day, IOC, GTC, GTX}

// enforce reports the breaches so far and makes their cancels. It runs between
// one taker's turn and the next, never inside one.
func (m *Matcher) enforce() {
	m.breached = false
	for i := range m.monitors {
		if w := &m.monitors[i]; w.pending {
			m.enforceActivity(w)
		}
	}
	for firm := range m.accounts {
		if a := &m.accounts[firm]; a.pending {
			a.pending = false
			e := m.next()
			e.Kind, e.Reason, e.Firm, e.Action = Breach, CreditLimit, FirmID(firm), a.OnBreach
			var only []TimeInForce
			if m.corrects(BreachSparesAuctions) {
				only = notAuctionOnly
				e.Price, e.Display = a.open.price(), a.executed.price()
			}
			if a.OnBreach == CancelAndBlock {
				m.cancelFirm(FirmID(firm), CreditLimit, only)
			}
		}
	}
}

// finishRisk ends a command that names no symbol.
func (m *Matcher) finishRisk() {
	if m.breached {
		m.enforce()
	}
	m.settleAll(m.takeTouched())
}

func (m *Matcher) cancelFirm(firm FirmID, reason Reason, only []TimeInForce) {
	for i := range m.books {
		m.sweep(&m.books[i], reason, func(o *order) bool {
			timeInForce := o.terms.timeInForce()
			return o.firm == firm && !timeInForce.has(halfOfCross) && (len(only) == 0 || slices.Contains(only, timeInForce))
		})
	}
}

// sweep cancels in a book that the command did not name.
func (m *Matcher) sweep(b *book, reason Reason, goes func(*order) bool) {
	before := m.resting
	if m.cancelWhere(b, reason, goes); m.resting != before {
		m.touch(b)
	}
}
