package client

import (
	"context"
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/curb/curb/wire/pillar"
)

// sendNumbered sends and flushes messages whose ClOrdIDs are from to to.
func sendNumbered(c *Client, from, to uint64) error {
	var m pillar.LastSale
	for m.ClOrdID = from; m.ClOrdID <= to; m.ClOrdID++ {
		if err := c.Send(&m); err != nil {
			return err
		}
	}
	return c.Flush()
}

func receiveNumbered(t *testing.T, c *Client, from, to uint64) {
	t.Helper()
	for want := from; want <= to; want++ {
		var m pillar.LastSale
		check(t, m.Decode(receive(t, c).Raw))
		if m.ClOrdID != want {
			t.Fatalf("got message %d, want %d", m.ClOrdID, want)
		}
	}
}

func TestReconnectResendsWhatTheGatewayLacks(t *testing.T) {
	g := newMock(t)
	config := g.config(pillar.XASE)
	config.ResendBytes = 500 // the lost messages span both segments
	c := dial(t, config)
	check(t, sendNumbered(c, 1, 5))
	receiveNumbered(t, c, 1, 2)
	g.eventually(t, "five messages", func() bool { return len(g.tg) == 5 })
	g.do(func() { g.deaf = true })
	check(t, sendNumbered(c, 6, 10))
	check(t, sendNumbered(c, 11, 12))
	g.do(func() {
		g.hangUp()
		g.deaf, g.openStatus = false, []pillar.StreamStatus{pillar.StatusNoStreamPermission, pillar.StatusNoStreamPermission}
	})
	check(t, c.Send(&pillar.LastSale{ClOrdID: 13})) // buffered, not flushed

	check(t, c.Reconnect(t.Context()))
	check(t, sendNumbered(c, 14, 15))
	receiveNumbered(t, c, 3, 15)
}

func TestFlushKeepsMessagesWhileDisconnected(t *testing.T) {
	g := newMock(t)
	config := g.config(pillar.XASE)
	config.ResendBytes = 1000
	c := dial(t, config)
	g.do(g.hangUp)
	_, err := c.Receive(patience)
	wantError(t, err, ErrDisconnected)

	var last uint64
	for !strings.Contains(err.Error(), "resend buffer is full") {
		last++
		err = sendNumbered(c, last, last)
		wantError(t, err, ErrDisconnected)
	}
	check(t, c.Reconnect(t.Context()))
	check(t, c.Flush())
	receiveNumbered(t, c, 1, last)
}

func TestReconnectRefusesToLoseOrDouble(t *testing.T) {
	for name, test := range map[string]struct {
		change func(*mock)
		want   error
	}{
		"resend buffer too small": {func(g *mock) { g.tg = g.tg[:1] }, ErrCannotResume},
		"another writer":          {func(g *mock) { g.tg = append(g.tg, filler) }, ErrCannotResume},
		"GT went back":            {func(g *mock) { g.gt = g.gt[:9] }, ErrCannotResume},
		"new day":                 {func(g *mock) { g.day++ }, ErrNewDay},
		"never lets us in":        {func(g *mock) { g.loginStatus = pillar.StatusAlreadyLoggedIn }, context.DeadlineExceeded},
	} {
		t.Run(name, func(t *testing.T) {
			g := newMock(t)
			config := g.config(pillar.XASE)
			config.ResendBytes = 100
			if errors.Is(test.want, context.DeadlineExceeded) {
				config.ReconnectTimeout = 100 * time.Millisecond
			}
			c := dial(t, config)
			for i := uint64(1); i <= 10; i++ {
				check(t, sendNumbered(c, i, i))
			}
			receiveNumbered(t, c, 1, 10)
			g.do(func() { g.hangUp(); test.change(g) })
			wantError(t, c.Reconnect(t.Context()), test.want)
			_, err := c.Poll()
			wantError(t, err, test.want)
		})
	}
}

func TestReconnectMovesToTheNextAddress(t *testing.T) {
	primary, standby := newMock(t), newMock(t)
	config := primary.config(pillar.XASE)
	config.Addrs, config.AutoReconnect = append(config.Addrs, standby.addr), true
	c := dial(t, config)
	primary.do(func() { primary.loginStatus = pillar.StatusAlreadyLoggedIn; primary.hangUp() })
	check(t, sendNumbered(c, 1, 3))
	receiveNumbered(t, c, 1, 3)
	standby.eventually(t, "the messages", func() bool { return len(standby.tg) == 3 })
}

func TestAutoReconnectUnderLoad(t *testing.T) {
	const total, batch = 10_000, 20
	g := newMock(t)
	g.do(func() { g.dropEvery = 777 })
	config := g.config(pillar.XASE)
	config.AutoReconnect, config.heartbeatEvery = true, time.Millisecond
	c := dial(t, config)
	sent := make(chan error, 1)
	go func() {
		var err error
		for from := uint64(1); from <= total && err == nil; from += batch {
			err = sendNumbered(c, from, from+batch-1)
		}
		sent <- err
	}()
	receiveNumbered(t, c, 1, total)
	check(t, <-sent)
	g.do(func() {
		if len(g.tg) != total || g.logins <= total/g.dropEvery {
			t.Errorf("the gateway took %d messages over %d logins", len(g.tg), g.logins)
		}
	})
}
