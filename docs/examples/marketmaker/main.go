// Marketmaker quotes every NYSE Arca series of one underlying.
// docs/market-maker.md walks through it.
package main

import (
	"context"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"

	"github.com/curb/curb/wire/client"
	"github.com/curb/curb/wire/feed"
	"github.com/curb/curb/wire/pillar"
)

type settings struct {
	gateway, user, password string
	line, requests          string
	underlying              string
}

func main() {
	s := settings{password: os.Getenv("PASSWORD")}
	flag.StringVar(&s.gateway, "gateway", "127.0.0.1:9400", "the gateway's address")
	flag.StringVar(&s.user, "user", "maker", "who logs in, with the password in $PASSWORD")
	flag.StringVar(&s.line, "line", "127.0.0.1:9417", "where the venue sends the Arca Deep feed")
	flag.StringVar(&s.requests, "requests", "127.0.0.1:9410", "the feed's request server")
	flag.StringVar(&s.underlying, "underlying", "XYZ", "whose series to quote")
	flag.Parse()

	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second signal kills
	if err := run(ctx, s, os.Stdout); err != nil {
		fmt.Fprintln(os.Stderr, "marketmaker:", err)
		os.Exit(1)
	}
}

// run quotes until ctx ends.
func run(ctx context.Context, s settings, out io.Writer) error {
	books, err := client.Subscribe(client.FeedConfig{Product: feed.ArcaDeep, Lines: []string{s.line}, Requests: s.requests})
	if err != nil {
		return err
	}
	defer books.Close()

	// Reading the day from its first message rebuilds the positions.
	session, err := client.Dial(ctx, client.Config{
		Addrs: []string{s.gateway}, MIC: pillar.ARCO, User: s.user, Password: s.password, StartSeq: 1,
	})
	if err != nil {
		return err
	}
	defer session.Close()

	m, err := newMaker(session, books, s.underlying, out)
	if err != nil {
		return err
	}
	return m.trade(ctx)
}
