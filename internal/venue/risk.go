package venue

import (
	"errors"
	"math"
	"time"

	"github.com/curb/curb/core"
)

// MaxCredit is the highest limit in dollars: a trillion.
const MaxCredit = 1_000_000_000_000 * core.Dollar

var riskKeys = []string{
	"max-quantity", "max-notional", "credit", "credit-action", "quote-trades", "quote-contracts", "quote-percent", "quote-window",
}

func readRisk(t *table, f *Firm) {
	count := func(key string) uint32 { return uint32(t.number(key, 0, 0, math.MaxInt32)) }
	f.Limits = core.Limits{
		MaxQuantity: core.Quantity(count("max-quantity")),
		MaxNotional: t.price("max-notional", 0, MaxCredit), GrossCredit: t.price("credit", 0, MaxCredit),
	}
	if f.Limits.GrossCredit != 0 {
		f.Limits.OnBreach = core.Block
		t.word("credit-action", &f.Limits.OnBreach)
	} else if t.has("credit-action") {
		t.fail("credit-action", "does not apply without credit")
	}
	q := &f.QuoteLimits
	q.Trades, q.Contracts, q.Percent = count("quote-trades"), count("quote-contracts"), count("quote-percent")
	switch {
	case *q != core.QuoteLimits{} && !f.MarketMaker:
		t.fail("role", "only a firm with role = %q has limits on quotes", roleMarketMaker)
	case *q != core.QuoteLimits{}:
		q.WindowNanos = int64(t.duration("quote-window", time.Second, time.Microsecond, 30*time.Minute))
	case t.has("quote-window"):
		t.fail("quote-window", "does not apply without quote-trades, quote-contracts or quote-percent")
	}
}

// storedRisk has dollars in $0.0001.
type storedRisk struct {
	MaxQuantity    core.Quantity `json:"max_quantity,omitempty"`
	MaxNotional    core.Price    `json:"max_notional,omitempty"`
	Credit         core.Price    `json:"credit,omitempty"`
	CreditAction   string        `json:"credit_action,omitempty"`
	WindowNanos    int64         `json:"quote_window_ns,omitempty"`
	QuoteTrades    uint32        `json:"quote_trades,omitempty"`
	QuoteContracts uint32        `json:"quote_contracts,omitempty"`
	QuotePercent   uint32        `json:"quote_percent,omitempty"`
}

func storeRisk(f *Firm) storedRisk {
	l, q := &f.Limits, &f.QuoteLimits
	out := storedRisk{l.MaxQuantity, l.MaxNotional, l.GrossCredit, "", q.WindowNanos, q.Trades, q.Contracts, q.Percent}
	if l.GrossCredit != 0 {
		out.CreditAction = l.OnBreach.String()
	}
	return out
}

func (in *storedRisk) restore(f *Firm) error {
	f.Limits = core.Limits{MaxQuantity: in.MaxQuantity, MaxNotional: in.MaxNotional, GrossCredit: in.Credit}
	f.QuoteLimits = core.QuoteLimits{WindowNanos: in.WindowNanos, Trades: in.QuoteTrades, Contracts: in.QuoteContracts, Percent: in.QuotePercent}
	if min(in.MaxNotional, in.Credit) < 0 || in.WindowNanos <= 0 && f.QuoteLimits != (core.QuoteLimits{}) ||
		in.Credit != 0 && f.Limits.OnBreach.UnmarshalText([]byte(in.CreditAction)) != nil {
		return errors.New("a risk limit is out of range")
	}
	return nil
}
