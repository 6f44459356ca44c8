package daemon_test

import (
	"context"
	"errors"
	"fmt"
	"net"
	"path/filepath"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/daemon"
	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/client"
	"github.com/curb/curb/wire/feed"
	"github.com/curb/curb/wire/pillar"
)

func succeed(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// describeDay gives the day's number and the states of ONE and TWO.
func describeDay(t *testing.T, s *daemon.Server) string {
	var day uint32
	var states [2]core.State
	for i := range states {
		succeed(t, s.InShard(t.Context(), s.ShardOf(&s.Venue().Symbols[i]), func(state *shard.State) {
			book, _ := state.Book(i)
			day, states[i] = state.Day(), state.Matcher().Status(book).State
		}))
	}
	return fmt.Sprint(day, states)
}

func act(t *testing.T, s *daemon.Server, symbol uint32, action request.Action) {
	succeed(t, s.Input(t.Context(), venue.XASE, &request.TradingAction{Header: request.Header{SymbolID: symbol}, Action: action}))
}

func TestNextDay(t *testing.T) {
	for name, c := range map[string]daemon.Config{
		"volatile": {},
		"inline":   {Inline: true, Shards: 2, DataDir: t.TempDir()},
		"threads":  {Loops: 2, Shards: 2, DataDir: t.TempDir(), Durability: daemon.Sync},
	} {
		t.Run(name, func(t *testing.T) {
			line, err := net.ListenPacket("udp4", "127.0.0.1:0")
			succeed(t, err)
			defer line.Close()
			c.FeedAddr = line.LocalAddr().String()
			s := startVenue(t, c, "limits = { orders = 1024 }\n")
			old := logIn(t, s.Addr(), "taker")
			_, err = old.NewOrder(&client.Order{SymbolID: 2, Side: pillar.SideBuy, Price: 10 * dollar, Qty: 300, TimeInForce: pillar.TIFGTC})
			succeed(t, err)
			old.order(1, pillar.SideBuy, 100)
			for range 2 {
				_, err = old.Receive(patience)
				succeed(t, err)
			}

			succeed(t, errors.Join(s.NextDay(t.Context()), s.NextDay(t.Context())))
			reply, err := old.Receive(patience)
			if succeed(t, err); pillar.TypeOf(reply.Raw) != pillar.TypeEqModifyCancelAckUROUT {
				t.Errorf("the Day order's end was not reported: %x", reply.Raw)
			}
			if err := old.Reconnect(t.Context()); !errors.Is(err, client.ErrNewDay) {
				t.Errorf("the old day's client got %v", err)
			}
			wantCarriedOrder(t, line)
			if c.DataDir != "" {
				if logs, _ := filepath.Glob(c.DataDir + "/gt-1-*.00000001.seg"); len(logs) != 1 {
					t.Errorf("the directory has %v", logs)
				}
				succeed(t, s.Stop())
				s = startVenue(t, c, "limits = { orders = 1024 }\n")
			}
			status, err := s.Status(t.Context())
			if succeed(t, err); describeDay(t, s) != "2 [pre-open pre-open]" || status.Sessions[1].Received != 0 {
				t.Errorf("the day is %s, with %+v", describeDay(t, s), status.Sessions)
			}
			maker, taker := logIn(t, s.Addr(), "maker"), logIn(t, s.Addr(), "taker")
			if _, known := taker.Reference().Symbol("TWO"); !known {
				t.Error("there is no reference data")
			}
			maker.order(2, pillar.SideSell, 100)
			maker.expect(client.KindAccepted, 100)
			act(t, s, 0, request.Open)
			taker.expect(client.KindFill, 200)
		})
	}
}

// wantCarriedOrder follows the feed through two new days.
func wantCarriedOrder(t *testing.T, line net.PacketConn) {
	restarts := 0
	reader := client.NewFeedReader(feed.AmericanIntegrated, nil, func(e *client.FeedEvent) {
		if e.Kind == client.FeedStale {
			restarts++
		}
	})
	succeed(t, line.SetReadDeadline(time.Now().Add(patience)))
	for packet := make([]byte, feed.MaxPacketLen); restarts < 2 || reader.Book(2) == nil || reader.Book(2).Best(pillar.SideBuy).Qty != 300; {
		n, _, err := line.ReadFrom(packet)
		succeed(t, err)
		reader.Packet(packet[:n])
	}
}

func TestSchedule(t *testing.T) {
	const file = `limits = { orders = 1024 }
		schedule = { time-zone = "America/New_York", pre-open = "07:00", open = "09:30", close = "16:00" }
	`
	var now atomic.Int64
	c := daemon.Config{Shards: 2, DataDir: t.TempDir(), Now: func() time.Time { return time.Unix(0, now.Load()) }}
	set := func(utc string) {
		at, err := time.Parse("Jan 2 15:04 2006", utc+" 2027")
		succeed(t, err)
		now.Store(at.UnixNano())
	}
	var s *daemon.Server
	restartAt := func(utc, want string) {
		t.Helper()
		if s != nil {
			succeed(t, s.Stop())
		}
		set(utc)
		if s = startVenue(t, c, file); describeDay(t, s) != want {
			t.Fatalf("a start on %s gives %s, not %s", utc, describeDay(t, s), want)
		}
	}
	runTo := func(utc, want string) {
		t.Helper()
		set(utc)
		for deadline := time.Now().Add(patience); describeDay(t, s) != want; time.Sleep(5 * time.Millisecond) {
			if time.Now().After(deadline) {
				t.Fatalf("%s gives %s, not %s", utc, describeDay(t, s), want)
			}
		}
	}
	restartAt("Mar 11 03:00", "0 [closed closed]")
	runTo("Mar 11 12:00", "1 [pre-open pre-open]")
	act(t, s, 2, request.Halt)
	restartAt("Mar 11 14:29", "1 [pre-open halted]")
	restartAt("Mar 11 14:30", "1 [open halted]")
	act(t, s, 1, request.Close)
	restartAt("Mar 11 15:00", "1 [closed halted]")
	// A stall over the weekend on which the clocks change.
	runTo("Mar 15 13:30", "2 [open halted]")
	restartAt("Mar 15 11:30", "2 [open halted]")
	act(t, s, 2, request.Open)
	restartAt("Mar 15 20:00", "2 [closed closed]")
}

func TestNextDayBesideOtherWork(t *testing.T) {
	s := startVenue(t, daemon.Config{Loops: 2, Shards: 2, DataDir: t.TempDir()}, "limits = { orders = 4096 }\n")
	ctx, cancel := context.WithCancel(t.Context())
	var working sync.WaitGroup
	defer working.Wait()
	defer cancel()
	repeat := func(work func() error) {
		working.Go(func() {
			for ; ctx.Err() == nil; time.Sleep(time.Millisecond) {
				if err := work(); err != nil && ctx.Err() == nil {
					t.Error(err)
					return
				}
			}
		})
	}
	var acks atomic.Int64
	repeat(func() error { _, err := s.Status(ctx); return err })
	repeat(func() error { return s.Snapshot(ctx) })
	for _, name := range []string{"maker", "taker"} {
		// Each trades until its day ends, which may cut off a login too.
		repeat(func() error {
			c, err := client.Dial(ctx, login(s.Addr(), name))
			if err != nil {
				return nil
			}
			defer c.Close()
			for i := uint32(0); err == nil && ctx.Err() == nil; i++ {
				_, _ = c.NewOrder(&client.Order{SymbolID: 1 + i%2, Side: pillar.SideBuy, Price: dollar, Qty: 1, TimeInForce: pillar.TIFIOC})
				if err = c.Flush(); err == nil {
					_, err = c.Receive(patience)
					acks.Add(1)
				}
			}
			return nil
		})
	}
	for range 3 {
		for before, deadline := acks.Load(), time.Now().Add(patience); acks.Load() < before+20; time.Sleep(time.Millisecond) {
			if time.Now().After(deadline) {
				t.Fatal("the clients get no replies")
			}
		}
		succeed(t, s.NextDay(ctx))
	}
	if day := describeDay(t, s); day != "3 [pre-open pre-open]" {
		t.Errorf("the day is %s", day)
	}
}
