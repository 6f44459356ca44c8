package feed

import (
	"math"
	"net/netip"
	"slices"
	"sync/atomic"
	"time"

	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/thread"
	"github.com/curb/curb/internal/venue"
	wire "github.com/curb/curb/wire/feed"
)

const (
	// channelID is the same for every product, since each has one channel.
	channelID = 1
	// lastSeq is where a channel starts again from 1. It leaves room for the most
	// that one step can publish.
	lastSeq = math.MaxUint32 - 1<<28
	// maxUnsent keeps messages from being overwritten before they are sent.
	maxUnsent = venue.MinFeedHistory / 2
	// MaxBatch is the most datagrams in one Send.
	MaxBatch = 64
)

type channelKind struct {
	product wire.ProductID
	market  venue.Market
	top     bool
}

var channelKinds = [venue.Channels]channelKind{
	venue.Integrated: {wire.AmericanIntegrated, venue.XASE, false},
	venue.AMXODeep:   {wire.AmericanDeep, venue.AMXO, false},
	venue.AMXOTop:    {wire.AmericanTop, venue.AMXO, true},
	venue.ARCODeep:   {wire.ArcaDeep, venue.ARCO, false},
	venue.ARCOTop:    {wire.ArcaTop, venue.ARCO, true},
}

// serves reports whether a request may name a product for the channel. NYSE sends Top's
// quotes, trades and imbalances as three products, and curb on one channel.
func (k channelKind) serves(product wire.ProductID) bool {
	switch product {
	case wire.ArcaTopTrades, wire.ArcaTopImbalances:
		product = wire.ArcaTop
	case wire.AmericanTopTrades, wire.AmericanTopImbalances:
		product = wire.AmericanTop
	}
	return k.product == product
}

// lane indexes what a book keeps apart for Deep and for Top.
func (k channelKind) lane() int {
	if k.top {
		return 1
	}
	return 0
}

// slot holds any one message. Its first byte is the message's size.
type slot [80]byte

// channel is one numbered stream. Messages are written into its history, and
// packets, live or repeated, are cut from there. It is the publishing thread's.
type channel struct {
	venue.FeedChannel
	channelKind
	out     *outbox
	history []slot // by sequence number, modulo a power of two

	next, sent, counted uint32 // sequence numbers; next is 0 before the reset
	spokeAt             int64
	// dedicated are the recovery lines that the live feed's heartbeats do not reach, each
	// named once. They last had their own at beatAt.
	dedicated []venue.Lines
	beatAt    int64
	// second is that of the last time reference, and seconds that of each shard's.
	second  uint32
	seconds [command.MaxShards]uint32
}

func (ch *channel) on() bool { return ch.history != nil }

func dedicatedLines(c *venue.FeedChannel) (dedicated []venue.Lines) {
	seen := []netip.AddrPort{{}, c.Lines[0], c.Lines[1]}
	for _, line := range slices.Concat(c.Retransmit[:], c.Refresh[:]) {
		if !slices.Contains(seen, line) {
			seen, dedicated = append(seen, line), append(dedicated, venue.Lines{line})
		}
	}
	return dedicated
}

// heartbeat has the live feed's next number on every line. A subscriber may not know which
// line a packet came by, and would take a lower number for a restart.
func (ch *channel) heartbeat(to *venue.Lines) {
	ch.out.seal(ch.out.begin(), wire.DeliveryHeartbeat, 0, ch.next, to)
}

func (ch *channel) at(seq uint32) *slot { return &ch.history[int(seq)&(len(ch.history)-1)] }

// add numbers a message, and returns where to append it.
func (ch *channel) add() []byte {
	if ch.next-ch.sent >= maxUnsent {
		ch.flush()
	}
	ch.next++
	return ch.at(ch.next - 1)[:0]
}

func (ch *channel) start(nowNanos int64) {
	ch.next, ch.sent, ch.counted, ch.second = 1, 1, 1, 0
	m := wire.SequenceNumberReset{ProductID: ch.product, ChannelID: channelID}
	m.SourceTime, m.SourceTimeNS = splitTime(nowNanos)
	m.Append(ch.add())
	packet, _ := ch.fill(1, 2)
	ch.out.seal(packet, wire.DeliveryReset, 1, 1, &ch.Lines)
	ch.sent = 2
}

func splitTime(nanos int64) (seconds, rest uint32) {
	return uint32(nanos / int64(time.Second)), uint32(nanos % int64(time.Second))
}

// stamp returns a message's nanoseconds, after a time reference if its second is
// new. It suits readers that keep one second for the channel, or one for each shard.
func (ch *channel) stamp(system uint8, nanos int64) uint32 {
	second, rest := splitTime(nanos)
	if second != ch.second || second != ch.seconds[system] {
		ch.second, ch.seconds[system] = second, second
		(&wire.SourceTimeReference{ID: uint32(system), SourceTime: second}).Append(ch.add())
	}
	return rest
}

// fill starts a packet with as many messages of [from, to) as fit.
func (ch *channel) fill(from, to uint32) (packet []byte, count uint32) {
	for packet = ch.out.begin(); from+count < to; count++ {
		s := ch.at(from + count)
		if len(packet)+int(s[0]) > wire.MaxPacketLen {
			break
		}
		packet = append(packet, s[:s[0]]...)
	}
	return packet, count
}

func (ch *channel) flush() {
	for ch.sent < ch.next {
		packet, count := ch.fill(ch.sent, ch.next)
		ch.out.seal(packet, wire.DeliveryOriginal, count, ch.sent, &ch.Lines)
		ch.sent += count
	}
}

// oldest returns the first message that the history still holds.
func (ch *channel) oldest() uint32 { return ch.next - min(ch.next-1, uint32(len(ch.history))) }

// outbox gathers packets for one Send. It is the publishing thread's.
type outbox struct {
	sender    Sender
	clock     *thread.Clock
	buffers   [MaxBatch / len(venue.Lines{})][wire.MaxPacketLen]byte
	batch     [MaxBatch]Datagram
	used      int // of buffers
	queued    int // of batch
	sentNanos int64

	packets, failures atomic.Uint64
}

// begin returns an empty packet to append messages to.
func (o *outbox) begin() []byte {
	if o.used == len(o.buffers) {
		o.flush()
	}
	return o.buffers[o.used][:wire.LenHeader]
}

func (o *outbox) seal(packet []byte, flag wire.DeliveryFlag, count, seq uint32, to *venue.Lines) {
	// Send times only rise, so a subscriber can tell a restart from a late copy.
	o.sentNanos = max(o.sentNanos+1, o.clock.Wall(o.clock.Now()))
	h := wire.Header{PktSize: uint16(len(packet)), DeliveryFlag: flag, NumberMsgs: uint8(count), SeqNum: seq}
	h.SendTime, h.SendTimeNS = splitTime(o.sentNanos)
	h.Put(packet)
	o.used++
	for _, line := range to {
		if line.IsValid() {
			o.batch[o.queued] = Datagram{line, packet}
			o.queued++
		}
	}
}

func (o *outbox) flush() {
	if o.queued == 0 {
		return
	}
	o.packets.Add(uint64(o.queued))
	if failed := o.sender.Send(o.batch[:o.queued]); failed > 0 {
		o.failures.Add(uint64(failed))
	}
	o.used, o.queued = 0, 0
}
