package admin

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"

	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/venue"
)

// allMarkets in a Target with no symbol stands for each market in turn.
const allMarkets = "all"

// onMarkets gives the action to every symbol of a market.
func (t tradingAction) onMarkets(ctx context.Context, a *api, name string) (Done, error) {
	if name == "" {
		return Done{}, errors.New("name a symbol, or with --market a whole market: XASE, AMXO, ARCO or all")
	}
	var done []string
	for market := range venue.Markets {
		if !strings.EqualFold(name, market.String()) && !strings.EqualFold(name, allMarkets) {
			continue
		}
		err := a.command(ctx, func(ctx context.Context) error {
			return a.venue.Input(ctx, market, &request.TradingAction{Action: t.action})
		})
		if err != nil && done != nil {
			cause := fmt.Sprintf("%s; for %v the venue did not confirm the request, which may still take effect", strings.Join(done, "; "), market)
			return Done{}, &refusal{http.StatusServiceUnavailable, cause}
		} else if err != nil {
			return Done{}, err
		}
		text := fmt.Sprintf("%v is %s", market, t.state)
		if t.action == request.Open && market.IsOptions() {
			text += ", each series once it has a legal away quote"
		}
		done = append(done, text)
	}
	if done == nil {
		return Done{}, fmt.Errorf("there is no market %q: expected XASE, AMXO, ARCO or all", name)
	}
	return Done{strings.Join(done, "; ")}, nil
}

func (a *api) nextDay(ctx context.Context, _ struct{}) (Done, error) {
	return Done{"a new day has started, in pre-open; clients must log in again"}, a.command(ctx, a.venue.NextDay)
}
