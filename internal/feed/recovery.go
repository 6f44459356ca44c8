package feed

import (
	"math"
	"sync/atomic"
	"time"

	"github.com/curb/curb/internal/venue"
	wire "github.com/curb/curb/wire/feed"
)

const (
	// queuedRequests of each kind may wait. More are refused.
	queuedRequests = 256
	// Recovery sends at most burstPackets in each burstNanos. That bounds how long
	// it holds up the live feed, and spares subscribers' socket buffers.
	burstPackets = 32
	burstNanos   = int64(time.Millisecond)
	// ordersPerPacket leaves room for a book's header, mapping, imbalance and status.
	ordersPerPacket = (wire.MaxPacketLen - wire.LenHeader - wire.LenRefreshHeader -
		wire.LenOutrightSeriesIndexMapping - wire.LenImbalance - wire.LenSecurityStatus) / wire.LenOptionsAddOrderRefresh
	// maxRefreshOrders is what a RefreshHeader's packet count allows.
	maxRefreshOrders = math.MaxUint16 * ordersPerPacket
	allSymbols       = -1
)

// retransmission is a request for the messages [from, to).
type retransmission struct {
	ch       *channel
	product  wire.ProductID // as the request named it
	from, to uint32
	started  bool
}

// refresh is a request for books, or only for their mappings.
type refresh struct {
	ch       *channel
	product  wire.ProductID // as the request named it
	mappings bool
	// underlying asks for the mapping of symbol's underlying, in place of its own.
	underlying bool
	symbol     int32 // an index in Venue.Symbols, or allSymbols
	done       int   // how many of all the symbols
}

// frozen is a copy of one book, which is sent at leisure while the book moves on.
type frozen struct {
	book    book
	orders  []order
	header  wire.RefreshHeader // of the last packet sent
	flag    wire.DeliveryFlag
	atNanos int64
}

// recovery is the requests being answered. Only the queues and everything are
// shared with other goroutines.
type recovery struct {
	retransmissions chan retransmission
	refreshes       chan refresh
	// everything is set while a refresh of a whole channel is queued, which will
	// serve all who ask meanwhile.
	everything [venue.Markets][2]atomic.Bool

	resending  retransmission
	refreshing refresh
	frozen     frozen
	burstAt    int64
	allowance  int
}

func (r *recovery) init(orders int) {
	r.retransmissions, r.refreshes = make(chan retransmission, queuedRequests), make(chan refresh, queuedRequests)
	r.frozen.orders, r.allowance = make([]order, 0, min(orders, maxRefreshOrders)), burstPackets
}

// abandon drops the work in hand for a channel whose numbering starts again.
func (r *recovery) abandon(ch *channel) {
	if r.resending.ch == ch {
		r.resending.ch = nil
	}
	if r.refreshing.ch == ch {
		r.refreshing.ch, r.frozen.header = nil, wire.RefreshHeader{}
	}
}

// recover sends one burst, and reports whether there was anything to send.
// Retransmissions and refreshes take turns, so that neither starves the other.
func (p *Publisher) recover() (worked bool) {
	r := &p.recovery
	for r.pending() {
		if p.now-r.burstAt >= burstNanos {
			r.burstAt, r.allowance = p.now, burstPackets
		}
		if r.allowance <= 0 {
			p.waiting = true
			break
		}
		if worked = true; r.resending.ch != nil {
			p.resend(&r.resending)
			r.allowance--
		}
		if r.refreshing.ch != nil {
			p.refresh(&r.refreshing)
			r.allowance--
		}
	}
	return worked
}

// pending takes up the next requests. Looking at an empty queue takes no lock.
func (r *recovery) pending() bool {
	if r.resending.ch == nil && len(r.retransmissions) > 0 {
		r.resending = <-r.retransmissions
	}
	if r.refreshing.ch == nil && len(r.refreshes) > 0 {
		r.refreshing = <-r.refreshes
		if job := &r.refreshing; job.symbol == allSymbols && !job.mappings {
			r.everything[job.ch.market][job.ch.lane()].Store(false)
		}
	}
	return r.resending.ch != nil || r.refreshing.ch != nil
}

// resend sends a retransmission's next packet.
func (p *Publisher) resend(job *retransmission) {
	ch := job.ch
	switch oldest := ch.oldest(); {
	case job.from < oldest:
		p.unavailable(job.product, job.from, min(job.to, oldest), &ch.Retransmit)
		job.from = oldest
	case job.from >= ch.next:
		p.unavailable(job.product, job.from, job.to, &ch.Retransmit)
		job.from = job.to
	default:
		end, flag := min(job.to, ch.next), wire.DeliveryRetransmissionPart
		packet, count := ch.fill(job.from, end)
		if !job.started && job.from+count == end {
			flag = wire.DeliveryRetransmissionOnly
		}
		p.out.seal(packet, flag, count, job.from, &ch.Retransmit)
		job.from, job.started = job.from+count, true
	}
	if job.from >= job.to {
		job.ch = nil
	}
}

func (p *Publisher) unavailable(product wire.ProductID, from, to uint32, lines *venue.Lines) {
	m := wire.MessageUnavailable{BeginSeqNum: from, EndSeqNum: to - 1, ProductID: product, ChannelID: channelID}
	p.out.seal(m.Append(p.out.begin()), wire.DeliveryUnavailable, 1, from, lines)
}

// refresh sends a refresh's next packet.
func (p *Publisher) refresh(job *refresh) {
	ch, f := job.ch, &p.recovery.frozen
	listed := p.markets[ch.market].listed
	if job.symbol != allSymbols {
		if p.books[job.symbol].ordinal == 0 {
			listed = nil // the live feed is about to announce it
		} else {
			listed = listed[p.books[job.symbol].ordinal-1:][:1]
		}
	}
	switch {
	case len(listed) == 0:
		job.ch = nil
		return
	case job.mappings:
		p.sendMappings(job, listed)
		return
	case f.header.CurrentRefreshPkt == f.header.TotalRefreshPkts:
		b := &p.books[listed[job.done]]
		job.done++
		if !ch.top && b.count > maxRefreshOrders {
			p.unavailable(job.product, 0, 1, &ch.Refresh)
			break
		}
		p.freeze(ch, b)
		f.flag = job.flag(job.done == 1, job.done == len(listed), f.header.TotalRefreshPkts == 1)
		fallthrough
	default:
		p.sendFrozen(ch, f)
	}
	if f.header.CurrentRefreshPkt == f.header.TotalRefreshPkts && job.done == len(listed) {
		job.ch = nil
	}
}

func (job *refresh) flag(first, last, onePacket bool) wire.DeliveryFlag {
	switch all := job.symbol == allSymbols; {
	case all && last:
		return wire.DeliveryRefreshEnd
	case all && first:
		return wire.DeliveryRefreshStart
	case !all && onePacket:
		return wire.DeliveryRefreshOnly
	}
	return wire.DeliveryRefreshPart
}

func (p *Publisher) sendMappings(job *refresh, listed []int32) {
	const most = wire.LenSymbolIndexMapping + wire.LenOutrightSeriesIndexMapping
	packet, count, first := p.out.begin(), uint32(0), job.done
	for ; job.done < len(listed) && len(packet)+most <= wire.MaxPacketLen; job.done++ {
		b := &p.books[listed[job.done]]
		if b.leads && job.symbol == allSymbols || job.underlying {
			packet, count = p.appendUnderlying(packet, b), count+1
		}
		if !job.underlying {
			packet, count = p.appendMapping(packet, b), count+1
		}
	}
	last := job.done == len(listed)
	p.out.seal(packet, job.flag(first == 0, last, true), count, p.books[listed[first]].ordinal, &job.ch.Refresh)
	if last {
		job.ch = nil
	}
}

func (p *Publisher) freeze(ch *channel, b *book) {
	f, orders := &p.recovery.frozen, p.sources[b.system].orders
	f.book, f.orders, f.atNanos = *b, f.orders[:0], p.clock.Wall(p.now)
	for ref := b.first; ref != 0 && !ch.top; ref = orders[ref].next {
		f.orders = append(f.orders, orders[ref])
	}
	f.header = wire.RefreshHeader{
		TotalRefreshPkts: uint16(max(1, (len(f.orders)+ordersPerPacket-1)/ordersPerPacket)),
		LastSeqNum:       ch.next - 1, LastSymbolSeqNum: b.seq[ch.lane()],
	}
}

// sendFrozen numbers a book's packets with its place in the channel, by which a
// subscriber can tell that it has every book.
func (p *Publisher) sendFrozen(ch *channel, f *frozen) {
	b, h := &f.book, &f.header
	orders := f.orders[int(h.CurrentRefreshPkt)*ordersPerPacket:]
	h.Short = h.CurrentRefreshPkt > 0
	h.CurrentRefreshPkt++
	packet, count := h.Append(p.out.begin()), uint32(1)
	if !h.Short {
		if packet = p.appendMapping(packet, b); b.imbalance != (imbalance{}) {
			packet, count = p.appendImbalance(packet, b, h.LastSymbolSeqNum, f.atNanos), count+1
		}
		packet, count = b.appendStatus(packet, h.LastSymbolSeqNum, f.atNanos, false), count+2
	}
	if ch.top {
		_, ns := splitTime(f.atNanos)
		packet, count = b.appendQuote(packet, h.LastSymbolSeqNum, ns), count+1
	}
	for i := range orders[:min(len(orders), ordersPerPacket)] {
		packet, count = b.appendRefresh(packet, &orders[i], h.LastSymbolSeqNum, f.atNanos), count+1
	}
	p.out.seal(packet, f.flag, count, b.ordinal, &ch.Refresh)
}
