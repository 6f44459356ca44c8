package shard

import (
	"fmt"
	"strings"
	"testing"

	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/risk"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/pillar"
)

type (
	eqBulkCancel  = pillar.EqBulkCancelRequest
	optBulkCancel = pillar.OptBulkCancelRequest
)

func equitiesBook(t *testing.T) *rig {
	r := newRig(t)
	r.quick = true
	r.do(alice, eq("AAA", 1, buy, 1, 900))
	r.do(alice, eq("AAA", 2, pillar.SideSellShort, 1, 1100, inABC))
	r.do(alice, eq("AAA", 3, buy, 1, 900, gtc))
	r.do(alice, eq("CCC", 4, buy, 1, 900))
	r.do(again, eq("AAA", 5, buy, 1, 900))
	r.do(again, eq("AAA", 6, buy, 1, 900, gtc))
	r.do(bob, eq("BBB", 7, buy, 1, 900, gtc))
	r.quick = false
	return r
}

// requireOutcome checks a bulk cancel's answer, and that only what is gone went.
func (r *rig) requireOutcome(from venue.SessionID, m pillar.Message, gone string, reason pillar.ReasonCode) {
	r.Helper()
	before := r.resting()
	replies := r.do(from, m)
	after := " " + r.resting() + " "
	var went []string
	for name := range strings.FieldsSeq(before) {
		if !strings.Contains(after, " "+name+" ") {
			went = append(went, name)
		}
	}
	answer := r.words(replies[:1])
	if strings.Join(went, " ") != gone || len(replies) != 1+strings.Count(gone, "c") || !strings.HasSuffix(answer, fmt.Sprintf(" !%d", reason)) {
		r.Errorf("%+v cancelled %v and gave\n%s\nwant %q and reason %d", m, went, r.words(replies), gone, reason)
	}
}

func TestEquitiesBulkCancelTypes(t *testing.T) {
	aaa := pillar.NewMPID("AAA")
	for kind, gone := range []string{
		1: "c1 c2 c4", 2: "c1 c2 c3 c4", 3: "c1 c2 c4", 4: "c1 c2 c5", 5: "c1 c2 c5", 6: "c3 c6", 8: "c1 c2 c5", 9: "c1 c2 c5", 13: "",
	} {
		reason := pillar.ReasonPendingBulkCancel
		if kind == 0 || kind == 13 {
			reason = pillar.ReasonInvalidBulkCancel
		}
		equitiesBook(t).requireOutcome(alice, &eqBulkCancel{MPID: aaa, BulkCancelType: pillar.BulkCancelType(kind)}, gone, reason)
	}
	r := equitiesBook(t)
	r.requireOutcome(bob, &eqBulkCancel{MPID: aaa, BulkCancelType: 8}, "", 160)
	r.requireOutcome(alice, &eqBulkCancel{MPID: aaa, BulkCancelType: 8, SymbolID: 99}, "", 20)
	r.requireOutcome(alice, &eqBulkCancel{MPID: aaa, BulkCancelType: 8, Side: 3}, "", 19)
	r.requireOutcome(alice, &eqBulkCancel{MPID: aaa, BulkCancelType: 8, MMID: 1}, "", 159)
	r.requireOutcome(alice, &eqBulkCancel{MPID: aaa, BulkCancelType: 9, SymbolID: 1}, "", 136)
	r.requireOutcome(alice, &eqBulkCancel{MPID: aaa, BulkCancelType: 8, Side: sell}, "c2", 137)
	r.requireOutcome(alice, &eqBulkCancel{MPID: aaa, BulkCancelType: 2, SymbolID: 2}, "", 137)
	r.send(alice, &eqBulkCancel{MPID: aaa, ClOrdID: 9, BulkCancelType: 8, SymbolID: 1}, "alice: cut4 c9/c0 #0 0@0.00 leaves 0 !137",
		"alice: cut11 c9/c1 #1 1@9.00 leaves 0 !111", "again: cut11 c9/c5 #5 1@9.00 leaves 0 !111")
}

func TestEquitiesBlocks(t *testing.T) {
	for _, kind := range []pillar.BulkCancelType{9, 10} {
		r := newRig(t)
		r.do(alice, &eqBulkCancel{MPID: pillar.NewMPID("AAA"), BulkCancelType: kind})
		r.send(again, eq("AAA", 1, buy, 1, 900), "again: reject1 c1 symbol 1 !164")
		r.send(alice, eq("CCC", 1, buy, 1, 900), "alice: ack1 c1/c0 #1 1@9.00 leaves 1 works 9.00 away 0")
		r.send(broker, opt("AAA", 1, buy, 1, 100), "broker: ack1 c1/c0 #2 1@1.00 leaves 1 works 1.00 away 0")
		r.do(again, &eqBulkCancel{MPID: pillar.NewMPID("AAA"), BulkCancelType: 11})
		r.send(alice, eq("AAA", 1, buy, 1, 900), "alice: ack1 c1/c0 #3 1@9.00 leaves 1 works 9.00 away 0")
	}
}

func optionsBook(t *testing.T) *rig {
	r := newRig(t)
	r.quick = true
	r.do(maker, with(quotes("MM1", 1, side(101, buy, 1, 100), side(101, sell, 1, 200)), func(m *bulk) { m.GroupID = 5 }))
	r.do(maker, quotes("MM1", 1, side(103, buy, 1, 100)))
	r.do(maker, quotes("MM2", 1, side(102, buy, 1, 100)))
	r.do(specialist, quotes("MM1", 1, side(201, buy, 1, 100)))
	r.do(maker, opt("MM1", 1, buy, 1, 90))
	r.do(maker, opt("MM1", 2, buy, 1, 90, optGTC))
	r.do(broker, opt("AAA", 3, buy, 1, 90, func(m *optOrder) { m.MPSubID = pillar.NewSubID("S") }))
	r.do(broker, opt("AAA", 4, buy, 1, 90, inSeries(103)))
	r.do(broker, opt("AAA", 5, buy, 1, 90, optGTC))
	r.quick = false
	return r
}

func TestOptionsBulkCancels(t *testing.T) {
	xyz, mm1, aaa := newRig(t).underlying("XYZ"), pillar.NewMPID("MM1"), pillar.NewMPID("AAA")
	for _, c := range []struct {
		from   venue.SessionID
		m      optBulkCancel
		gone   string
		reason pillar.ReasonCode
	}{
		{maker, optBulkCancel{}, "c1", 137},
		{maker, optBulkCancel{BulkAction: 2}, "", 137},
		{maker, optBulkCancel{CancelScope: 1}, "101b 101s 102b 103b", 137},
		{maker, optBulkCancel{CancelScope: 2, Side: buy}, "101b 102b 103b c1", 137},
		{maker, optBulkCancel{CancelScope: 1, SymbolID: xyz}, "101b 101s 102b", 137},
		{maker, optBulkCancel{CancelScope: 1, SymbolID: xyz, TargetCancelMPID: mm1}, "101b 101s", 137},
		{maker, optBulkCancel{CancelScope: 1, SymbolID: 101, Side: sell}, "101s", 137},
		{maker, optBulkCancel{CancelScope: 2, GroupID: 5}, "101b 101s", 137},
		{maker, optBulkCancel{CancelScope: 1, MarketMaker: pillar.NewMarketMaker("MM2")}, "102b", 137},
		{maker, optBulkCancel{CancelScope: 2, BulkAction: 4}, "101b 101s 103b c1", 137},
		{maker, optBulkCancel{CancelScope: 2, BulkAction: 5}, "", 137},
		{maker, optBulkCancel{CancelScope: 2, BulkAction: 4, Side: buy}, "", 19},
		{maker, optBulkCancel{CancelScope: 1, BulkAction: 4, GroupID: 5}, "", 20},
		{maker, optBulkCancel{CancelScope: 1, BulkAction: 1}, "", 251},
		{maker, optBulkCancel{SymbolID: 201}, "", 20},
		{maker, optBulkCancel{TargetCancelMPID: aaa}, "", 254},
		{maker, optBulkCancel{TargetCancelUsername: pillar.NewUsername("broker")}, "", 255},
		{maker, optBulkCancel{TargetCancelUsername: pillar.NewUsername("")}, "", 136},
		{broker, optBulkCancel{TargetCancelUsername: pillar.NewUsername(""), TargetCancelMPID: aaa}, "c3 c4", 137},
		{broker, optBulkCancel{SymbolID: xyz}, "c3", 137},
		{broker, optBulkCancel{CancelScope: 1}, "", 252},
		{broker, optBulkCancel{BulkAction: 4}, "", 251},
		{broker, optBulkCancel{GroupID: 5}, "", 136},
		{broker, optBulkCancel{MarketMaker: pillar.NewMarketMaker("MM1")}, "", 159},
		{broker, optBulkCancel{MMSentTime: 1}, "", 245},
	} {
		r := optionsBook(t)
		settings := &r.venue.Sessions[c.from-1]
		if c.m.MPID = pillar.NewMPID(r.venue.Firms[settings.Firms[0]-1].Name); c.m.TargetCancelUsername == (pillar.Username{}) {
			c.m.TargetCancelUsername = pillar.NewUsername(settings.User)
		}
		r.requireOutcome(c.from, &c.m, c.gone, c.reason)
	}
	r := optionsBook(t)
	r.requireOutcome(broker, &pillar.OptBulkCancelRequestBySubID{MPID: aaa, MPSubID: pillar.NewSubID("S"), TargetCancelMPID: aaa}, "c3", 137)
	r.requireOutcome(maker, &pillar.OptBulkCancelRequestBySubID{MPID: mm1, BulkAction: 4}, "", 251)
}

func TestMarketMakerBlocks(t *testing.T) {
	r := newRig(t)
	xyz := r.underlying("XYZ")
	block := func(action pillar.BulkAction, underlying, group uint32) []command.Reply {
		return r.do(maker, &optBulkCancel{MPID: pillar.NewMPID("MM1"), BulkAction: action, CancelScope: 2, SymbolID: underlying, GroupID: group})
	}
	quote := func(series, group uint32, want string) {
		t.Helper()
		r.send(maker, short(with(quotes("MM1", 1, side(series, buy, 1, 100)), func(m *bulk) { m.GroupID = group })), "maker: short quotes c1"+want)
	}
	r.do(maker, opt("MM1", 1, buy, 5, 90, optGTC))
	block(4, 0, 0)
	quote(101, 0, " [ack18 101 Buy 1@1.00 away 0 !310]")
	r.send(maker, opt("MM1", 2, buy, 1, 90), "maker: reject1 c2 symbol 101 !310")
	r.send(maker, optModify("MM1", 2, 1, 1), "maker: reject2 c2 symbol 101 !310")
	block(5, xyz, 0)
	quote(101, 0, "")
	quote(103, 0, " [ack18 103 Buy 1@1.00 away 0 !310]")
	block(4, xyz, 5)
	quote(102, 5, " [ack18 102 Buy 1@1.00 away 0 !329]")
	quote(102, 6, "")
	block(5, 0, 0)
	quote(102, 5, "")
	quote(103, 0, "")

	r.quick = true
	for group := range uint32(risk.MaxFirmBlocks) {
		block(4, xyz, 10+group)
	}
	r.expect(block(4, xyz, 1), fmt.Sprintf("maker: reject8 c0 symbol %d !77", xyz))
}

func TestCancelOnDisconnect(t *testing.T) {
	r := equitiesBook(t)
	r.expect(r.apply(alice, command.Disconnect, nil))
	r.expect(r.apply(again, command.Disconnect, nil), "again: cut11 c0/c5 #5 1@9.00 leaves 0 !126")
	r.expect(r.apply(bob, command.Disconnect, nil), "bob: cut11 c0/c7 #7 1@9.00 leaves 0 !126")
	r.apply(0, command.CancelFirm, []byte("AAA"))
	if got := r.resting(); got != "c4" {
		t.Errorf("%q rest", got)
	}

	r = optionsBook(t)
	r.expect(r.apply(specialist, command.Disconnect, nil), "specialist: quotes c1 [ack11 201 Buy 1@1.00 away 0 !126 #5]")
	r.apply(maker, command.Disconnect, nil)
	r.apply(broker, command.Disconnect, nil)
	if got := r.resting(); got != "c2 c5" {
		t.Errorf("%q rest, and not the GTC orders", got)
	}
}
