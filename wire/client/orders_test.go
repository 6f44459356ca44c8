package client

import (
	"io"
	"net"
	"reflect"
	"testing"
	"time"

	"github.com/curb/curb/wire/pillar"
)

// sentAs returns a function that reads back what an order call sent.
func sentAs[M any, P interface {
	*M
	pillar.Message
}](t *testing.T, c *Client) func(uint64, error) (uint64, M) {
	return func(id uint64, err error) (_ uint64, m M) {
		t.Helper()
		check(t, err)
		check(t, c.Flush())
		check(t, P(&m).Decode(receive(t, c).Raw))
		return id, m
	}
}

func same[T comparable](t *testing.T, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

var firm = pillar.NewMPID("FIRM")

func TestEquitiesRequests(t *testing.T) {
	config := newMock(t).config(pillar.XASE)
	config.SubID = "S"
	c := dial(t, config)
	order := Order{SymbolID: 1, Side: pillar.SideSell, Price: 5, Qty: 300}
	first, entered := sentAs[pillar.EqNewOrderOrCancelReplace](t, c)(c.NewOrder(&order))
	want := pillar.EqNewOrderOrCancelReplace{
		SymbolID: 1, MPID: firm, MPSubID: 'S', ClOrdID: first, Price: 5, OrderQty: 300,
		BitfieldOrderInstructions: 2<<60 | 2<<56 | 1<<31 | 2<<28 | 2<<22,
	}
	same(t, entered, want)

	order.MaxFloor, order.SelfTrade = 100, pillar.SelfTradeCancelBoth
	_, replaced := sentAs[pillar.EqNewOrderOrCancelReplace](t, c)(c.Replace(first, &order))
	want.ClOrdID, want.OrigClOrdID, want.HasAddOn, want.AddOn.MaxFloor = first+1, first, true, 100
	want.BitfieldOrderInstructions |= 4 << 37
	same(t, replaced, want)

	id, modify := sentAs[pillar.EqOrderModifyRequest](t, c)(c.Modify(1, 9, 200))
	same(t, modify, pillar.EqOrderModifyRequest{SymbolID: 1, MPID: firm, ClOrdID: id, OrigClOrdID: 9, OrderQty: 200})
	id, cancel := sentAs[pillar.EqOrderCancelRequest](t, c)(c.Cancel(1, 9))
	same(t, cancel, pillar.EqOrderCancelRequest{SymbolID: 1, MPID: firm, ClOrdID: id, OrigClOrdID: 9})
	id, bulk := sentAs[pillar.EqBulkCancelRequest](t, c)(c.BulkCancel(1, pillar.SideBuy))
	same(t, bulk, pillar.EqBulkCancelRequest{SymbolID: 1, MPID: firm, ClOrdID: id, BulkCancelType: 2, Side: 1})

	_, err := c.BulkQuote([]Quote{{Side: pillar.SideBuy}})
	wantError(t, err, ErrBadMessage)
	_, err = c.Replace(0, &order)
	wantError(t, err, ErrBadMessage)
	wantError(t, c.SendRaw(filler[:3]), ErrBadMessage)
	wantError(t, c.SendRaw(append(filler[:4:4], filler...)), ErrBadMessage)

	if next := dial(t, newMock(t).config(pillar.XASE)).NextClOrdID(); next <= id {
		t.Errorf("a later client starts at %d, not above %d", next, id)
	}
}

func TestOptionsRequests(t *testing.T) {
	g := newMock(t)
	maker := pillar.NewMarketMaker("MM1")
	g.do(func() {
		g.ref = append(g.ref, (&pillar.OptMarketMakerAppointment{MarketMaker: maker, AppointmentStatus: pillar.Yes}).Append(nil))
	})
	c := dial(t, g.config(pillar.AMXO))
	order := Order{SymbolID: 101, Side: pillar.SideBuy, Price: 5, Qty: 3}
	id, entered := sentAs[pillar.OptNewOrderOrCancelReplace](t, c)(c.NewOrder(&order))
	want := pillar.OptNewOrderOrCancelReplace{SymbolID: 101, MPID: firm, MarketMaker: maker, ClOrdID: id, Price: 5, OrderQty: 3}
	want.BitfieldOrderInstructions = pillar.OptOrderBits{Lo: 1<<34 | 4<<39 | 1<<44, Hi: 2<<14 | 1<<19 | 2<<54 | 1<<59}
	same(t, entered, want)

	order.For = pillar.ForCustomer
	_, entered = sentAs[pillar.OptNewOrderOrCancelReplace](t, c)(c.NewOrder(&order))
	same(t, entered.MarketMaker.String(), "")
	same(t, entered.BitfieldOrderInstructions.CustomerOrFirm(), pillar.ForCustomer)

	id, modify := sentAs[pillar.OptOrderModifyRequest](t, c)(c.Modify(101, 9, 2))
	same(t, modify, pillar.OptOrderModifyRequest{SymbolID: 101, MPID: firm, ClOrdID: id, OrigClOrdID: 9, OrderQty: 2})
	id, cancel := sentAs[pillar.OptOrderCancelRequest](t, c)(c.Cancel(101, 9))
	same(t, cancel, pillar.OptOrderCancelRequest{SymbolID: 101, MPID: firm, ClOrdID: id, OrigClOrdID: 9})

	user := pillar.NewUsername("user")
	id, bulk := sentAs[pillar.OptBulkCancelRequest](t, c)(c.BulkCancel(2, pillar.SideNone))
	same(t, bulk, pillar.OptBulkCancelRequest{SymbolID: 2, MPID: firm, ClOrdID: id, MMSentTime: c.out.batchNanos, TargetCancelUsername: user, BulkAction: 3})
	id, bulk = sentAs[pillar.OptBulkCancelRequest](t, c)(c.CancelQuotes(2, pillar.SideNone))
	same(t, bulk, pillar.OptBulkCancelRequest{SymbolID: 2, MPID: firm, MarketMaker: maker, ClOrdID: id, MMSentTime: c.out.batchNanos, TargetCancelUsername: user, CancelScope: 1})

	id, quote := sentAs[pillar.OptNewBulkQuoteWithOrderID](t, c)(c.BulkQuote([]Quote{{101, pillar.SideSell, pillar.QuoteRepricing, 7, 8}}))
	same(t, quote, pillar.OptNewBulkQuoteWithOrderID{
		MPID: firm, MarketMaker: maker, ClOrdID: id, MMSentTime: c.out.batchNanos, Count: 1,
		Quotes: [pillar.MaxQuotes]pillar.OptQuote{{SeriesIndex: 101, BitFieldQuoteInst: 2 | 1<<2, Price: 7, OrderQty: 8}},
	})
	for _, quotes := range [][]Quote{nil, make([]Quote, 21), {{Side: pillar.SideSellShort}}} {
		_, err := c.BulkQuote(quotes)
		wantError(t, err, ErrBadMessage)
	}
}

var eventTests = []struct {
	message pillar.Message
	want    Event
}{
	{&pillar.EqOrderAck{AckType: 1, SymbolID: 1, TransactTime: 2, ClOrdID: 3, OrderID: 4, Price: 5, WorkingPrice: 6, OrderQty: 7, LeavesQty: 8, BitfieldOrderInstructions: 2 << 60},
		Event{Kind: KindAccepted, AckType: 1, SymbolID: 1, TransactTime: 2, ClOrdID: 3, OrderID: 4, Price: 5, WorkingPrice: 6, Qty: 7, LeavesQty: 8, Side: 2}},
	{&pillar.OptOrderAck{AckType: 8, ClOrdID: 3, OrigClOrdID: 2, HasAddOn: true}, Event{Kind: KindReplaced, AckType: 8, ClOrdID: 3, OrigClOrdID: 2}},
	{&pillar.EqModifyCancelAckUROUT{AckType: 11, RefClOrdID: 3, OrigClOrdID: 2, ReasonCode: 133}, Event{Kind: KindCanceled, AckType: 11, ClOrdID: 3, OrigClOrdID: 2, Reason: 133}},
	{&pillar.OptModifyCancelAckUROUT{AckType: 9, LeavesQty: 4}, Event{Kind: KindModified, AckType: 9, LeavesQty: 4}},
	{&pillar.OptModifyCancelAckUROUT{AckType: 4}, Event{Kind: KindBulkCancel, AckType: 4}},
	{&pillar.EqModifyCancelAckUROUT{AckType: 5}, Event{Kind: KindPending, AckType: 5}},
	{&pillar.EqExecutionReport{ClOrdID: 1, DealID: 2, LastPx: 3, LastQty: 4, LeavesQty: 5, CumQty: 6}, Event{Kind: KindFill, ClOrdID: 1, DealID: 2, Price: 3, Qty: 4, LeavesQty: 5, CumQty: 6}},
	{&pillar.OptExecutionReport{Side: 1, LastPx: -3}, Event{Kind: KindFill, Side: 1, Price: -3}},
	{&pillar.EqOrderPriorityUpdateAck{AckType: 2, OrderID: 9}, Event{Kind: KindPriority, AckType: 2, OrderID: 9}},
	{&pillar.OptOrderPriorityUpdateAck{AckType: 3, WorkingPrice: 9}, Event{Kind: KindPriority, AckType: 3, WorkingPrice: 9}},
	{&pillar.EqApplicationLayerReject{ClOrdID: 1, ReasonCode: 16}, Event{Kind: KindRejected, ClOrdID: 1, Reason: 16}},
	{&pillar.OptApplicationLayerReject{ClOrdID: 1, ReasonCode: 14}, Event{Kind: KindRejected, ClOrdID: 1, Reason: 14}},
	{&pillar.OptBulkQuoteAck{ClOrdID: 1, Count: 1, Quotes: [20]pillar.OptQuoteAck{{SeriesIndex: 5, AckType: 18}}},
		Event{Kind: KindQuoteAck, ClOrdID: 1, Quotes: []pillar.OptQuoteAckWithOrderID{{SeriesIndex: 5, AckType: 18}}}},
	{&pillar.OptBulkQuoteAckWithOrderID{Count: 1, Quotes: [20]pillar.OptQuoteAckWithOrderID{{OrderID: 5}}},
		Event{Kind: KindQuoteAck, Quotes: []pillar.OptQuoteAckWithOrderID{{OrderID: 5}}}},
	{&pillar.InputAck{ClOrdID: 1, ReasonCode: 20}, Event{Kind: KindInputAck, ClOrdID: 1, Reason: 20}},
	{&pillar.RiskControlAlert{SymbolID: 1}, Event{}},
}

func TestEvents(t *testing.T) {
	var reply Reply
	for _, test := range eventTests {
		reply.Type, reply.Raw = test.message.Type(), test.message.Append(nil)
		if got, err := reply.Event(); err != nil || !reflect.DeepEqual(*got, test.want) {
			t.Errorf("%v: got %+v, %v; want %+v", reply.Type, got, err, test.want)
		}
		if allocs := testing.AllocsPerRun(10, func() { _, _ = reply.Event() }); allocs != 0 {
			t.Errorf("%v: %v allocations", reply.Type, allocs)
		}
	}
	reply.Type, reply.Raw = pillar.TypeEqOrderAck, []byte{0x60, 2, 4, 0}
	_, err := reply.Event()
	wantError(t, err, ErrProtocol)
}

// loopBack swaps the mock, which allocates, for a socket that returns every byte.
func (c *Client) loopBack(t *testing.T) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(t, err)
	defer listener.Close()
	socket, err := dialTCP(t.Context(), listener.Addr().String(), patience)
	check(t, err)
	conn, err := listener.Accept()
	check(t, err)
	go func() {
		defer conn.Close()
		_, _ = io.Copy(struct{ io.Writer }{conn}, struct{ io.Reader }{conn})
	}()
	c.link.Swap(newLink(socket, patience)).close(ErrClosed)
	c.gt = c.tg
}

func TestNoAllocations(t *testing.T) {
	for _, mic := range []string{pillar.XASE, pillar.ARCO} {
		config := newMock(t).config(mic)
		config.ResendBytes = 4096
		c := dial(t, config)
		c.loopBack(t)
		reused := new(pillar.LastSale)
		allocs := testing.AllocsPerRun(200, func() {
			order := Order{SymbolID: 1, Side: pillar.SideBuy, Price: 1, Qty: 1}
			id, _ := c.NewOrder(&order)
			_, _ = c.Replace(id, &order)
			_, _ = c.Modify(1, id, 1)
			_, _ = c.Cancel(1, id)
			_, _ = c.BulkCancel(0, 0)
			_, _ = c.BulkQuote([]Quote{{Side: pillar.SideBuy}})
			check(t, c.Send(reused))
			check(t, c.Flush())
			for c.NextSeq() < c.out.nextSeq {
				receive(t, c)
			}
			if reply, err := c.Poll(); reply != nil || err != nil {
				t.Fatalf("got %v, %v", reply, err)
			}
		})
		allocs += testing.AllocsPerRun(5, func() { _, _ = c.Receive(time.Microsecond) })
		if allocs != 0 {
			t.Errorf("%s: %v allocations", mic, allocs)
		}
	}
}
