package feed

import (
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/client"
	wire "github.com/curb/curb/wire/feed"
)

func (l *levels) height(at uint32) int {
	if at == 0 {
		return 0
	}
	return 1 + max(l.height(l.nodes[at].child[0]), l.height(l.nodes[at].child[1]))
}

func TestLevelsStayShallowAndAreReused(t *testing.T) {
	const count = 4096
	l, root, random := levels{nodes: make([]level, 1, count+1)}, uint32(0), rand.New(rand.NewPCG(1, 2))
	for range 2 {
		var prices []int32
		for price := int32(1); price <= count; price++ {
			root, prices = l.change(root, &order{price: price, side: core.Sell}, 5), append(prices, price)
		}
		if height := l.height(root); height > 40 {
			t.Fatalf("rising prices give a height of %d", height)
		}
		for len(prices) > 0 {
			if got := l.best(root); got != (best{price: prices[0], volume: 5}) {
				t.Fatalf("the best is %+v, want %d", got, prices[0])
			}
			at := random.IntN(len(prices))
			root, prices = l.change(root, &order{price: prices[at], side: core.Sell}, -5), slices.Delete(prices, at, at+1)
		}
	}
	if got := l.best(root); got != (best{}) {
		t.Errorf("an empty side has %+v", got)
	}
}

func TestTopMarksTheTradesOfAnAuction(t *testing.T) {
	r := newRig(t, venueOf([]string{"firm AAA", "symbol PUT rules=arca-options state=pre-open"}), 1)
	var auctions []client.TradeCondition
	r.listen(venue.ARCOTop, nil).hear = func(e *client.FeedEvent) {
		if e.Kind == client.FeedTrade {
			auctions = append(auctions, e.Auction)
		}
	}
	r.start()
	next, pair := r.transcript(venue.ARCOTop), "buy b 1@1.00; sell s 1@1.00; "
	r.player(1, 1).play("away 10@0.90 10@1.10; " + pair + pair + "open; " + pair + "halt; " + pair + "open")
	var conditions []byte
	for _, m := range next() {
		if trade, ok := m.(*wire.OptionsTrade); ok {
			conditions = append(conditions, trade.TradeCond2)
		}
	}
	if string(conditions) != "OO 5" {
		t.Errorf("the trades have the conditions %q", conditions)
	}
	if !slices.Equal(auctions, []client.TradeCondition{client.TradeOpening, client.TradeOpening, client.TradeRegular, client.TradeReopening}) {
		t.Errorf("the subscriber reports the auctions %v", auctions)
	}
}
