package shard

import (
	"encoding/binary"
	"unsafe"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/pillar"
)

// ticket is what the wire must echo about an order and the matcher does not
// keep. It is one cache line, with no pointers.
type ticket struct {
	orderID    uint64
	clOrdID    uint64
	limit      int64 // as on the wire
	next, prev core.Ref
	filled     uint32
	// userData is an order's. A quote has none, and keeps its GroupID here.
	userData    pillar.OptUserData
	marketMaker pillar.MarketMaker
	subID       pillar.SubID
	side        pillar.Side
	capacity    pillar.CustomerOrFirm
	position    pillar.OpenClose
	flags       ticketFlags
}

type ticketFlags uint8

const (
	hasAddOn ticketFlags = 1 << iota
	// wantsOrderID marks a quote that came in the message whose ack has ids.
	wantsOrderID
	goodTillCancel
	atOpen
	onClose
	// paired marks half of a cross, which nothing can cancel.
	paired
	complexOrder

	hasExtra = paired | complexOrder
)

// extra is the rest of the ticket of a complex order, or of half of a cross.
type extra struct {
	crossID     uint64
	strategy    core.SymbolID
	closingLegs uint16 // LegOpenClose
	crossType   pillar.CrossType
	crossSide   pillar.CrossSide
}

var timeInForceFlags = [core.GTX + 1]ticketFlags{core.GTC: goodTillCancel, core.AtOpen: atOpen, core.OnClose: onClose}

func (t *ticket) group() uint32         { return binary.LittleEndian.Uint32(t.userData[:]) }
func (t *ticket) setGroup(group uint32) { binary.LittleEndian.PutUint32(t.userData[:], group) }

func newTickets(memory func(int) []byte, n int) []ticket {
	if memory == nil {
		return make([]ticket, n)
	}
	// Tickets hold no pointers, so they may live outside the Go heap.
	size := n * int(unsafe.Sizeof(ticket{}))
	return unsafe.Slice((*ticket)(unsafe.Pointer(&memory(size)[:size][0])), n)
}

// An owner is a session, whether this is a quote, and a firm. So a ClOrdID is
// unique for a user and MPID, and no session can name another's order.
const quoteOwner = 1 << 16

func orderKey(session venue.SessionID, firm core.FirmID, clOrdID uint64) core.Key {
	return core.Key{ID: core.OrderID(clOrdID), Owner: core.Owner(session)<<17 | core.Owner(firm)}
}

// SessionOf returns the session behind an owner in a shard's matcher.
func SessionOf(owner core.Owner) venue.SessionID { return venue.SessionID(owner >> 17) }

// FirmOf returns the firm behind an owner in a shard's matcher.
func FirmOf(owner core.Owner) core.FirmID { return core.FirmID(owner) }

// IsQuote reports whether an owner in a shard's matcher is that of quotes.
func IsQuote(owner core.Owner) bool { return owner&quoteOwner != 0 }

// ticketList links a session's tickets in order of posting, for mass cancels.
type ticketList struct {
	first, last core.Ref
	count       int
}

func (s *State) listOf(owner core.Owner) *ticketList {
	if IsQuote(owner) {
		return &s.sessions[SessionOf(owner)].quotes
	}
	return &s.sessions[SessionOf(owner)].orders
}

// file gives a posted order the arriving order's ticket.
func (s *State) file(owner core.Owner, ref core.Ref) {
	t, list := &s.tickets[ref], s.listOf(owner)
	*t = s.tickets[0]
	if t.flags&hasAddOn != 0 {
		s.addOns[ref] = s.addOns[0]
	}
	if t.flags&hasExtra != 0 {
		s.extras[ref] = s.extras[0]
	}
	t.next, t.prev = 0, list.last
	if list.last == 0 {
		list.first = ref
	} else {
		s.tickets[list.last].next = ref
	}
	list.last = ref
	list.count++
	s.countOpen(FirmOf(owner), 1)
}

// unfile forgets a resting order once an event leaves it with nothing open.
func (s *State) unfile(p *core.Party) {
	if p.Ref == 0 || p.Open != 0 {
		return
	}
	t, list := &s.tickets[p.Ref], s.listOf(p.Owner)
	if t.prev == 0 {
		list.first = t.next
	} else {
		s.tickets[t.prev].next = t.next
	}
	if t.next == 0 {
		list.last = t.prev
	} else {
		s.tickets[t.next].prev = t.prev
	}
	list.count--
	s.countOpen(FirmOf(p.Owner), -1)
}

// sameMarketMaker reports whether the arrival may replace ref, which may be 0.
// An empty MMID goes with any.
func (s *State) sameMarketMaker(ref core.Ref) bool {
	ours, theirs := s.tickets[0].marketMaker.Canonical(), s.tickets[ref].marketMaker.Canonical()
	return ours == theirs || ours == pillar.MarketMaker{} || theirs == pillar.MarketMaker{}
}

func (s *State) newOrderID() uint64 {
	s.orderIDs++
	return s.orderIDs<<8 | uint64(s.options.Index)
}

// MarketID returns the number by which deal ids and the feeds name a market.
func MarketID(m venue.Market) uint16 {
	return [...]uint16{venue.XASE: 9, venue.AMXO: 8, venue.ARCO: 4}[m]
}

// newDealID is a zero byte, the shard, the market and the feed's TradeID.
func (s *State) newDealID(market venue.Market) uint64 {
	s.tradeIDs++
	return uint64(s.tradeIDs)<<32 | uint64(MarketID(market))<<16 | uint64(s.options.Index)<<8
}
