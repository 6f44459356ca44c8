package orders

import (
	"fmt"
	"slices"
	"testing"

	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/reason"
	"github.com/curb/curb/internal/report"
	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/venue"
)

// The tests in package shard cover the rules through Pillar's messages. These use no protocol at all.

const deskVenue = `
limits = { orders = 100 }
firm = [{ name = "AAA", credit = "1000000" }, { name = "BBB" }]
symbol = [{ name = "ONE", id = 1 }]
session = [
  { user = "alice", password = "a", mic = "XASE", firms = ["AAA"] },
  { user = "bob", password = "b", mic = "XASE", firms = ["AAA", "BBB"] },
]
`

// transcript is a Reporter that writes down the reports about orders, and panics on any other.
type transcript struct {
	report.Reporter
	lines []string
}

func (r *transcript) say(format string, values ...any) {
	r.lines = append(r.lines, fmt.Sprintf(format, values...))
}

func (r *transcript) Rejected(named request.Header, why reason.Code) {
	r.say("rejected %d for %d", named.ClOrdID, why)
}

func (r *transcript) Accepted(a *report.Acceptance) {
	r.say("accepted %d with %d open", a.Order.ClOrdID, a.Leaves)
}

func (r *transcript) Filled(f *report.Fill) {
	r.say("session %d filled %d of %d at %v, %d open", f.Session, f.Quantity, f.Ticket.ClOrdID, f.Price, f.Leaves)
}

func (r *transcript) Cut(c *report.Cut) {
	r.say("session %d cut %d by %d, %d open", c.Session, c.Ticket.ClOrdID, c.CauseID, c.Leaves)
}

type testDesk struct {
	*Desk
	t   *testing.T
	out *transcript
}

func newTestDesk(t *testing.T) testDesk {
	v, err := venue.Parse("venue.toml", []byte(deskVenue))
	if err != nil {
		t.Fatal(err)
	}
	out := &transcript{}
	d, err := New(v, Config{Shards: 1, Reporter: out, Rules: command.LatestRules()})
	if err != nil {
		t.Fatal(err)
	}
	return testDesk{d, t, out}
}

func (d testDesk) ask(session venue.SessionID, in request.Request, want ...string) {
	d.t.Helper()
	header := command.Header{Kind: command.Message, Session: session, Ordinal: d.Progress(session).Ordinal + 1, TimeNanos: 1}
	c := header.Put(make([]byte, command.HeaderBytes), nil)
	if d.out.lines = nil; d.Begin(c, in) {
		d.CatchUp(c, in)
	}
	if d.Run(c, in); !slices.Equal(d.out.lines, want) {
		d.t.Errorf("got %q; want %q", d.out.lines, want)
	}
}

func about(firm string, clOrdID, origClOrdID uint64) request.Header {
	return request.Header{SymbolID: 1, MPID: request.NewMPID(firm), ClOrdID: clOrdID, OrigClOrdID: origClOrdID}
}

const tenDollars request.Price = 10_0000_0000

func TestTypedRequestsGiveTypedReports(t *testing.T) {
	d := newTestDesk(t)
	d.ask(1, &request.Order{Header: about("AAA", 1, 0), Side: request.Sell, Price: tenDollars, Quantity: 300}, "accepted 1 with 300 open")
	d.ask(1, &request.Order{Header: about("BBB", 2, 0), Side: request.Buy, Price: tenDollars, Quantity: 100}, "rejected 2 for 160")
	d.ask(2, &request.Order{Header: about("BBB", 2, 0), Side: request.Buy, Price: tenDollars, Quantity: 100},
		"accepted 2 with 100 open", "session 2 filled 100 of 2 at 10.00, 0 open", "session 1 filled 100 of 1 at 10.00, 200 open")
	d.ask(2, &request.Cancel{Header: about("AAA", 3, 1)}, "rejected 3 for 107") // the firm's, but another session's
	d.ask(1, &request.Modify{Header: about("AAA", 4, 1), Quantity: 150}, "session 1 cut 1 by 4, 50 open")
	d.ask(1, &request.Cancel{Header: about("AAA", 5, 4)}, "session 1 cut 4 by 5, 0 open")
}
