package shard

import (
	"bytes"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/display"
	pillarentry "github.com/curb/curb/internal/entry/pillar"
	"github.com/curb/curb/internal/invariants"
	"github.com/curb/curb/internal/risk"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/pillar"
)

const admin = amexBroker + 1

func withAdmin(v *venue.Venue) {
	v.Sessions = append(v.Sessions, venue.Session{User: "admin", Market: venue.ARCO, Risk: true, Firms: []core.FirmID{1, 4}})
}

func limit(firm string, control pillar.RiskControlType, symbol uint32, value int32) *pillar.RiskLimitUpdateRequest {
	return &pillar.RiskLimitUpdateRequest{
		MPID: pillar.NewMPID(firm), SymbolID: symbol, RiskControlType: control, RiskControlActivation: pillar.Bool(min(value, 1)),
		USDLimit: int64(value), CountLimit: value, TimeLimit: 1000, BreachActionRequest: pillar.BreachCancelAndBlock,
	}
}

func action(firm string, control pillar.RiskControlType, symbol uint32, a pillar.RiskActionType) *pillar.RiskActionRequest {
	return &pillar.RiskActionRequest{MPID: pillar.NewMPID(firm), SymbolID: symbol, RiskControlType: control, RiskActionType: a}
}

const (
	credit = pillar.RiskControlCreditOpenAndExecuted
	trades = pillar.RiskControlRollingTransactions
)

func TestWhoMaySetLimits(t *testing.T) {
	r := newRig(t, withAdmin, func(v *venue.Venue) { v.Firms[0].Limits.MaxQuantity = 10 })
	r.send(alice, eq("AAA", 1, buy, 11, 900), "alice: reject1 c1 symbol 1 !223")
	r.send(admin, limit("AAA", pillar.RiskControlMaxOrderQty, 0, 20), "admin: risk1 action 0 on 1 $0 count 10 blocked 0 killed 0")
	r.send(admin, limit("AAA", pillar.RiskControlMaxOrderQty, 0, 5), "admin: risk1 action 0 on 1 $0 count 5 blocked 0 killed 0")
	r.send(alice, eq("AAA", 1, buy, 6, 900), "alice: reject1 c1 symbol 1 !223")
	r.send(alice, limit("AAA", credit, 0, 0), "alice: reject7 c0 symbol 0 !166")
	r.send(maker, limit("MM1", credit, 0, 0), "maker: reject7 c0 symbol 0 !166")
	r.send(admin, limit("BBB", credit, 0, 1), "admin: reject7 c0 symbol 0 !160")
	r.send(admin, limit("AAA", pillar.RiskControlOrderRate, 0, 1), "admin: reject7 c0 symbol 0 !274")
	r.send(admin, action("AAA", 0, 0, 200), "admin: reject11 c0 symbol 0 !278")
	r.send(admin, opt("AAA", 1, buy, 1, 100), "admin: reject1 c1 symbol 101 !160")

	r.do(admin, limit("AAA", pillar.RiskControlRestrictedSymbol, r.underlying("XYZ"), 1))
	r.send(broker, opt("AAA", 1, buy, 1, 100), "broker: reject1 c1 symbol 101 !80")
	r.do(maker, quotes("MM1", 1, side(101, buy, 1, 100)))
	const killed, alert = "risk0 action 2 on 0 $0 count 0 blocked 0 killed 1", "alert0 MM1 $0 action 0"
	r.send(admin, action("MM1", 0, 0, pillar.RiskActionBlock), "admin: "+killed,
		"maker: "+killed, "maker: "+alert, "specialist: "+killed, "specialist: "+alert, "admin: "+alert)
	r.send(maker, action("MM1", 0, 0, pillar.RiskActionUnblock), "maker: reject11 c0 symbol 0 !166")
	const cancelled = "risk0 action 5 on 0 $0 count 0 blocked 0 killed 1"
	r.send(maker, action("MM1", 0, 0, pillar.RiskActionCancelNonAuction),
		"maker: "+cancelled, "specialist: "+cancelled, "admin: "+cancelled, "maker: quotes c1 [ack11 101 Buy 1@1.00 away 0 !226 #1]")
}

func TestMarketMakerLimits(t *testing.T) {
	r := newRig(t, func(v *venue.Venue) {
		v.Limits.QuoteWindows, v.Firms[3].QuoteLimits = 1, core.QuoteLimits{WindowNanos: 1000, Trades: 5}
	})
	r.do(maker, quotes("MM1", 1, side(101, sell, 9, 100), side(102, sell, 9, 100)))
	r.send(maker, quotes("MM1", 2, side(103, sell, 9, 100)), "maker: quotes c2 [ack18 103 Sell 9@1.00 away 0 !77 #0]")
	r.send(maker, limit("MM1", trades, 0, 1), "maker: risk8 action 0 on 1 $0 count 1 blocked 0 killed 0",
		"specialist: risk8 action 0 on 1 $0 count 1 blocked 0 killed 0")
	r.expect(r.do(broker, opt("AAA", 1, buy, 1, 100))[3:],
		"maker: alert8 MM1 $0 action 2", "specialist: alert8 MM1 $0 action 2")
	if got := r.resting(); got != "" {
		t.Errorf("%s outlive the breach", got)
	}
	r.send(maker, quotes("MM1", 3, side(101, sell, 9, 100)), "maker: quotes c3 [ack18 101 Sell 9@1.00 away 0 !284 #0]")
	r.send(maker, action("MM1", trades, r.underlying("XYZ"), pillar.RiskActionApproveReinstatement),
		"maker: risk8 action 8 on 1 $0 count 1 blocked 0 killed 0", "maker: alert8 MM1 $0 action 2",
		"specialist: risk8 action 8 on 1 $0 count 1 blocked 0 killed 0", "specialist: alert8 MM1 $0 action 2")
	if r.do(maker, quotes("MM1", 4, side(101, sell, 9, 100))); r.resting() != "101s" {
		t.Error("it cannot quote again")
	}
}

// pool is two shards on one ledger. XYZ is on the first, and ABC on the second.
type pool struct {
	*rig
	shards  [2]*State
	outs    [2]recorder
	journal [2][]command.Command
}

func newPool(t *testing.T, changes ...func(*venue.Venue)) *pool {
	p := &pool{rig: newRig(t, append(changes, withAdmin)...)}
	ledger := risk.NewLedger(len(p.venue.Firms))
	for i := range p.shards {
		p.shards[i] = p.fresh(i, &p.outs[i])
		p.shards[i].Join(ledger)
	}
	return p
}

func (p *pool) fresh(index int, out command.Output) *State {
	s, err := New(p.venue, Options{Index: index, Shards: 2})
	if err != nil {
		p.Fatal(err)
	}
	s.SetOutput(out)
	return s
}

func (p *pool) run(i int, h command.Header, payload []byte) []command.Reply {
	c, before := h.Put(make([]byte, command.HeaderBytes+len(payload)), payload), len(p.outs[i].replies)
	p.shards[i].Apply(c)
	p.journal[i] = append(p.journal[i], c)
	return p.outs[i].replies[before:]
}

// route sends a message where the gateway would, then runs the timers that are due.
func (p *pool) route(from venue.SessionID, m pillar.Message) (replies []command.Reply) {
	payload := m.Append(nil)
	target := pillarentry.Target(command.NewDirectory(p.venue, len(p.shards)), p.venue.Sessions[from-1].Market, payload)
	for i := range p.shards {
		if int(target) == i || target == command.Everywhere {
			replies = append(replies, p.run(i, command.Header{Kind: command.Message, Session: from, Target: target}, payload)...)
		}
	}
	for i, s := range p.shards {
		for s.DueNanos() == 0 {
			replies = append(replies, p.run(i, command.Header{Kind: command.Timer}, nil)...)
		}
	}
	return replies
}

// replayAlone plays each journal with no ledger, restarting before every command.
func (p *pool) replayAlone() {
	for i := range p.shards {
		var out recorder
		s := p.fresh(i, &out)
		for _, c := range p.journal[i] {
			saved := s.Append(nil)
			if s = p.fresh(i, &out); s.Restore(saved) != nil {
				p.Fatal("no restart")
			}
			s.Apply(c)
		}
		if !slices.EqualFunc(out.replies, p.outs[i].replies, func(a, b command.Reply) bool { return bytes.Equal(a, b) }) ||
			!bytes.Equal(s.Append(nil), p.shards[i].Append(nil)) {
			p.Errorf("shard %d replays as\n%s\nand not\n%s", i, p.words(out.replies), p.words(p.outs[i].replies))
		}
	}
}

func TestCreditAcrossShards(t *testing.T) {
	p := newPool(t)
	p.route(alice, eq("AAA", 1, buy, 60, 1000))
	p.route(admin, limit("AAA", credit, 0, 1000))
	p.expect(p.route(alice, eq("AAA", 2, buy, 40, 1000, inABC)), "alice: ack1 c2/c0 #1 40@10.00 leaves 40 works 10.00 away 0")
	p.expect(p.route(alice, eq("AAA", 3, sell, 40, 1000, inABC, replacing(9))), "alice: reject1 c3 symbol 2 !107")
	p.expect(p.route(alice, eq("AAA", 3, buy, 1, 1000, inABC)),
		"alice: reject1 c3 symbol 2 !225", "alice: cut11 c0/c2 #1 40@10.00 leaves 0 !225",
		"admin: alert5 AAA $1000 action 2", "alice: cut11 c0/c1 #1 60@10.00 leaves 0 !225")
	p.expect(p.route(alice, eq("AAA", 4, buy, 1, 1000)), "alice: reject1 c4 symbol 1 !225")
	p.route(admin, action("AAA", credit, 0, pillar.RiskActionApproveReinstatement))
	p.route(alice, eq("AAA", 5, buy, 50, 1000))
	p.route(alice, eq("AAA", 6, buy, 50, 1000, inABC))
	// Neither shard is over the lower limit by itself.
	if got := p.words(p.route(admin, limit("AAA", credit, 0, 999))); strings.Count(got, "alert5") != 1 || strings.Count(got, "!225") != 2 {
		t.Errorf("a lower limit gave\n%s", got)
	}

	// Of a bulk quote, the sides that fit are taken.
	p.route(admin, with(limit("MM1", credit, 0, 1000), func(m *pillar.RiskLimitUpdateRequest) { m.BreachActionRequest = pillar.BreachBlock }))
	p.route(maker, quotes("MM1", 1, side(103, buy, 6, 100)))
	p.expect(p.route(maker, quotes("MM1", 2, side(101, buy, 4, 100), side(102, buy, 1, 1)))[2:3],
		"maker: quotes c2 [ack1 101 Buy 4@1.00 away 0 !0 #3] [ack18 102 Buy 1@0.01 away 0 !225 #0]")
	p.replayAlone()
}

// The first shard breaches, and a risk request reaches the second before its timer has run.
func TestABreachReachesEveryShardWhateverComesNext(t *testing.T) {
	setAction := func(dollars int32, a pillar.BreachAction) pillar.Message {
		return with(limit("AAA", credit, 0, dollars), func(m *pillar.RiskLimitUpdateRequest) { m.BreachActionRequest = a })
	}
	reinstate := action("AAA", credit, 0, pillar.RiskActionApproveReinstatement)
	for name, c := range map[string]struct {
		before     pillar.BreachAction
		next       pillar.Message
		overtakes  bool // the second shard runs it before the first has even breached
		blocked    bool
		openOrders int
	}{
		"a milder action":           {pillar.BreachCancelAndBlock, setAction(1000, pillar.BreachNotify), false, true, 0},
		"a milder action, earlier":  {pillar.BreachCancelAndBlock, setAction(1000, pillar.BreachNotify), true, true, 0},
		"a sterner action, earlier": {pillar.BreachBlock, setAction(5000, pillar.BreachCancelAndBlock), true, true, 2},
		"a lifted limit, earlier":   {pillar.BreachBlock, setAction(-1, pillar.BreachNotify), true, true, 2},
		"a reinstatement":           {pillar.BreachCancelAndBlock, reinstate, false, false, 0},
	} {
		t.Run(name, func(t *testing.T) {
			p := newPool(t)
			p.route(admin, setAction(1000, c.before))
			p.route(alice, eq("AAA", 1, buy, 60, 1000))
			p.route(alice, eq("AAA", 2, buy, 40, 1000, inABC))
			run := func(index int, from venue.SessionID, m pillar.Message) {
				p.run(index, command.Header{Kind: command.Message, Session: from}, m.Append(nil))
			}
			if c.overtakes {
				run(1, admin, c.next)
			}
			if run(0, alice, eq("AAA", 3, buy, 200, 1000)); !c.overtakes {
				run(1, admin, c.next)
			}
			run(0, admin, c.next)
			p.route(bob, eq("BBB", 1, buy, 1, 1, ioc)) // which runs the timers that are due
			first, second := p.shards[0].Matcher(), p.shards[1].Matcher()
			if first.Risk(1).Blocked != c.blocked || second.Risk(1).Blocked != c.blocked || first.Risk(1).Limits != second.Risk(1).Limits {
				t.Errorf("the firm stands at %+v and %+v", first.Risk(1), second.Risk(1))
			}
			if open := first.Len() + second.Len(); open != c.openOrders {
				t.Errorf("%d orders are open; want %d", open, c.openOrders)
			}
			p.replayAlone()
		})
	}
}

func TestShardsNeverShareTheLastRoom(t *testing.T) {
	p := newPool(t, func(v *venue.Venue) {
		v.Firms[0].Limits = core.Limits{GrossCredit: 210 * core.Dollar, OnBreach: core.Block}
	})
	var running sync.WaitGroup
	for i := range p.shards {
		running.Go(func() {
			for id := range uint64(16) {
				order := eq("AAA", id+1, buy, 1, 1000, func(m *eqOrder) { m.SymbolID += uint32(i) })
				p.run(i, command.Header{Kind: command.Message, Session: alice}, order.Append(nil))
			}
		})
	}
	if running.Wait(); p.shards[0].Matcher().Len()+p.shards[1].Matcher().Len() != 21 {
		t.Errorf("%d and %d orders of $10 rest under a limit of $210", p.shards[0].Matcher().Len(), p.shards[1].Matcher().Len())
	}
	p.replayAlone()
}

func TestStrategiesAndCrossesFindTheirShard(t *testing.T) {
	p := newPool(t, func(v *venue.Venue) {
		for _, i := range []int{2, 3, 5} {
			v.Symbols[i].Underlying = 1
		}
	})
	p.expect(p.route(broker, seriesRequest(legOf(101, 1, buy), legOf(102, 1, sell))), "broker: strategy c9 C1000000 Buy [{101 1 Buy} {102 1 Sell}]")
	p.expect(p.route(broker, opt("AAA", 1, buy, 1, 0, inStrategy, inSeries(0xC1000000))), "broker: ack1 c1/c0 #1 1@0.00 leaves 1 works 0.00 away 0")
	if p.route(amexBroker, crossOf(pillar.SpecialCUBE, 1, 100)); p.shards[1].Matcher().Len() != 3 {
		t.Error("the second shard lacks the cross")
	}
	p.replayAlone()
}

func TestTheTradingDayAllocatesNothing(t *testing.T) {
	if invariants.Enabled {
		t.Skip("the audit allocates")
	}
	p := newPool(t)
	s := p.shards[0]
	s.SetDisplay(&oneChange{})
	for _, m := range []sample{
		{broker, seriesRequest(legOf(101, 1, buy), legOf(102, 2, sell))},
		{admin, limit("AAA", credit, 0, 1_000_000)},
		{maker, limit("MM1", trades, 0, 2)},
		{maker, quotes("MM1", 1, side(101, sell, 10, 190), side(102, buy, 4, 100))},
		{broker, opt("AAA", 1, buy, 3, -10, inStrategy, optGTC)},
		{maker, action("MM1", trades, p.underlying("XYZ"), pillar.RiskActionApproveReinstatement)},
		{amexBroker, crossOf(pillar.SpecialQCC, 1000, 100)},
		{amexBroker, crossOf(pillar.SpecialCUBE, 10, 100)},
		{specialist, response(1, 0, 4, 98)},
		{alice, eq("AAA", 1, buy, 1, 900, eqTIF(pillar.TIFOnClose))},
		{bob, eq("BBB", 1, sell, 1, 900)},
		{arcaFeed, awayOffer(101, 1, 20)}, {arcaFeed, awayOffer(102, 1, 20)},
	} {
		if got := p.words(p.route(m.from, m.m)); strings.Contains(got, "reject") {
			t.Fatal(got)
		}
	}
	p.run(0, command.Header{Kind: command.StartDay}, nil)
	p.route(admin, action("AAA", 0, 0, pillar.RiskActionCancelGTC))
	p.run(0, command.Header{Kind: command.Input}, awayOffer(201, 1, 20).Append([]byte{byte(venue.AMXO)}))
	for market := range venue.Markets {
		p.run(0, command.Header{Kind: command.Input}, (&pillar.TradingAction{Action: pillar.ActionOpen}).Append([]byte{byte(market)}))
	}
	p.run(0, command.Header{Kind: command.Input}, awayOffer(201, 0, 0).Append([]byte{byte(venue.AMXO)}))
	p.route(arcaFeed, awayOffer(101, 0, 0))
	p.route(arcaFeed, awayOffer(102, 0, 0))
	s.SetOutput(&command.Discard{})
	const rounds = 5
	before := s.Trades()
	if n := testing.AllocsPerRun(rounds-1, func() {
		for _, c := range p.journal[0] {
			s.Apply(c)
		}
	}); n != 0 || s.Trades() != before*(1+rounds) {
		t.Errorf("%v allocations, and %d trades after %d in the first round", n, s.Trades(), before)
	}
}

type oneChange struct{ display.Change }

func (c *oneChange) Next() *display.Change { return &c.Change }
