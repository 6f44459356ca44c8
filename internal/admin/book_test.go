package admin

import (
	"context"
	"fmt"
	"math/rand/v2"
	"net/url"
	"slices"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/orders"
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/wire/client"
	"github.com/curb/curb/wire/pillar"
)

func TestBookAndTrades(t *testing.T) {
	r := start(t, Config{}, "")
	c := r.login(alice, pillar.XASE)
	r.trade(c, order(1, pillar.SideBuy, 100, "9.98"), order(1, pillar.SideBuy, 200, "9.99"), order(1, pillar.SideSell, 50, "10.01"),
		order(1, pillar.SideSell, 230, "9.98"), order(1, pillar.SideBuy, 5, "10.01"))
	b := r.book("XYZ", "")
	got := fmt.Sprint(b.Bids.Levels, b.Offers.Levels)
	for _, trade := range b.Trades {
		got += " " + trade.Taker + " " + trade.String()
	}
	if want := "[70@9.98] [45@10.01] buy 5@10.01 sell 30@9.98 sell 200@9.99"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}

	release := r.hold(b.Shard)
	if again := r.book("XYZ", ""); len(again.Trades) != 3 {
		t.Errorf("an unchanged book should need no shard: %+v", again)
	}
	release()

	// Another symbol's trades take over the shard's ring, and are not shown as XYZ's.
	pair := []client.Order{order(101, pillar.SideBuy, 1, "1.00"), order(101, pillar.SideSell, 1, "1.00")}
	r.trade(r.login("arca", pillar.ARCO), slices.Repeat(pair, orders.RecentTrades-1)...)
	if b, other := r.book("XYZ", ""), r.book(series, "ARCO"); len(b.Trades) != 1 || b.Trades[0].Size != 5 || len(other.Trades) != maxTrades {
		t.Errorf("trades %v, and %d of the series", b.Trades, len(other.Trades))
	}
}

func TestADeepLevelIsCutUnlessWhole(t *testing.T) {
	r := start(t, Config{}, "")
	r.trade(r.login(alice, pillar.XASE), slices.Repeat([]client.Order{order(1, pillar.SideBuy, 1, "9.99")}, 3000)...)
	if bids := r.book("XYZ", "").Bids; !bids.Cut || bids.Levels[0].Size != maxOrders {
		t.Errorf("bids %+v", bids)
	}
	if bids := must(Post[Book](t.Context(), r.ctl, "book", BookRequest{Target{Symbol: "XYZ"}, 5})).Bids; bids.Cut || bids.Levels[0].Size != 3000 {
		t.Errorf("whole bids %+v", bids)
	}
}

func TestLadderEqualsDepth(t *testing.T) {
	r := start(t, Config{}, "")
	c, random := r.login("arca", pillar.ARCO), rand.New(rand.NewPCG(1, 2))
	price := func() string { return fmt.Sprintf("1.%02d", 10+random.IntN(12)) }
	var repriced, reserve bool
	for range 60 {
		must(Post[Done](t.Context(), r.ctl, "away", AwayRequest{Target{series, "ARCO"}, Level{"1.12", 9}, Level{fmt.Sprintf("1.%d", 14+random.IntN(6)), 9}}))
		orders := make([]client.Order, 10)
		for i := range orders {
			orders[i] = order(101, []pillar.Side{pillar.SideBuy, pillar.SideSell}[random.IntN(2)], 3+random.Uint32N(9), price())
			if random.IntN(3) == 0 {
				orders[i].MaxFloor = 2
			} else {
				orders[i].Routing = pillar.RoutingNonRoutable
			}
		}
		r.trade(c, orders...)
		_ = r.venue.InShard(t.Context(), 0, func(s *shard.State) {
			id, _ := s.Book(3)
			for side := range core.Sell + 1 {
				for part := range s.Matcher().Book(id, side) {
					repriced, reserve = repriced || part.Display != part.Working, reserve || part.Shown < part.Quantity
				}
				for levels := range 8 {
					want := s.Matcher().Depth(make([]core.Level, 0, levels), id, side)
					if got, cut := s.Ladder(make([]core.Level, 0, levels), id, side, maxOrders); cut || !slices.Equal(got, want) {
						t.Errorf("%v: got %v, want %v", side, got, want)
					}
				}
			}
		})
	}
	if !repriced || !reserve {
		t.Errorf("the flow had repriced orders: %v, and reserve orders: %v", repriced, reserve)
	}
}

func TestSearchRanksMatches(t *testing.T) {
	r := start(t, Config{}, "")
	found := must(Get[Symbols](t.Context(), r.ctl, "symbols", url.Values{"q": {"xyz"}, "limit": {"3"}}))
	if got := fmt.Sprint(found.Total, found.Symbols[0].Target, found.Symbols[2].Target); got != "4 {XYZ XASE} {"+series+" ARCO}" {
		t.Errorf("got %s", got)
	}
}

func TestCallersShareAReadingAndCanGiveUp(t *testing.T) {
	var readings atomic.Int64
	began, stalled := make(chan struct{}, 100), make(chan struct{})
	p := newPaced(func(context.Context) (int64, error) {
		began <- struct{}{}
		<-stalled
		return readings.Add(1), nil
	})
	var first sync.WaitGroup
	first.Go(func() { must(p.get(t.Context())) })
	<-began
	impatient, cancel := context.WithCancel(t.Context())
	cancel()
	for range 50 {
		if _, err := p.get(impatient); err == nil {
			t.Error("a stalled reading gave a value")
		}
	}
	close(stalled)
	first.Wait()
	if n := must(p.get(t.Context())); n < 2 || n > 3 {
		t.Errorf("52 callers caused %d readings", n)
	}
}
