package admin

import (
	"context"
	"fmt"
	"math"
	"net/http"
	"net/url"
	"time"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/orders"
	"github.com/curb/curb/internal/shard"
)

// Limits on what a view of a book costs its matcher.
const (
	usualLevels = 10
	maxLevels   = 1000
	maxTrades   = 30
	// maxOrders is how many a view without the token visits on each side.
	maxOrders = 1024
	// After a view, a shard is left alone for restFactor times as long as it took,
	// within these bounds.
	restFactor       = 500
	minRest, maxRest = 20 * time.Millisecond, 500 * time.Millisecond
	maxCachedViews   = 16
)

// Book is a symbol's state, displayed depth and latest trades. Prices are exact
// decimals in dollars.
type Book struct {
	Listing
	State    string  `json:"state"`
	LastSale string  `json:"last_sale,omitempty"`
	Bids     Side    `json:"bids"`
	Offers   Side    `json:"offers"`
	Trades   []Trade `json:"trades"` // latest first
}

// Side is one side of a Book.
type Side struct {
	Levels []Level `json:"levels"` // best first
	// Cut means that the view stopped counting orders: there may be more levels,
	// and more size at the last ones.
	Cut  bool  `json:"cut"`
	Away Level `json:"away,omitzero"`
}

// Level is a size at a price.
type Level struct {
	Price string `json:"price"`
	Size  uint64 `json:"size"`
}

// Trade is one execution on this venue.
type Trade struct {
	Time time.Time `json:"time"`
	Level
	Taker string `json:"taker"` // buy or sell
}

// BookRequest asks for a Book however many orders that takes.
type BookRequest struct {
	Target
	Levels int `json:"levels"`
}

// view says how much of which book to read.
type view struct{ index, levels, orders int }

// window is the one way in to a shard. Its fields belong to whoever holds turn.
type window struct {
	turn chan struct{}
	due  time.Time
	// cache holds views as they were after this many commands.
	commands uint64
	cache    map[view]Book
}

func (a *api) getBook(ctx context.Context, query url.Values) (Book, error) {
	levels, err := number(query, "levels", usualLevels, maxLevels)
	if err != nil {
		return Book{}, err
	}
	symbol, err := a.find(Target{query.Get("symbol"), query.Get("market")})
	if err != nil {
		return Book{}, err
	}
	return a.pacedBook(ctx, symbol, view{symbol.index, levels, maxOrders})
}

func (a *api) wholeBook(ctx context.Context, r BookRequest) (Book, error) {
	if r.Levels < 1 || r.Levels > maxLevels {
		return Book{}, fmt.Errorf("levels must be from 1 to %d", maxLevels)
	}
	symbol, err := a.find(r.Target)
	if err != nil {
		return Book{}, err
	}
	return a.pacedBook(ctx, symbol, view{symbol.index, r.Levels, math.MaxInt})
}

// pacedBook asks the shard only if it has run a command since the same view was
// last taken, and has had its rest.
func (a *api) pacedBook(ctx context.Context, symbol listed, v view) (Book, error) {
	index := a.venue.ShardOf(symbol.Symbol)
	w, applied := &a.windows[index], a.venue.Applied(index)
	select {
	case w.turn <- struct{}{}:
		defer func() { <-w.turn }()
	case <-ctx.Done():
		return Book{}, ctx.Err()
	}
	if book, cached := w.cache[v]; cached && w.commands >= applied {
		return book, nil
	}
	select {
	case <-time.After(time.Until(w.due)):
	case <-ctx.Done():
		return Book{}, ctx.Err()
	}
	seen, err := a.see(ctx, symbol, v)
	if err != nil {
		return Book{}, err
	}
	w.due = time.Now().Add(min(max(restFactor*seen.took, minRest), maxRest))
	if w.cache == nil || w.commands != seen.commands || len(w.cache) == maxCachedViews {
		w.cache, w.commands = map[view]Book{}, seen.commands
	}
	w.cache[v] = seen.book(a.describe(symbol.Symbol))
	return w.cache[v], nil
}

// sight is what a shard's thread copies out, into memory that it is given.
type sight struct {
	status   core.Status
	levels   [2][]core.Level
	cut      [2]bool
	prints   []orders.Print
	commands uint64
	took     time.Duration
}

func (a *api) see(ctx context.Context, symbol listed, v view) (*sight, error) {
	s := &sight{prints: make([]orders.Print, 0, maxTrades)}
	for side := range s.levels {
		s.levels[side] = make([]core.Level, 0, v.levels)
	}
	var known bool
	err := a.venue.InShard(ctx, a.venue.ShardOf(symbol.Symbol), func(state *shard.State) {
		var id core.SymbolID
		if id, known = state.Book(v.index); !known {
			return
		}
		started := time.Now()
		for side := range core.Sell + 1 {
			s.levels[side], s.cut[side] = state.Ladder(s.levels[side], id, side, v.orders)
		}
		s.status, s.prints, s.commands = state.Matcher().Status(id), state.Prints(s.prints, id), state.Commands()
		s.took = time.Since(started)
	})
	if err == nil && !known {
		err = &refusal{http.StatusServiceUnavailable, fmt.Sprintf("%q is still being listed", symbol.Name)}
	}
	return s, err
}

func (s *sight) book(listing Listing) Book {
	b := Book{Listing: listing, State: s.status.State.String(), Bids: s.side(core.Buy), Offers: s.side(core.Sell), Trades: []Trade{}}
	if s.status.LastSale != 0 {
		b.LastSale = s.status.LastSale.String()
	}
	for _, p := range s.prints {
		b.Trades = append(b.Trades, Trade{time.Unix(0, p.TimeNanos).UTC(), Level{p.Price.String(), uint64(p.Size)}, p.Taker.String()})
	}
	return b
}

func (s *sight) side(side core.Side) Side {
	out := Side{Levels: []Level{}, Cut: s.cut[side]}
	for _, level := range s.levels[side] {
		out.Levels = append(out.Levels, Level{level.Price.String(), level.Size})
	}
	if away := s.status.Away[side]; away.Size != 0 {
		out.Away = Level{away.Price.String(), away.Size}
	}
	return out
}
