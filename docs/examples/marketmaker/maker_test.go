package main

import (
	"context"
	"fmt"
	"net"
	"os"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/daemon"
	"github.com/curb/curb/internal/orders"
	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/client"
	"github.com/curb/curb/wire/pillar"
)

const call, callID = "XYZ270115C00010000", 201

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// market is the example's venue, a broker on it, and what the maker prints.
type market struct {
	*testing.T
	venue  *daemon.Server
	broker *client.Client
	line   string
	mutex  sync.Mutex
	lines  []string
}

func startMarket(t *testing.T) *market {
	free := must(net.ListenPacket("udp4", "127.0.0.1:0"))
	m := &market{T: t, line: free.LocalAddr().String()}
	free.Close()
	text := strings.NewReplacer(":9400", ":0", ":9410", ":0", "127.0.0.1:9417", m.line).Replace(string(must(os.ReadFile("venue.toml"))))
	m.venue = must(daemon.Start(daemon.Config{Venue: must(venue.Parse("venue.toml", []byte(text))), LoopsShareCPUs: true}))
	t.Cleanup(func() { _ = m.venue.Stop() })
	m.broker = must(client.Dial(t.Context(), client.Config{Addrs: []string{m.venue.Addr()}, MIC: pillar.ARCO, User: "broker", Password: "broker-test"}))
	t.Cleanup(func() { m.broker.Close() })
	return m
}

func (m *market) Write(line []byte) (int, error) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	m.lines = append(m.lines, strings.TrimSpace(string(line)))
	return len(line), nil
}

func (m *market) printed(prefix string) []string {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	return slices.DeleteFunc(slices.Clone(m.lines), func(line string) bool { return !strings.HasPrefix(line, prefix) })
}

func (m *market) count(prefix string) int { return len(m.printed(prefix)) }

// startMaker returns a function that stops it.
func (m *market) startMaker(gateway string) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan error, 1)
	go func() {
		done <- run(ctx, settings{gateway, "maker", "maker-test", m.line, m.venue.FeedRequestAddr(), "XYZ"}, m)
	}()
	stop = sync.OnceFunc(func() {
		cancel()
		if err := <-done; err != nil {
			m.Errorf("the maker failed: %v", err)
		}
	})
	m.Cleanup(stop)
	return stop
}

func (m *market) order(side pillar.Side, qty uint32, cents int64, who pillar.CustomerOrFirm) {
	id := must(m.broker.NewOrder(&client.Order{SymbolID: callID, Side: side, Qty: qty, Price: cents * cent, For: who}))
	if err := m.broker.Flush(); err != nil {
		m.Fatal(err)
	}
	for answered := false; !answered; {
		answered = must(must(m.broker.Receive(answerTimeout)).Event()).ClOrdID == id
	}
}

// awaitQuotes waits until these are the quotes that rest in the call.
func (m *market) awaitQuotes(want ...string) {
	m.Helper()
	for deadline := time.Now().Add(20 * time.Second); ; time.Sleep(5 * time.Millisecond) {
		var got []string
		_ = m.venue.InShard(m.Context(), 0, func(s *shard.State) {
			id, _ := s.Book(0)
			for side := range core.Sell + 1 {
				for part := range s.Matcher().Book(id, side) {
					if orders.IsQuote(part.Owner) {
						got = append(got, fmt.Sprintf("%v %v %d@%v", part.Type, side, part.Size, part.Display))
					}
				}
			}
		})
		if slices.Equal(got, want) {
			return
		} else if time.Now().After(deadline) {
			m.Fatalf("the quotes are %q, want %q, after:\n%s", got, want, strings.Join(m.printed(""), "\n"))
		}
	}
}

func (m *market) wantPrinted(prefix string, want ...string) {
	m.Helper()
	for i := range want {
		want[i] = prefix + " " + want[i]
	}
	if got := m.printed(prefix); !slices.Equal(got, want) {
		m.Errorf("printed %q, want %q", got, want)
	}
}

func TestNoFillIsLostWhileAway(t *testing.T) {
	m := startMarket(t)
	network := newProxy(t, m.venue.Addr())
	stop := m.startMaker(network.Addr().String())
	m.awaitQuotes("mmalo buy 10@0.50", "mmalo sell 10@2.50")

	// It joins a Customer, who trades first, and tops its quote up after a fill.
	m.order(pillar.SideBuy, 1, 100, pillar.ForCustomer)
	m.awaitQuotes("mmalo buy 10@1.00", "mmalo sell 10@2.50")
	m.order(pillar.SideSell, 9, 100, pillar.ForFirm)
	m.awaitQuotes("mmalo buy 10@0.50", "mmalo sell 10@2.50")
	m.order(pillar.SideSell, 2, 50, pillar.ForFirm)
	m.awaitQuotes("mmalo buy 10@0.50", "mmalo sell 10@2.50")

	network.losing.Store(true)
	m.order(pillar.SideSell, 8, 50, pillar.ForFirm)
	m.awaitQuotes("mmalo buy 2@0.50", "mmalo sell 10@2.50")
	m.wantPrinted("fill "+call, "Buy 8 at 1.00, position +8", "Buy 2 at 0.50, position +10")
	network.cut()

	// Only the fill that it missed leaves room for just 7 more.
	m.awaitQuotes("mmalo buy 7@0.50", "mmalo sell 10@2.50")
	stop()
	m.awaitQuotes()
	m.wantPrinted("fill "+call, "Buy 8 at 1.00, position +8", "Buy 2 at 0.50, position +10", "Buy 8 at 0.50, position +18")
	m.wantPrinted("position "+call, "+0", "+18", "+18")

	// A new process finds the position in the day's stream, and stops at its limit.
	m.startMaker(m.venue.Addr())
	m.awaitQuotes("mmalo buy 7@0.50", "mmalo sell 10@2.50")
	m.order(pillar.SideSell, 7, 50, pillar.ForFirm)
	m.order(pillar.SideSell, 1, 200, pillar.ForCustomer)
	m.awaitQuotes("mmalo sell 10@2.00")
}

func TestItRestsAwayFromALockAndSitsOutAHalt(t *testing.T) {
	m := startMarket(t)
	m.order(pillar.SideSell, 5, 40, pillar.ForFirm)
	stop := m.startMaker(m.venue.Addr())
	m.awaitQuotes("mmalo buy 10@0.39", "mmalo sell 10@2.50")
	if err := m.venue.Input(t.Context(), venue.ARCO, &request.TradingAction{Header: request.Header{SymbolID: callID}, Action: request.Halt}); err != nil {
		t.Fatal(err)
	}
	// It hears of the halt from the gateway or from the feed, whichever is first.
	for deadline := time.Now().Add(20 * time.Second); m.count("lost "+call+" Buy")+m.count("quote "+call+" Buy 0") == 0; time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("it missed the halt: %q", m.printed(""))
		}
	}
	stop()
	m.wantPrinted("quote "+call+" Buy 10", "at 0.50")
	m.wantPrinted("fill")
}
