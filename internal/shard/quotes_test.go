package shard

import (
	"testing"

	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/pillar"
)

func TestBulkQuoteWithOrderIDs(t *testing.T) {
	r := newRig(t)
	r.do(broker, opt("AAA", 1, sell, 4, 200))
	r.do(arcaFeed, awayOffer(102, 5, 220))
	r.send(maker, quotes("MM1", 7, side(101, buy, 10, 200), side(102, buy, 5, 225, pillar.QuoteRepricing), side(999, buy, 1, 100), side(102, 0, 1, 100)),
		"broker: fill c1 #1 4@2.00 leaves 0 cum 4 A deal 1",
		"maker: quotes c7 [ack1 101 Buy 10@2.00 away 0 !0 #2] [ack1 102 Buy 5@2.20 away 1 !0 #3]"+
			" [ack18 999 Buy 1@1.00 away 0 !20 #0] [ack18 102 None 1@1.00 away 0 !19 #0]",
		"maker: fill c7 #2 4@2.00 leaves 6 cum 4 R deal 1")
	r.send(maker, quotes("MM1", 8, side(101, buy, 0, 0), side(102, buy, 5, 225)),
		"maker: quotes c8 [ack11 101 Buy 0@0.00 away 0 !0 #0] [ack18 102 Buy 5@2.25 away 0 !200 #0]",
		"maker: quotes c7 [ack11 102 Buy 5@2.25 away 0 !99 #3]")
	if got := r.resting(); got != "" {
		t.Errorf("%s still rest", got)
	}
}

func TestShortBulkQuoteAck(t *testing.T) {
	r := newRig(t)
	r.do(arcaFeed, awayOffer(102, 5, 220))
	r.send(maker, short(quotes("MM1", 1, side(101, buy, 10, 200), side(101, sell, 10, 210))), "maker: short quotes c1")
	r.send(maker, short(quotes("MM1", 2, side(102, buy, 5, 225, pillar.QuoteRepricing), side(101, buy, 1, 200, pillar.QuoteALO))),
		"maker: short quotes c2 [ack18 101 Buy 1@2.00 away 0 !244]",
		"maker: priority3 c2 #3 5@2.20 away 1",
		"maker: short quotes c1 [ack11 101 Buy 10@2.00 away 0 !99]")
	r.send(arcaFeed, &pillar.TradingAction{SymbolID: 101, ClOrdID: 5, Action: pillar.ActionHalt},
		"maker: short quotes c1 [ack11 101 Sell 10@2.10 away 0 !79]", "arca-feed: input c5 symbol 101 !0")
}

func TestQuoteThatGoesAfterTrading(t *testing.T) {
	r := newRig(t)
	r.do(arcaFeed, awayOffer(101, 5, 220))
	r.do(broker, opt("AAA", 1, sell, 4, 200))
	r.do(maker, quotes("MM1", 1, side(101, sell, 9, 250)))
	r.send(maker, quotes("MM1", 2, side(101, buy, 10, 220)),
		"broker: fill c1 #1 4@2.00 leaves 0 cum 4 A deal 1",
		"maker: quotes c2 [ack1 101 Buy 10@2.20 away 0 !0 #3]",
		"maker: fill c2 #3 4@2.00 leaves 6 cum 4 R deal 1",
		"maker: quotes c2 [ack11 101 Buy 6@2.20 away 0 !200 #3]",
		"maker: quotes c1 [ack11 101 Sell 9@2.50 away 0 !126 #2]")
}

func TestWholeBulkQuoteRejects(t *testing.T) {
	r := newRig(t)
	xyz, bid := r.underlying("XYZ"), side(101, buy, 1, 101)
	r.do(maker, quotes("MM1", 1, side(101, buy, 1, 100)))
	for _, c := range []struct {
		from       venue.SessionID
		m          *bulk
		underlying uint32
		reason     pillar.ReasonCode
	}{
		{maker, quotes("MM1", 2), 0, 258},
		{maker, quotes("AAA", 2, bid), xyz, 160},
		{broker, quotes("AAA", 2, bid), xyz, 166},
		{maker, quotes("MM1", 2, bid, side(103, buy, 1, 100)), xyz, 234},
		{maker, with(quotes("MM1", 2, bid), func(m *bulk) { m.SelfTradeType = 6 }), xyz, 54},
	} {
		want := pillar.OptApplicationLayerReject{SymbolID: c.underlying, MPID: c.m.MPID, ClOrdID: 2, ReasonCode: c.reason, RejectType: 5}
		if replies := r.do(c.from, c.m); len(replies) != 1 || *r.decode(replies[0]).(*pillar.OptApplicationLayerReject) != want {
			t.Errorf("got %s, want %+v", r.words(replies), want)
		}
	}
	if got := r.resting(); got != "101b" {
		t.Errorf("%q rest, and not the standing quote", got)
	}
}

func (r *rig) underlying(name string) uint32 {
	for _, u := range r.venue.Underlyings {
		if u.Name == name {
			return u.ID
		}
	}
	r.Fatalf("no underlying %s", name)
	return 0
}

func TestAckPrecedesFillsThatOverflowTheStage(t *testing.T) {
	const fills = 1000
	r := newRig(t, func(v *venue.Venue) { v.Limits.Orders = fills + 10 })
	r.quick = true
	r.do(arcaFeed, awayOffer(101, 5, 220))
	for i := range uint64(fills) {
		r.do(broker, opt("AAA", i+1, sell, 1, 200))
	}
	r.quick = false
	var others []command.Reply
	cum := uint32(0)
	for _, reply := range r.do(maker, quotes("MM1", 1, side(102, buy, 1, 100), side(101, buy, fills+5, 225, pillar.QuoteRepricing), side(102, sell, 1, 200))) {
		if fill, ok := r.decode(reply).(*pillar.OptExecutionReport); !ok {
			others = append(others, reply)
		} else if reply.Session() == maker {
			if cum++; len(others) == 0 || fill.CumQty != cum {
				t.Fatalf("fill %d has CumQty %d, after %d acks", cum, fill.CumQty, len(others))
			}
		}
	}
	if cum != fills {
		t.Errorf("%d fills", cum)
	}
	r.expect(others,
		"maker: quotes c1 [ack1 102 Buy 1@1.00 away 0 !0 #1001] [ack1 101 Buy 1005@2.25 away 0 !0 #1002]",
		"maker: quotes c1 [ack1 101 Buy 1005@2.20 away 1 !0 #1002] [ack1 102 Sell 1@2.00 away 0 !0 #1003]")
}
