// Package orders keeps one shard's orders, quotes and trading day. A typed request goes
// in, and reports for the clients and changes of the public book come out. It knows no
// protocol, reads no clock and does no I/O, so equal commands always give equal reports.
//
// The matcher in package core decides who trades with whom. This package is everything
// around that which a client can see: who may name which order, ids, what each report
// says, mass cancels, and the turn of the day.
package orders

import (
	"math"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/catalog"
	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/reason"
	"github.com/curb/curb/internal/report"
	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/risk"
	"github.com/curb/curb/internal/ticket"
	"github.com/curb/curb/internal/venue"
)

// Config says which shard a Desk is, and where its output goes.
type Config struct {
	// Index is the shard's number, from 0, among Shards.
	Index, Shards int
	// Memory, if set, supplies the large slabs, as core.Config.Memory does.
	Memory   func(bytes int) []byte
	Reporter report.Reporter
	Rules    *command.Rules
}

// Desk is everything that one shard knows. One thread at a time may call it.
//
// A command takes three calls: Begin, then CatchUp if Begin asks for it, then Run.
type Desk struct {
	catalog.Catalog
	matcher  *core.Matcher // the Catalog's
	rules    *command.Rules
	tickets  ticket.File
	sessions []session // by venue.SessionID
	risk     *risk.Controls
	reporter report.Reporter
	watcher  Watcher
	calls    CallWatcher // watcher, if it is one

	counters
	// cause says why the matcher is being called, for the events that it gives back.
	cause cause
	// prevented holds back a self-trade event until it is known whether the next event
	// is its other half. Its Kind is 0 if there is none.
	prevented core.Event
	// legging follows a complex order through the trades in its legs.
	legging legging

	// Working space, kept so that no request allocates.
	victims      []core.Ref
	hints        [core.MaxHints]core.Hint
	results      report.QuoteResults
	fill         report.Fill
	cut          report.Cut
	acceptedHalf report.Acceptance

	tape  tape
	board board // last, because it is large and the fields above should share cache lines
}

// counters are a shard's clock and what it has numbered so far.
type counters struct {
	commands uint64
	// nowNanos is the latest time that any command has carried. It never goes back.
	nowNanos int64
	orderIDs uint64
	tradeIDs uint32
	// day counts the StartDay commands, and dayEnded is set from an EndDay until the next.
	day      uint32
	dayEnded bool
	// scheduledNanos is when the latest step that the venue's schedule gave was due.
	scheduledNanos int64
}

// New returns a shard with empty books.
func New(v *venue.Venue, c Config) (*Desk, error) {
	d := &Desk{reporter: c.Reporter, rules: c.Rules}
	var err error
	if d.Catalog, err = catalog.New(command.NewDirectory(v, c.Shards), c.Index, c.Rules, c.Memory, d.report); err != nil {
		return nil, err
	}
	d.matcher = d.Matcher()
	d.tickets = ticket.NewFile(c.Memory, d.OrderRoom())
	d.victims = make([]core.Ref, 0, d.OrderRoom())
	d.tape.books = make([]core.SymbolID, 0, d.SymbolRoom())
	d.board.awaiting = make([]core.SymbolID, 0, d.SymbolRoom())
	d.sessions = newSessions(v)
	d.risk = risk.New(v, d.matcher, guardedBooks{d})
	return d, nil
}

// Join makes a recovered shard live: from now on it shares the firms' limits with the
// other shards through the ledger, and writes its verdicts into the commands.
func (d *Desk) Join(l *risk.Ledger) { d.risk.Join(l, d.Directory.Shards) }

// Commands returns how many commands the shard has ever run.
func (d *Desk) Commands() uint64 { return d.commands }

// NowNanos returns the time of the latest command.
func (d *Desk) NowNanos() int64 { return d.nowNanos }

// sender is where a request came from: its session, and what its command says was decided
// about it elsewhere.
type sender struct {
	*session
	flags command.Flags
	room  uint8 // see command.Command.Room
}

// throttled reports whether the request must be refused if it would add interest.
func (from sender) throttled() bool { return from.flags&command.ThrottleReject != 0 }

// Begin starts a command, which carries the request in, or nil if it is not a request.
// It makes no report. On a live shard it may write a verdict into c. It returns whether
// anything has fallen due that CatchUp must run first.
func (d *Desk) Begin(c command.Command, in request.Request) (behind bool) {
	d.commands++
	d.nowNanos = max(d.nowNanos, c.TimeNanos())
	if ordinal := c.Ordinal(); ordinal != 0 {
		from := &d.sessions[c.Session()]
		// After EndDay, a Disconnect still carries the old day's sequence number.
		if from.Ordinal = ordinal; !d.dayEnded || c.Kind() == command.Message {
			from.Seq = c.Seq()
		}
	}
	if d.risk.Judging() {
		d.judge(c, in)
	}
	if due, timed := d.matcher.NextTimer(); timed && due <= d.nowNanos || d.risk.Stale() || c.HasCreditVerdict() {
		return true
	}
	d.matcher.Advance(d.nowNanos)
	return false
}

// CatchUp runs what comes before a command and is no answer to it: new limits from the
// venue file, auctions whose time is up, and the command's verdict on credit.
func (d *Desk) CatchUp(c command.Command, in request.Request) {
	d.risk.ApplyVenueFile()
	if d.calls != nil {
		d.calls.Advancing(d.nowNanos)
	}
	d.matcher.Advance(d.nowNanos)
	if d.deliver(); c.HasCreditVerdict() {
		d.risk.Obey(c, d.partiesOf(c, in))
	}
}

// Run runs the command that Begin started.
func (d *Desk) Run(c command.Command, in request.Request) {
	if from := (sender{&d.sessions[c.Session()], c.Flags(), c.Room()}); c.Kind() == command.Message {
		d.runRequest(c, from, in)
	} else {
		d.runOwn(c, from, in)
	}
	if c.HasCreditVerdict() {
		d.risk.Forget(d.partiesOf(c, in))
	}
	if d.risk.Judging() {
		d.risk.Settle()
	}
}

// runRequest runs what a client asked for. A nil request asks for nothing.
func (d *Desk) runRequest(c command.Command, from sender, in request.Request) {
	switch in := in.(type) {
	case *request.Order:
		d.order(from, in)
	case *request.Cancel:
		if firm, book, ok := d.resolve(from, &in.Header); ok {
			d.cancel(from, &in.Header, firm, book)
		}
	case *request.Modify:
		d.modify(from, in)
	case *request.BulkQuote:
		d.bulkQuote(from, in)
	case *request.BulkCancel:
		d.bulkCancel(from, in)
	case *request.Cross:
		d.cross(from, in)
	case *request.Strategy:
		d.strategy(from, in)
	case *request.Configure:
		d.configure(from, in)
	case *request.AwayQuote:
		d.sessionInput(from, &in.Header, in)
	case *request.LastSale:
		d.sessionInput(from, &in.Header, in)
	case *request.TradingAction:
		d.sessionInput(from, &in.Header, in)
	case *request.RiskLimit:
		d.riskLimit(c, from, in)
	case *request.RiskAction:
		d.riskAction(c, from, in)
	case *request.Refused:
		for i := range in.Count {
			d.reject(&in.Headers[i], in.Reason)
		}
	}
}

// runOwn runs a command of the venue itself or of its operator.
func (d *Desk) runOwn(c command.Command, from sender, in request.Request) {
	switch payload := c.Payload(); c.Kind() {
	case command.Disconnect:
		d.disconnect(from.session)
	case command.Announce:
		d.announce(from.session)
	case command.Timer:
		d.runTape()
		d.showImbalances()
	case command.Input:
		if market, _, ok := command.ParseInput(payload); ok {
			d.operatorInput(market, in)
		}
	case command.CancelFirm:
		d.cancelFirm(request.NewMPID(string(payload)))
	case command.List:
		d.list(payload)
	case command.EndDay:
		d.endDay()
	case command.StartDay:
		d.startDay()
	case command.Calendar:
		if phase, dueNanos, ok := command.ParseCalendar(payload); ok {
			d.enterPhase(phase, dueNanos)
		}
	}
}

// reject refuses the running request.
func (d *Desk) reject(named *request.Header, why reason.Code) {
	if d.calls != nil {
		d.calls.Rejected(named.ClOrdID, why)
	}
	d.reporter.Rejected(*named, why)
}

// Never is the DueNanos of a shard with nothing due.
const Never = math.MaxInt64

// DueNanos returns when the shard next needs a Timer command.
func (d *Desk) DueNanos() int64 {
	if d.risk.WantsTimer() {
		return 0
	}
	due := int64(Never)
	if len(d.tape.books) > 0 {
		due = d.tape.dueNanos
	}
	if len(d.board.awaiting) > 0 {
		due = min(due, d.board.dueNanos)
	}
	if auctionEnd, ok := d.matcher.NextTimer(); ok {
		due = min(due, auctionEnd)
	}
	return due
}

// newOrderID has the shard in its lowest byte, so that no two shards give the same.
func (d *Desk) newOrderID() uint64 {
	d.orderIDs++
	return d.orderIDs<<8 | uint64(d.Index())
}

// newDealID numbers a trade in a book. From its lowest byte up it is a zero, the shard, the
// market and the TradeID that the feeds give it, so a client can find its fill there.
func (d *Desk) newDealID(book core.SymbolID) uint64 {
	d.tradeIDs++
	return uint64(d.tradeIDs)<<32 | uint64(d.Listings[book].Market.ID())<<16 | uint64(d.Index())<<8
}

// Trades returns how many trades and auctions the shard has ever numbered.
func (d *Desk) Trades() uint32 { return d.tradeIDs }
