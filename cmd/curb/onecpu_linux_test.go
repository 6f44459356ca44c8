package main

import (
	"net"
	"testing"
	"time"

	"github.com/curb/curb/hw"
	"github.com/curb/curb/pin"
	"github.com/curb/curb/wire/client"
	"github.com/curb/curb/wire/feed"
	"github.com/curb/curb/wire/pillar"
)

func TestGivenOneCPUTheShardsAndTheFeedRunOnTheLoop(t *testing.T) {
	s := programSite(t, crashVenue)
	free, err := net.ListenPacket("udp4", "127.0.0.1:0")
	s.must(err)
	line := free.LocalAddr().String()
	s.must(free.Close())
	// More changes than the feed's ring holds, both when they are made and when the restart shows them.
	const orders = 40_000
	for _, idle := range []string{"park", "spin"} {
		sub, err := client.Subscribe(client.FeedConfig{Product: feed.AmericanIntegrated, Lines: []string{line}})
		s.must(err)
		undo, err := pin.Confine(hw.SystemTopology().Allowed()[:1])
		s.must(err)
		s.addr = "127.0.0.1:0"
		p := s.launch("--pin", "--loops=1", "--idle", idle, "--admin=off", "--feed", line)
		undo()
		s.addr = p.await(`there is one CPU(?s).*linger=200µs.*listening gateway=(\S+)`)[1]
		c := s.dial("bob", 0)
		for range orders {
			_, err := c.NewOrder(&client.Order{SymbolID: 1, Side: pillar.SideBuy, Price: pillar.PriceScale, Qty: 1})
			s.must(err)
		}
		s.must(c.Flush())
		for range orders {
			reply, err := c.Receive(crashPatience)
			if s.must(err); reply.Type != pillar.TypeEqOrderAck {
				t.Fatalf("got %v", reply.Type)
			}
		}
		if s.must(sub.Poll(time.Second)); sub.Counts().Packets == 0 {
			t.Error("the feed sent nothing")
		}
		s.must(sub.Close())
		p.kill()
	}
}
