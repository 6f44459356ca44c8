package shard

import (
	"strings"
	"testing"

	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/wire/pillar"
)

type riskLimit = pillar.RiskLimitUpdateRequest

// oneTrade is a limit that MM1's first trade breaches.
func oneTrade(mmid string, then pillar.BreachAction, ioc pillar.IOCAttribution) *riskLimit {
	return with(limit("MM1", trades, 0, 1), func(m *riskLimit) {
		m.MarketMaker, m.BreachActionRequest, m.IOCAttribution = pillar.NewMarketMaker(mmid), then, ioc
	})
}

func TestEachBreachActionOnQuotesAndOrders(t *testing.T) {
	for then, want := range map[pillar.BreachAction]struct{ resting, next string }{
		pillar.BreachNotify:         {"102s c1", "ack1"},
		pillar.BreachBlock:          {"102s c1", "!284"},
		pillar.BreachCancelAndBlock: {"", "!284"},
	} {
		r := newRig(t)
		r.do(maker, opt("MM1", 1, sell, 9, 100))
		r.do(maker, quoteAs("", side(102, sell, 9, 100)))
		r.do(maker, oneTrade("", then, 0))
		r.says(broker, opt("AAA", 1, buy, 1, 100), "maker: alert8")
		r.expectResting(want.resting)
		r.says(maker, opt("MM1", 2, sell, 9, 100), want.next)
		r.says(maker, opt("MM1", 3, sell, 9, 100, inSeries(103)), "ack1") // another underlying
	}
}

func TestIOCAttribution(t *testing.T) {
	for ioc, want := range map[pillar.IOCAttribution]string{pillar.IOCAttributionInclude: "alert8", pillar.IOCAttributionExclude: "no alert8"} {
		r := newRig(t)
		r.do(maker, oneTrade("", pillar.BreachCancelAndBlock, ioc))
		r.do(broker, opt("AAA", 1, buy, 1, 100))
		r.says(maker, opt("MM1", 1, sell, 1, 100, func(m *optOrder) { m.BitfieldOrderInstructions.SetTimeInForce(pillar.TIFIOC) }), "fill", want)
	}
}

func TestLimitsOfOneMMID(t *testing.T) {
	r := newRig(t, withAdmin)
	r.do(maker, oneTrade("ONE", pillar.BreachCancelAndBlock, 0))
	r.do(maker, quoteAs("TWO", side(101, sell, 9, 100)))
	r.do(maker, opt("MM1", 1, sell, 9, 100, as("ONE"), inSeries(102)))
	r.says(broker, opt("AAA", 1, buy, 1, 100), "no alert")
	r.says(broker, opt("AAA", 2, buy, 1, 100, inSeries(102)), "alert8", "maker: cut11 c0/c1")
	r.expectResting("101s")
	r.says(maker, quoteAs("ONE", side(101, sell, 9, 100)), "!284")

	r.do(admin, with(limit("MM1", pillar.RiskControlMaxOrderQty, 0, 5), func(m *riskLimit) { m.MarketMaker = pillar.NewMarketMaker("TWO") }))
	r.says(maker, opt("MM1", 2, sell, 6, 100, as("TWO")), "!223")
	r.says(maker, opt("MM1", 2, sell, 6, 100), "ack1")
}

func TestKillSwitchesNarrowerThanAFirm(t *testing.T) {
	r := newRig(t, withAdmin)
	kill := func(mmid string, symbol uint32, a pillar.RiskActionType) pillar.Message {
		return with(action("MM1", 0, symbol, a), func(m *pillar.RiskActionRequest) { m.MarketMaker = pillar.NewMarketMaker(mmid) })
	}
	xyz := r.underlying("XYZ")
	r.do(maker, quoteAs("", side(101, buy, 1, 100)))
	r.do(maker, quoteAs("", side(103, buy, 1, 100)))
	r.do(admin, kill("", xyz, pillar.RiskActionBlock))
	r.do(admin, kill("", xyz, pillar.RiskActionCancelNonAuction))
	r.expectResting("103b")
	r.says(maker, opt("MM1", 1, buy, 1, 100), "!226")
	r.says(maker, opt("MM1", 1, buy, 1, 100, inSeries(103)), "ack1")
	r.says(maker, kill("", xyz, pillar.RiskActionUnblock), "!166")
	r.do(admin, kill("", xyz, pillar.RiskActionUnblock))

	r.do(maker, kill("ONE", 0, pillar.RiskActionBlock))
	r.says(maker, quoteAs("ONE", side(101, buy, 1, 100)), "!226")
	r.says(maker, quoteAs("TWO", side(101, buy, 1, 100)), "no !")
}

func TestCreditIsInWholeDollarsAndIsReportedAcrossShards(t *testing.T) {
	p := newPool(t)
	p.route(admin, with(limit("AAA", credit, 0, 5000), func(m *riskLimit) { m.PriceScale = 2 }))
	p.route(alice, eq("AAA", 1, buy, 100, 900))
	p.route(alice, eq("AAA", 2, buy, 100, 1000, inABC))
	p.route(bob, eq("BBB", 1, sell, 30, 1000, inABC))
	answers := p.route(admin, action("AAA", credit, 0, pillar.RiskActionQuery))
	for _, answer := range answers {
		if ack := p.decode(answer).(*pillar.RiskControlAck); ack.USDLimit != 5000 || ack.USDCalculation1 != 900+700 || ack.USDCalculation3 != 300 {
			t.Errorf("the answer is %+v", ack)
		}
	}
	if p.replayAlone(); len(answers) == 0 {
		t.Error("the query has no answer")
	}
}

func TestADayStartsWithTheControlsInForce(t *testing.T) {
	r := newRig(t, withAdmin)
	r.do(admin, limit("AAA", pillar.RiskControlMaxOrderQty, 0, 5))
	r.do(admin, limit("AAA", pillar.RiskControlRestrictedSymbol, 101, 1))
	r.apply(0, command.EndDay, nil)
	r.expect(r.apply(0, command.StartDay, nil),
		"admin: risk1 action 0 on 1 $0 count 5 blocked 0 killed 0", "admin: risk19 action 0 on 1 $0 count 0 blocked 0 killed 0")

	r = newRig(t, withAdmin)
	r.do(admin, limit("AAA", pillar.RiskControlMaxOrderQty, 0, 5))
	if got := r.words(r.apply(admin, command.Announce, nil)); !strings.HasSuffix(got, "admin: risk1 action 0 on 1 $0 count 5 blocked 0 killed 0") {
		t.Errorf("the first day starts with\n%s", got)
	}
}
