package client

import (
	"bytes"
	"time"

	"github.com/curb/curb/wire/feed"
)

const (
	// refreshWait is the silence on the refresh lines after which the reader asks
	// again for what it still lacks.
	refreshWait = 250 * time.Millisecond
	// maxBacklog is the most updates kept for stale books, and maxParts the most
	// packets of unfinished ones. Past either, the refresh starts again.
	maxBacklog = 1 << 20
	maxParts   = 1 << 17
	maxBooks   = 1 << 24
)

// feedRefresh is a refresh of all books. Each book goes live as it arrives, and
// those that were lost come with the next round.
type feedRefresh struct {
	from    uint32 // every message from this one on has been seen
	askAt   time.Time
	backlog map[uint32][]feedUpdate // by book
	kept    int

	// A refresh packet's SeqNum is its book's place in the channel.
	partial map[uint32]*bookParts
	parts   int
	have    map[uint32]bool
	missing uint32 // the first place that is not in have
	last    uint32 // the last book's place, once it is known
}

// bookParts gathers the packets of one book, as it stood at symbolSeq.
type bookParts struct {
	symbolSeq, lastSeq uint32
	packets            map[uint16][]byte
}

// spoil empties every book.
func (r *FeedReader) spoil() {
	trusted := false
	for _, b := range r.books {
		trusted = trusted || !b.Stale
		b.clear()
		b.Stale, b.asOf = true, 0
	}
	if trusted {
		r.report(FeedEvent{Kind: FeedStale})
	}
}

// resync starts a refresh.
func (r *FeedReader) resync() {
	r.spoil()
	var askAt time.Time
	if r.refreshing != nil {
		askAt = r.refreshing.askAt
	}
	r.refreshing = &feedRefresh{
		from: r.next, askAt: askAt, missing: 1,
		backlog: map[uint32][]feedUpdate{}, partial: map[uint32]*bookParts{}, have: map[uint32]bool{},
	}
}

func (r *FeedReader) keep(u *feedUpdate) {
	if r.refreshing == nil || r.refreshing.kept == maxBacklog {
		r.resync()
	} else if f := r.refreshing; r.request != nil {
		f.backlog[u.book] = append(f.backlog[u.book], *u)
		f.kept++
	}
}

// forget removes a book's backlog, and returns it.
func (r *FeedReader) forget(id uint32) (backlog []feedUpdate) {
	if f := r.refreshing; f != nil {
		backlog = f.backlog[id]
		f.kept -= len(backlog)
		delete(f.backlog, id)
	}
	return backlog
}

func (r *FeedReader) takeRefresh(h *feed.Header, messages []byte) {
	var m feed.RefreshHeader
	f, place := r.refreshing, h.SeqNum
	first, messages := feed.Next(messages)
	if m.Decode(first) != nil || place > maxBooks || m.CurrentRefreshPkt-1 >= m.TotalRefreshPkts {
		return // someone's mappings
	}
	f.askAt = r.now.Add(refreshWait)
	if m.Short {
		var u feedUpdate
		order, _ := feed.Next(messages)
		_ = u.decode(order) // a bad one fails the book later
		m.LastSymbolSeqNum = u.symbolSeq
	} else if m.LastSeqNum+1 < f.from {
		return // it is from before the loss
	} else if h.DeliveryFlag == feed.DeliveryRefreshEnd {
		f.last = place
	}
	if !f.have[place] {
		if parts := f.gather(place, &m, messages); parts != nil && r.install(parts) {
			f.have[place] = true
		} else if parts != nil || f.parts > maxParts {
			r.resync()
		}
	}
	for f.have[f.missing] {
		f.missing++
	}
	if r.refreshing == f && f.last != 0 && f.missing > f.last {
		r.refreshing = nil
	}
}

// gather returns a book's packets once it has them all.
func (f *feedRefresh) gather(place uint32, m *feed.RefreshHeader, messages []byte) *bookParts {
	parts := f.partial[place]
	if parts == nil || parts.symbolSeq < m.LastSymbolSeqNum {
		if parts != nil {
			f.parts -= len(parts.packets)
		}
		parts = &bookParts{symbolSeq: m.LastSymbolSeqNum, packets: map[uint16][]byte{}}
		f.partial[place] = parts
	}
	if parts.symbolSeq != m.LastSymbolSeqNum || parts.packets[m.CurrentRefreshPkt] != nil {
		return nil
	}
	parts.packets[m.CurrentRefreshPkt], parts.lastSeq = bytes.Clone(messages), max(parts.lastSeq, m.LastSeqNum)
	if f.parts++; len(parts.packets) < int(m.TotalRefreshPkts) {
		return nil
	}
	f.parts -= len(parts.packets)
	delete(f.partial, place)
	return parts
}

// install rebuilds a book and brings it up to date. It returns false if the
// packets make no sense.
func (r *FeedReader) install(parts *bookParts) bool {
	mapping, rest := feed.Next(parts.packets[1])
	var id uint32
	var series feed.OutrightSeriesIndexMapping
	var symbol feed.SymbolIndexMapping
	if series.Decode(mapping) == nil {
		id = series.SeriesIndex
	} else if symbol.Decode(mapping) == nil {
		id = symbol.SymbolIndex
	}
	if b := r.books[id]; b != nil && !b.Stale {
		return true // the live feed has sent it whole meanwhile
	}
	b := r.describe(mapping, parts.lastSeq)
	if parts.packets[1] = rest; b == nil {
		return false
	}
	for i := range len(parts.packets) {
		for m, rest := feed.Next(parts.packets[uint16(i+1)]); m != nil; m, rest = feed.Next(rest) {
			var u feedUpdate
			if u.decode(m) != nil || u.op == opReplace || !r.apply(b, &u, false) {
				return false
			}
		}
	}
	b.Stale, b.asOf, b.symbolSeq = false, parts.lastSeq, parts.symbolSeq
	r.report(FeedEvent{Kind: FeedBook, Book: b})
	for _, u := range r.forget(id) {
		r.route(&u)
	}
	return true
}
