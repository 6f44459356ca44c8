// Package feed turns the shards' changes into Pillar market data: the Integrated
// Feed, and Options Deep and Top. It keeps its own copy of the displayed books, so
// that quotes and refreshes cost the matchers nothing.
package feed

import (
	"cmp"
	"net/netip"
	"sync/atomic"
	"time"

	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/display"
	"github.com/curb/curb/internal/journal"
	"github.com/curb/curb/internal/thread"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/ring"
)

const (
	defaultHistory = 1 << 18
	// stepChanges bounds how long one shard keeps the others' changes waiting.
	stepChanges    = 512
	heartbeatNanos = int64(time.Second)
)

// Datagram is one packet for one line.
type Datagram struct {
	To    netip.AddrPort
	Bytes []byte
}

// Sender carries packets.
type Sender interface {
	// Send returns how many of at most MaxBatch datagrams could not be sent. It
	// must not keep them.
	Send(batch []Datagram) (failed int)
}

// Source is one shard's output.
type Source struct {
	Changes *ring.Ring[display.Change]
	// Durable, if set, holds each change back until it reaches the change's Needs.
	Durable func() journal.Position
}

// Config describes a Publisher.
type Config struct {
	Settings venue.Feed
	Schedule *venue.Schedule // nil for none
	// Directory returns the symbols listed so far. Any goroutine may call it.
	Directory func() *command.Directory
	Sources   []Source // by shard
	Sender    Sender
	Clock     *thread.Clock
	// Prefault touches the channels' histories now, so that filling them takes no page faults.
	Prefault bool
}

// Publisher makes the feeds. One thread calls Step, or Run. Any may call Request,
// Wake, Reset, Resetting, Stop and Counts.
type Publisher struct {
	directory func() *command.Directory
	clock     *thread.Clock
	venue     *venue.Venue
	schedule  *venue.Schedule
	sources   []source
	books     []book  // by index in Venue.Symbols
	stocks    []stock // by underlying
	markets   [venue.Markets]market
	channels  [venue.Channels]channel
	out       outbox
	recovery  recovery

	now int64 // monotonic, at the start of the step
	// behind is set if the last step left changes that were ready, and waiting if
	// it left work that only time will release.
	behind, waiting bool

	messages, withheld, requests, refused atomic.Uint64
	waker
}

// market is the channels of one exchange. Either may be nil.
type market struct {
	deep, top *channel
	options   bool
	listed    []int32 // its books, in the order in which they were announced
	mapped    []bool  // by underlying
}

// New returns a Publisher whose first Step sends each channel's sequence reset.
func New(c Config) *Publisher {
	v := c.Directory().Venue
	p := &Publisher{directory: c.Directory, clock: c.Clock, venue: v, schedule: c.Schedule, books: make([]book, v.Limits.Symbols)}
	p.stocks = make([]stock, len(v.Underlyings)+v.Limits.Symbols)
	p.out.sender, p.out.clock = c.Sender, c.Clock
	history := historySlots(&c.Settings)
	for i, settings := range c.Settings.Channels {
		ch, kind := &p.channels[i], channelKinds[i]
		if !settings.Lines[0].IsValid() {
			continue
		}
		settings.Retransmit = cmp.Or(settings.Retransmit, settings.Lines)
		settings.Refresh = cmp.Or(settings.Refresh, settings.Retransmit)
		ch.FeedChannel, ch.channelKind, ch.out, ch.history = settings, kind, &p.out, make([]slot, history)
		ch.dedicated = dedicatedLines(&settings)
		if c.Prefault {
			clear(ch.history)
		}
		m := &p.markets[kind.market]
		if m.listed == nil {
			m.options, m.listed = kind.market.IsOptions(), make([]int32, 0, v.Limits.Symbols)
			m.mapped = make([]bool, len(v.Underlyings)+v.Limits.Symbols)
		}
		if kind.top {
			m.top = ch
		} else {
			m.deep = ch
		}
	}
	// These are indexed or filled from the front, so memory that no order reaches
	// is never touched.
	refs := refsPerShard(v, len(c.Sources))
	for i, s := range c.Sources {
		p.sources = append(p.sources, source{
			Source: s, index: uint8(i), orders: make([]order, refs), levels: levels{nodes: make([]level, 1, refs+1)},
		})
	}
	p.recovery.init(refs)
	return p
}

// Step publishes a batch from each shard, then heartbeats and a share of what
// was requested. It reports whether there was any work but heartbeats.
func (p *Publisher) Step() (worked bool) {
	p.now, p.behind, p.waiting = p.clock.Now(), false, false
	asked := p.resetIsDue()
	for i := range p.channels {
		if ch := &p.channels[i]; ch.on() && (asked || ch.next == 0 || ch.next > lastSeq) {
			p.reset(ch)
		}
	}
	if asked {
		p.resetting.Store(false)
	}
	for i := range p.sources {
		worked = p.consume(&p.sources[i]) || worked
	}
	for i := range p.channels {
		if ch := &p.channels[i]; ch.on() {
			p.finish(ch)
		}
	}
	p.out.flush()
	if p.recover() {
		p.out.flush()
		return true
	}
	return worked
}

func (p *Publisher) consume(s *source) bool {
	count, durable := 0, journal.Position(0)
	for c := s.Changes.Peek(); c != nil; c = s.Changes.Peek() {
		if count == stepChanges {
			p.behind = true
			s.Changes.Release()
			return true
		}
		if s.Durable != nil && c.Needs > durable {
			if durable = s.Durable(); c.Needs > durable {
				p.waiting = true
				break
			}
		}
		if int(c.Symbol) >= len(p.venue.Symbols) {
			if p.venue = p.directory().Venue; int(c.Symbol) >= len(p.venue.Symbols) {
				p.waiting = true
				break
			}
		}
		p.apply(s, c)
		s.Changes.Advance()
		count++
	}
	p.quote(s)
	s.Changes.Release()
	return count > 0
}

// finish sends a channel's new messages, and the heartbeats that are due.
func (p *Publisher) finish(ch *channel) {
	ch.flush()
	if ch.counted != ch.next {
		p.messages.Add(uint64(ch.next - ch.counted))
		ch.counted, ch.spokeAt = ch.next, p.now
	} else if p.now-ch.spokeAt >= heartbeatNanos {
		ch.heartbeat(&ch.Lines)
		ch.spokeAt = p.now
	}
	if p.now-ch.beatAt >= heartbeatNanos {
		for i := range ch.dedicated {
			ch.heartbeat(&ch.dedicated[i])
		}
		ch.beatAt = p.now
	}
}

// reset starts a channel's numbering, and sends whatever books it has again.
func (p *Publisher) reset(ch *channel) {
	ch.flush()
	p.recovery.abandon(ch)
	now := p.clock.Wall(p.now)
	ch.start(now)
	// A heartbeat that overtook the reset on another line would make a subscriber discard it.
	ch.beatAt = p.now
	for _, index := range p.markets[ch.market].listed {
		b := &p.books[index]
		b.seq[ch.lane()] = 0
		p.republish(ch, b, now)
	}
}

// Counts are a Publisher's totals.
type Counts struct {
	// Packets counts each line's copy, and SendErrors those that the system refused.
	Packets, SendErrors uint64
	// Messages counts the sequenced ones, once each.
	Messages uint64
	// Requests counts all that were made, and Refused those not accepted.
	Requests, Refused uint64
	// Withheld counts orders and trades at a price that their symbol's scale
	// cannot carry.
	Withheld uint64
	Rings    []RingCounts // by shard
}

// RingCounts describes the ring from one shard.
type RingCounts struct {
	Depth  uint64 // changes waiting now
	Stalls uint64 // times that the shard found it full
}

// Counts holds up no thread.
func (p *Publisher) Counts() Counts {
	c := Counts{
		Packets: p.out.packets.Load(), SendErrors: p.out.failures.Load(), Messages: p.messages.Load(),
		Requests: p.requests.Load(), Refused: p.refused.Load(), Withheld: p.withheld.Load(),
	}
	for i := range p.sources {
		changes := p.sources[i].Changes
		c.Rings = append(c.Rings, RingCounts{depth(changes), changes.Stalls()})
	}
	return c
}

func depth(changes *ring.Ring[display.Change]) uint64 {
	released := changes.Released() // first, so that it cannot pass the other
	return changes.Published() - released
}
