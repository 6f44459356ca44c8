package shard

import (
	"testing"

	"github.com/curb/curb/internal/command"
	pillarentry "github.com/curb/curb/internal/entry/pillar"
	"github.com/curb/curb/internal/risk"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/pillar"
)

func TestTargets(t *testing.T) {
	d := command.NewDirectory(newRig(t).venue, 2)
	for _, c := range []struct {
		market  venue.Market
		m       pillar.Message
		shard   uint8
		clOrdID uint64
	}{
		{venue.XASE, eq("AAA", 7, buy, 1, 1), 0, 7},
		{venue.XASE, eq("AAA", 7, buy, 1, 1, inABC), 1, 7},
		{venue.XASE, eqModify("AAA", 8, 7, 1, 0), 0, 8},
		{venue.XASE, eqCancel("AAA", 8, 7), 0, 0},
		{venue.XASE, awayOffer(2, 1, 1), 1, 0},
		{venue.ARCO, opt("AAA", 7, buy, 1, 1, inSeries(103)), 1, 7},
		{venue.ARCO, optModify("AAA", 8, 7, 1), 0, 8},
		{venue.ARCO, quotes("MM1", 7, side(999, buy, 1, 1), side(103, buy, 1, 1)), 1, 0},
		{venue.ARCO, &optBulkCancel{SymbolID: 103}, command.Everywhere, 0},
		{venue.XASE, &pillar.SessionConfigurationRequest{}, command.Everywhere, 0},
	} {
		b := c.m.Append(nil)
		if shard, id := pillarentry.Target(d, c.market, b), pillarentry.NewClOrdID(b); shard != c.shard || id != c.clOrdID {
			t.Errorf("%+v goes to %d, with the new ClOrdID %d", c.m, shard, id)
		}
	}
}

// Shards count a firm's orders together, and all give a bulk cancel one answer.
func TestTwoShards(t *testing.T) {
	var shards [2]*rig
	ledger := risk.NewLedger(len(newRig(t).venue.Firms))
	for i := range shards {
		r := newRig(t)
		var err error
		if r.state, err = New(r.venue, Options{Index: i, Shards: len(shards)}); err != nil {
			t.Fatal(err)
		}
		r.state.SetOutput(&r.out)
		r.state.Join(ledger)
		r.quick, shards[i] = true, r
	}
	shards[0].do(alice, eq("CCC", 1, buy, 1, 900))
	shards[1].do(alice, eq("CCC", 2, buy, 1, 900, inABC))
	shards[0].send(alice, eq("CCC", 3, buy, 1, 900), "alice: reject1 c3 symbol 1 !147")
	const ack = "alice: cut4 c4/c0 #0 0@0.00 leaves 0 !137"
	m := &eqBulkCancel{MPID: pillar.NewMPID("CCC"), ClOrdID: 4, SymbolID: 2, BulkCancelType: 8}
	shards[0].send(alice, m, ack)
	shards[1].send(alice, m, ack, "alice: cut11 c4/c2 #1 1@9.00 leaves 0 !111")
	shards[0].send(alice, eq("CCC", 3, buy, 1, 900), "alice: ack1 c3/c0 #2 1@9.00 leaves 1 works 9.00 away 0")
}
