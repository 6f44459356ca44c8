package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/url"
	"strconv"
	"strings"

	"github.com/pelletier/go-toml/v2"

	"github.com/curb/curb/internal/admin"
)

type ctlCommand struct {
	Admin     string `placeholder:"ADDR" xor:"venue" help:"The venue's admin address (127.0.0.1:9401)."`
	Data      string `placeholder:"DIR" xor:"venue" help:"Find the venue that is running on this data directory."`
	TokenFile string `placeholder:"FILE" help:"Read the admin token from this file."`
	JSON      bool   `name:"json" help:"Print the answer as JSON."`

	Status   ctlStatus   `cmd:"" group:"Seeing" help:"Print the venue's state, totals, shards and rejects."`
	Book     ctlBook     `cmd:"" group:"Seeing" help:"Print a symbol's displayed depth and latest trades."`
	Sessions ctlSessions `cmd:"" group:"Seeing" help:"List the sessions, the connected ones first."`
	Symbols  ctlSymbols  `cmd:"" group:"Seeing" help:"Search the symbols and series."`

	Halt     ctlHalt     `cmd:"" group:"Steering" help:"Stop trading in a symbol or a whole market, and cancel its quotes and add-only orders."`
	Open     ctlOpen     `cmd:"" group:"Steering" help:"Run the opening auction of a symbol or a whole market, also after a halt."`
	Close    ctlClose    `cmd:"" group:"Steering" help:"Close a symbol or a whole market for the day."`
	NextDay  ctlNextDay  `cmd:"" group:"Steering" help:"Close everything, disconnect the clients, and start the next day in pre-open on new streams."`
	List     ctlList     `cmd:"" group:"Steering" help:"List a new symbol or option series."`
	Away     ctlAway     `cmd:"" group:"Steering" help:"Set the other markets' best bid and offer in a symbol."`
	Last     ctlLast     `cmd:"" group:"Steering" help:"Set a symbol's consolidated last sale."`
	Cancel   ctlCancel   `cmd:"" group:"Steering" help:"Cancel all of a firm's orders and quotes."`
	Snapshot ctlSnapshot `cmd:"" group:"Steering" help:"Save a snapshot, to shorten the next recovery."`
}

func (ctlCommand) Help() string {
	return `Steering needs the venue's admin token. Run by the venue's user, curb ctl finds it by itself; otherwise give --token-file or set CURB_ADMIN_TOKEN. A command returns once its change is in the journal. See docs/operating.md.

    curb ctl book XYZ
    curb ctl away XYZ --bid 100@9.99 --offer 200@10.01
    curb ctl --data /var/lib/curb halt XYZ`
}

// ask sends one request, and prints the answer.
func ask[Answer any](f *ctlCommand, c *console, send func(*admin.Client) (Answer, error), write func(io.Writer, Answer)) error {
	token, err := admin.GivenToken(f.TokenFile)
	if err != nil {
		return err
	}
	client, err := admin.NewClient(f.Admin, f.Data, token)
	if err != nil {
		return err
	}
	answer, err := send(client)
	if err != nil {
		return err
	}
	if f.JSON {
		encoder := json.NewEncoder(c.out)
		encoder.SetIndent("", "  ")
		return encoder.Encode(answer)
	}
	var text strings.Builder
	write(&text, answer)
	_, err = io.WriteString(c.out, text.String())
	return err
}

func see[Answer any](ctx context.Context, f *ctlCommand, c *console, route string, query url.Values, write func(io.Writer, Answer)) error {
	return ask(f, c, func(client *admin.Client) (Answer, error) { return admin.Get[Answer](ctx, client, route, query) }, write)
}

func steer[Request any](ctx context.Context, f *ctlCommand, c *console, route string, request Request) error {
	return ask(f, c,
		func(client *admin.Client) (admin.Done, error) {
			return admin.Post[admin.Done](ctx, client, route, request)
		},
		func(w io.Writer, d admin.Done) { fmt.Fprintln(w, d.Done) })
}

// ctlTarget converts to admin.Target.
type ctlTarget struct {
	Symbol string `arg:"" help:"The name of an equity or a series."`
	Market string `placeholder:"MIC" help:"XASE, AMXO or ARCO, if several list the name."`
}

// ctlScope converts to admin.Target too.
type ctlScope struct {
	Symbol string `arg:"" optional:"" help:"The name of an equity or a series. Without one, the whole of --market."`
	Market string `placeholder:"MIC" help:"XASE, AMXO or ARCO; with no symbol, also all."`
}

type (
	ctlNextDay  struct{}
	ctlStatus   struct{}
	ctlSessions struct{}
	ctlSnapshot struct{}
	ctlHalt     struct{ ctlScope }
	ctlOpen     struct{ ctlScope }
	ctlClose    struct{ ctlScope }
)

func (ctlStatus) Run(ctx context.Context, f *ctlCommand, c *console) error {
	return see(ctx, f, c, "status", nil, writeCtlStatus)
}

func (ctlSessions) Run(ctx context.Context, f *ctlCommand, c *console) error {
	return see(ctx, f, c, "sessions", nil, writeCtlSessions)
}

func (ctlSnapshot) Run(ctx context.Context, f *ctlCommand, c *console) error {
	return steer(ctx, f, c, "snapshot", struct{}{})
}

func (ctlNextDay) Run(ctx context.Context, f *ctlCommand, c *console) error {
	return steer(ctx, f, c, "next-day", struct{}{})
}

func (h *ctlHalt) Run(ctx context.Context, f *ctlCommand, c *console) error {
	return steer(ctx, f, c, "halt", admin.Target(h.ctlScope))
}

func (o *ctlOpen) Run(ctx context.Context, f *ctlCommand, c *console) error {
	return steer(ctx, f, c, "open", admin.Target(o.ctlScope))
}

func (o *ctlClose) Run(ctx context.Context, f *ctlCommand, c *console) error {
	return steer(ctx, f, c, "close", admin.Target(o.ctlScope))
}

type ctlBook struct {
	ctlTarget
	Levels int  `default:"10" help:"Prices on each side, up to 1,000."`
	Whole  bool `help:"Count past 1,024 orders a side. It needs the token, and holds the matcher up meanwhile."`
}

func (b *ctlBook) Run(ctx context.Context, f *ctlCommand, c *console) error {
	if !b.Whole {
		return see(ctx, f, c, "book", url.Values{"symbol": {b.Symbol}, "market": {b.Market}, "levels": {strconv.Itoa(b.Levels)}}, writeCtlBook)
	}
	return ask(f, c, func(client *admin.Client) (admin.Book, error) {
		return admin.Post[admin.Book](ctx, client, "book", admin.BookRequest{Target: admin.Target(b.ctlTarget), Levels: b.Levels})
	}, writeCtlBook)
}

type ctlSymbols struct {
	Text  string `arg:"" optional:"" help:"Part of a name, in any letter case."`
	Limit int    `default:"50" help:"The most to print, up to 1,000."`
}

func (s *ctlSymbols) Run(ctx context.Context, f *ctlCommand, c *console) error {
	return see(ctx, f, c, "symbols", url.Values{"q": {s.Text}, "limit": {strconv.Itoa(s.Limit)}}, writeCtlSymbols)
}

type ctlList struct {
	Name       string   `arg:"" toml:"name" help:"For a series, an OCC symbol such as XYZ270115C00012500."`
	ID         uint32   `required:"" toml:"id" placeholder:"N" help:"Its SymbolID or SeriesIndex on the wire."`
	Rules      string   `required:"" toml:"rules" help:"price-time, american-equities, american-options or arca-options. It sets the market."`
	Underlying string   `toml:"underlying,omitempty" placeholder:"NAME" help:"By default the OCC root, else its own name."`
	Tick       string   `toml:"tick,omitempty" placeholder:"GRID" help:"cent, equity, penny, standard or unit. By default the rulebook's."`
	Close      string   `toml:"close,omitempty" placeholder:"PRICE" help:"The previous close."`
	Set        []string `toml:"-" sep:"none" placeholder:"KEY=VALUE" help:"Any other key of a [[symbol]] table, in TOML, such as 'primary=\"PRI\"'. Repeatable."`
}

func (l *ctlList) Run(ctx context.Context, f *ctlCommand, c *console) error {
	table, err := toml.Marshal(l)
	if err != nil {
		return err
	}
	return steer(ctx, f, c, "list", admin.ListRequest{Table: string(table) + strings.Join(l.Set, "\n")})
}

type ctlAway struct {
	ctlTarget
	Bid   ctlLevel `required:"" placeholder:"SIZE@PRICE" help:"The away bid, or none."`
	Offer ctlLevel `required:"" placeholder:"SIZE@PRICE" help:"The away offer, or none."`
}

type ctlLevel admin.Level

func (l *ctlLevel) UnmarshalText(text []byte) (err error) {
	if string(text) == "none" {
		return nil
	}
	size, price, _ := strings.Cut(string(text), "@")
	if l.Size, err = strconv.ParseUint(size, 10, 64); err != nil || price == "" {
		return errors.New("expected a size and a price, such as 100@9.99, or none")
	}
	l.Price = price
	return nil
}

func (a *ctlAway) Run(ctx context.Context, f *ctlCommand, c *console) error {
	return steer(ctx, f, c, "away", admin.AwayRequest{Target: admin.Target(a.ctlTarget), Bid: admin.Level(a.Bid), Offer: admin.Level(a.Offer)})
}

type ctlLast struct {
	ctlTarget
	Price string `arg:"" help:"In dollars, such as 10.25."`
}

func (l *ctlLast) Run(ctx context.Context, f *ctlCommand, c *console) error {
	return steer(ctx, f, c, "last", admin.LastRequest{Target: admin.Target(l.ctlTarget), Price: l.Price})
}

type ctlCancel struct {
	Firm string `arg:"" help:"Its MPID or TPID."`
}

func (x *ctlCancel) Run(ctx context.Context, f *ctlCommand, c *console) error {
	return steer(ctx, f, c, "cancel", admin.CancelRequest{Firm: x.Firm})
}
