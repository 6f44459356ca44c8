package feed

import (
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/display"
	pillarentry "github.com/curb/curb/internal/entry/pillar"
	"github.com/curb/curb/internal/faultsim"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/client"
	"github.com/curb/curb/wire/pillar"
)

// wait moves the clock, and gives each shard the timers that fall due.
func (r *rig) wait(d time.Duration) {
	r.clock.Advance(d)
	for i, s := range r.shards {
		for s.DueNanos() <= r.clock.Wall(r.clock.Now()) {
			r.apply(command.Timer, 0, uint8(i), nil)
		}
	}
	r.step()
}

func (r *rig) nextDay() {
	r.apply(command.EndDay, 0, command.Everywhere, nil)
	r.apply(command.StartDay, 0, command.Everywhere, nil)
	r.settle() // a reset ends the old day's retransmissions
	r.publisher.Reset()
	r.step()
}

func TestAuctionsOnTheFeed(t *testing.T) {
	r := newRig(t, venueOf([]string{"firm AAA", "symbol XYZ close=10.00 state=pre-open"}), 1)
	l, p := r.listen(venue.Integrated, nil), r.player(1, 1)
	var told []string
	l.hear = func(e *client.FeedEvent) {
		switch e.Kind {
		case client.FeedStatus:
			told = append(told, fmt.Sprintf("state %c halted=%t", e.Book.State, e.Book.Halted))
		case client.FeedImbalance:
			i := e.Book.Imbalance
			told = append(told, fmt.Sprintf("imbalance %c %d@%v left %d of side %d, reference %v within %v %v", i.Auction, i.PairedQty,
				pillarentry.CorePrice(i.Price), i.Qty, i.Side, pillarentry.CorePrice(i.Reference), pillarentry.CorePrice(i.LowerCollar), pillarentry.CorePrice(i.UpperCollar)))
		case client.FeedAuctionFill:
			told = append(told, fmt.Sprintf("fill %d leaves %d", e.Qty, e.Order.Qty))
		case client.FeedTrade:
			told = append(told, fmt.Sprintf("trade %d@%v condition %d", e.Qty, pillarentry.CorePrice(e.Price), e.Condition))
		}
	}
	r.start()
	p.play("buy a 400@10.02; sell b 100@10.02; sell c 200@10.02 type=hidden")
	r.wait(time.Second)
	r.wait(time.Second)
	p.play("open; halt; sell d 50@10.02; open; sell e 50@10.02 tif=on-close; close")
	r.step()
	want := []string{
		"state P halted=false", "imbalance M 300@10.02 left 100 of side 1, reference 10.00 within 9.00 11.00",
		"fill 100 leaves 300", "fill 100 leaves 0", "fill 200 leaves 100", "fill 200 leaves 0", "trade 300@10.02 condition 1",
		"state O halted=false", "state O halted=true",
		"fill 50 leaves 50", "fill 50 leaves 0", "trade 50@10.02 condition 2", "state O halted=false",
		"fill 50 leaves 0", "fill 50 leaves 0", "trade 50@10.02 condition 3", "state X halted=false",
	}
	if !slices.Equal(told, want) {
		t.Errorf("the subscriber reported:\n%s", strings.Join(told, "\n"))
	}
	if r.nextDay(); r.publisher.books[0].close != 10*core.Dollar+2*core.Cent || l.stales != 1 {
		t.Errorf("the next day's close is %v, after %d resets", r.publisher.books[0].close, l.stales)
	}
	r.check(l)
}

// dayVenue is the simulator's, with one session that trades for all of a market's
// firms, and one for their risk.
func dayVenue(market venue.Market) string {
	text, _, _ := strings.Cut(faultsim.VenueText, "[[session]]")
	for _, role := range []string{"feed", "risk"} {
		text += fmt.Sprintf("[[session]]\nuser=%q\npassword='p'\nrole=%[1]q\nmic='%v'\nfirms=['AAA','BBB','MM1','MM2']\n", role, market)
	}
	return strings.ReplaceAll(text, "max-open-orders", "# ")
}

func TestWholeDaysRebuildFromTheFeed(t *testing.T) {
	const days, requestsADay = 3, 2500
	for market := range venue.Markets {
		t.Run(market.String(), func(t *testing.T) {
			r, random := newRig(t, dayVenue(market), 2), rand.New(rand.NewPCG(uint64(market), 7))
			a, trader, risk := r.audience(market), faultsim.NewTrader(r.directory.Venue, 1, random), faultsim.NewTrader(r.directory.Venue, 2, random)
			met := map[string]int{}
			a.clean[0].hear = func(e *client.FeedEvent) { met[fmt.Sprint(e.Kind, e.Condition)]++ }
			for i := range days * requestsADay {
				if i%requestsADay == requestsADay-1 {
					r.nextDay()
				}
				if i%requestsADay == requestsADay*3/4 {
					a.joinLate()
				}
				if i%8 == 0 {
					r.send(2, withOrderIDs(t, risk.Next()))
				}
				r.send(1, withOrderIDs(t, trader.Next()))
				r.wait(time.Duration(random.IntN(30)) * time.Millisecond)
				for _, l := range a.clean {
					r.check(l)
				}
			}
			r.settle()
			for _, l := range slices.Concat(a.clean, a.lossy) {
				if !maps.Equal(l.deals, r.deals) || l.volume != r.volume() || l.stales != days {
					t.Errorf("%v has %d trades of %d in all, and the gateway %d of %d; %d times stale",
						l.channel, len(l.deals), l.volume, len(r.deals), r.volume(), l.stales)
				}
			}
			for _, e := range expectedOn(market) {
				if met[fmt.Sprint(e.Kind, e.Condition)] == 0 {
					t.Errorf("no event of kind %d had condition %d: %v", e.Kind, e.Condition, met)
				}
			}
		})
	}
}

func expectedOn(market venue.Market) []client.FeedEvent {
	events := []client.FeedEvent{{Kind: client.FeedImbalance}}
	conditions := []client.TradeCondition{client.TradeOpening, client.TradeReopening}
	if market == venue.XASE {
		conditions = append(conditions, client.TradeClosing)
	} else {
		conditions = append(conditions, client.TradeQCC, client.TradeLeg, client.TradeComplex)
	}
	if market == venue.AMXO {
		conditions = append(conditions, client.TradeCUBE)
		events = append(events, client.FeedEvent{Kind: client.FeedCUBE}, client.FeedEvent{Kind: client.FeedCUBEEnd})
	}
	for _, condition := range conditions {
		events = append(events, client.FeedEvent{Kind: client.FeedTrade, Condition: condition})
	}
	return events
}

func (r *rig) volume() (sum uint64) {
	for _, d := range r.deals {
		sum += uint64(d.qty)
	}
	return sum
}

// withOrderIDs keeps the acks by which the rig learns each OrderID.
func withOrderIDs(t *testing.T, request []byte) pillar.Message {
	m := pillar.NewMessage(pillar.TypeOf(request))
	must(t, m.Decode(request))
	switch m := m.(type) {
	case *pillar.OptNewBulkQuote:
		return (*pillar.OptNewBulkQuoteWithOrderID)(m)
	case *pillar.SessionConfigurationRequest:
		m.OrderPriorityUpdateAckSubscription = pillar.PriorityAcksReplenish
	}
	return m
}

func TestPublishingADayDoesNotAllocate(t *testing.T) {
	for market := range venue.Markets {
		r, random := newRig(t, dayVenue(market), 1), rand.New(rand.NewPCG(uint64(market), 7))
		r.start()
		trader := faultsim.NewTrader(r.directory.Venue, 1, random)
		// The changes of a day are gathered first, and published afterwards.
		day := &changeLog{}
		r.shards[0].SetDisplay(day)
		for range 2000 {
			r.send(1, withOrderIDs(t, trader.Next()))
			r.wait(10 * time.Millisecond)
		}
		p := r.publisher
		halves := slices.Collect(slices.Chunk(*day, len(*day)/2+1))
		if allocations := testing.AllocsPerRun(1, func() {
			for i := range halves[0] {
				p.apply(&p.sources[0], &halves[0][i])
			}
			halves = halves[1:]
		}); allocations > 0 {
			t.Errorf("%v: %v allocations", market, allocations)
		}
	}
}

// changeLog is a display.Sink.
type changeLog []display.Change

func (r *changeLog) Next() *display.Change {
	*r = append(*r, display.Change{})
	return &(*r)[len(*r)-1]
}
