package feed

import (
	"bytes"
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"
	"time"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/display"
	pillarentry "github.com/curb/curb/internal/entry/pillar"
	"github.com/curb/curb/internal/journal"
	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/internal/thread"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/ring"
	"github.com/curb/curb/wire/client"
	wire "github.com/curb/curb/wire/feed"
	"github.com/curb/curb/wire/pillar"
)

// rig is shards, a Publisher and subscribers on one goroutine, with no sockets.
type rig struct {
	*testing.T
	clock     *thread.Clock
	directory *command.Directory
	shards    []*rigShard
	publisher *Publisher
	listeners []*listener
	tap       func(Datagram)
	gated     bool // changes wait for durable
	durable   journal.Position
	command   [command.MaxBytes]byte
	// recoveryLines are the Integrated channel's, if it has its own.
	recoveryLines venue.FeedChannel

	// What the gateway's replies have said, unless quiet is set.
	quiet bool
	deals map[uint64]deal
	fills []pillar.EqExecutionReport
	ids   map[orderName]uint64 // the latest OrderID of each order and quote side
}

type orderName struct {
	symbol  uint32
	firm    core.FirmID
	clOrdID uint64
}

type deal struct {
	price int64
	qty   uint32
}

type rigShard struct {
	*shard.State
	rig      *rig
	changes  *ring.Ring[display.Change]
	changing bool
	reply    [command.MaxReplyBytes]byte
}

func newRig(t *testing.T, venueText string, shards int) *rig {
	return newRigUnder(t, venueText, shards, command.LatestRules())
}

func newRigUnder(t *testing.T, venueText string, shards int, rules *command.Rules) *rig {
	v, err := venue.Parse("test", []byte(venueText))
	must(t, err)
	r := &rig{
		T: t, clock: thread.NewSimulatedClock(time.Unix(1_800_000_000, 0)), directory: command.NewDirectory(v, shards),
		deals: map[uint64]deal{}, ids: map[orderName]uint64{},
	}
	for i := range shards {
		s := &rigShard{rig: r}
		s.State, err = shard.New(v, shard.Options{Index: i, Shards: shards, Rules: rules})
		must(t, err)
		s.SetOutput(s)
		r.shards = append(r.shards, s)
	}
	return r
}

// start starts a new Publisher on the books as they stand.
func (r *rig) start() {
	c := Config{Directory: func() *command.Directory { return r.directory }, Sender: r, Clock: r.clock}
	c.Settings.History, c.Settings.Channels[venue.Integrated] = 4096, r.recoveryLines
	for ch := range venue.Channels {
		for line := range 2 {
			c.Settings.Channels[ch].Lines[line] = netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, byte(line)}), uint16(ch))
		}
	}
	for _, s := range r.shards {
		s.changes, _ = ring.New[display.Change](2 * stepChanges)
		c.Sources = append(c.Sources, Source{Changes: s.changes})
		if r.gated {
			c.Sources[len(c.Sources)-1].Durable = func() journal.Position { return r.durable }
		}
	}
	r.publisher = New(c)
	for _, s := range r.shards {
		s.SetDisplay(s)
		s.publish()
	}
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (s *rigShard) Next() *display.Change {
	if s.changing {
		s.changes.Commit()
	}
	for s.changing = false; s.changes.Reserve() == nil; s.rig.publisher.Step() {
		s.publish()
	}
	c := s.changes.Reserve()
	s.changing, c.Needs = true, journal.Position(s.Commands())
	return c
}

func (s *rigShard) publish() {
	if s.changing {
		s.changes.Commit()
	}
	if s.changing = false; s.changes != nil {
		s.changes.Publish()
	}
}

func (s *rigShard) Reserve(venue.SessionID) []byte { return s.reply[:] }

func (s *rigShard) Commit(reply command.Reply) {
	r := s.rig
	if r.quiet {
		return
	}
	m := pillar.NewMessage(pillar.TypeOf(reply.Payload()))
	must(r.T, m.Decode(reply.Payload()))
	note := func(symbol uint32, mpid pillar.MPID, clOrdID, orderID uint64) {
		r.ids[orderName{symbol, r.directory.Firm(0, request.MPID(mpid)), clOrdID}] = orderID
	}
	switch m := m.(type) {
	case *pillar.EqOrderAck:
		note(m.SymbolID, m.MPID, m.ClOrdID, m.OrderID)
	case *pillar.OptOrderAck:
		note(m.SymbolID, m.MPID, m.ClOrdID, m.OrderID)
	case *pillar.EqOrderPriorityUpdateAck:
		note(m.SymbolID, m.MPID, m.ClOrdID, m.OrderID)
	case *pillar.OptOrderPriorityUpdateAck:
		note(m.SymbolID, m.MPID, m.ClOrdID, m.OrderID)
	case *pillar.EqModifyCancelAckUROUT:
		if m.AckType == pillar.AckModified {
			note(m.SymbolID, m.MPID, m.RefClOrdID, m.OrderID)
		}
	case *pillar.OptModifyCancelAckUROUT:
		if m.AckType == pillar.AckModified {
			note(m.SymbolID, m.MPID, m.RefClOrdID, m.OrderID)
		}
	case *pillar.OptBulkQuoteAckWithOrderID:
		for _, q := range m.Quotes[:m.Count] {
			if q.AckType == pillar.AckNewInterest {
				note(q.SeriesIndex, m.MPID, quoteID(core.Side(q.Side-pillar.SideBuy), m.MarketMaker.String() != "" && m.MarketMaker.String() != m.MPID.String()), q.OrderID)
			}
		}
	case *pillar.EqExecutionReport:
		r.fills = append(r.fills, *m)
		if m.LiquidityIndicator.String() != "X" {
			r.deals[m.DealID] = deal{m.LastPx, m.LastQty}
		}
	case *pillar.OptExecutionReport:
		if m.SymbolID < venue.FirstStrategyID && m.LiquidityIndicator.String() != "X" {
			r.deals[m.DealID] = deal{m.LastPx, m.LastQty}
		}
	}
}

// quoteID stands for the ClOrdID of a quote's side. No firm here has more than a second MMID.
func quoteID(side core.Side, secondMMID bool) uint64 {
	if secondMMID {
		return 3<<62 | uint64(side)
	}
	return 1<<63 | uint64(side)
}

func (r *rig) apply(kind command.Kind, session venue.SessionID, target uint8, payload []byte) {
	r.clock.Advance(300 * time.Microsecond)
	h := command.Header{Kind: kind, Session: session, Target: target, TimeNanos: r.clock.Wall(r.clock.Now())}
	for i, s := range r.shards {
		if c := h.Put(r.command[:], payload); c.IsFor(i) {
			s.Apply(c)
			s.publish()
		}
	}
}

func (r *rig) send(session venue.SessionID, m pillar.Message) {
	payload := m.Append(nil)
	r.apply(command.Message, session, pillarentry.Target(r.directory, r.directory.Venue.Sessions[session-1].Market, payload), payload)
}

func (r *rig) input(market venue.Market, m pillar.Message) {
	payload := m.Append([]byte{byte(market)})
	r.apply(command.Input, 0, pillarentry.Target(r.directory, market, payload[1:]), payload)
}

// listener is a subscriber behind a network that loses and reorders.
type listener struct {
	*client.FeedReader
	channel venue.Channel
	loses   func(Datagram) bool
	inbox   [][]byte
	deals   map[uint64]deal
	volume  uint64 // of the trades that print
	stales  int
	hear    func(*client.FeedEvent)
}

func (r *rig) listen(ch venue.Channel, loses func(Datagram) bool) *listener {
	l := &listener{channel: ch, loses: loses, deals: map[uint64]deal{}}
	l.FeedReader = client.NewFeedReader(channelKinds[ch].product, func(m wire.Message) {
		if status := r.publisher.Request(m.Append(nil)).Status; status != wire.RequestAccepted {
			r.Fatalf("%+v is refused: %v", m, status)
		}
	}, func(e *client.FeedEvent) {
		_, seen := l.deals[e.DealID]
		switch whole := e.Condition >= client.TradeOpening && e.Condition <= client.TradeClosing; {
		case seen && e.Kind != client.FeedAuctionFill:
			r.Fatalf("deal %x is reported twice", e.DealID)
		case e.Kind == client.FeedAuctionFill, e.Kind == client.FeedTrade && !whole:
			l.deals[e.DealID] = deal{e.Price, e.Qty}
		case e.Kind == client.FeedStale:
			l.stales++
		}
		if e.Kind == client.FeedTrade {
			l.volume += uint64(e.Qty)
		}
		if l.hear != nil {
			l.hear(e)
		}
	})
	r.listeners = append(r.listeners, l)
	return l
}

func lineB(d Datagram) bool { return d.To.Addr().As4()[3] == 1 }

// losing drops a percentage of all packets, and all of line B if it is down.
func losing(percent int, bIsDown bool) func(Datagram) bool {
	random := rand.New(rand.NewPCG(uint64(percent), 1))
	return func(d Datagram) bool { return bIsDown && lineB(d) || random.IntN(100) < percent }
}

func (r *rig) Send(batch []Datagram) int {
	for _, d := range batch {
		if len(d.Bytes) > wire.MaxPacketLen {
			r.Fatalf("a packet of %d bytes", len(d.Bytes))
		}
		if r.tap != nil {
			r.tap(d)
		}
		for _, l := range r.listeners {
			if l.channel == venue.Channel(d.To.Port()) && (l.loses == nil || !l.loses(d)) {
				l.inbox = append(l.inbox, bytes.Clone(d.Bytes))
			}
		}
	}
	return 0
}

func (r *rig) step() {
	for r.publisher.Step(); r.publisher.behind; {
		r.publisher.Step()
	}
	for _, l := range r.listeners {
		if l.loses != nil {
			slices.Reverse(l.inbox)
		}
		for _, packet := range l.inbox {
			l.Packet(packet)
		}
		l.inbox = l.inbox[:0]
		l.Tick(time.Unix(0, r.clock.Wall(r.clock.Now())))
	}
}

// settle lets enough time pass for any recovery, then checks every listener.
func (r *rig) settle() {
	r.Helper()
	for range 1000 {
		r.clock.Advance(5 * time.Millisecond)
		r.step()
	}
	for _, l := range r.listeners {
		r.check(l)
	}
}

// check compares a listener's books with the matchers'.
func (r *rig) check(l *listener) {
	r.Helper()
	if !l.Synced() || l.Counts().Malformed > 0 {
		r.Fatalf("%v is not synced: %+v", l.channel, l.Counts())
	}
	for index, symbol := range r.directory.Venue.Symbols {
		if symbol.Market() != channelKinds[l.channel].market {
			continue
		}
		s, b := r.shards[r.directory.ShardOf(&symbol)], l.Book(symbol.ID)
		id, _ := s.Book(index)
		state := s.Matcher().Status(id).State
		if b == nil || b.Stale || b.Halted != (state == core.Halted) || !b.Halted && b.State != sessions[state] ||
			b.Imbalance.PairedQty != r.publisher.books[index].imbalance.paired {
			r.Fatalf("%v has %+v for %s", l.channel, b, symbol.Name)
		}
		for side := range core.Sell + 1 {
			r.checkSide(b, s.Matcher(), id, side, channelKinds[l.channel])
		}
	}
}

func (r *rig) checkSide(b *client.Book, m *core.Matcher, id core.SymbolID, side core.Side, kind channelKind) {
	r.Helper()
	wireSide := pillar.SideBuy + pillar.Side(side)
	var want []client.BookOrder
	customers, sliding := map[int64]uint64{}, map[uint64]bool{}
	for part := range m.Book(id, side) {
		if part.Displayed || part.Display != 0 && part.Display != part.Working {
			key := orderName{b.ID, part.Firm, uint64(part.ID)}
			if part.Type.IsQuote() {
				key.clOrdID = quoteID(side, part.Maker != 0)
			}
			o := client.BookOrder{
				OrderID: r.ids[key], Side: wireSide,
				Price: pillarentry.WirePrice(part.Display), Qty: uint32(part.Shown), Customer: part.Customer,
			}
			if want, sliding[o.OrderID] = append(want, o), !part.Displayed; o.Customer {
				customers[o.Price] += uint64(o.Qty)
			}
		}
	}
	var depth []client.Level
	for _, l := range m.Depth(make([]core.Level, 0, len(want)+1), id, side) {
		depth = append(depth, client.Level{Price: pillarentry.WirePrice(l.Price), Qty: l.Size, CustomerQty: customers[pillarentry.WirePrice(l.Price)]})
	}
	if kind.top {
		depth, want = depth[:min(1, len(depth))], nil
	}
	if got := slices.Collect(b.Levels(wireSide)); !slices.Equal(got, depth) {
		r.Fatalf("%v %s: levels\n%v, want\n%v", kind.product, b.Name, got, depth)
	}
	// A sliding order queues at a price that the feed does not show, and on
	// American options Customers go first.
	got := slices.Collect(b.Orders(wireSide))
	rank := func(a, b client.BookOrder) int {
		switch {
		case a.Price != b.Price:
			return int(a.Price - b.Price)
		case sliding[a.OrderID] && sliding[b.OrderID]:
			return int(a.OrderID - b.OrderID)
		case sliding[a.OrderID] != sliding[b.OrderID]:
			return before(sliding[a.OrderID])
		case kind.market == venue.AMXO && a.Customer != b.Customer:
			return before(a.Customer)
		}
		return 0
	}
	slices.SortStableFunc(got, rank)
	if slices.SortStableFunc(want, rank); !slices.Equal(got, want) {
		r.Fatalf("%v %s: orders\n%v, want\n%v", kind.product, b.Name, got, want)
	}
}

func before(first bool) int {
	if first {
		return -1
	}
	return 1
}
