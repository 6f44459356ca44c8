package feed

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/invariants"
	"github.com/curb/curb/internal/venue"
	wire "github.com/curb/curb/wire/feed"
	"github.com/curb/curb/wire/pillar"
)

// The sample venue's sessions and symbols.
const (
	alice, arcoQuotes, arcoOrders venue.SessionID = 1, 5, 6
	xyz, abc, arcoPut             uint32          = 1, 2, 201
)

func sampleRig(t *testing.T) *rig {
	r := newRig(t, venue.SampleText+"[[symbol]]\nname='FINE'\nid=3\ntick='equity'\n[limits]\norders=16384\n", 2)
	r.start()
	return r
}

// transcript returns a function that steps, and gives the new messages of line A.
func (r *rig) transcript(ch venue.Channel) func() []wire.Message {
	var messages []wire.Message
	r.tap = func(d Datagram) {
		_, rest, err := wire.Open(d.Bytes)
		must(r.T, err)
		for b, rest := wire.Next(rest); b != nil && !lineB(d) && d.To.Port() == uint16(ch); b, rest = wire.Next(rest) {
			m := wire.NewMessage(wire.TypeOf(b))
			must(r.T, m.Decode(b))
			messages = append(messages, m)
		}
	}
	return func() []wire.Message {
		messages = nil
		r.step()
		return messages
	}
}

func (r *rig) expect(messages []wire.Message, want string) {
	r.Helper()
	var got []string
	for _, m := range messages {
		got = append(got, m.Type().String())
	}
	if strings.Join(got, " ") != want {
		r.Fatalf("got %v, want %s", got, want)
	}
}

func TestOnlyDisplayedSizeIsPublished(t *testing.T) {
	r := sampleRig(t)
	next, p := r.transcript(venue.Integrated), r.player(alice, abc)
	r.expect(next(), "SequenceNumberReset"+strings.Repeat(" SymbolIndexMapping SymbolClear SecurityStatus", 3))
	for _, c := range [][2]string{
		{"buy h 50@9.00 type=hidden; cancel h; buy h 50@9.00 type=hidden", ""},
		{"sell s 50@9.00", "NonDisplayedTrade"},
		{"buy r 30@9.00 show=10", "AddOrder"},
		{"sell s 15@9.00", "OrderExecution NonDisplayedTrade AddOrder"},
		{"replace r 27@9.00", ""},
		{"replace r 20@9.00; cancel r", "ModifyOrder DeleteOrder"},
		{"away - 100@10.00; buy slides 10@10.05 type=rpnp; away - 100@10.02", "AddOrder ModifyOrder"},
	} {
		p.play(c[0])
		r.expect(slices.DeleteFunc(next(), func(m wire.Message) bool { return m.Type() == wire.TypeSourceTimeReference }), c[1])
	}
	p.play("sell s 4@10.00")
	if m := next()[0].(*wire.OrderExecution); m.Price != 10_020_000 || m.Volume != 4 {
		t.Errorf("the order displayed at 10.01 traded as %+v", m)
	}
}

func TestTopShowsNoStepsWithinAQuote(t *testing.T) {
	r := sampleRig(t)
	next, p := r.transcript(venue.ARCOTop), r.player(arcoQuotes, arcoPut)
	start := next()
	r.expect(start, "SequenceNumberReset SymbolIndexMapping OutrightSeriesIndexMapping SymbolClear OptionsStatus")
	m := start[2].(*wire.OutrightSeriesIndexMapping)
	if got := fmt.Sprint(m.SeriesIndex, m.MarketID, m.OptionSymbolRoot, m.MaturityDate, m.PutOrCall, m.StrikePrice, strikeText(999_990_250)); got != "201 ArcaOptions XYZ 270115 Put 10 99999.025" {
		t.Error(got)
	}
	p.play("quote MM1 buy 5@1.00; quote MM1 buy 5@1.00; quote MM1 buy 6@1.01")
	r.expect(next(), "SourceTimeReference OptionsQuote OptionsQuote")
	professional := r.order(&ticket{session: arcoOrders, symbol: arcoPut, firm: "AAA", id: 1, qty: 2, price: 101 * pillar.PriceScale / 100})
	professional.(*pillar.OptNewOrderOrCancelReplace).BitfieldOrderInstructions.SetCustomerOrFirm(pillar.ForProfessional)
	r.send(arcoOrders, professional)
	if q := next()[0].(*wire.OptionsQuote); q.BidPrice != 10_100 || q.BidVolume != 8 || q.BidCustomerVolume != 2 {
		t.Errorf("%+v", q)
	}
}

func TestPricesBeyondTheScale(t *testing.T) {
	r := sampleRig(t)
	l, p := r.listen(venue.Integrated, nil), r.player(alice, abc)
	for _, line := range []string{"buy a 1@0.01; buy b 2@0.01", "sell c 1@2147.49", "sell d 1@400000", "sell e 1@999999.99; buy f 2@400000"} {
		p.play(line)
		r.step()
		r.check(l)
	}
	if len(l.deals) != 2 || r.publisher.Counts().Withheld != 0 {
		t.Errorf("%v, %+v", l.deals, r.publisher.Counts())
	}
	// No scale has both of these, so the later is withheld.
	p = r.player(alice, 3)
	p.play("buy a 1@0.0001; sell b 1@400000")
	r.step()
	if b := l.Book(3); b.Best(pillar.SideBuy).Price != pillar.PriceScale/10_000 || b.Best(pillar.SideSell).Qty != 0 || r.publisher.Counts().Withheld != 1 {
		t.Errorf("%+v, %+v", b, r.publisher.Counts())
	}
	p.play("cancel b")
	r.settle()
}

func TestChangesWaitForTheDisk(t *testing.T) {
	r := sampleRig(t)
	r.gated = true
	r.start()
	next := r.transcript(venue.Integrated)
	next()
	r.player(alice, abc).play("buy a 1@1.00; cancel a")
	r.expect(next(), "")
	r.durable = 1
	r.expect(next(), "SourceTimeReference AddOrder")
	r.durable = 2
	r.expect(next(), "DeleteOrder")
}

func TestSubscribersFollowListingsOutagesAndRestarts(t *testing.T) {
	r := sampleRig(t)
	down := false
	l, p := r.listen(venue.Integrated, func(Datagram) bool { return down }), r.player(alice, abc)
	r.listen(venue.ARCOTop, nil)
	r.player(arcoQuotes, arcoPut).play("quote MM1 sell 5@1.00")
	table := []byte("name='NEW'\nid=9")
	r.apply(command.List, 0, command.Everywhere, table)
	r.step() // before the directory knows it
	r.directory = command.NewDirectory(r.shards[0].Venue(), 2)
	r.player(alice, 9).play("buy a 1@1.00; buy r 30@1.00 show=10")
	r.settle()

	down = true // for longer than the history
	for i := range 5000 {
		p.play(fmt.Sprintf("buy o%d 1@%d", i, 1+i%50))
	}
	r.step()
	down = false
	if r.settle(); l.stales != 1 || l.Counts().Refreshes != 1 {
		t.Errorf("%d times stale, %+v", l.stales, l.Counts())
	}

	r.clock.Advance(time.Second)
	down = true // the reset is lost too
	r.start()
	r.step()
	down = false
	r.settle()

	for ch := range r.publisher.channels {
		ch := &r.publisher.channels[ch]
		ch.next, ch.sent, ch.counted = lastSeq+1, lastSeq+1, lastSeq+1
	}
	p.play("sell s 10@1.00")
	if r.settle(); r.publisher.channels[venue.Integrated].next > 10_000 {
		t.Error("the numbering did not start again")
	}
}

func TestRequests(t *testing.T) {
	r := sampleRig(t)
	next, id := r.transcript(venue.Integrated), wire.NewText10("me")
	next()
	again := func(first, last uint32) wire.Message {
		return &wire.RetransmissionRequest{BeginSeqNum: first, EndSeqNum: last, SourceID: id, ProductID: wire.AmericanIntegrated, ChannelID: 1}
	}
	for _, c := range []struct {
		request wire.Message
		status  wire.RequestStatus
		answer  string
	}{
		{again(2, 4), wire.RequestAccepted, "SymbolIndexMapping SymbolClear SecurityStatus"},
		{again(10, 1009), wire.RequestAccepted, "SecurityStatus MessageUnavailable"},
		{again(1, 1001), wire.RequestBadRange, ""},
		{again(3, 2), wire.RequestBadRange, ""},
		{&wire.RefreshRequest{SymbolIndex: xyz, SourceID: id, ProductID: 59, ChannelID: 1}, wire.RequestAccepted, "RefreshHeader SymbolIndexMapping SecurityStatus"},
		{&wire.SymbolIndexMappingRequest{SymbolIndex: abc, SourceID: id, ProductID: 59, ChannelID: 1}, wire.RequestAccepted, "SymbolIndexMapping"},
		{&wire.SymbolIndexMappingRequest{SourceID: id, ProductID: 59, ChannelID: 1}, wire.RequestAccepted, "SymbolIndexMapping SymbolIndexMapping SymbolIndexMapping"},
		{&wire.RefreshRequest{SymbolIndex: 77, SourceID: id, ProductID: 59, ChannelID: 1}, wire.RequestBadMessage, ""},
		{&wire.RefreshRequest{ProductID: 59, ChannelID: 1}, wire.RequestBadSourceID, ""},
		{&wire.RefreshRequest{SourceID: id, ProductID: 11, ChannelID: 1}, wire.RequestBadProductID, ""},
		{&wire.RefreshRequest{SourceID: id, ProductID: 59}, wire.RequestBadChannelID, ""},
		{&wire.AddOrder{}, wire.RequestBadMessage, ""},
	} {
		if got := r.publisher.Request(c.request.Append(nil)).Status; got != c.status {
			t.Errorf("%+v is %v, want %v", c.request, got, c.status)
		}
		r.expect(next(), c.answer)
	}
	for range queuedRequests {
		r.publisher.Request(again(1, 1).Append(nil))
	}
	r.clock.Advance(time.Millisecond)
	if status, sent := r.publisher.Request(again(1, 1).Append(nil)).Status, len(next()); status != wire.RequestTooMany || sent != burstPackets {
		t.Errorf("a full queue gives %v, and one step sent %d packets", status, sent)
	}
}

func TestNothingAllocates(t *testing.T) {
	if invariants.Enabled {
		t.Skip("the audit allocates")
	}
	r := sampleRig(t)
	r.quiet = true
	type sent struct {
		session venue.SessionID
		payload []byte
	}
	var commands []sent
	for _, o := range []ticket{{session: alice, symbol: xyz}, {session: arcoOrders, symbol: arcoPut}} {
		o.firm, o.id, o.qty, o.show, o.price = "AAA", 1, 300, 100, 10*pillar.PriceScale
		taker := o
		taker.id, taker.sell, taker.qty, taker.show = 2, true, 150, 0
		for _, m := range []pillar.Message{r.order(&o), r.order(&taker), r.cancel(&o)} {
			commands = append(commands, sent{o.session, m.Append(nil)})
		}
	}
	id := wire.NewText10("me")
	requests := [][]byte{
		(&wire.RefreshRequest{SourceID: id, ProductID: wire.ArcaDeep, ChannelID: 1}).Append(nil),
		(&wire.RetransmissionRequest{BeginSeqNum: 1, EndSeqNum: 9, SourceID: id, ProductID: wire.ArcaTop, ChannelID: 1}).Append(nil),
	}
	allocations := testing.AllocsPerRun(100, func() {
		for i, c := range commands {
			r.apply(command.Message, c.session, 0, c.payload)
			r.publisher.Request(requests[i%2])
			r.publisher.Step()
			r.clock.Advance(200 * time.Millisecond)
		}
	})
	if counts := r.publisher.Counts(); allocations != 0 || counts.Messages < 1000 || counts.Refused > 0 {
		t.Errorf("%v allocations for %+v", allocations, counts)
	}
}
