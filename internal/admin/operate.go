package admin

import (
	"context"
	"errors"
	"fmt"
	"math"
	"net/http"
	"time"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/daemon"
	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/store"
	"github.com/curb/curb/internal/venue"
)

// A shard gives no verdict on an operator's input, so each is checked here.

// commandTimeout bounds the wait for a change to be run and made durable.
const commandTimeout = 10 * time.Second

// Done says what a change did.
type Done struct {
	Done string `json:"done"`
}

// AwayRequest replaces both sides of a symbol's away quote. A side that is left
// out is empty.
type AwayRequest struct {
	Target
	Bid   Level `json:"bid,omitzero"`
	Offer Level `json:"offer,omitzero"`
}

// LastRequest sets a symbol's consolidated last sale.
type LastRequest struct {
	Target
	Price string `json:"price"`
}

// ListRequest lists the symbol that one table of a venue file describes.
type ListRequest struct {
	Table string `json:"table"`
}

// CancelRequest cancels all of a firm's orders and quotes.
type CancelRequest struct {
	Firm string `json:"firm"`
}

// tradingAction is an action and the state that it should leave.
type tradingAction struct {
	action request.Action
	state  string
}

var tradingActions = map[string]tradingAction{
	"halt":  {request.Halt, "halted"},
	"open":  {request.Open, "open"},
	"close": {request.Close, "closed"},
}

func (t tradingAction) handler(a *api) func(context.Context, Target) (Done, error) {
	return func(ctx context.Context, target Target) (Done, error) {
		if target.Symbol == "" {
			return t.onMarkets(ctx, a, target.Market)
		}
		symbol, err := a.find(target)
		if err != nil {
			return Done{}, err
		}
		if err := a.input(ctx, symbol, &request.TradingAction{Header: request.Header{SymbolID: symbol.ID}, Action: t.action}); err != nil {
			return Done{}, err
		}
		seen, err := a.see(ctx, symbol, view{index: symbol.index})
		if err != nil {
			return Done{}, err
		}
		if t.action == request.Open && seen.status.Opening {
			return Done{fmt.Sprintf("%v will open once it has a legal away quote", symbol)}, nil
		}
		if state := seen.status.State.String(); state != t.state {
			return Done{}, &refusal{http.StatusConflict, fmt.Sprintf("the request was run, but %v is %s, not %s", symbol, state, t.state)}
		}
		return Done{fmt.Sprintf("%v is %s", symbol, t.state)}, nil
	}
}

func (l listed) String() string { return l.Name + " on " + l.Market().String() }

// command runs a call that goes through the journal.
func (a *api) command(ctx context.Context, run func(context.Context) error) error {
	// A new day or an election is worth waiting for.
	if err := a.venue.Ready(); errors.Is(err, daemon.ErrNotAccepting) || errors.Is(err, daemon.ErrCutOff) {
		return &refusal{http.StatusServiceUnavailable, err.Error()}
	}
	err := run(ctx)
	select {
	case <-a.venue.Failed():
		return &refusal{http.StatusInternalServerError, "the venue has failed; its log says why"}
	default:
		return err
	}
}

func (a *api) input(ctx context.Context, symbol listed, in request.Request) error {
	return a.command(ctx, func(ctx context.Context) error { return a.venue.Input(ctx, symbol.Market(), in) })
}

func (a *api) setAway(ctx context.Context, r AwayRequest) (Done, error) {
	symbol, err := a.find(r.Target)
	if err != nil {
		return Done{}, err
	}
	quote := request.AwayQuote{Header: request.Header{SymbolID: symbol.ID}}
	if quote.Bid, err = awaySide(symbol.Symbol, r.Bid); err != nil {
		return Done{}, fmt.Errorf("the bid: %w", err)
	}
	if quote.Offer, err = awaySide(symbol.Symbol, r.Offer); err != nil {
		return Done{}, fmt.Errorf("the offer: %w", err)
	}
	return Done{fmt.Sprintf("%v has the away bid %v and offer %v", symbol, r.Bid, r.Offer)}, a.input(ctx, symbol, &quote)
}

// String returns SIZE@PRICE, or "none".
func (l Level) String() string {
	if l == (Level{}) {
		return "none"
	}
	return fmt.Sprintf("%d@%s", l.Size, l.Price)
}

func awaySide(symbol *venue.Symbol, level Level) (request.Level, error) {
	if level == (Level{}) {
		return request.Level{}, nil
	}
	if level.Size < 1 || level.Size > math.MaxUint32 {
		return request.Level{}, fmt.Errorf("a size is from 1 to %d", uint32(math.MaxUint32))
	}
	price, err := priceOf(symbol, level.Price)
	if err != nil {
		return request.Level{}, err
	}
	step, pivot, above := symbol.Settings.Tick.Steps()
	if price >= pivot {
		step = above
	}
	if price%step != 0 {
		return request.Level{}, fmt.Errorf("%v is off the grid of %s, which moves by %v there", price, symbol.Name, step)
	}
	return request.Level{Price: request.PriceOf(price), Size: core.Quantity(level.Size)}, nil
}

func priceOf(symbol *venue.Symbol, text string) (core.Price, error) {
	price, err := core.ParsePrice(text)
	if most := symbol.Settings.Rules.MaxPrice(); err == nil && (price <= 0 || price > most) {
		err = fmt.Errorf("a price of %s is above 0 and under %v", symbol.Name, most+1)
	}
	return price, err
}

func (a *api) setLast(ctx context.Context, r LastRequest) (Done, error) {
	symbol, err := a.find(r.Target)
	if err != nil {
		return Done{}, err
	}
	price, err := priceOf(symbol.Symbol, r.Price)
	if err != nil {
		return Done{}, err
	}
	sale := request.LastSale{Header: request.Header{SymbolID: symbol.ID}, Price: request.PriceOf(price)}
	return Done{fmt.Sprintf("%v has the last sale %v", symbol, price)}, a.input(ctx, symbol, &sale)
}

func (a *api) list(ctx context.Context, r ListRequest) (Done, error) {
	// Another listing may follow ours, so the venue's last symbol will not do.
	next, err := a.venue.Venue().WithSymbol([]byte(r.Table))
	if err != nil {
		return Done{}, err
	}
	symbol := listed{Symbol: &next.Symbols[len(next.Symbols)-1]}
	err = a.command(ctx, func(ctx context.Context) error { return a.venue.List(ctx, []byte(r.Table)) })
	return Done{fmt.Sprintf("%v is listed with id %d", symbol, symbol.ID)}, err
}

func (a *api) cancelFirm(ctx context.Context, r CancelRequest) (Done, error) {
	err := a.command(ctx, func(ctx context.Context) error { return a.venue.CancelFirm(ctx, r.Firm) })
	return Done{fmt.Sprintf("the orders and quotes of %s are cancelled", r.Firm)}, err
}

func (a *api) snapshot(ctx context.Context, _ struct{}) (Done, error) {
	err := a.venue.Snapshot(ctx)
	if errors.Is(err, store.ErrVolatile) {
		err = &refusal{http.StatusConflict, err.Error() + ": start it with --data"}
	} else if err != nil && ctx.Err() == nil && !errors.Is(err, daemon.ErrNotRun) {
		err = &refusal{http.StatusInternalServerError, "no snapshot was saved: " + err.Error()}
	}
	return Done{"a snapshot is saved"}, err
}
