package client

import (
	"errors"
	"fmt"
	"slices"
)

// ErrNoRoute means that no partition's reference data has the symbol.
var ErrNoRoute = errors.New("client: no partition lists the symbol")

// Router finds the session for a symbol on a partitioned venue, where each
// gateway announces only what it trades. Any goroutine may call it. Lookups take
// a lock, so do them once and keep the Route.
//
// Each Client stays a session of its own: flush it, and receive from it.
type Router struct{ clients []*Client }

// Route is where one symbol's requests go.
type Route struct {
	Client *Client
	// SymbolID is a stock's or an underlying's id, or a series' index.
	SymbolID uint32
}

// NewRouter takes one Client for each partition, all on the same market.
func NewRouter(clients ...*Client) *Router { return &Router{slices.Clone(clients)} }

// Route looks up a stock or an underlying by name, or a series by OCC symbol. It
// finds a symbol listed during the day once its Client has received that.
func (r *Router) Route(name string) (Route, error) {
	var route Route
	for _, c := range r.clients {
		symbol, listed := c.reference.Symbol(name)
		if series, ok := c.reference.Series(name); ok {
			symbol.ID, listed = series.Index, true
		}
		if !listed {
			continue
		}
		if route.Client != nil {
			return Route{}, fmt.Errorf("client: two gateways list %q, so they are not partitions of one venue", name)
		}
		route = Route{c, symbol.ID}
	}
	if route.Client == nil {
		return Route{}, fmt.Errorf("%w: %q", ErrNoRoute, name)
	}
	return route, nil
}
