package shard

import (
	"fmt"
	"slices"
	"testing"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/display"
	"github.com/curb/curb/internal/orders"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/pillar"
)

func (r *rig) operate(market venue.Market, symbol uint32, action pillar.Action) []command.Reply {
	return r.apply(0, command.Input, (&pillar.TradingAction{SymbolID: symbol, Action: action}).Append([]byte{byte(market)}))
}

func eqTIF(tif pillar.TimeInForce) func(*eqOrder) {
	return func(m *eqOrder) { m.BitfieldOrderInstructions.SetTimeInForce(tif) }
}

type screen struct{ changes []display.Change }

func (s *screen) Next() *display.Change {
	s.changes = append(s.changes, display.Change{})
	return &s.changes[len(s.changes)-1]
}

// shows requires the changes since the last call.
func (s *screen) shows(t *testing.T, want ...string) {
	t.Helper()
	names := map[display.Kind]string{
		display.Posted: "posted", display.Shrunk: "shrunk", display.Status: "status", display.AuctionPrint: "auction", display.AuctionFill: "fill", display.CrossPrint: "cross",
		display.CubeStarted: "start", display.CubeEnded: "end", display.CubeExecuted: "cube", display.LegExecuted: "leg", display.LegPrint: "print",
		display.Collar: "collar", display.Reference: "reference", display.Imbalance: "imbalance",
	}
	var got []string
	for _, c := range s.changes {
		got = append(got, fmt.Sprintf("%s %d/%d@%v", names[c.Kind], c.Size, c.Volume, c.Price))
	}
	if s.changes = nil; !slices.Equal(got, want) {
		t.Errorf("the display shows %q\nand not %q", got, want)
	}
}

func (r *rig) watch() *screen {
	s := &screen{}
	r.state.SetDisplay(s)
	s.changes = nil
	return s
}

func TestOpeningAndClosingAuctions(t *testing.T) {
	r := newRig(t, func(v *venue.Venue) { v.Symbols[1].Settings.State = core.PreOpen })
	r.send(alice, eq("AAA", 1, buy, 300, 1002, inABC), "alice: ack1 c1/c0 #1 300@10.02 leaves 300 works 10.02 away 0")
	r.do(bob, eq("BBB", 1, sell, 100, 1001, inABC, eqTIF(pillar.TIFAtTheOpening)))
	r.do(bob, eq("BBB", 2, sell, 100, 1010, inABC, eqTIF(pillar.TIFAtTheOpening)))
	r.do(bob, eq("BBB", 3, sell, 50, 1002, inABC, eqTIF(pillar.TIFOnClose)))
	display := r.watch()
	r.now = r.state.DueNanos()
	r.expect(r.apply(0, command.Timer, nil))
	display.shows(t, "collar 0/0@9.00", "collar 0/0@11.00", "reference 0/0@10.00", "imbalance 200/100@10.01")

	r.expect(r.operate(venue.XASE, 0, pillar.ActionOpen),
		"alice: fill c1 #1 100@10.01 leaves 200 cum 100 O deal 2",
		"bob: fill c1 #2 100@10.01 leaves 0 cum 100 O deal 2",
		"bob: cut11 c0/c2 #3 100@10.10 leaves 0 !106")
	display.shows(t, "auction 0/100@10.01", "fill 100/0@10.01", "fill 100/0@10.01", "shrunk 0/0@0.00", "status 0/0@10.00", "posted 200/0@10.02")
	r.send(feed, &pillar.TradingAction{Action: pillar.ActionClose}, "feed: input c0 symbol 0 !20")
	r.send(feed, &pillar.TradingAction{SymbolID: 2, Action: pillar.ActionClose},
		"alice: fill c1 #1 50@10.02 leaves 150 cum 150 C deal 4",
		"bob: fill c3 #4 50@10.02 leaves 0 cum 50 C deal 4",
		"alice: cut12 c0/c1 #1 300@10.02 leaves 0 !104",
		"feed: input c0 symbol 2 !0")
	r.now = r.state.DueNanos()
	if r.apply(0, command.Timer, nil); r.state.DueNanos() != orders.Never {
		t.Error("a closed symbol keeps the timer going")
	}
}

func TestNextDay(t *testing.T) {
	r := newRig(t)
	r.apply(broker, command.Announce, nil)
	r.do(broker, opt("AAA", 1, buy, 5, 100, optGTC))
	r.do(broker, opt("AAA", 2, buy, 5, 99))
	r.do(maker, quotes("MM1", 1, side(101, sell, 2, 100), side(102, sell, 2, 100)))
	if r.state.Progress(broker).Seq == 0 {
		t.Fatal("the session has no sequence number for the day's end to reset")
	}
	r.expect(r.apply(0, command.EndDay, nil),
		"broker: cut12 c0/c2 #2 5@0.99 leaves 0 !104",
		"maker: quotes c1 [ack12 102 Sell 2@1.00 away 0 !104 #4]",
		"broker: cut12 c0/c1 #1 5@1.00 leaves 3 !104")
	if r.state.Progress(broker).Seq != 0 || !r.state.LacksReference(broker) || !r.state.DayEnded() {
		t.Error("the sessions are not ready for new streams")
	}
	r.expect(r.apply(0, command.EndDay, nil))
	r.expect(r.apply(0, command.StartDay, nil), "broker: ack17 c1/c0 #1 5@1.00 leaves 3 works 1.00 away 0")
	if r.state.Matcher().Status(2).State != core.PreOpen || r.state.DayEnded() {
		t.Error("the day has not started")
	}
}

func crossOf(kind pillar.SpecialOrdType, size uint32, cents int64, changes ...func(*pillar.OptNewOrderCross)) *pillar.OptNewOrderCross {
	special := func(m *optOrder) { m.SymbolID = 201; m.BitfieldOrderInstructions.SetSpecialOrdType(kind) }
	m := &pillar.OptNewOrderCross{CrossID: 77, Exposed: *opt("AAA", 1, buy, size, cents, special), Covered: *opt("AAA", 2, sell, size, cents, special)}
	for _, change := range changes {
		change(m)
	}
	return m
}

func response(id, auction uint64, size uint32, cents int64) *optOrder {
	return opt("MM1", id, sell, size, cents, inSeries(201), func(m *optOrder) {
		m.AuctionID = auction
		m.BitfieldOrderInstructions.SetTimeInForce(pillar.TIFGTX)
	})
}

func TestQCC(t *testing.T) {
	r := newRig(t)
	for reason, m := range map[int]*pillar.OptNewOrderCross{
		14:  crossOf(pillar.SpecialQCC, 999, 100),
		16:  crossOf(pillar.SpecialQCC, 1000, 100, func(m *pillar.OptNewOrderCross) { m.Covered.Price++ }),
		51:  crossOf(pillar.SpecialQCC, 1000, 100, func(m *pillar.OptNewOrderCross) { m.CrossID = 0 }),
		56:  crossOf(pillar.SpecialAONCUBE, 1000, 100),
		160: crossOf(pillar.SpecialQCC, 1000, 100, func(m *pillar.OptNewOrderCross) { m.Covered.MPID = pillar.NewMPID("BBB") }),
		243: crossOf(pillar.SpecialCUBE, 1000, 100, func(m *pillar.OptNewOrderCross) { m.AllocationPct = 10 }),
	} {
		r.send(amexBroker, m, fmt.Sprint("amex-broker: reject9 c1 symbol 201 !", reason), fmt.Sprint("amex-broker: reject9 c2 symbol 201 !", reason))
	}
	display := r.watch()
	replies := r.do(amexBroker, crossOf(pillar.SpecialQCC, 1000, 100))
	r.expect(replies,
		"amex-broker: ack1 c1/c0 #1 1000@1.00 leaves 1000 works 1.00 away 1",
		"amex-broker: ack1 c2/c0 #2 1000@1.00 leaves 1000 works 1.00 away 1",
		"amex-broker: fill c1 #1 1000@1.00 leaves 0 cum 1000 Q deal 1",
		"amex-broker: fill c2 #2 1000@1.00 leaves 0 cum 1000 Q deal 1")
	display.shows(t, "cross 1000/0@1.00")
	if m := r.decode(replies[2]).(*pillar.OptExecutionReport); m.CrossID != 77 || m.ContraCrossType != pillar.CrossQCC ||
		m.CoveredOrUncovered != pillar.CrossSideExposed || m.ContraCoveredOrUncovered != pillar.CrossSideCovered {
		t.Errorf("%+v", m)
	}
}

// The rig restores a copy before each command, and so in mid-auction.
func TestCube(t *testing.T) {
	for _, ender := range []command.Kind{command.Timer, command.Message} {
		r := newRig(t)
		display := r.watch()
		r.do(amexBroker, crossOf(pillar.SpecialCUBE, 10, 100))
		auction := display.changes[0].OrderID
		display.shows(t, "start 10/0@1.00")
		r.send(specialist, response(1, auction+1, 4, 98), "specialist: reject1 c1 symbol 201 !186")
		r.send(specialist, response(1, auction, 4, 98), "specialist: ack1 c1/c0 #3 4@0.98 leaves 4 works 0.98 away 1")
		r.expect(r.apply(0, command.CancelFirm, []byte("AAA")))
		if r.now = r.state.DueNanos(); r.now != 100_000_000 {
			t.Fatal("due at", r.now)
		}
		r.expect(r.apply(map[command.Kind]venue.SessionID{command.Message: bob}[ender], ender, (&pillar.SequencedFiller{}).Append(nil)),
			"amex-broker: fill c1 #1 4@0.98 leaves 6 cum 4 P deal 1",
			"specialist: fill c1 #3 4@0.98 leaves 0 cum 4 P deal 1",
			"amex-broker: fill c1 #1 6@1.00 leaves 0 cum 10 P deal 2",
			"amex-broker: fill c2 #2 6@1.00 leaves 4 cum 6 P deal 2",
			"amex-broker: cut11 c0/c2 #2 10@1.00 leaves 0 !106")
		display.shows(t, "end 10/0@1.00", "cube 4/0@0.98", "cube 6/0@1.00", "shrunk 0/0@0.00")
	}
}

func TestCancelOnDisconnectOfDayOrdersSparesAResponse(t *testing.T) {
	r := newRig(t, func(v *venue.Venue) { v.Sessions[amexBroker-1].CancelOnDisconnect = venue.CancelDay })
	r.do(amexBroker, crossOf(pillar.SpecialCUBE, 10, 100))
	r.says(amexBroker, with(response(3, 0, 4, 98), func(m *optOrder) {
		m.MPID = pillar.NewMPID("AAA")
		m.BitfieldOrderInstructions.SetCustomerOrFirm(pillar.ForCustomer)
	}), "ack1")
	r.do(amexBroker, opt("AAA", 4, buy, 1, 50, inSeries(201)))
	r.expect(r.apply(amexBroker, command.Disconnect, nil), "amex-broker: cut11 c0/c4 #4 1@0.50 leaves 0 !126")
}

func legOf(series uint32, ratio uint16, s pillar.Side) pillar.OptLeg {
	return pillar.OptLeg{LegSymbolID: series, LegRatioQty: ratio, LegSide: s}
}

func seriesRequest(legs ...pillar.OptLeg) *pillar.OptNewComplexSeriesRequest {
	m := &pillar.OptNewComplexSeriesRequest{ClOrdID: 9, MPID: pillar.NewMPID("AAA"), Count: uint8(len(legs))}
	copy(m.Legs[:], legs)
	return m
}

func inStrategy(m *optOrder) {
	m.SymbolID, m.LegOpenClose = venue.FirstStrategyID, 0b10
	m.BitfieldOrderInstructions.SetSecurityType(pillar.SecurityComplex)
}

func TestComplexOrders(t *testing.T) {
	r := newRig(t, func(v *venue.Venue) { v.Limits.Strategies = 1 })
	r.send(broker, seriesRequest(legOf(102, 2, buy), legOf(101, 1, sell)), "broker: strategy c9 C0000000 Sell [{101 1 Buy} {102 2 Sell}]")
	r.send(broker, seriesRequest(legOf(101, 1, buy), legOf(102, 2, sell)), "broker: strategy c9 C0000000 Buy [{101 1 Buy} {102 2 Sell}]")
	for reason, second := range map[int]pillar.OptLeg{
		90: legOf(201, 1, buy), 95: legOf(102, 0, buy), 96: legOf(102, 1, 0), 233: legOf(101, 1, buy),
		234: legOf(103, 1, buy), 235: legOf(102, 4, buy), 236: legOf(102, 7, buy), 303: legOf(102, 3, buy),
	} {
		r.send(broker, seriesRequest(legOf(101, 2, buy), second), fmt.Sprintf("broker: reject10 c9 symbol %d !%d", r.underlying("XYZ"), reason))
	}
	// A symbol listed after a strategy keeps its id, which its quotes rest under.
	r.apply(0, command.List, []byte("name = \"XYZ270115C00020000\"\nid = 104\nrules = \"arca-options\""))
	r.do(maker, quotes("MM1", 1, side(101, sell, 10, 190), side(102, buy, 4, 100), side(104, buy, 1, 100)))
	display := r.watch()
	replies := r.do(broker, opt("AAA", 1, buy, 3, -10, inStrategy))
	r.expect(replies,
		"broker: ack1 c1/c0 #4 3@-0.10 leaves 3 works -0.10 away 0",
		"broker: fill c1 #4 4@1.00 leaves 2 cum 4 R deal 1",
		"maker: fill c1 #2 4@1.00 leaves 0 cum 4 A deal 1",
		"broker: fill c1 #4 2@1.90 leaves 1 cum 2 R deal 2",
		"maker: fill c1 #1 2@1.90 leaves 8 cum 2 A deal 2",
		"broker: fill c1 #4 2@-0.10 leaves 1 cum 2  deal 0") // only its legs have deals
	display.shows(t, "leg 4/0@1.00", "leg 2/0@1.90")
	leg, parent := r.decode(replies[1]).(*pillar.OptExecutionReport), r.decode(replies[5]).(*pillar.OptExecutionReport)
	if leg.SymbolID != 102 || leg.Side != sell || leg.OpenClose != pillar.PositionClose || leg.MultilegReportingType != pillar.MultilegLeg ||
		parent.SymbolID != venue.FirstStrategyID || parent.MultilegReportingType != pillar.MultilegComplex {
		t.Errorf("%+v\n%+v", leg, parent)
	}
	r.send(amexBroker, opt("AAA", 1, buy, 1, 0, inStrategy), "amex-broker: reject1 c1 symbol 3221225472 !20")
	aaa := pillar.NewMPID("AAA")
	r.expect(r.do(broker, &optBulkCancel{MPID: aaa, TargetCancelMPID: aaa, BulkAction: pillar.BulkActionSingleLeg})[1:])
	r.expect(r.do(broker, &optBulkCancel{MPID: aaa, TargetCancelMPID: aaa, BulkAction: pillar.BulkActionComplex})[1:],
		"broker: cut11 c0/c1 #4 3@-0.10 leaves 0 !111")
}

func TestStrategiesSurviveAGrownVenue(t *testing.T) {
	r := newRig(t)
	r.do(broker, seriesRequest(legOf(101, 1, buy), legOf(102, 2, sell)))
	r.do(broker, opt("AAA", 1, buy, 3, -10, inStrategy))
	grown, err := r.venue.WithSymbol([]byte("name = \"NEW\"\nid = 9"))
	if err != nil {
		t.Fatal(err)
	}
	slabs := 0
	s, err := New(grown, Options{Shards: 1, Memory: func(bytes int) []byte { slabs++; return make([]byte, max(bytes, 1<<16)) }})
	if err != nil {
		t.Fatal(err)
	}
	before := slabs
	if err := s.Restore(r.state.Append(nil)); err != nil || slabs != before {
		t.Fatalf("%v, with %d more slabs", err, slabs-before)
	}
	s.SetOutput(&r.out)
	r.state = s
	r.send(broker, opt("AAA", 2, sell, 3, 0, inStrategy, func(m *optOrder) { m.OrigClOrdID = 7 }), "broker: reject1 c2 symbol 3221225472 !107")
	r.send(alice, eq("AAA", 1, buy, 1, 100, func(m *eqOrder) { m.SymbolID = 9 }), "alice: ack1 c1/c0 #2 1@1.00 leaves 1 works 1.00 away 0")
	r.expect(r.apply(0, command.CancelFirm, []byte("AAA")), "alice: cut11 c0/c1 #2 1@1.00 leaves 0 !126", "broker: cut11 c0/c1 #1 3@-0.10 leaves 0 !126")
}
