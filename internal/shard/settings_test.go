package shard

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/pillar"
)

func configuration(user string, disconnect pillar.CancelOnDisconnect, modifier pillar.SelfTradeType) *pillar.SessionConfigurationRequest {
	return &pillar.SessionConfigurationRequest{Username: pillar.NewUsername(user), CancelOnDisconnect: disconnect, SelfTradePrevention: modifier}
}

func TestPreferencesEndWithTheDay(t *testing.T) {
	r := newRig(t)
	r.says(alice, configuration("alice", 2, 4), "configuration1 type 1 disconnect 2 throttle 0 stp 4")
	r.apply(0, command.EndDay, nil)
	r.apply(0, command.StartDay, nil)
	if got := r.words(r.apply(alice, command.Announce, nil)); !strings.Contains(got, "configuration0 type 1 disconnect 0 throttle 0 stp 1") {
		t.Errorf("the next day starts with\n%s", got)
	}
}

func TestTheConfigurationAckGivesWhatIsInForce(t *testing.T) {
	r := newRig(t, func(v *venue.Venue) {
		v.Firms[0].SelfTrade, v.Sessions[bob-1].ThrottleRejects = core.CancelNewest, true
	})
	r.says(alice, configuration("alice", 0, 0), "configuration1", "stp 2")
	r.says(specialist, configuration("specialist", 2, 1), "configuration1", "stp 3") // it cannot opt out
	r.says(bob, configuration("nobody", 2, 0), "configuration2", "throttle 0")
	r.flags = command.PrefersReject
	r.says(alice, configuration("nobody", 2, 0), "configuration2", "throttle 1")

	// On American options only market makers have a modifier, so neither a request nor a default gives one.
	r.says(amexBroker, configuration("amex-broker", 0, 2), "configuration2", "stp 1")
	r.says(amexBroker, opt("AAA", 1, buy, 1, 100, inSeries(201)), "ack1")
}

func TestAGTCOrderEndsWithItsSeries(t *testing.T) {
	r := newRig(t)
	r.now = time.Date(2027, 1, 14, 21, 0, 0, 0, time.UTC).UnixNano()
	r.do(broker, opt("AAA", 1, buy, 1, 100, optGTC))
	r.apply(0, command.EndDay, nil)
	r.apply(0, command.StartDay, nil)
	r.expectResting("c1")
	r.now += int64(24 * time.Hour)
	r.expect(r.apply(0, command.EndDay, nil), "broker: cut11 c0/c1 #1 1@1.00 leaves 0 !246")
	r.expect(r.apply(0, command.StartDay, nil))
}

func TestPreLiquidityIndicator(t *testing.T) {
	r := newRig(t)
	r.do(feed, &pillar.AwayQuote{SymbolID: 2, BidQty: 100, BidPrice: 990 * cent})
	for i, c := range []struct {
		cents int64
		want  string
	}{{980, "1"}, {980, "0"}, {970, "0"}, {990, "4"}, {995, "5"}} {
		ack := r.decode(r.do(alice, eq("AAA", uint64(i+1), buy, 100, c.cents, inABC))[0]).(*pillar.EqOrderAck)
		if got := ack.PreLiquidityIndicator.String(); got != c.want {
			t.Errorf("bid %d at %d cents has %q; want %q", i+1, c.cents, got, c.want)
		}
	}
}

func TestTicksInTheReferenceData(t *testing.T) {
	r := newRig(t, func(v *venue.Venue) {
		v.Symbols[2].Settings.Tick, v.Symbols[3].Settings.Tick = core.TickPenny, core.TickStandard
	})
	messages := func(to venue.SessionID) (all []pillar.Message) {
		for _, reply := range r.apply(to, command.Announce, nil) {
			all = append(all, r.decode(reply))
		}
		return all
	}
	if class := messages(alice)[0].(*pillar.MPVClassReferenceData); class.LULDMPV == 0 {
		t.Errorf("an equities class is %+v", class)
	}
	if !slices.ContainsFunc(messages(broker), func(m pillar.Message) bool {
		u, is := m.(*pillar.OptUnderlyingSymbolReferenceData)
		return is && u.NYSESymbol.String() == "XYZ" && u.MPVClassID == uint16(core.TickStandard)+1
	}) {
		t.Error("the underlying's class is not the one whose prices suit all of its series")
	}
}

func TestARiskSessionGetsNoMarketMakerReferenceData(t *testing.T) {
	r := newRig(t, withAdmin)
	if got := r.words(r.apply(admin, command.Announce, nil)); !strings.Contains(got, "mpid MM1") || strings.Contains(got, "mmid") || strings.Contains(got, "appointment") {
		t.Errorf("it gets\n%s", got)
	}
}
