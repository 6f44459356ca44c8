package shard

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/command"
	pillarentry "github.com/curb/curb/internal/entry/pillar"
	"github.com/curb/curb/internal/orders"
	"github.com/curb/curb/internal/risk"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/pillar"
)

// The sessions of testVenue.
const (
	alice      venue.SessionID = iota + 1 // XASE: AAA and CCC
	again                                 // XASE: AAA
	bob                                   // XASE: BBB
	client1                               // XASE: AAA, with a Client ID
	client2                               // XASE: BBB, with the same one
	feed                                  // XASE
	maker                                 // ARCO: MM1 and MM2
	broker                                // ARCO: AAA
	arcaFeed                              // ARCO
	specialist                            // AMXO: MM1
	amexBroker                            // AMXO: AAA
)

const testVenue = `
firm = [{name = "AAA"}, {name = "BBB"}, {name = "CCC", max-open-orders = 2},
  {name = "MM1", role = "market-maker"}, {name = "MM2", role = "market-maker", max-open-orders = 2}]
symbol = [{name = "XYZ", id = 1}, {name = "ABC", id = 2, rules = "american-equities", close = "10"},
  {name = "XYZ270115C00010000", id = 101, rules = "arca-options"}, {name = "XYZ270115P00010000", id = 102, rules = "arca-options"},
  {name = "ABC270115C00010000", id = 103, rules = "arca-options"},
  {name = "XYZ270115C00010000", id = 201, rules = "american-options", primary = "MM1"}]
session = [
  {user = "alice", password = "x", mic = "XASE", firms = ["AAA", "CCC"]},
  {user = "again", password = "x", mic = "XASE", firms = ["AAA"], cancel-on-disconnect = "day"},
  {user = "bob", password = "x", mic = "XASE", firms = ["BBB"], cancel-on-disconnect = "all"},
  {user = "client1", password = "x", mic = "XASE", firms = ["AAA"], client-id = "K"},
  {user = "client2", password = "x", mic = "XASE", firms = ["BBB"], client-id = "K"},
  {user = "feed", password = "x", mic = "XASE", role = "feed"},
  {user = "maker", password = "x", mic = "ARCO", firms = ["MM1", "MM2"]},
  {user = "broker", password = "x", mic = "ARCO", firms = ["AAA"], cancel-on-disconnect = "all"},
  {user = "arca-feed", password = "x", mic = "ARCO", role = "feed"},
  {user = "specialist", password = "x", mic = "AMXO", firms = ["MM1"]},
  {user = "amex-broker", password = "x", mic = "AMXO", firms = ["AAA"]}]
`

const (
	buy  = pillar.SideBuy
	sell = pillar.SideSell
	cent = pillar.PriceScale / 100
)

type recorder struct {
	command.Discard
	replies []command.Reply
}

func (r *recorder) Commit(reply command.Reply) { r.replies = append(r.replies, slices.Clone(reply)) }

// rig runs commands on a live shard. Each one also runs on a copy restored from
// a snapshot taken just before it, which must give the same bytes.
type rig struct {
	testing.TB
	venue   *venue.Venue
	state   *State
	out     recorder
	flags   command.Flags
	now     int64
	history []command.Command
	// quick leaves the copy out, for long preparations.
	quick bool
}

func newRig(t testing.TB, changes ...func(*venue.Venue)) *rig {
	v, err := venue.Parse("test.toml", []byte(testVenue))
	if err != nil {
		t.Fatal(err)
	}
	v.Limits = venue.Limits{Orders: 64, Pages: 256, Symbols: len(v.Symbols) + 1}
	for _, change := range changes {
		change(v)
	}
	r := &rig{TB: t, venue: v}
	r.state = r.open(v, &r.out)
	r.state.Join(risk.NewLedger(len(v.Firms)))
	return r
}

func (r *rig) open(v *venue.Venue, out command.Output) *State {
	s, err := New(v, Options{Shards: 1})
	if err != nil {
		r.Fatal(err)
	}
	s.SetOutput(out)
	return s
}

func (r *rig) apply(from venue.SessionID, kind command.Kind, payload []byte) []command.Reply {
	r.Helper()
	h := command.Header{Kind: kind, Flags: r.flags, Session: from, Ordinal: uint64(len(r.history) + 1), Seq: uint64(len(r.history) + 1), TimeNanos: r.now}
	c := h.Put(make([]byte, command.MaxBytes), payload)
	r.history, r.out.replies, r.flags = append(r.history, c), nil, 0
	if r.quick {
		r.state.Apply(c)
		return r.out.replies
	}
	var copied recorder
	restored, saved := r.open(r.state.Venue(), &copied), r.state.Append(nil)
	if err := restored.Restore(saved); err != nil || !bytes.Equal(restored.Append(nil), saved) {
		r.Fatalf("the restored shard saves other bytes: %v", err)
	}
	r.state.Apply(c)
	restored.Apply(c)
	if !slices.EqualFunc(copied.replies, r.out.replies, func(a, b command.Reply) bool { return bytes.Equal(a, b) }) {
		r.Fatalf("the restored shard replies\n%s\nand not\n%s", r.words(copied.replies), r.words(r.out.replies))
	}
	if !bytes.Equal(restored.Append(nil), r.state.Append(nil)) {
		r.Fatal("the restored shard has drifted")
	}
	return r.out.replies
}

// do sends a message for what it does to the book.
func (r *rig) do(from venue.SessionID, m pillar.Message) []command.Reply {
	r.Helper()
	return r.apply(from, command.Message, m.Append(nil))
}

// send requires all of the replies to a message.
func (r *rig) send(from venue.SessionID, m pillar.Message, want ...string) {
	r.Helper()
	r.expect(r.do(from, m), want...)
}

func (r *rig) expect(replies []command.Reply, want ...string) {
	r.Helper()
	if got := r.words(replies); got != strings.Join(want, "\n") {
		r.Errorf("got\n%s\nwant\n%s", got, strings.Join(want, "\n"))
	}
}

func (r *rig) decode(reply command.Reply) pillar.Message {
	kind := pillar.TypeOf(reply.Payload())
	m := pillar.NewMessage(kind)
	if m == nil || m.Decode(reply.Payload()) != nil {
		r.Fatalf("a malformed %v", kind)
	}
	return m
}

func (r *rig) words(replies []command.Reply) string {
	var lines []string
	for _, reply := range replies {
		user := r.venue.Sessions[reply.Session()-1].User
		if reply.Lane() == command.REF {
			user += " REF"
		}
		lines = append(lines, user+": "+word(r.decode(reply)))
	}
	return strings.Join(lines, "\n")
}

// word gives a reply's main fields. A ClOrdID follows "c", an OrderID's serial
// number "#", and a reason code "!".
func word(message pillar.Message) string {
	const (
		ack      = "ack%d c%d/c%d #%d %d@%v leaves %d works %v away %d"
		cut      = "cut%d c%d/c%d #%d %d@%v leaves %d !%d"
		fill     = "fill c%d #%d %d@%v leaves %d cum %d %v deal %d"
		priority = "priority%d c%d #%d %d@%v away %d"
		reject   = "reject%d c%d symbol %d !%d"
		quote    = " [ack%d %d %v %d@%v away %d !%d"
	)
	switch m := message.(type) {
	case *pillar.EqOrderAck:
		return fmt.Sprintf(ack, m.AckType, m.ClOrdID, m.OrigClOrdID, m.OrderID>>8, m.OrderQty, pillarentry.CorePrice(m.Price), m.LeavesQty, pillarentry.CorePrice(m.WorkingPrice), m.WorkingAwayFromDisplay)
	case *pillar.OptOrderAck:
		return fmt.Sprintf(ack, m.AckType, m.ClOrdID, m.OrigClOrdID, m.OrderID>>8, m.OrderQty, pillarentry.CorePrice(m.Price), m.LeavesQty, pillarentry.CorePrice(m.WorkingPrice), m.WorkingAwayFromDisplay)
	case *pillar.EqModifyCancelAckUROUT:
		return fmt.Sprintf(cut, m.AckType, m.RefClOrdID, m.OrigClOrdID, m.OrderID>>8, m.OrderQty, pillarentry.CorePrice(m.Price), m.LeavesQty, m.ReasonCode)
	case *pillar.OptModifyCancelAckUROUT:
		return fmt.Sprintf(cut, m.AckType, m.RefClOrdID, m.OrigClOrdID, m.OrderID>>8, m.OrderQty, pillarentry.CorePrice(m.Price), m.LeavesQty, m.ReasonCode)
	case *pillar.EqExecutionReport:
		return fmt.Sprintf(fill, m.ClOrdID, m.OrderID>>8, m.LastQty, pillarentry.CorePrice(m.LastPx), m.LeavesQty, m.CumQty, m.LiquidityIndicator, m.DealID>>32)
	case *pillar.OptExecutionReport:
		return fmt.Sprintf(fill, m.ClOrdID, m.OrderID>>8, m.LastQty, pillarentry.CorePrice(m.LastPx), m.LeavesQty, m.CumQty, m.LiquidityIndicator, m.DealID>>32)
	case *pillar.EqOrderPriorityUpdateAck:
		return fmt.Sprintf(priority, m.AckType, m.ClOrdID, m.OrderID>>8, m.OrderQty, pillarentry.CorePrice(m.WorkingPrice), m.WorkingAwayFromDisplay)
	case *pillar.OptOrderPriorityUpdateAck:
		return fmt.Sprintf(priority, m.AckType, m.ClOrdID, m.OrderID>>8, m.OrderQty, pillarentry.CorePrice(m.WorkingPrice), m.WorkingAwayFromDisplay)
	case *pillar.EqApplicationLayerReject:
		return fmt.Sprintf(reject, m.RejectType, m.ClOrdID, m.SymbolID, m.ReasonCode)
	case *pillar.OptApplicationLayerReject:
		return fmt.Sprintf(reject, m.RejectType, m.ClOrdID, m.SymbolID, m.ReasonCode)
	case *pillar.OptBulkQuoteAck:
		text := fmt.Sprint("short quotes c", m.ClOrdID)
		for _, q := range m.Quotes[:m.Count] {
			text += fmt.Sprintf(quote+"]", q.AckType, q.SeriesIndex, q.Side, q.Quantity, pillarentry.CorePrice(q.Price), q.WorkingAwayFromDisplay, q.ReasonCode)
		}
		return text
	case *pillar.OptBulkQuoteAckWithOrderID:
		text := fmt.Sprint("quotes c", m.ClOrdID)
		for _, q := range m.Quotes[:m.Count] {
			text += fmt.Sprintf(quote+" #%d]", q.AckType, q.SeriesIndex, q.Side, q.Quantity, pillarentry.CorePrice(q.Price), q.WorkingAwayFromDisplay, q.ReasonCode, q.OrderID>>8)
		}
		return text
	case *pillar.OptComplexSeriesRequestAck:
		return fmt.Sprintf("strategy c%d %X %v %v", m.ClOrdID, m.SymbolID, m.Side, m.Legs[:m.Count])
	case *pillar.RiskControlAck:
		return fmt.Sprintf("risk%d action %d on %d $%d count %d blocked %d killed %d", m.RiskControlType, m.RiskActionType,
			m.RiskControlActivation, m.USDLimit, m.CountLimit, m.BlockedByBreachIndicator, m.BlockedByKillSwitchIndicator)
	case *pillar.RiskControlAlert:
		return fmt.Sprintf("alert%d %v $%d action %d", m.RiskControlType, m.MPID, m.USDLimit, m.BreachActionResponse)
	case *pillar.InputAck:
		return fmt.Sprintf("input c%d symbol %d !%d", m.ClOrdID, m.SymbolID, m.ReasonCode)
	case *pillar.SessionConfigurationAck:
		return fmt.Sprintf("configuration%d type %d disconnect %d throttle %d stp %d acks %d", m.AckStatus, m.UserSessionType,
			m.CancelOnDisconnect, m.ThrottlePreference, m.SelfTradePrevention, m.OrderPriorityUpdateAckSubscription)
	case *pillar.EqSymbolReferenceData:
		return fmt.Sprintf("symbol %d %v lot %d class %d", m.SymbolID, m.NYSESymbol, m.RoundLotSize, m.MPVClassID)
	case *pillar.OptUnderlyingSymbolReferenceData:
		return fmt.Sprint("underlying ", m.NYSESymbol)
	case *pillar.OptSeriesReferenceData:
		return fmt.Sprintf("series %d %v %v %v %v", m.SeriesIndex, m.OCCSymbolRoot, m.MaturityDate, m.PutOrCall, pillarentry.CorePrice(m.StrikePrice))
	case *pillar.OptMarketMakerAppointment:
		return fmt.Sprintf("appointment %v %v type %d", m.NYSESymbol, m.MPID, m.MMType)
	case *pillar.MMIDConfiguration:
		return fmt.Sprint("mmid ", m.MarketMaker, " ", m.MMID)
	case *pillar.MPIDConfiguration:
		return fmt.Sprint("mpid ", m.MPID)
	}
	return message.Type().String()
}

// maxTestStrategies is more than any test lists.
const maxTestStrategies = 8

// resting lists the open orders by ClOrdID, and the quotes by series and side.
func (r *rig) resting() string {
	var names []string
	// This shard has every symbol. Its books are those, and then the strategies.
	for symbol := range core.SymbolID(r.venue.Limits.Symbols + maxTestStrategies) {
		for side := range core.Sell + 1 {
			for part := range r.state.Matcher().Book(symbol, side) {
				if orders.IsQuote(part.Owner) {
					names = append(names, fmt.Sprint(r.state.Venue().Symbols[symbol].ID, "bs"[side:side+1]))
				} else {
					names = append(names, fmt.Sprint("c", part.ID))
				}
			}
		}
	}
	slices.Sort(names)
	return strings.Join(names, " ")
}

type (
	eqOrder  = pillar.EqNewOrderOrCancelReplace
	optOrder = pillar.OptNewOrderOrCancelReplace
)

// with returns m after a change.
func with[M any](m *M, change func(*M)) *M {
	change(m)
	return m
}

// eq is a Day limit order in XYZ.
func eq(firm string, id uint64, side pillar.Side, size uint32, cents int64, changes ...func(*eqOrder)) *eqOrder {
	m := &eqOrder{SymbolID: 1, MPID: pillar.NewMPID(firm), ClOrdID: id, Price: cents * cent, OrderQty: size}
	bits := &m.BitfieldOrderInstructions
	bits.SetSide(side)
	bits.SetOrdType(pillar.OrdTypeLimit)
	bits.SetTimeInForce(pillar.TIFDay)
	bits.SetTradingSessionID(pillar.TradingCore)
	bits.SetOrderCapacity(pillar.CapacityAgency)
	for _, change := range changes {
		change(m)
	}
	return m
}

func replacing(id uint64) func(*eqOrder) { return func(m *eqOrder) { m.OrigClOrdID = id } }
func inABC(m *eqOrder)                   { m.SymbolID = 2 }
func gtc(m *eqOrder)                     { m.BitfieldOrderInstructions.SetTimeInForce(pillar.TIFGTC) }
func ioc(m *eqOrder)                     { m.BitfieldOrderInstructions.SetTimeInForce(pillar.TIFIOC) }

func stp(modifier pillar.SelfTradeType) func(*eqOrder) {
	return func(m *eqOrder) { m.BitfieldOrderInstructions.SetSelfTradeType(modifier) }
}

// opt is a Day limit order in series 101.
func opt(firm string, id uint64, side pillar.Side, size uint32, cents int64, changes ...func(*optOrder)) *optOrder {
	m := &optOrder{SymbolID: 101, MPID: pillar.NewMPID(firm), ClOrdID: id, Price: cents * cent, OrderQty: size}
	bits := &m.BitfieldOrderInstructions
	bits.SetSide(side)
	bits.SetOrdType(pillar.OrdTypeLimit)
	bits.SetTimeInForce(pillar.TIFDay)
	bits.SetTradingSessionID(pillar.TradingCore)
	bits.SetSecurityType(pillar.SecuritySingleLeg)
	bits.SetOpenClose(pillar.PositionOpen)
	if bits.SetCustomerOrFirm(pillar.ForCustomer); strings.HasPrefix(firm, "MM") {
		bits.SetCustomerOrFirm(pillar.ForMarketMaker)
	}
	for _, change := range changes {
		change(m)
	}
	return m
}

func inSeries(id uint32) func(*optOrder) { return func(m *optOrder) { m.SymbolID = id } }
func optGTC(m *optOrder)                 { m.BitfieldOrderInstructions.SetTimeInForce(pillar.TIFGTC) }

func side(series uint32, s pillar.Side, size uint32, cents int64, kinds ...pillar.MMQuoteType) pillar.OptQuote {
	q := pillar.OptQuote{SeriesIndex: series, Price: cents * cent, OrderQty: size}
	q.BitFieldQuoteInst.SetSide(s)
	for _, kind := range kinds {
		q.BitFieldQuoteInst.SetMMQuoteType(kind)
	}
	return q
}

type bulk = pillar.OptNewBulkQuoteWithOrderID

func quotes(firm string, id uint64, sides ...pillar.OptQuote) *bulk {
	m := &bulk{MPID: pillar.NewMPID(firm), ClOrdID: id, Count: uint8(len(sides))}
	copy(m.Quotes[:], sides)
	return m
}

func short(m *bulk) pillar.Message { return (*pillar.OptNewBulkQuote)(m) }

func eqCancel(firm string, id, orig uint64) *pillar.EqOrderCancelRequest {
	return &pillar.EqOrderCancelRequest{SymbolID: 1, MPID: pillar.NewMPID(firm), ClOrdID: id, OrigClOrdID: orig}
}

func eqModify(firm string, id, orig uint64, total uint32, s pillar.Side) *pillar.EqOrderModifyRequest {
	return &pillar.EqOrderModifyRequest{SymbolID: 1, MPID: pillar.NewMPID(firm), ClOrdID: id, OrigClOrdID: orig, OrderQty: total, Side: s}
}

func optCancel(firm string, id, orig uint64) *pillar.OptOrderCancelRequest {
	return &pillar.OptOrderCancelRequest{SymbolID: 101, MPID: pillar.NewMPID(firm), ClOrdID: id, OrigClOrdID: orig}
}

func optModify(firm string, id, orig uint64, total uint32) *pillar.OptOrderModifyRequest {
	return &pillar.OptOrderModifyRequest{SymbolID: 101, MPID: pillar.NewMPID(firm), ClOrdID: id, OrigClOrdID: orig, OrderQty: total}
}

func awayOffer(symbol, size uint32, cents int64) *pillar.AwayQuote {
	return &pillar.AwayQuote{SymbolID: symbol, ClOrdID: 9, OfferQty: size, OfferPrice: cents * cent}
}
