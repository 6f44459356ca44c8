package admin

import (
	"context"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/curb/curb/internal/venue"
)

// Target names a symbol. Market is needed only for a name that several list.
type Target struct {
	Symbol string `json:"symbol"`
	Market string `json:"market,omitempty"`
}

// Listing describes a symbol.
type Listing struct {
	Target
	ID    uint32 `json:"id"`
	Rules string `json:"rules"`
	Shard int    `json:"shard"`
}

// Symbols is the best of the Total matches of a search.
type Symbols struct {
	Total   int       `json:"total"`
	Symbols []Listing `json:"symbols"`
}

// catalog indexes one version of a venue's symbols. It never changes.
type catalog struct {
	venue  *venue.Venue
	upper  []string // by index in Venue.Symbols
	byName map[string][]int
}

func (a *api) symbols() *catalog {
	v := a.venue.Venue()
	if c := a.catalog.Load(); c != nil && c.venue == v {
		return c
	}
	c := &catalog{v, make([]string, len(v.Symbols)), make(map[string][]int, len(v.Symbols))}
	for i := range v.Symbols {
		name := v.Symbols[i].Name
		c.upper[i], c.byName[name] = strings.ToUpper(name), append(c.byName[name], i)
	}
	a.catalog.Store(c)
	return c
}

// listed is a symbol and its index in Venue.Symbols.
type listed struct {
	*venue.Symbol
	index int
}

func (a *api) find(t Target) (listed, error) {
	c := a.symbols()
	var found listed
	var markets []string
	for _, i := range c.byName[t.Symbol] {
		symbol := &c.venue.Symbols[i]
		markets = append(markets, symbol.Market().String())
		if t.Market == "" || strings.EqualFold(t.Market, symbol.Market().String()) {
			found = listed{symbol, i}
		}
	}
	switch where := strings.Join(markets, " and "); {
	case len(markets) == 0:
		cause := fmt.Sprintf("there is no symbol %q", t.Symbol)
		if i := slices.Index(c.upper, strings.ToUpper(t.Symbol)); i >= 0 {
			cause += fmt.Sprintf(", but there is %q", c.venue.Symbols[i].Name)
		}
		return found, &refusal{http.StatusNotFound, cause}
	case found.Symbol == nil:
		return found, &refusal{http.StatusNotFound, fmt.Sprintf("%q is listed on %s, not on %q", t.Symbol, where, t.Market)}
	case len(markets) > 1 && t.Market == "":
		return found, fmt.Errorf("%q is listed on %s: name one with --market", t.Symbol, where)
	}
	return found, nil
}

func (a *api) describe(s *venue.Symbol) Listing {
	return Listing{Target{s.Name, s.Market().String()}, s.ID, s.Settings.Rules.String(), a.venue.ShardOf(s)}
}

// getSymbols puts equal names first, then those that start with the text, then
// those that contain it, in any letter case.
func (a *api) getSymbols(_ context.Context, query url.Values) (Symbols, error) {
	limit, err := number(query, "limit", 20, 1000)
	if err != nil {
		return Symbols{}, err
	}
	c, text := a.symbols(), strings.ToUpper(strings.TrimSpace(query.Get("q")))
	answer := Symbols{Symbols: []Listing{}}
	var ranks [3][]int
	for i, name := range c.upper {
		at := strings.Index(name, text)
		if at < 0 {
			continue
		}
		rank := min(at, 1) + 1
		if name == text {
			rank = 0
		}
		if answer.Total++; len(ranks[rank]) < limit {
			ranks[rank] = append(ranks[rank], i)
		}
	}
	for _, i := range slices.Concat(ranks[:]...)[:min(limit, answer.Total)] {
		answer.Symbols = append(answer.Symbols, a.describe(&c.venue.Symbols[i]))
	}
	return answer, nil
}
