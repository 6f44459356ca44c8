package recordedday_test

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"net/netip"
	"testing"
	"time"

	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/display"
	"github.com/curb/curb/internal/feed"
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/internal/thread"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/ring"
)

const (
	shards = 2
	// changeSlots holds all the changes of any one command, so a shard never waits.
	changeSlots = 1 << 12
)

// channelNames are the released channels, in the order of venue.Feed.Channels.
var channelNames = [...]string{"xase", "amxo-deep", "amxo-top", "arco-deep", "arco-top"}

// journaled is a command from one shard's journal. Its fields are read at the
// offsets in docs/data-format.md, which no later version may move.
type journaled struct {
	shard int
	bytes []byte
}

// The stored kinds of command that the feed must be told of.
const kindList, kindStartDay = 7, 9

func (c journaled) kind() byte       { return c.bytes[2] }
func (c journaled) timeNanos() int64 { return int64(binary.LittleEndian.Uint64(c.bytes[24:])) }
func (c journaled) payload() []byte  { return c.bytes[32:] }

// exchange is the shards and the feed on one goroutine, with a simulated clock and
// no sockets.
type exchange struct {
	t         *testing.T
	clock     *thread.Clock
	venue     *venue.Venue // with the symbols listed so far
	shards    [shards]shardRig
	publisher *feed.Publisher
	packets   [len(channelNames)]output
	undoers   [len(channelNames)]undoer

	// ran counts each shard's commands by kind.
	ran [shards]map[byte]int
}

func newExchange(t *testing.T, venueText []byte, startNanos int64) *exchange {
	v, err := venue.Parse("venue.toml", venueText)
	must(t, err)
	e := &exchange{t: t, clock: thread.NewSimulatedClock(time.Unix(0, startNanos)), venue: v}
	config := feed.Config{Sender: e, Clock: e.clock}
	config.Directory = func() *command.Directory { return command.NewDirectory(e.venue, shards) }
	config.Settings.History = 1024
	for channel := range channelNames {
		// Nothing is sent there: the port tells Send which channel a packet is of.
		config.Settings.Channels[channel].Lines[0] = netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, 1}), uint16(channel))
	}
	for i := range e.shards {
		e.ran[i] = map[byte]int{}
		e.shards[i].start(t, v, i)
		config.Sources = append(config.Sources, feed.Source{Changes: e.shards[i].changes})
	}
	e.publisher = feed.New(config)
	e.publish()
	return e
}

// run plays one command at its own time, and publishes all that it changed.
func (e *exchange) run(c journaled) {
	e.clock.Advance(time.Duration(max(c.timeNanos()-e.clock.Wall(e.clock.Now()), 0)))
	// Every shard journals a listing or a new day. The feed hears of it once, first.
	kind := c.kind()
	e.ran[c.shard][kind]++
	isFirst := e.ran[c.shard][kind] > e.ran[1-c.shard][kind]
	switch {
	case isFirst && kind == kindList:
		var err error
		e.venue, err = e.venue.WithSymbol(c.payload())
		must(e.t, err)
	case isFirst && kind == kindStartDay:
		e.publisher.Reset()
		e.publish()
	}
	e.shards[c.shard].Apply(c.bytes)
	e.publish()
}

func (e *exchange) publish() {
	for i := range e.shards {
		e.shards[i].commitChange()
		e.shards[i].changes.Publish()
	}
	for worked := true; worked; {
		worked = e.publisher.Step()
	}
}

// Send implements feed.Sender.
func (e *exchange) Send(batch []feed.Datagram) (failed int) {
	for _, packet := range batch {
		channel := packet.To.Port()
		e.packets[channel].add(e.undoers[channel].undo(e.t, packet.Bytes))
	}
	return 0
}

// takeHashes describes the output since the last call, which came of the commands
// numbered first to last.
func (e *exchange) takeHashes(first, last int) (lines []string) {
	for i := range e.shards {
		lines = append(lines, fmt.Sprintf("commands %d-%d, replies of shard %d: %s", first, last, i, e.shards[i].replies.take()))
	}
	for i, name := range channelNames {
		lines = append(lines, fmt.Sprintf("commands %d-%d, packets of %s: %s", first, last, name, e.packets[i].take()))
	}
	return lines
}

// shardRig keeps a shard's replies, and passes its changes on to the feed.
type shardRig struct {
	*shard.State
	t        *testing.T
	replies  output
	room     [4096]byte // more than any reply needs
	changes  *ring.Ring[display.Change]
	changing bool // a change is reserved, and not yet committed
}

func (s *shardRig) start(t *testing.T, v *venue.Venue, index int) {
	var err error
	s.t = t
	s.changes, err = ring.New[display.Change](changeSlots)
	must(t, err)
	s.State, err = shard.New(v, shard.Options{Index: index, Shards: shards, Rules: &command.Versions[0]})
	must(t, err)
	s.SetOutput(s)
	s.SetDisplay(s)
}

// Reserve and Commit take the shard's replies.
func (s *shardRig) Reserve(venue.SessionID) []byte { return s.room[:] }

// Commit keeps a reply's place and address with its message, since recovery goes by
// those to tell which replies a stored stream already has.
func (s *shardRig) Commit(r command.Reply) {
	mark := r.Mark()
	s.replies.add(fmt.Appendf(nil, "%d %d %d %d %d %x", r.Session(), r.Lane(), mark.Command, mark.Index, r.Once(), r.Payload()))
}

// Next takes the shard's changes.
func (s *shardRig) Next() *display.Change {
	s.commitChange()
	change := s.changes.Reserve()
	if change == nil {
		s.t.Fatalf("one command made more than %d changes", changeSlots)
	}
	s.changing = true
	return change
}

func (s *shardRig) commitChange() {
	if s.changing {
		s.changes.Commit()
	}
	s.changing = false
}

// output gathers one shard's replies, or one channel's packets.
type output struct {
	count int
	bytes []byte
}

func (o *output) add(message []byte) {
	o.count++
	o.bytes = append(append(o.bytes, message...), '\n')
}

// take returns the count and the hash, and starts again.
func (o *output) take() string {
	summary := fmt.Sprintf("%d %x", o.count, sha256.Sum256(o.bytes))
	*o = output{}
	return summary
}
