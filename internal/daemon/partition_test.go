package daemon_test

import (
	"errors"
	"strings"
	"testing"
	"time"

	"github.com/curb/curb/internal/daemon"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/client"
	"github.com/curb/curb/wire/pillar"
)

const partitionedVenue = `
limits.orders = 1000
firm = [{name = "MM", role = "market-maker"}]
symbol = [
  {name = "ONE", id = 1}, {name = "TWO", id = 2},
  {name = "ONE270115C00010000", id = 101, rules = "arca-options"},
  {name = "TWO270115C00010000", id = 102, rules = "arca-options"},
]
session = [
  {user = "XASE", password = "test", mic = "XASE", firms = ["MM"]},
  {user = "ARCO", password = "test", mic = "ARCO", firms = ["MM"]},
]
partition = [{name = "a", underlyings = ["ONE"]}, {name = "b"}]
`

func TestPartitions(t *testing.T) {
	must := func(err error) {
		if t.Helper(); err != nil {
			t.Fatal(err)
		}
	}
	whole, err := venue.Parse("venue.toml", []byte(partitionedVenue))
	must(err)
	var stocks, options []*client.Client
	for _, name := range []string{"a", "b"} {
		v, err := whole.Only(name)
		must(err)
		s, err := daemon.Start(daemon.Config{Venue: v, Listen: "127.0.0.1:0", Shards: 2})
		must(err)
		defer func() { must(s.Stop()) }()
		for mic, clients := range map[string]*[]*client.Client{pillar.XASE: &stocks, pillar.ARCO: &options} {
			c, err := client.Dial(t.Context(), client.Config{Addrs: []string{s.Addr()}, User: mic, Password: "test", MIC: mic})
			must(err)
			defer c.Close()
			*clients = append(*clients, c)
		}
	}

	for _, c := range []struct {
		clients []*client.Client
		name    string
		want    client.Route
	}{
		{stocks, "ONE", client.Route{Client: stocks[0], SymbolID: 1}},
		{stocks, "TWO", client.Route{Client: stocks[1], SymbolID: 2}},
		{options, "TWO", client.Route{Client: options[1], SymbolID: 2}},
		{options, "ONE   270115C00010000", client.Route{Client: options[0], SymbolID: 101}},
	} {
		if got, err := client.NewRouter(c.clients...).Route(c.name); err != nil || got != c.want {
			t.Errorf("%s: got %v, %v; want %v", c.name, got, err, c.want)
		}
	}
	if _, err := client.NewRouter(stocks...).Route("NONE"); !errors.Is(err, client.ErrNoRoute) {
		t.Errorf("an unknown symbol: %v", err)
	}
	if _, err := client.NewRouter(stocks[0], stocks[0]).Route("ONE"); err == nil || !strings.Contains(err.Error(), "two gateways") {
		t.Errorf("a symbol on two gateways: %v", err)
	}

	order := func(c *client.Client, id uint32) (uint64, error) {
		return c.NewOrder(&client.Order{SymbolID: id, Side: pillar.SideBuy, Price: pillar.PriceScale, Qty: 1})
	}
	quote := func(c *client.Client, id uint32) (uint64, error) {
		return c.BulkQuote([]client.Quote{{SeriesIndex: id, Side: pillar.SideBuy, Price: pillar.PriceScale, Qty: 1}})
	}
	cancel := func(c *client.Client, id uint32) (uint64, error) { return c.Cancel(id, 1) }
	cancelAll := func(c *client.Client, id uint32) (uint64, error) { return c.BulkCancel(id, pillar.SideNone) }
	const foreign, unknown = pillar.ReasonNoSymbolseriesPermission, pillar.ReasonInvalidSymbolSeries
	for i, c := range []struct {
		client *client.Client
		send   func(*client.Client, uint32) (uint64, error)
		id     uint32
		want   pillar.ReasonCode
	}{
		{stocks[0], order, 1, 0}, {stocks[0], order, 2, foreign}, {stocks[1], order, 1, foreign}, {stocks[0], order, 102, unknown},
		{stocks[0], cancel, 2, foreign}, {stocks[0], cancelAll, 2, foreign}, {stocks[0], cancelAll, 3, unknown},
		{options[0], quote, 101, 0}, {options[0], quote, 102, foreign}, {options[0], quote, 103, unknown},
		{options[1], order, 101, foreign}, {options[1], cancelAll, 1, foreign},
	} {
		_, err := c.send(c.client, c.id)
		must(errors.Join(err, c.client.Flush()))
		reply, err := c.client.Receive(time.Minute)
		must(err)
		e, err := reply.Event()
		if must(err); len(e.Quotes) > 0 {
			e.Reason = e.Quotes[0].ReasonCode
		}
		if e.Reason != c.want {
			t.Errorf("request %d: got %v, want %v", i, e.Reason, c.want)
		}
	}
}
