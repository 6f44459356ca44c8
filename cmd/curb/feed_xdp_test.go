package main

import (
	"errors"
	"net"
	"os"
	"slices"
	"testing"
	"time"

	"github.com/curb/curb/internal/netns"
	"github.com/curb/curb/wire/client"
	"github.com/curb/curb/wire/feed"
	"github.com/curb/curb/wire/pillar"
)

const (
	xdpLineA      = "239.1.1.1:9411"
	xdpLineB      = "10.0.0.2:9412"
	xdpRetransmit = "10.0.0.2:9413"
	xdpVenue      = crashVenue + `
[feed]
requests = "127.0.0.1:9410"
xase.lines = ["` + xdpLineA + `", "` + xdpLineB + `"]
xase.retransmit = ["` + xdpRetransmit + `"]
`
)

// xdpSite is a venue's host and a subscriber's, as network namespaces joined by a veth pair.
type xdpSite struct {
	*site
	venueHost, subscriberHost *netns.Namespace
}

func newXDPSite(t *testing.T) *xdpSite {
	s := &xdpSite{site: programSite(t, xdpVenue)}
	for _, host := range []**netns.Namespace{&s.venueHost, &s.subscriberHost} {
		made, err := netns.New()
		if errors.Is(err, netns.ErrUnavailable) {
			t.Skip(err)
		}
		s.must(err)
		t.Cleanup(func() { s.must(made.Close()) })
		*host = made
	}
	s.must(s.venueHost.Connect(netns.End{Name: "v0", Prefix: "10.0.0.1/24"}, s.subscriberHost, netns.End{Name: "s0", Prefix: "10.0.0.2/24"}))
	return s
}

func (s *xdpSite) on(host *netns.Namespace, work func()) {
	s.must(host.Do(func() error { work(); return nil }))
}

// makeBook rests bids at ten prices and trades with the best. It returns what is left, best first.
func (s *xdpSite) makeBook() (bids []client.BookOrder) {
	var c *client.Client
	s.on(s.venueHost, func() { c = s.dial("alice", 0) })
	enter := func(o client.Order, answer client.Kind) uint64 {
		_, err := c.NewOrder(&o)
		for s.must(errors.Join(err, c.Flush())); ; {
			reply, err := c.Receive(crashPatience)
			s.must(err)
			e, err := reply.Event()
			if s.must(err); e.Kind == answer {
				return e.OrderID
			}
		}
	}
	for i := range 50 {
		bid := client.Order{SymbolID: 1, Side: pillar.SideBuy, Price: int64(20-i/5) * pillar.PriceScale, Qty: uint32(100 + i)}
		bids = append(bids, client.BookOrder{OrderID: enter(bid, client.KindAccepted), Side: bid.Side, Price: bid.Price, Qty: bid.Qty})
	}
	enter(client.Order{SymbolID: 1, Side: pillar.SideSell, Price: bids[0].Price, Qty: bids[0].Qty + 40}, client.KindFill)
	bids[1].Qty -= 40
	return bids[1:]
}

// follow calls poll until the reader has the bids.
func (s *xdpSite) follow(line string, reader *client.FeedReader, bids []client.BookOrder, poll func()) {
	for deadline := time.Now().Add(crashPatience); ; poll() {
		if book := reader.Book(1); reader.Synced() && book != nil && slices.Equal(slices.Collect(book.Orders(pillar.SideBuy)), bids) {
			return
		}
		if time.Now().After(deadline) {
			s.t.Fatalf("the book from %s never matched: %+v", line, reader.Counts())
		}
	}
}

func TestFeedXDPCarriesTheBook(t *testing.T) {
	s := newXDPSite(t)
	// With no request server to ask, these two must get every packet from the first.
	subscribers := map[string]*client.Subscriber{}
	for _, line := range []string{xdpLineA, xdpLineB} {
		s.on(s.subscriberHost, func() {
			sub, err := client.Subscribe(client.FeedConfig{Product: feed.AmericanIntegrated, Lines: []string{line}, Interface: "s0"})
			s.must(err)
			t.Cleanup(func() { s.must(sub.Close()) })
			subscribers[line] = sub
		})
	}
	var p *venueProcess
	s.addr = "127.0.0.1:0"
	s.on(s.venueHost, func() { p = s.launch("--feed-xdp=v0", "--admin=off") })
	if p.await(`CONFIG_XDP_SOCKETS|through AF_XDP.* mode=(zero-)?copy`)[0] == "CONFIG_XDP_SOCKETS" {
		t.Skip("this kernel has no AF_XDP")
	}
	s.addr = p.await(`listening.* gateway=(\S+)`)[1]
	bids := s.makeBook()
	for line, sub := range subscribers {
		s.follow(line, sub.FeedReader, bids, func() { s.must(sub.Poll(10 * time.Millisecond)) })
		s.must(sub.Close())
	}
	s.joinLate(bids)
	p.stop()
}

// joinLate has a new reader learn from a heartbeat what it has missed, and ask for that. It
// has sockets of its own, since a Subscriber would dial from a goroutine outside the namespaces.
func (s *xdpSite) joinLate(bids []client.BookOrder) {
	var requests net.Conn
	s.must(s.venueHost.Do(func() (err error) { requests, err = net.Dial("tcp4", "127.0.0.1:9410"); return err }))
	defer requests.Close()
	reader := client.NewFeedReader(feed.AmericanIntegrated, func(m feed.Message) {
		packet := m.Append(make([]byte, feed.LenHeader))
		header := feed.Header{PktSize: uint16(len(packet)), DeliveryFlag: feed.DeliveryOriginal, NumberMsgs: 1, SeqNum: 1}
		header.Put(packet)
		_, err := requests.Write(packet)
		s.must(err)
	}, nil)
	var lines [2]net.PacketConn
	for i, addr := range []string{xdpLineB, xdpRetransmit} {
		s.must(s.subscriberHost.Do(func() (err error) { lines[i], err = net.ListenPacket("udp4", addr); return err }))
		defer lines[i].Close()
	}
	s.follow(xdpRetransmit, reader, bids, func() {
		for _, line := range lines {
			var packet [feed.MaxPacketLen]byte
			s.must(line.SetReadDeadline(time.Now().Add(5 * time.Millisecond)))
			if size, _, err := line.ReadFrom(packet[:]); !errors.Is(err, os.ErrDeadlineExceeded) {
				s.must(err)
				reader.Packet(packet[:size])
			}
		}
		reader.Tick(time.Now())
	})
}

func TestFeedXDPSaysWhatIsWrong(t *testing.T) {
	s := newXDPSite(t)
	s.configure(crashVenue)
	s.on(s.venueHost, func() {
		s.curb(1, "--feed-xdp v0: no feed is on", s.serveArgs("--feed-xdp=v0")...)
		s.curb(1, "--feed-xdp v9: there is no such interface", s.serveArgs("--feed-xdp=v9", "--feed=10.0.0.2:9411")...)
	})
}
