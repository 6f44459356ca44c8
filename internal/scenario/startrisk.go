package scenario

import (
	"fmt"
	"math"
	"math/big"
	"strings"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/scenario/saved"
)

// The "saved" lines about the clock and the firms.

// SavedClockLine returns the line that sets the clock, and says whether exposure is being counted.
func SavedClockLine(s *saved.Shared) string {
	return "saved clock " + TimeText(s.NowNanos) + flagText("counting", s.Counting)
}

func (p *parser) savedClock() func(*startingState) {
	nowNanos, counting := p.instant(p.next("a time")), false
	p.options(p.flag("counting", &counting))
	return func(start *startingState) { start.shared.NowNanos, start.shared.Counting = nowNanos, counting }
}

// SavedAccountLine returns the line that gives a firm its limits, and its standing against them.
func SavedAccountLine(firm string, a *saved.Account) string {
	return "saved " + LimitsLine(firm, a.Limits) + totalText("open", a.Open) + totalText("executed", a.Executed) + numberText("elsewhere", a.Elsewhere) +
		flagText("blocked", a.Blocked) + flagText("notified", a.Notified) + flagText("killed", a.Killed)
}

func (p *parser) savedAccount() func(*startingState) {
	var a saved.Account
	c := p.limitsOfFirm(
		option{"open", func(v string) { a.Open = p.total(v) }},
		option{"executed", func(v string) { a.Executed = p.total(v) }},
		option{"elsewhere", func(v string) { a.Elsewhere = p.dollars(v) }},
		p.flag("blocked", &a.Blocked), p.flag("notified", &a.Notified), p.flag("killed", &a.Killed),
	)
	a.Firm, a.Limits = c.Firm, c.Limits
	return func(start *startingState) { start.shared.Accounts = append(start.shared.Accounts, a) }
}

const (
	pricePlaces = 4
	totalBits   = 128
	// totalDigits is as many as totalBits can need.
	totalDigits = 39
)

// totalText is numberText for a sum of dollars, which can be too large for a core.Price.
func totalText(name string, t saved.Total) string {
	if t == (saved.Total{}) {
		return ""
	}
	n := new(big.Int).SetUint64(t.High)
	n.Lsh(n, 64).Or(n, new(big.Int).SetUint64(t.Low))
	whole, rest := n.QuoRem(n, big.NewInt(int64(core.Dollar)), new(big.Int))
	return optionText(name, whole.String()+strings.TrimPrefix(core.Price(rest.Int64()).String(), "0"))
}

func (p *parser) total(text string) saved.Total {
	whole, places, _ := strings.Cut(strings.TrimPrefix(text, "$"), ".")
	n := new(big.Int)
	sound := allDigits(whole+places) && len(whole) <= totalDigits && len(places) <= pricePlaces
	if sound {
		n.SetString(whole+places+strings.Repeat("0", pricePlaces-len(places)), 10)
	}
	if !sound || n.BitLen() > totalBits {
		p.expect("dollars, 0 or more, with at most four decimal places")
	}
	low := new(big.Int).And(n, new(big.Int).SetUint64(math.MaxUint64))
	return saved.Total{Low: low.Uint64(), High: n.Rsh(n, 64).Uint64()}
}

// SavedWindowLine returns the line that gives a market maker its activity limits in one underlying.
// A SavedTallyLine for each of its tallies must follow.
func SavedWindowLine(who WatchedNames, w *saved.Window) string {
	return "saved " + QuoteLimitsLine(who, w.Activity) + numberText("breached", w.Breached)
}

func (p *parser) savedWindow() func(*startingState) {
	var w saved.Window
	c := p.quoteLimits(option{"breached", func(v string) { w.Breached = oneOf(p, v, core.TradeLimit, core.VolumeLimit, core.PercentLimit) }})
	w.Watched, w.Activity = c.Watched, c.Limits
	p.savedWindows++
	return func(start *startingState) { start.shared.Windows = append(start.shared.Windows, w) }
}

// SavedTallyLine returns the line that counts the trades of one instant against the limits above it.
func SavedTallyLine(t *saved.Tally) string {
	return fmt.Sprintf("saved trades %s count=%d contracts=%d micropercent=%d", TimeText(t.AtNanos), t.Trades, t.Contracts, t.MicroPercent)
}

func (p *parser) savedTally() func(*startingState) {
	if p.savedWindows == 0 {
		p.expect(`a line "saved quote-limits" before this one`)
	}
	t := saved.Tally{AtNanos: p.instant(p.next("a time"))}
	p.options(
		option{"count", func(v string) { t.Trades = p.bigCount(v) }},
		option{"contracts", func(v string) { t.Contracts = p.bigCount(v) }},
		option{"micropercent", func(v string) { t.MicroPercent = p.bigCount(v) }},
	)
	return func(start *startingState) {
		w := &start.shared.Windows[len(start.shared.Windows)-1]
		w.Tallies = append(w.Tallies, t)
	}
}
