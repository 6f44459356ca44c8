package shard

import (
	"slices"
	"testing"
	"time"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/orders"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/pillar"
)

func TestSessionConfiguration(t *testing.T) {
	type request = pillar.SessionConfigurationRequest
	r, user := newRig(t), pillar.NewUsername("again")
	configure := func(from venue.SessionID, m request, want string) {
		t.Helper()
		name := r.venue.Sessions[from-1].User
		r.send(from, &m, name+": "+want, name+" REF: "+want)
	}
	for _, bad := range []request{
		{Username: pillar.NewUsername("alice"), CancelOnDisconnect: 1},
		{Username: user},
		{Username: user, CancelOnDisconnect: 3},
		{Username: user, CancelOnDisconnect: 1, ThrottlePreference: 2},
		{Username: user, CancelOnDisconnect: 1, SelfTradePrevention: 6},
		{Username: user, CancelOnDisconnect: 1, OrderPriorityUpdateAckSubscription: 2},
	} {
		configure(again, bad, "configuration2 type 1 disconnect 1 throttle 0 stp 1 acks 1")
	}
	configure(maker, request{Username: pillar.NewUsername("maker"), CancelOnDisconnect: 1}, "configuration2 type 4 disconnect 2 throttle 0 stp 1 acks 2")
	configure(again, request{Username: user, CancelOnDisconnect: 2, ThrottlePreference: 1, SelfTradePrevention: 2},
		"configuration1 type 1 disconnect 2 throttle 1 stp 2 acks 0")
	configure(again, request{Username: user, CancelOnDisconnect: 2}, "configuration1 type 1 disconnect 2 throttle 0 stp 2 acks 0")

	if ack := r.decode(r.do(again, eq("AAA", 1, buy, 1, 900, gtc))[0]).(*pillar.EqOrderAck); ack.BitfieldOrderInstructions.SelfTradeType() != 2 {
		t.Error("the ack does not give the session's modifier")
	}
	r.send(again, eq("AAA", 2, sell, 1, 900), "again: ack1 c2/c0 #2 1@9.00 leaves 1 works 9.00 away 0", "again: cut11 c1/c2 #2 1@9.00 leaves 0 !133")
	r.expect(r.apply(again, command.Disconnect, nil), "again: cut11 c0/c1 #1 1@9.00 leaves 0 !126")
	r.send(again, &pillar.SequencedFiller{})
}

func TestReferenceData(t *testing.T) {
	const tickMessages = 2 * (int(core.TickUnit) + 1)
	r := newRig(t)
	r.expect(r.apply(specialist, command.Announce, nil)[tickMessages:],
		"specialist REF: underlying XYZ", "specialist REF: appointment XYZ MM1 type 5", "specialist REF: series 201 XYZ 20270115 Call 10.00",
		"specialist REF: mpid MM1", "specialist REF: mmid MM1 0", "specialist REF: configuration0 type 4 disconnect 2 throttle 0 stp 3 acks 2")
	r.expect(r.apply(specialist, command.Announce, nil))

	replies := r.apply(bob, command.Announce, nil)
	onGT := slices.DeleteFunc(slices.Clone(replies), func(reply command.Reply) bool { return reply.Lane() != command.GT })
	if len(replies) != 2*len(onGT) {
		t.Errorf("%d of %d messages are on GT", len(onGT), len(replies))
	}
	r.expect(onGT[tickMessages:], "bob: symbol 1 XYZ lot 1 class 1", "bob: symbol 2 ABC lot 100 class 2", "bob: mpid BBB",
		"bob: configuration0 type 1 disconnect 2 throttle 0 stp 1 acks 1")

	r.expect(r.apply(0, command.List, []byte("name = 'NEW'\nid = 3")), "bob REF: symbol 3 NEW lot 1 class 1", "bob: symbol 3 NEW lot 1 class 1")
	r.send(bob, eq("BBB", 1, buy, 1, 900, func(m *eqOrder) { m.SymbolID = 3 }), "bob: ack1 c1/c0 #1 1@9.00 leaves 1 works 9.00 away 0")
}

func TestFeedRole(t *testing.T) {
	r := newRig(t)
	halt := &pillar.TradingAction{SymbolID: 2, ClOrdID: 9, Action: pillar.ActionHalt}
	for _, m := range []pillar.Message{awayOffer(2, 1, 1000), &pillar.LastSale{SymbolID: 2, ClOrdID: 9, Price: cent}, halt} {
		r.send(alice, m, "alice: input c9 symbol 2 !166")
		r.send(arcaFeed, m, "arca-feed: input c9 symbol 2 !20")
	}
	if got := r.state.Matcher().Status(1); got != (core.Status{State: core.Open, Close: 10 * core.Dollar}) {
		t.Errorf("refused inputs left %+v", got)
	}
	r.send(feed, awayOffer(2, 1, -1), "feed: input c9 symbol 2 !16")
	r.send(feed, &pillar.LastSale{SymbolID: 2, ClOrdID: 9, Price: 1}, "feed: input c9 symbol 2 !16")
	r.send(feed, &pillar.TradingAction{SymbolID: 2, ClOrdID: 9}, "feed: input c9 symbol 2 !98")
	r.send(feed, awayOffer(2, 1, 1000), "feed: input c9 symbol 2 !0")
	r.send(alice, eq("AAA", 1, buy, 1, 1100, inABC), "alice: reject1 c1 symbol 2 !81")
	r.expect(r.apply(0, command.Input, halt.Append([]byte{byte(venue.XASE)})))
	r.send(alice, eq("AAA", 1, buy, 1, 900, inABC, ioc), "alice: reject1 c1 symbol 2 !138")
}

func TestTapeMovesTheCollar(t *testing.T) {
	r := newRig(t, func(v *venue.Venue) { v.Away.TapeInterval = time.Second })
	r.do(bob, eq("BBB", 1, sell, 1, 1090, inABC))
	r.do(bob, eq("BBB", 2, sell, 1, 1150, inABC))
	r.send(alice, eq("AAA", 1, buy, 2, 0, inABC, func(m *eqOrder) { m.BitfieldOrderInstructions.SetOrdType(pillar.OrdTypeMarket) }),
		"alice: ack1 c1/c0 #3 2@0.00 leaves 2 works 10.99 away 1",
		"alice: fill c1 #3 1@10.90 leaves 1 cum 1 R deal 1", "bob: fill c1 #1 1@10.90 leaves 0 cum 1 A deal 1")
	r.now = r.state.DueNanos() - 1
	r.expect(r.apply(0, command.Timer, nil))
	r.now++
	r.expect(r.apply(0, command.Timer, nil), "alice: fill c1 #3 1@11.50 leaves 0 cum 2 R deal 2", "bob: fill c2 #2 1@11.50 leaves 0 cum 1 A deal 2")
	r.now += int64(time.Second)
	r.expect(r.apply(0, command.Timer, nil))
	if last := r.state.Matcher().Status(1).LastSale; last != 1150*core.Cent || r.state.DueNanos() != orders.Never {
		t.Errorf("the last sale is %v, and the tape is due at %d", last, r.state.DueNanos())
	}
}
