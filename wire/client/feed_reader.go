package client

import (
	"bytes"
	"cmp"
	"iter"
	"maps"
	"slices"
	"time"

	"github.com/curb/curb/wire/feed"
)

const (
	// gapWait gives the other line time to fill a gap.
	gapWait = 2 * time.Millisecond
	// retryWait is how long a retransmission may take, and maxTries how often it
	// is asked for before a refresh is.
	retryWait = 50 * time.Millisecond
	maxTries  = 10
	// maxGap is the most messages that are held, or worth asking for again.
	maxGap = 1 << 16
)

// FeedReader builds books from one channel's packets, in any order and from any
// line, and asks for what it lacks. It does no I/O: a [Subscriber] gives it
// sockets. One goroutine may call it.
type FeedReader struct {
	product feed.ProductID
	request func(feed.Message)
	handle  func(*FeedEvent)
	event   FeedEvent
	books   map[uint32]*Book
	spare   spareNodes

	// next is the message to apply, and end the first that is not known to exist.
	next, end uint32
	held      map[uint32][]byte // messages beyond a gap
	second    uint32
	// Send times, in nanoseconds: the latest, and the first since a restart.
	newest, epoch int64

	now, askAt time.Time // askAt is zero if no gap is being timed
	askedTo    uint32
	gapAt      uint32 // next, at the last request
	tries      int
	refreshing *feedRefresh // nil while no book is missing
	counts     FeedCounts
}

// FeedCounts are a FeedReader's totals.
type FeedCounts struct {
	Packets, Malformed uint64
	// Retransmissions and Refreshes count the requests made.
	Retransmissions, Refreshes uint64
}

// NewFeedReader returns a reader of one product. It gives request each message for
// the request server, and handle each event, which lasts only for the call. Either
// may be nil, and neither may call Packet or Tick.
func NewFeedReader(product feed.ProductID, request func(feed.Message), handle func(*FeedEvent)) *FeedReader {
	return &FeedReader{
		product: product, request: request, handle: handle, books: map[uint32]*Book{}, held: map[uint32][]byte{}, next: 1, end: 1,
	}
}

// Book returns the book with this id, or nil if the feed has not named it.
func (r *FeedReader) Book(id uint32) *Book { return r.books[id] }

// Books yields every book, by id.
func (r *FeedReader) Books() iter.Seq[*Book] {
	return slices.Values(slices.SortedFunc(maps.Values(r.books), func(a, b *Book) int { return cmp.Compare(a.ID, b.ID) }))
}

// Synced reports whether the reader has heard the feed, and lacks nothing that it
// knows to have been sent.
func (r *FeedReader) Synced() bool { return r.newest != 0 && r.next == r.end && r.refreshing == nil }

// Counts returns the totals so far.
func (r *FeedReader) Counts() FeedCounts { return r.counts }

// Packet takes one datagram from a live, retransmission or refresh line.
func (r *FeedReader) Packet(packet []byte) {
	r.counts.Packets++
	h, messages, err := feed.Open(packet)
	if err != nil || h.SeqNum+uint32(h.NumberMsgs) < h.SeqNum {
		r.counts.Malformed++
		return
	}
	sent := int64(h.SendTime)*int64(time.Second) + int64(h.SendTimeNS)
	if sent < r.epoch {
		return
	}
	switch h.DeliveryFlag {
	case feed.DeliveryOriginal, feed.DeliveryHeartbeat, feed.DeliveryReset, feed.DeliveryFailover:
		r.noteLive(&h, sent)
		r.sequence(h.SeqNum, messages)
	case feed.DeliveryRetransmissionOnly, feed.DeliveryRetransmissionPart:
		r.sequence(h.SeqNum, messages)
	case feed.DeliveryUnavailable:
		var m feed.MessageUnavailable
		if m.Decode(messages) == nil && r.next < r.end && m.BeginSeqNum <= r.next && r.next <= m.EndSeqNum {
			r.skipGap(r.end)
		}
	case feed.DeliveryRefreshOnly, feed.DeliveryRefreshStart, feed.DeliveryRefreshPart, feed.DeliveryRefreshEnd:
		if r.refreshing != nil {
			r.takeRefresh(&h, messages)
		}
	}
}

// noteLive learns how far the channel has got.
func (r *FeedReader) noteLive(h *feed.Header, sent int64) {
	if sent <= r.newest {
		return
	}
	if h.SeqNum < r.end { // later, yet lower: the numbering has started again
		r.spoil()
		clear(r.held)
		clear(r.books)
		r.next, r.epoch, r.refreshing, r.askedTo, r.gapAt = 1, sent, nil, 0, 0
	}
	joinsLate := r.newest == 0 && h.SeqNum > feed.MaxRetransmission
	r.newest, r.end = sent, h.SeqNum+uint32(h.NumberMsgs)
	if joinsLate || h.SeqNum-r.next > maxGap {
		r.second = h.SendTime // until the next time reference
		r.skipGap(h.SeqNum)
	}
}

// sequence applies the messages that are next, and holds those that are early.
func (r *FeedReader) sequence(seq uint32, messages []byte) {
	for m, rest := feed.Next(messages); m != nil && seq < r.end; m, rest = feed.Next(rest) {
		if seq == r.next {
			delete(r.held, seq)
			r.take(m)
		} else if seq > r.next && r.held[seq] == nil {
			r.held[seq] = bytes.Clone(m)
		}
		seq++
	}
	for m := r.held[r.next]; m != nil; m = r.held[r.next] {
		delete(r.held, r.next)
		r.take(m)
	}
}

// skipGap gives up on the messages before seq.
func (r *FeedReader) skipGap(seq uint32) {
	clear(r.held)
	r.next = seq
	r.resync()
}

// Tick makes the requests that are due. Call it after each batch of packets, and
// every few milliseconds while the reader is not Synced.
func (r *FeedReader) Tick(now time.Time) {
	if r.now = now; r.refreshing != nil && !now.Before(r.refreshing.askAt) {
		r.refreshing.askAt = now.Add(refreshWait)
		r.ask(&feed.RefreshRequest{SourceID: sourceID, ProductID: r.product, ChannelID: channelID}, &r.counts.Refreshes)
	}
	switch {
	case r.next == r.end:
		r.askAt, r.askedTo = time.Time{}, 0
	case r.askAt.IsZero():
		r.askAt = now.Add(gapWait)
	case !now.Before(r.askAt), r.askedTo != 0 && r.next > r.askedTo:
		r.askAgain()
	}
}

var sourceID = feed.NewText10("curb")

const channelID = 1

func (r *FeedReader) askAgain() {
	if r.tries++; r.gapAt != r.next {
		r.gapAt, r.tries = r.next, 1
	}
	if r.tries > maxTries {
		r.second = uint32(r.newest / int64(time.Second))
		r.skipGap(r.end)
		return
	}
	r.askAt, r.askedTo = r.now.Add(retryWait), r.next+min(r.end-r.next, feed.MaxRetransmission)-1
	for r.held[r.askedTo] != nil {
		r.askedTo--
	}
	r.ask(&feed.RetransmissionRequest{
		BeginSeqNum: r.next, EndSeqNum: r.askedTo, SourceID: sourceID, ProductID: r.product, ChannelID: channelID,
	}, &r.counts.Retransmissions)
}

func (r *FeedReader) ask(m feed.Message, count *uint64) {
	if r.request != nil {
		*count++
		r.request(m)
	}
}
