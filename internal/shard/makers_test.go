package shard

import (
	"strings"
	"testing"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/pillar"
)

// quoteAs is a bulk quote of MM1 under an MMID, which is answered only if it is refused.
func quoteAs(mmid string, sides ...pillar.OptQuote) pillar.Message {
	return short(with(quotes("MM1", 1, sides...), func(m *bulk) { m.MarketMaker = pillar.NewMarketMaker(mmid) }))
}

func as(mmid string) func(*optOrder) {
	return func(m *optOrder) { m.MarketMaker = pillar.NewMarketMaker(mmid) }
}

func (r *rig) expectResting(want string) {
	r.Helper()
	if got := r.resting(); got != want {
		r.Errorf("%q rest; want %q", got, want)
	}
}

// says requires that the replies to a message include some text, or with a leading "no ", that they lack it.
func (r *rig) says(from venue.SessionID, m pillar.Message, texts ...string) {
	r.Helper()
	got := r.words(r.do(from, m))
	for _, text := range texts {
		if unwanted, lacks := strings.CutPrefix(text, "no "); strings.Contains(got, unwanted) == lacks {
			r.Errorf("want %q in\n%s", text, got)
		}
	}
}

func TestEachMMIDHasItsOwnQuotes(t *testing.T) {
	r := newRig(t)
	r.send(maker, quoteAs("ONE", side(101, buy, 1, 100)), "maker: short quotes c1")
	r.send(maker, quoteAs("TWO", side(101, buy, 1, 99), side(102, buy, 1, 99)), "maker: short quotes c1")
	r.do(maker, quoteAs("", side(101, buy, 1, 98)))
	r.do(maker, quoteAs("ONE", side(101, buy, 2, 100), side(102, buy, 0, 0)))
	r.expectResting("101b 101b 101b 102b")
	r.do(maker, quoteAs("MM1", side(101, buy, 0, 0))) // the usual MMID is the same as none
	r.expectResting("101b 101b 102b")

	cancel := optBulkCancel{MPID: pillar.NewMPID("MM1"), CancelScope: 1, SymbolID: 101, TargetCancelUsername: pillar.NewUsername("maker")}
	r.do(maker, with(new(cancel), func(m *optBulkCancel) { m.MarketMaker = pillar.NewMarketMaker("ONE") }))
	r.expectResting("101b 102b")
	r.do(maker, &cancel)
	r.expectResting("102b")
}

func TestABlockIsForOneMMID(t *testing.T) {
	r := newRig(t)
	r.do(maker, quoteAs("ONE", side(101, buy, 1, 100)))
	r.do(maker, quoteAs("TWO", side(102, buy, 1, 100)))
	r.do(maker, &optBulkCancel{MPID: pillar.NewMPID("MM1"), MarketMaker: pillar.NewMarketMaker("ONE"), BulkAction: 4, CancelScope: 2})
	r.expectResting("102b")
	r.says(maker, quoteAs("ONE", side(101, buy, 1, 100)), "!310")
	r.says(maker, opt("MM1", 2, buy, 1, 100, as("ONE")), "!310")
	r.says(maker, opt("MM1", 2, buy, 1, 100, as("TWO")), "ack1")
}

func TestAnMMIDMustBeTheFirmsOwn(t *testing.T) {
	r := newRig(t, func(v *venue.Venue) { v.Sessions[bob-1].Firms = []core.FirmID{2, 4} })
	r.says(broker, opt("AAA", 1, buy, 1, 100, as("ONE")), "!159")
	r.says(maker, opt("MM1", 1, buy, 1, 100, as("MM2")), "!159")
	r.says(maker, quoteAs("MM2", side(101, buy, 1, 100)), "!159")

	number := func(n uint32) func(*eqOrder) { return func(m *eqOrder) { m.MMID = n } }
	if got := r.words(r.apply(bob, command.Announce, nil)); !strings.Contains(got, "bob: mmid MM1 4") {
		t.Errorf("the reference data lacks the MMID:\n%s", got)
	}
	r.says(bob, eq("BBB", 1, buy, 1, 900, number(4)), "!159")
	r.says(bob, eq("MM1", 1, buy, 1, 900, number(5)), "!159")
	r.do(bob, eq("MM1", 1, buy, 1, 900, number(4)))
	r.do(bob, eq("MM1", 2, buy, 1, 900))
	r.do(bob, &pillar.EqBulkCancelRequest{MPID: pillar.NewMPID("MM1"), MMID: 4, BulkCancelType: 2})
	r.expectResting("c2")
}

func TestAMarketMakersBulkCancelSparesOtherOrders(t *testing.T) {
	r := newRig(t, func(v *venue.Venue) { v.Sessions[maker-1].Firms = []core.FirmID{4, 5, 1} })
	r.do(maker, opt("AAA", 1, buy, 1, 100))
	r.do(maker, opt("MM1", 2, buy, 1, 100))
	r.do(maker, opt("MM2", 3, buy, 1, 100))
	r.do(maker, &optBulkCancel{MPID: pillar.NewMPID("MM1"), CancelScope: 2, TargetCancelUsername: pillar.NewUsername("maker")})
	r.expectResting("c1")
}
