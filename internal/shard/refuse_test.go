package shard

import (
	"encoding/binary"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/invariants"
	"github.com/curb/curb/internal/sharedtest"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/pillar"
)

// field is one instruction, at its place in the specification's table. It is
// refused with reason at every value but those taken.
type field struct {
	name       string
	lsb, width int
	reason     pillar.ReasonCode
	taken      []int
}

func (r *rig) sweep(from venue.SessionID, order pillar.Message, bitsOffset int, fields []field) {
	r.quick = true
	for _, f := range fields {
		refusal := fmt.Sprintf(" !%d", f.reason)
		for value := range 1 << min(f.width, 5) {
			b := order.Append(nil)
			for i := range f.width {
				at := bitsOffset*8 + f.lsb + i
				b[at/8] = b[at/8]&^(1<<(at%8)) | byte(value>>i&1)<<(at%8)
			}
			got, taken := r.words(r.apply(from, command.Message, b)[:1]), slices.Contains(f.taken, value)
			if taken != strings.Contains(got, ": ack1 ") || !taken && !strings.HasSuffix(got, refusal) && got != r.elsewhere(from, f, value) {
				r.Errorf("%s %d: %s", f.name, value, got)
			}
			r.apply(0, command.CancelFirm, []byte("AAA"))
		}
	}
}

// elsewhere gives the refusal of the values that are known and fail a later check.
func (r *rig) elsewhere(from venue.SessionID, f field, value int) string {
	prefix := map[venue.SessionID]string{alice: "alice: reject1 c1 symbol 1", broker: "broker: reject1 c1 symbol 101"}[from]
	switch {
	case f.name == "OrdType" && value == int(pillar.OrdTypeMarket):
		return prefix + " !16"
	case f.name == "SelfTradeType" && value == int(pillar.SelfTradeDecrement):
		return prefix + " !98"
	case f.name == "TimeInForce" && (value == int(pillar.TIFAtTheOpening) || value == int(pillar.TIFOnClose)):
		return prefix + " !98" // the symbol is open, and options have no closing auction
	case f.name == "TimeInForce" && value == int(pillar.TIFGTX) && from == broker:
		return prefix + " !186"
	}
	return ""
}

func TestEquitiesInstructionBits(t *testing.T) {
	newRig(t).sweep(alice, eq("AAA", 1, buy, 1, 900), 33, []field{
		{"Reserved", 0, 12, 98, []int{0}},
		{"SubIDIndicator", 12, 1, 0, []int{0, 1}},
		{"SpecialOrdType", 13, 4, 56, []int{0}},
		{"LocateReqd", 17, 1, 31, []int{0}},
		{"RetailIndicator", 18, 1, 0, []int{0, 1}},
		{"AttributedQuote", 19, 3, 74, []int{0}},
		{"OrderCapacity", 22, 3, 17, []int{1, 2, 3}},
		{"InterestType", 25, 3, 65, []int{0}},
		{"TradingSessionID", 28, 3, 42, []int{2, 4, 5, 6}},
		{"TimeInForce", 31, 3, 22, []int{1, 2, 4, 6}},
		{"ProactiveIfLocked", 34, 3, 75, []int{0}},
		{"SelfTradeType", 37, 3, 54, []int{0, 1, 2, 3, 4, 5}},
		{"CancelInsteadOfReprice", 40, 4, 161, []int{0}},
		{"RoutingInst", 44, 4, 57, []int{0, 1, 2}},
		{"ExtendedExecInst", 48, 4, 59, []int{0, 13}},
		{"ExecInst", 52, 4, 12, []int{0, 8}},
		{"OrdType", 56, 4, 15, []int{2}},
		{"Side", 60, 4, 19, []int{1, 2, 3, 4}},
	})
}

func TestOptionsInstructionBits(t *testing.T) {
	nonRoutable := func(m *optOrder) { m.BitfieldOrderInstructions.SetRoutingInst(pillar.RoutingNonRoutable) }
	newRig(t).sweep(broker, opt("AAA", 1, buy, 1, 100, nonRoutable), 42, []field{
		{"CancelInsteadOfReprice", 98, 5, 161, []int{0, 3, 4, 15}},
	})
	newRig(t).sweep(broker, opt("AAA", 1, buy, 1, 100), 42, []field{
		{"Reserved", 0, 34, 98, []int{0}},
		{"SecurityType", 34, 5, 33, []int{1}},
		{"CustomerOrFirm", 39, 5, 38, []int{1, 2, 3, 5, 6}},
		{"OpenClose", 44, 2, 26, []int{1, 2}},
		{"SubIDIndicator", 46, 5, 98, []int{0, 1}},
		{"SpecialOrdType", 51, 5, 56, []int{0}},
		{"LocateReqd", 56, 2, 31, []int{0}},
		{"RetailIndicator", 58, 5, 162, []int{0}},
		{"AttributedQuote", 63, 5, 74, []int{0, 8}},
		{"OrderCapacity", 68, 5, 17, []int{0}},
		{"InterestType", 73, 5, 65, []int{0}},
		{"TradingSessionID", 78, 5, 42, []int{2}},
		{"TimeInForce", 83, 5, 22, []int{1, 2, 6}},
		{"ProactiveIfLocked", 88, 5, 75, []int{0}},
		{"SelfTradeType", 93, 5, 54, []int{0, 1, 2, 3, 4}},
		{"CancelInsteadOfReprice", 98, 5, 161, []int{0}},
		{"RoutingInst", 103, 5, 57, []int{0, 1, 2}},
		{"ExtendedExecInst", 108, 5, 59, []int{0, 13}},
		{"ExecInst", 113, 5, 12, []int{0, 8}},
		{"OrdType", 118, 5, 15, []int{2}},
		{"Side", 123, 5, 19, []int{1, 2}},
	})
}

func TestRefusedFields(t *testing.T) {
	r := newRig(t)
	for reason, change := range map[int]func(*eqOrder){
		8:   func(m *eqOrder) { m.HasAddOn, m.AddOn.DeliverToCompID = true, pillar.NewZChar5("X") },
		14:  func(m *eqOrder) { m.OrderQty = 5_000_001 },
		16:  func(m *eqOrder) { m.Price++ },
		29:  func(m *eqOrder) { m.MinQty = 1 },
		57:  func(m *eqOrder) { m.HasRoutingAddOn = true },
		58:  func(m *eqOrder) { m.HasAddOn, m.AddOn.OffsetPrice = true, cent },
		165: func(m *eqOrder) { m.HasAddOn, m.AddOn.EffectiveTime = true, 1 },
		167: func(m *eqOrder) { m.UserData = pillar.NewEqUserData("a|b") },
	} {
		r.send(alice, eq("AAA", 1, buy, 1, 900, change), fmt.Sprint("alice: reject1 c1 symbol 1 !", reason))
	}
	for reason, change := range map[int]func(*optOrder){
		8:   func(m *optOrder) { m.HasAddOn, m.AddOn.DeliverToCompID = true, pillar.NewZChar5("MM1") },
		14:  func(m *optOrder) { m.OrderQty = 1_000_000 },
		16:  func(m *optOrder) { m.Price = 10_000 * pillar.PriceScale },
		27:  func(m *optOrder) { m.HasAddOn, m.AddOn.StopPx = true, cent },
		29:  func(m *optOrder) { m.MinQty = 1 },
		38:  func(m *optOrder) { m.BitfieldOrderInstructions.SetCustomerOrFirm(pillar.ForCustomer) },
		98:  func(m *optOrder) { m.AuctionID = 1 },
		273: func(m *optOrder) { m.LegOpenClose = 1 },
	} {
		r.send(maker, opt("MM1", 1, buy, 1, 100, change), fmt.Sprint("maker: reject1 c1 symbol 101 !", reason))
	}
	directed := func(to string) *optOrder {
		return opt("AAA", 1, buy, 1, 100, inSeries(201), func(m *optOrder) { m.HasAddOn, m.AddOn.DeliverToCompID = true, pillar.NewZChar5(to) })
	}
	r.send(amexBroker, directed("BBB"), "amex-broker: reject1 c1 symbol 201 !8")
	r.send(amexBroker, directed("MM1"), "amex-broker: ack1 c1/c0 #1 1@1.00 leaves 1 works 1.00 away 0")
	r.send(amexBroker, directed("MM1"), "amex-broker: reject1 c1 symbol 201 !11")
	r.send(alice, eq("AAA", 0, buy, 1, 900), "alice: reject1 c0 symbol 1 !11")
	r.flags = command.OpenElsewhere
	r.send(alice, eq("AAA", 1, buy, 1, 900), "alice: reject1 c1 symbol 1 !11")
}

func TestUnsupportedMessages(t *testing.T) {
	r := newRig(t)
	r.send(alice, opt("AAA", 1, buy, 1, 100), "alice: reject1 c0 symbol 0 !98")
	r.send(broker, eq("AAA", 1, buy, 1, 100), "broker: reject1 c0 symbol 0 !98")
	r.send(alice, &pillar.RiskLimitUpdateRequest{ClOrdID: 3}, "alice: reject7 c3 symbol 0 !160")
	r.send(broker, &pillar.RiskActionRequest{ClOrdID: 4}, "broker: reject11 c4 symbol 0 !160")
	r.send(broker, &pillar.OptNewComplexSeriesRequest{ClOrdID: 5}, "broker: reject10 c5 symbol 0 !239")
	r.send(broker, &pillar.OptNewOrderCross{Exposed: *opt("AAA", 1, buy, 1, 100), Covered: *opt("AAA", 2, sell, 1, 100)},
		"broker: reject9 c1 symbol 101 !56", "broker: reject9 c2 symbol 101 !56")
}

type sample struct {
	from venue.SessionID
	m    pillar.Message
}

// samples has every kind of request. Played in order, it leaves nothing open.
func samples(xyz uint32) []sample {
	mm1, aaa := pillar.NewMPID("MM1"), pillar.NewMPID("AAA")
	return []sample{
		{feed, awayOffer(1, 5, 1001)},
		{feed, &pillar.LastSale{SymbolID: 2, Price: 1000 * cent}},
		{arcaFeed, awayOffer(101, 5, 220)},
		{arcaFeed, &pillar.TradingAction{SymbolID: 103, Action: pillar.ActionHalt}},
		{alice, &pillar.SessionConfigurationRequest{Username: pillar.NewUsername("alice"), OrderPriorityUpdateAckSubscription: 1}},
		{alice, eq("CCC", 1, sell, 100, 1000, stp(2), func(m *eqOrder) { m.HasAddOn, m.AddOn.MaxFloor = true, 10 })},
		{bob, eq("BBB", 1, buy, 15, 1000)},
		{alice, eq("CCC", 2, buy, 5, 1000, stp(5))},
		{alice, eqModify("CCC", 3, 1, 50, 0)},
		{alice, eq("CCC", 4, sell, 60, 1002, replacing(3))},
		{bob, eq("BBB", 2, buy, 9, 1001)},
		{alice, eqCancel("CCC", 5, 4)},
		{alice, &eqBulkCancel{MPID: aaa, BulkCancelType: 9}},
		{alice, &eqBulkCancel{MPID: aaa, BulkCancelType: 11}},
		{bob, &eqBulkCancel{MPID: pillar.NewMPID("BBB"), BulkCancelType: 2}},
		{maker, quotes("MM1", 1, side(101, buy, 10, 225, pillar.QuoteRepricing), side(102, sell, 5, 300), side(999, buy, 1, 1))},
		{arcaFeed, awayOffer(101, 5, 221)},
		{broker, opt("AAA", 1, sell, 30, 200, func(m *optOrder) { m.HasAddOn = true })},
		{maker, short(quotes("MM2", 2, side(101, buy, 3, 200), side(102, buy, 5, 100)))},
		{broker, optModify("AAA", 2, 1, 20)},
		{broker, opt("AAA", 3, sell, 30, 201, func(m *optOrder) { m.OrigClOrdID = 2 })},
		{broker, optCancel("AAA", 4, 3)},
		{broker, &pillar.OptBulkCancelRequestBySubID{MPID: aaa, TargetCancelMPID: aaa}},
		{maker, &optBulkCancel{MPID: mm1, SymbolID: xyz, CancelScope: 1, TargetCancelUsername: pillar.NewUsername("maker")}},
		{broker, &pillar.OptNewOrderCross{}},
		{broker, &pillar.RiskActionRequest{}},
	}
}

func TestMalformedMessagesAreAnsweredAndChangeNothing(t *testing.T) {
	r := newRig(t)
	r.quick = true
	for _, s := range samples(r.underlying("XYZ")) {
		whole, before := s.m.Append(nil), r.resting()
		for _, size := range []int{pillar.LenHeader, len(whole) - 1, len(whole) + 1} {
			b := append(whole[:len(whole):len(whole)], 0)[:size]
			binary.LittleEndian.PutUint16(b[2:], uint16(size))
			got := r.words(r.apply(s.from, command.Message, b))
			if r.resting() != before || !strings.Contains(got, "reject") && !strings.Contains(got, "configuration2") && !strings.HasSuffix(got, "!98") {
				t.Errorf("%v of %d bytes gave %q and left %q", s.m.Type(), size, got, r.resting())
			}
		}
		r.do(s.from, s.m)
	}
}

func TestNoCommandAllocates(t *testing.T) {
	if invariants.Enabled {
		t.Skip("the audit allocates")
	}
	r := newRig(t, func(v *venue.Venue) { v.Away.TapeInterval = 1 })
	for _, s := range samples(r.underlying("XYZ")) {
		r.do(s.from, s.m)
	}
	if got := r.resting(); got != "" {
		t.Fatalf("%s still rest, so a second round would differ", got)
	}
	r.do(maker, quotes("MM1", 1, side(101, buy, 1, 100)))
	r.do(alice, eq("AAA", 1, buy, 1, 900))
	r.do(alice, &pillar.SequencedFiller{})
	r.apply(maker, command.Disconnect, nil)
	r.apply(0, command.CancelFirm, []byte("AAA"))
	r.apply(0, command.Input, awayOffer(1, 0, 0).Append([]byte{byte(venue.XASE)}))
	r.now = 10
	r.apply(0, command.Timer, nil)
	r.state.SetOutput(&command.Discard{})
	if n := testing.AllocsPerRun(20, func() {
		for _, c := range r.history {
			r.state.Apply(c)
		}
		r.state.probe(r.history[5])
	}); n != 0 {
		t.Errorf("%v allocations", n)
	}
}

func TestDamagedSnapshotsAreRefused(t *testing.T) {
	r := optionsBook(t)
	saved := r.state.Append(nil)
	for size := len(saved) - 1; size >= 0; size -= 7 {
		if r.open(r.venue, &command.Discard{}).Restore(saved[:size]) == nil {
			t.Fatalf("%d of %d bytes were taken", size, len(saved))
		}
	}
}

// FuzzMessage puts any message at any point of the samples. The rig decodes
// every reply, and holds a restored copy against the shard.
func FuzzMessage(f *testing.F) {
	sharedtest.HurryFuzzing(f)
	all := samples(newRig(f).underlying("XYZ"))
	for i, s := range all {
		f.Add(uint8(i), uint8(s.from-1), uint8(0), s.m.Append(nil))
	}
	for _, s := range []sample{
		{amexBroker, crossOf(pillar.SpecialQCC, 1000, 100)}, {amexBroker, crossOf(pillar.SpecialCUBE, 10, 100)},
		{broker, seriesRequest(legOf(101, 1, buy), legOf(102, 2, sell))},
		{maker, limit("MM1", trades, 0, 1)}, {maker, action("MM1", 0, 0, pillar.RiskActionCancelNonAuction)},
	} {
		f.Add(uint8(16), uint8(s.from-1), uint8(0), s.m.Append(nil))
	}
	f.Fuzz(func(t *testing.T, at, from, flags uint8, message []byte) {
		if len(message) < pillar.LenHeader || len(message) > command.MaxBytes-command.HeaderBytes {
			t.Skip()
		}
		r := newRig(t, func(v *venue.Venue) { v.Limits.QuoteWindows, v.Limits.Strategies = 8, 2 })
		for i, s := range all {
			if r.quick = i != int(at)%len(all); !r.quick {
				r.flags = command.Flags(flags)
				replies := r.apply(venue.SessionID(from)%amexBroker+1, command.Message, message)
				if r.words(replies) == "" && pillar.TypeOf(message) != pillar.TypeSequencedFiller {
					t.Fatal("no answer")
				}
			}
			r.words(r.do(s.from, s.m))
		}
		r.now = core.MaxCubeNanos
		for _, f := range r.venue.Firms {
			r.apply(0, command.CancelFirm, []byte(f.Name))
		}
		if n := r.state.Matcher().Len(); n != 0 {
			t.Fatalf("%d orders belong to no session", n)
		}
	})
}
