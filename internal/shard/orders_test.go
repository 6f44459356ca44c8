package shard

import (
	"reflect"
	"testing"

	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/pillar"
)

func TestEquitiesOrderQtyIsTheTotal(t *testing.T) {
	r := newRig(t)
	r.send(alice, eq("AAA", 1, buy, 100, 1000), "alice: ack1 c1/c0 #1 100@10.00 leaves 100 works 10.00 away 0")
	r.send(bob, eq("BBB", 1, sell, 30, 999),
		"bob: ack1 c1/c0 #2 30@9.99 leaves 30 works 9.99 away 0",
		"bob: fill c1 #2 30@10.00 leaves 0 cum 30 R deal 1",
		"alice: fill c1 #1 30@10.00 leaves 70 cum 30 A deal 1")
	r.send(alice, eqModify("AAA", 2, 1, 80, 0), "alice: cut9 c2/c1 #1 80@10.00 leaves 50 !0")
	r.send(alice, eqModify("AAA", 3, 2, 81, 0), "alice: reject2 c3 symbol 1 !14")
	r.send(alice, eqCancel("AAA", 3, 1), "alice: reject3 c3 symbol 1 !107")
	r.send(alice, eq("AAA", 4, buy, 200, 1001, replacing(2)), "alice: ack8 c4/c2 #3 200@10.01 leaves 170 works 10.01 away 0")
	r.send(bob, eq("BBB", 1, sell, 20, 1001, ioc),
		"bob: ack1 c1/c0 #4 20@10.01 leaves 20 works 10.01 away 0",
		"bob: fill c1 #4 20@10.01 leaves 0 cum 20 R deal 2",
		"alice: fill c4 #3 20@10.01 leaves 150 cum 50 A deal 2")
	r.send(alice, eq("AAA", 5, sell, 200, 1001, replacing(4)), "alice: reject1 c5 symbol 1 !98")
	r.send(alice, eq("AAA", 5, buy, 0, 1001, replacing(4)), "alice: reject1 c5 symbol 1 !14")
	r.send(alice, eq("AAA", 6, buy, 50, 1001, replacing(4)), "alice: cut11 c6/c4 #3 200@10.01 leaves 0 !0")
	r.send(bob, eq("BBB", 2, sell, 20, 1001, ioc),
		"bob: ack1 c2/c0 #5 20@10.01 leaves 20 works 10.01 away 0",
		"bob: cut11 c0/c2 #5 20@10.01 leaves 0 !106")
}

func TestModify(t *testing.T) {
	r := newRig(t)
	r.do(alice, eq("AAA", 1, sell, 100, 1000))
	r.do(alice, eq("AAA", 2, sell, 100, 1000))
	r.do(alice, eq("AAA", 3, buy, 100, 900))
	for _, taken := range []uint64{0, 1, 2} {
		r.send(alice, eqModify("AAA", taken, 1, 50, 0), "alice: reject2 c"+string(rune('0'+taken))+" symbol 1 !11")
	}
	r.send(alice, eqModify("AAA", 4, 1, 0, buy), "alice: reject2 c4 symbol 1 !19")
	r.send(alice, eqModify("AAA", 4, 3, 50, sell), "alice: reject2 c4 symbol 1 !19")
	if ack := r.decode(r.do(alice, eqModify("AAA", 4, 1, 100, pillar.SideSellShort))[0]).(*pillar.EqModifyCancelAckUROUT); ack.Side != pillar.SideSellShort {
		t.Errorf("the side is %v", ack.Side)
	}
	// It has kept its rank and OrderID, and its old ClOrdID is free.
	r.send(alice, eq("AAA", 1, buy, 10, 1000),
		"alice: ack1 c1/c0 #4 10@10.00 leaves 10 works 10.00 away 0",
		"alice: fill c1 #4 10@10.00 leaves 0 cum 10 R deal 1",
		"alice: fill c4 #1 10@10.00 leaves 90 cum 10 A deal 1")
	r.send(alice, eqModify("AAA", 5, 4, 10, 0), "alice: cut11 c5/c4 #1 100@10.00 leaves 0 !0")
	r.send(alice, eqModify("AAA", 6, 2, 0, 0), "alice: cut11 c6/c2 #2 100@10.00 leaves 0 !0")
}

func TestOptionsOrderQtyIsTheTotal(t *testing.T) {
	r := newRig(t)
	named := func(mmid string, orig uint64) func(*optOrder) {
		return func(m *optOrder) { m.MarketMaker, m.OrigClOrdID = pillar.NewMarketMaker(mmid), orig }
	}
	r.send(maker, opt("MM1", 1, sell, 10, 200, named("ONE", 0)), "maker: ack1 c1/c0 #1 10@2.00 leaves 10 works 2.00 away 0")
	r.send(broker, opt("AAA", 1, buy, 4, 200),
		"broker: ack1 c1/c0 #2 4@2.00 leaves 4 works 2.00 away 0",
		"broker: fill c1 #2 4@2.00 leaves 0 cum 4 R deal 1",
		"maker: fill c1 #1 4@2.00 leaves 6 cum 4 A deal 1")
	r.send(maker, optModify("MM1", 2, 1, 9), "maker: cut9 c2/c1 #1 9@2.00 leaves 5 !0")
	r.send(maker, opt("MM1", 3, sell, 20, 201, named("TWO", 2)), "maker: reject1 c3 symbol 101 !159")
	r.send(maker, opt("MM1", 3, sell, 20, 201, named("ONE", 2)), "maker: ack8 c3/c2 #3 20@2.01 leaves 16 works 2.01 away 0")
	r.send(maker, optCancel("MM1", 4, 3), "maker: cut11 c4/c3 #3 20@2.01 leaves 0 !0")
}

// The maker's slot is freed before its fill is reported, and the taker rests.
func TestExecutionsEchoTheirOwnOrders(t *testing.T) {
	r := newRig(t)
	r.now = 77
	addOn := pillar.OptOptionalOrderAddOn{ClearingFirm: pillar.NewZChar5("123"), ClearingAccount: pillar.NewZChar5("ACCT")}
	r.do(broker, opt("AAA", 1, sell, 4, 200, func(m *optOrder) {
		m.UserData, m.HasAddOn, m.AddOn = pillar.NewOptUserData("resting"), true, addOn
		m.BitfieldOrderInstructions.SetOpenClose(pillar.PositionClose)
	}))
	replies := r.do(maker, opt("MM1", 2, buy, 5, 200, func(m *optOrder) {
		m.UserData, m.MarketMaker = pillar.NewOptUserData("arriving"), pillar.NewMarketMaker("ONE")
	}))
	const deal = 1<<32 | 4<<16
	aaa, mm1, one := pillar.NewMPID("AAA"), pillar.NewMPID("MM1"), pillar.NewMarketMaker("ONE")
	for i, want := range []*pillar.OptExecutionReport{{
		TransactTime: 77, SymbolID: 101, MPID: mm1, OrderID: 2 << 8, ClOrdID: 2, DealID: deal, LastPx: 200 * cent,
		LeavesQty: 1, CumQty: 4, LastQty: 4, LiquidityIndicator: pillar.NewZChar4("R"), MultilegReportingType: pillar.MultilegSingleLeg,
		UserData: pillar.NewOptUserData("arriving"), Side: buy, MarketMaker: one, OpenClose: pillar.PositionOpen,
		ContraMPID: aaa, ContraOpenClose: pillar.PositionClose, ContraCustomerOrFirm: pillar.ForCustomer,
		ContraClearingFirm: addOn.ClearingFirm, ContraClearingAccount: addOn.ClearingAccount,
	}, {
		TransactTime: 77, SymbolID: 101, MPID: aaa, OrderID: 1 << 8, ClOrdID: 1, DealID: deal, LastPx: 200 * cent,
		CumQty: 4, LastQty: 4, LiquidityIndicator: pillar.NewZChar4("A"), MultilegReportingType: pillar.MultilegSingleLeg,
		UserData: pillar.NewOptUserData("resting"), Side: sell, OpenClose: pillar.PositionClose, HasAddOn: true, AddOn: addOn,
		ContraMPID: mm1, ContraMarketMaker: one, ContraOpenClose: pillar.PositionOpen, ContraCustomerOrFirm: pillar.ForMarketMaker,
	}} {
		if got := r.decode(replies[i+1]); !reflect.DeepEqual(got, want) {
			t.Errorf("got  %+v\nwant %+v", got, want)
		}
	}
	if got := r.decode(r.do(maker, optCancel("MM1", 3, 2))[0]).(*pillar.OptModifyCancelAckUROUT); got.UserData.String() != "arriving" {
		t.Errorf("the UROUT has %q", got.UserData)
	}
}

func TestSelfTradeCancels(t *testing.T) {
	const ack = "alice: ack1 c2/c0 #2 30@10.01 leaves 30 works 10.01 away 0"
	for modifier, want := range map[pillar.SelfTradeType][]string{
		2: {ack, "alice: cut11 c1/c2 #2 30@10.01 leaves 0 !133"},
		3: {ack, "alice: cut11 c2/c1 #1 100@10.00 leaves 0 !133"},
		4: {
			ack, "alice: cut13 c2/c1 #1 30@10.00 leaves 70 !133", "alice: cut11 c2/c1 #1 100@10.00 leaves 0 !133",
			"alice: cut14 c1/c2 #2 30@10.00 leaves 0 !133",
		},
		5: {ack, "alice: cut13 c2/c1 #1 30@10.00 leaves 70 !133", "alice: cut14 c1/c2 #2 30@10.00 leaves 0 !133"},
	} {
		r := newRig(t)
		r.do(alice, eq("AAA", 1, sell, 100, 1000, stp(2)))
		r.send(alice, eq("AAA", 2, buy, 30, 1001, stp(modifier)), want...)
	}

	r := newRig(t)
	r.do(alice, eq("AAA", 1, sell, 10, 99, stp(2)))
	r.send(alice, eq("AAA", 2, buy, 30, 99, stp(5)), "alice: ack1 c2/c0 #2 30@0.99 leaves 30 works 0.99 away 0",
		"alice: cut15 c2/c1 #1 10@0.99 leaves 0 !133", "alice: cut16 c1/c2 #2 10@0.99 leaves 20 !133")

	both := func(m *optOrder) { m.BitfieldOrderInstructions.SetSelfTradeType(pillar.SelfTradeCancelBoth) }
	r.do(broker, opt("AAA", 1, sell, 10, 200, both))
	r.send(broker, opt("AAA", 2, buy, 3, 200, both), "broker: ack1 c2/c0 #4 3@2.00 leaves 3 works 2.00 away 0",
		"broker: cut11 c2/c1 #3 10@2.00 leaves 0 !133", "broker: cut11 c1/c2 #4 3@2.00 leaves 0 !133")

	m := opt("MM1", 1, buy, 3, 200, inSeries(201))
	m.BitfieldOrderInstructions.SetSelfTradeType(pillar.SelfTradeNone)
	if got := r.decode(r.do(specialist, m)[0]).(*pillar.OptOrderAck).BitfieldOrderInstructions.SelfTradeType(); got != 3 {
		t.Errorf("an American market maker is told that its modifier is %v", got)
	}
}

func TestRefillsGetNewOrderIDs(t *testing.T) {
	r := newRig(t)
	r.do(alice, eq("AAA", 1, sell, 25, 1000, func(m *eqOrder) { m.HasAddOn, m.AddOn.MaxFloor = true, 10 }))
	r.send(bob, eq("BBB", 1, buy, 12, 1000),
		"bob: ack1 c1/c0 #2 12@10.00 leaves 12 works 10.00 away 0",
		"bob: fill c1 #2 10@10.00 leaves 2 cum 10 R deal 1", "alice: fill c1 #1 10@10.00 leaves 15 cum 10 A deal 1",
		"bob: fill c1 #2 2@10.00 leaves 0 cum 12 R deal 2", "alice: fill c1 #1 2@10.00 leaves 13 cum 12 A deal 2",
		"alice: priority2 c1 #3 10@10.00 away 0")
	r.send(alice, eqCancel("AAA", 2, 1), "alice: cut11 c2/c1 #3 25@10.00 leaves 0 !0")
}

func TestRepricingSendsPriorityUpdates(t *testing.T) {
	r := newRig(t)
	r.send(arcaFeed, awayOffer(101, 5, 220), "arca-feed: input c9 symbol 101 !0")
	r.send(broker, opt("AAA", 1, buy, 50, 225, func(m *optOrder) { m.BitfieldOrderInstructions.SetRoutingInst(pillar.RoutingNonRoutable) }),
		"broker: ack1 c1/c0 #1 50@2.25 leaves 50 works 2.20 away 1")
	r.send(arcaFeed, awayOffer(101, 5, 222), "broker: priority3 c1 #1 50@2.22 away 1", "arca-feed: input c9 symbol 101 !0")
	r.do(broker, &pillar.SessionConfigurationRequest{
		Username: pillar.NewUsername("broker"), CancelOnDisconnect: 2, OrderPriorityUpdateAckSubscription: 1,
	})
	r.send(arcaFeed, awayOffer(101, 5, 230), "arca-feed: input c9 symbol 101 !0")
}

func TestRoutedSizeComesBack(t *testing.T) {
	r := newRig(t, func(v *venue.Venue) { v.Away.FillPercent = 25 })
	r.do(feed, awayOffer(1, 40, 1000))
	r.do(bob, eq("BBB", 1, sell, 50, 1001))
	r.send(alice, eq("AAA", 1, buy, 100, 1001),
		"alice: ack1 c1/c0 #2 100@10.01 leaves 100 works 10.01 away 0",
		"alice: fill c1 #2 10@10.00 leaves 90 cum 10 X deal 1",
		"alice: fill c1 #2 50@10.01 leaves 40 cum 60 R deal 2", "bob: fill c1 #1 50@10.01 leaves 0 cum 50 A deal 2")
	r.send(alice, eqModify("AAA", 2, 1, 61, 0), "alice: cut9 c2/c1 #2 61@10.01 leaves 1 !0")
}

func TestThrottleRejects(t *testing.T) {
	r := newRig(t)
	r.do(alice, eq("AAA", 1, buy, 100, 1000))
	r.flags = command.Throttled | command.ThrottleReject
	r.send(alice, eqModify("AAA", 2, 1, 50, 0), "alice: cut9 c2/c1 #1 50@10.00 leaves 50 !0")
	r.flags = command.Throttled | command.ThrottleReject
	r.send(alice, eq("AAA", 3, buy, 100, 1000, replacing(2)), "alice: reject1 c3 symbol 1 !78", "alice: cut11 c3/c2 #1 50@10.00 leaves 0 !0")
	if r.decode(r.out.replies[1]).(*pillar.EqModifyCancelAckUROUT).BitfieldFlowIndicator.Throttled() != pillar.Yes {
		t.Error("the UROUT is not marked as throttled")
	}
	r.do(maker, quotes("MM1", 1, side(101, buy, 5, 100)))
	r.flags = command.Throttled | command.ThrottleReject
	r.send(maker, short(quotes("MM1", 2, side(101, buy, 5, 101))),
		"maker: short quotes c2 [ack18 101 Buy 5@1.01 away 0 !78]", "maker: quotes c1 [ack11 101 Buy 5@1.00 away 0 !99 #2]")
}

func TestOrderLimits(t *testing.T) {
	r := newRig(t, func(v *venue.Venue) { v.Limits.Orders = 5 })
	r.do(alice, eq("CCC", 1, buy, 1, 900))
	r.do(alice, eq("CCC", 2, buy, 1, 900))
	r.send(alice, eq("CCC", 3, buy, 1, 900), "alice: reject1 c3 symbol 1 !147")
	r.send(alice, eq("CCC", 3, buy, 1, 901, replacing(2)), "alice: ack8 c3/c2 #3 1@9.01 leaves 1 works 9.01 away 0")
	r.do(alice, eqCancel("CCC", 4, 1))
	r.send(alice, eq("CCC", 1, buy, 1, 900), "alice: ack1 c1/c0 #4 1@9.00 leaves 1 works 9.00 away 0")
	r.send(maker, short(quotes("MM2", 1, side(101, buy, 1, 100), side(101, sell, 1, 200), side(102, buy, 1, 100), side(101, buy, 2, 100))),
		"maker: short quotes c1 [ack18 102 Buy 1@1.00 away 0 !147]")
	r.do(bob, eq("BBB", 1, buy, 1, 900))
	r.send(bob, eq("BBB", 2, buy, 1, 900), "bob: reject1 c2 symbol 1 !77")
	r.send(maker, short(quotes("MM1", 2, side(102, buy, 1, 100))), "maker: short quotes c2 [ack18 102 Buy 1@1.00 away 0 !77]")
	r.send(maker, short(quotes("MM2", 3, side(101, buy, 1, 101))), "maker: short quotes c3")
}

func TestEntitlements(t *testing.T) {
	r := newRig(t)
	r.do(alice, eq("AAA", 1, sell, 100, 1000, stp(2)))
	r.send(bob, eq("AAA", 2, buy, 1, 900), "bob: reject1 c2 symbol 1 !160")
	r.send(bob, eqCancel("AAA", 2, 1), "bob: reject3 c2 symbol 1 !160")
	r.send(bob, eqCancel("BBB", 2, 1), "bob: reject3 c2 symbol 1 !107")
	r.send(again, eqCancel("AAA", 2, 1), "again: reject3 c2 symbol 1 !107")
	r.send(again, eqModify("AAA", 2, 1, 0, 0), "again: reject2 c2 symbol 1 !107")
	r.send(again, eq("AAA", 2, sell, 1, 1000, replacing(1)), "again: reject1 c2 symbol 1 !107")
	r.send(alice, eqCancel("CCC", 2, 1), "alice: reject3 c2 symbol 1 !107")
	r.send(alice, with(eqCancel("AAA", 2, 1), func(m *pillar.EqOrderCancelRequest) { m.SymbolID = 2 }), "alice: reject3 c2 symbol 2 !107")
	r.send(feed, eq("AAA", 2, buy, 1, 900), "feed: reject1 c2 symbol 1 !160")
	r.send(broker, opt("AAA", 2, buy, 1, 100, inSeries(201)), "broker: reject1 c2 symbol 201 !20")

	// A Client ID is not an MPID, and no other member's, whatever the order says.
	r.send(client1, eq("AAA", 1, buy, 101, 1000, stp(3)), "client1: ack1 c1/c0 #2 101@10.00 leaves 101 works 10.00 away 0",
		"client1: fill c1 #2 100@10.00 leaves 1 cum 100 R deal 1", "alice: fill c1 #1 100@10.00 leaves 0 cum 100 A deal 1")
	r.send(client2, eq("BBB", 1, sell, 1, 1000, stp(3), func(m *eqOrder) { m.MPSubID = 1 }),
		"client2: ack1 c1/c0 #3 1@10.00 leaves 1 works 10.00 away 0",
		"client2: fill c1 #3 1@10.00 leaves 0 cum 1 R deal 2", "client1: fill c1 #2 1@10.00 leaves 0 cum 101 A deal 2")
}
