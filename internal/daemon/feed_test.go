package daemon_test

import (
	"net"
	"slices"
	"testing"
	"time"

	"github.com/curb/curb/internal/daemon"
	"github.com/curb/curb/ring"
	"github.com/curb/curb/wire/client"
	"github.com/curb/curb/wire/feed"
	"github.com/curb/curb/wire/pillar"
)

// On a small machine, a pinned venue runs its feed on the loop's thread. One order here makes more
// changes than the feed's ring holds, so its shard has to wait for that thread, which may be its own.
func TestTheFeedKeepsUpInEveryArrangement(t *testing.T) {
	for name, c := range map[string]daemon.Config{
		"unpinned":  {},
		"pinned":    {Pin: true},
		"inline":    {Pin: true, Inline: true, Idle: ring.Spin},
		"two loops": {Pin: true, Loops: 2, Shards: 2, DataDir: t.TempDir(), Durability: daemon.Sync},
	} {
		t.Run(name, func(t *testing.T) {
			line, err := net.ListenPacket("udp4", "127.0.0.1:0")
			if err != nil {
				t.Fatal(err)
			}
			c.FeedAddr = line.LocalAddr().String()
			_ = line.Close()
			s := startVenue(t, c, "[feed]\nrequests = \"127.0.0.1:0\"\n")
			maker, taker := logIn(t, s.Addr(), "maker"), logIn(t, s.Addr(), "taker")
			const orders = 40_000
			for range orders {
				maker.order(1, pillar.SideBuy, 1)
			}
			maker.order(1, pillar.SideBuy, 77)
			for range orders {
				maker.expect(client.KindAccepted, 1)
			}
			maker.expect(client.KindAccepted, 77)
			taker.order(1, pillar.SideSell, orders)
			taker.expect(client.KindAccepted, orders)
			awaitOneBid(t, c.FeedAddr, s.FeedRequestAddr(), 77)
		})
	}
}

// awaitOneBid joins the feed late, so that it needs both a heartbeat and a refresh.
func awaitOneBid(t *testing.T, line, requests string, size uint32) {
	sub, err := client.Subscribe(client.FeedConfig{Product: feed.AmericanIntegrated, Lines: []string{line}, Requests: requests})
	if err != nil {
		t.Fatal(err)
	}
	defer sub.Close()
	for deadline := time.Now().Add(patience); time.Now().Before(deadline); {
		if err := sub.Poll(10 * time.Millisecond); err != nil {
			t.Fatal(err)
		}
		if book := sub.Book(1); sub.Synced() && book != nil {
			if bids := slices.Collect(book.Orders(pillar.SideBuy)); len(bids) == 1 && bids[0].Qty == size {
				return
			}
		}
	}
	t.Fatalf("the book never matched: %+v", sub.Counts())
}
