package feed_test

import (
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/curb/curb/internal/daemon"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/client"
	wire "github.com/curb/curb/wire/feed"
	"github.com/curb/curb/wire/pillar"
)

const patience = 30 * time.Second

func must[T any](v T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return v
	}
}

// freeLines returns two UDP addresses that were free a moment ago.
func freeLines(t *testing.T) (lines []string) {
	for range 2 {
		conn := must(net.ListenPacket("udp4", "127.0.0.1:0"))(t)
		defer conn.Close()
		lines = append(lines, conn.LocalAddr().String())
	}
	return lines
}

func serve(t *testing.T, c daemon.Config, settings string, lines []string) *daemon.Server {
	c.Listen, c.FeedAddr = "127.0.0.1:0", lines[0]
	c.Venue = must(venue.Parse("test", fmt.Appendf(nil, "%s[limits]\norders=4096\n[feed]\nrequests='127.0.0.1:0'\n%s\nxase.lines=[':1',%q]",
		venue.SampleText, settings, lines[1])))(t)
	s := must(daemon.Start(c))(t)
	t.Cleanup(func() { must(0, s.Stop())(t) })
	return s
}

// trade rests 1,500 orders and trades with one, then has a late subscriber follow.
func trade(t *testing.T, s *daemon.Server, lines []string, device string) {
	c := must(client.Dial(t.Context(), client.Config{Addrs: []string{s.Addr()}, User: "alice", Password: "alice-test", MIC: pillar.XASE}))(t)
	defer c.Close()
	await := func(kind client.Kind) client.Event {
		for must(0, c.Flush())(t); ; {
			if e := must(must(c.Receive(patience))(t).Event())(t); e.Kind == kind {
				return *e
			}
		}
	}
	order := client.Order{SymbolID: 2, Side: pillar.SideBuy, Price: 10 * pillar.PriceScale, Qty: 100}
	var want []client.BookOrder
	for range 1500 {
		must(c.NewOrder(&order))(t)
	}
	for range 1500 {
		want = append(want, client.BookOrder{OrderID: await(client.KindAccepted).OrderID, Side: order.Side, Price: order.Price, Qty: 100})
	}
	var deal uint64
	sub := must(client.Subscribe(client.FeedConfig{
		Product: wire.AmericanIntegrated, Lines: lines, Interface: device, Requests: s.FeedRequestAddr(),
		Handle: func(e *client.FeedEvent) { deal = max(deal, e.DealID) },
	}))(t)
	defer sub.Close()
	follow := func() {
		for deadline := time.Now().Add(patience); !sub.Synced() || sub.Book(2) == nil || !slices.Equal(slices.Collect(sub.Book(2).Orders(pillar.SideBuy)), want); {
			if must(0, sub.Poll(10*time.Millisecond))(t); time.Now().After(deadline) {
				t.Fatalf("the book never matched: %+v", sub.Counts())
			}
		}
	}
	must(c.NewOrder(&order))(t)
	want = append(want, client.BookOrder{OrderID: await(client.KindAccepted).OrderID, Side: order.Side, Price: order.Price, Qty: 100})
	follow()
	time.Sleep(250 * time.Millisecond) // the feed's thread goes to sleep
	order.Side, order.Qty, want[0].Qty = pillar.SideSell, 40, 60
	must(c.NewOrder(&order))(t)
	fill := await(client.KindFill)
	if follow(); deal != fill.DealID {
		t.Errorf("the feed has deal %x, and the gateway %x", deal, fill.DealID)
	}
	if counts, on := s.FeedCounts(); !on || counts.Messages < 1500 || counts.SendErrors > 0 {
		t.Errorf("%+v", counts)
	}
}

func TestOverUDP(t *testing.T) {
	for name, c := range map[string]daemon.Config{
		"":             {Shards: 2},
		"linger=0":     {Inline: true},
		"linger='2ms'": {DataDir: t.TempDir(), Durability: daemon.Sync},
	} {
		t.Run(name, func(t *testing.T) {
			lines := freeLines(t)
			trade(t, serve(t, c, name, lines), lines, "")
		})
	}
}

func TestRequestServerHangsUpOnBadFrames(t *testing.T) {
	s := serve(t, daemon.Config{}, "", freeLines(t))
	for _, frame := range []string{"\x01\x00", "\xff\xff", "\x10\x00\x0b\x01" + strings.Repeat("\x00", 12)} {
		conn := must(net.Dial("tcp", s.FeedRequestAddr()))(t)
		defer conn.Close()
		must(0, conn.SetDeadline(time.Now().Add(patience)))(t)
		must(io.WriteString(conn, frame))(t)
		var response wire.RequestResponse
		_, message, err := wire.Open(must(io.ReadAll(conn))(t))
		if err := errors.Join(err, response.Decode(message)); err != nil || response.Status != wire.RequestBadMessage {
			t.Errorf("%q: %v, %v", frame, response.Status, err)
		}
	}
}
