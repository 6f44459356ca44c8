// Package wirecheck plays a scenario through a real gateway, and checks that the
// gateway tells each client exactly what the matcher did. It is the back end of
// "curb run --wire".
//
// It starts a server on loopback, and sends each command as a message of Pillar,
// NYSE's binary order-entry protocol. Pillar's replies leave out much that a
// scenario shows, such as routes and display prices, so the transcript comes from
// watching the server's matcher. From those events the package works out which
// replies each session should get, and fails with scenario.ErrDisagree if it gets
// any others.
//
// The script and the server number orders and symbols differently. A "script key"
// is the key that the parser gave an order, and a "server key" is made from its
// ClOrdID and the session that sent it.
package wirecheck

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/daemon"
	pillarentry "github.com/curb/curb/internal/entry/pillar"
	"github.com/curb/curb/internal/orders"
	"github.com/curb/curb/internal/request"
	"github.com/curb/curb/internal/scenario"
	"github.com/curb/curb/internal/scenario/headroom"
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/ring"
	"github.com/curb/curb/wire/client"
)

// serverTimeout bounds each wait for the server, so that a broken one cannot hang
// the run. No check depends on timing: see roundTrip.
const serverTimeout = 30 * time.Second

// wire is the scenario.Backend that plays commands through a server. It keeps the
// record of open orders that a client would keep, to predict the replies. One
// goroutine at a time may call it.
type wire struct {
	*aliases
	server     *daemon.Server
	password   string
	transcript *scenario.Transcript
	tap        eventTap
	// lastID is the latest ClOrdID or CrossID handed out.
	lastID uint64
	// postings counts the times that an order has come to rest.
	postings int
	// nowNanos is the script's clock. The server's moves by as much, from another start.
	nowNanos int64
	// killed collects the orders that the running kill command has cancelled.
	killed []killedOrder

	// These hold the open orders, by script key and by server key.
	byScript, byServer map[core.Key]*placed
	// touched lists the sessions that should get a reply to the current request.
	// The sender is first.
	touched []*session
	// unverified is set from when a request is sent until its replies have been
	// found right. If a run ends with it set, there is an error to report already,
	// and Close looks for no more.
	unverified bool
	// tamper, if set, may change the replies that a session got. Tests use it.
	tamper func([]reply) []reply
}

// eventTap collects the events of the server's only shard.
// The shard's thread adds them, and the player takes them.
type eventTap struct {
	mu     sync.Mutex
	events []core.Event
	// firstBatch is how many of the events came in the first call of Events. An
	// order's ack is written from that batch, so it cannot reflect later events.
	firstBatch int
	// overflowed is set once a command has caused more than maxEvents.
	overflowed bool
}

// maxEvents is the most events of one command, which are held until its replies have been checked.
// A session gets at most two replies for each, and a few more.
const (
	maxEvents  = 1 << 18
	maxReplies = 4 * maxEvents
)

var errTooManyEvents = cannotSend(fmt.Sprintf("a command with more than %d events", maxEvents))

func (t *eventTap) Events(events []core.Event) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if len(t.events) == 0 {
		t.firstBatch = len(events)
	}
	if t.overflowed = t.overflowed || len(t.events)+len(events) > maxEvents; !t.overflowed {
		t.events = append(t.events, events...)
	}
}

// take returns the events since the last call, and the size of their first batch.
func (t *eventTap) take() (events []core.Event, firstBatch int, err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.overflowed {
		return nil, 0, errTooManyEvents
	}
	events, t.events = t.events, nil
	return events, t.firstBatch, nil
}

// Open is a scenario.Opener. It starts a server on a free loopback port, with the
// firms, symbols and sessions that the script needs.
func Open(s *scenario.Script, t *scenario.Transcript) (scenario.Backend, error) {
	w := &wire{password: rand.Text(), transcript: t, byScript: map[core.Key]*placed{}, byServer: map[core.Key]*placed{}}
	var err error
	if w.aliases, err = newAliases(s, w.password); err != nil {
		return nil, err
	}
	if err := headroom.Need(serverBytes(w.venue)); err != nil {
		return nil, err
	}
	w.server, err = daemon.Start(daemon.Config{
		Venue: w.venue, Idle: ring.Park, Inline: true, LoopsShareCPUs: true, StopTime: true,
		Watch: func(int) orders.Watcher { return orders.EventWatcher(w.tap.Events) },
	})
	if err != nil {
		return nil, err
	}
	// Sessions usually log in when first needed. But a risk alert can reach one that
	// has sent nothing, and a client reads only what follows its login.
	for i, listener := range w.sessions {
		if settings := &w.venue.Sessions[i]; err == nil && s.HasRiskCommands() && (settings.Risk || settings.Quotes) {
			err = w.login(listener)
		}
	}
	if err == nil {
		err = w.listStrategies()
	}
	if err != nil {
		return nil, errors.Join(err, w.Close())
	}
	return w, nil
}

// Play implements scenario.Backend. It handles continuous trading, and passes
// other commands on to playDay and from there to playRisk.
func (w *wire) Play(c scenario.Command) error {
	switch c := c.(type) {
	case *scenario.Submit:
		return w.submit(c)
	case scenario.Cancel:
		return w.cancel(c)
	case scenario.Replace:
		c.Limit = w.orient(c.Symbol, c.Limit)
		return w.replace(c)
	case scenario.AwayQuote:
		in := &request.AwayQuote{Header: w.inputHeader(c.Symbol), Bid: statedLevel(c.Bid), Offer: statedLevel(c.Offer)}
		return w.sendFromFeed(c.Symbol, in.ClOrdID, in)
	case scenario.LastSale:
		in := &request.LastSale{Header: w.inputHeader(c.Symbol), Price: request.PriceOf(c.Price)}
		return w.sendFromFeed(c.Symbol, in.ClOrdID, in)
	case scenario.UseVersion:
		if c.Version != scenario.LatestVersion {
			return fmt.Errorf("version %d of the rules cannot be played over Pillar, since the server runs only version %d: run the file without --wire",
				c.Version, scenario.LatestVersion)
		}
		return nil
	case scenario.Halt:
		return w.tradingAction(c.Symbol, request.Halt)
	case scenario.BBOQuery:
		return w.queryBook(c.Symbol, scenario.BBOQuery{Symbol: w.books[c.Symbol].serverID})
	case scenario.BookQuery:
		return w.queryBook(c.Symbol, scenario.BookQuery{Symbol: w.books[c.Symbol].serverID})
	}
	return w.playDay(c)
}

// IsOpen implements scenario.Backend.
func (w *wire) IsOpen(key core.Key) bool { return w.byScript[key] != nil }

// cannotSend refuses a command for which Pillar has no form, or the player no use of one.
func cannotSend(what string) error {
	return fmt.Errorf("%s cannot be sent over the wire; run the file without --wire", what)
}

// queryBook is query for the commands that show prices and sides, which would come
// out the wrong way round for a reversed strategy.
func (w *wire) queryBook(symbol core.SymbolID, c scenario.Command) error {
	if w.books[symbol].reversed {
		return errors.New("the server keeps this strategy the other way round: declare it buying its earliest series, or run the file without --wire")
	}
	return w.query(c)
}

func (w *wire) nextID() uint64 {
	w.lastID++
	return w.lastID
}

// query answers c from the server's matcher, because Pillar has no queries. c must
// name its symbol by the server's id.
func (w *wire) query(c scenario.Command) error {
	names := make(map[core.Key]string, len(w.byServer))
	for key, o := range w.byServer {
		names[key] = w.script.OrderNames[o.terms.Key()]
	}
	ctx, stop := context.WithTimeout(context.Background(), serverTimeout)
	defer stop()
	var lines []string
	var failed error
	if err := w.server.InShard(ctx, 0, func(s *shard.State) { lines, failed = w.script.Answer(c, s.Matcher(), names) }); err != nil {
		return err
	}
	w.transcript.Lines = append(w.transcript.Lines, lines...)
	return failed
}

// exchange sends a request's message, records the events that it caused, and checks
// the replies of every session that they concern.
func (w *wire) exchange(r *sending, in request.Request) error {
	if err := w.send(r, in); err != nil {
		return err
	}
	return w.checkReplies()
}

// send is the first half of exchange. It sends in, records the events, and works
// out which replies they call for. With a nil in it only picks up the events that
// something else has caused.
func (w *wire) send(r *sending, in request.Request) error {
	w.unverified = true
	failed := w.roundTrip(r.from, in)
	events, firstBatch, err := w.tap.take()
	if err = cmp.Or(err, failed); err != nil {
		return err
	}
	w.touched = append(w.touched[:0], r.from)
	return w.processEvents(r, events, firstBatch)
}

// checkReplies is the second half of exchange. The sender's replies are in
// already, so it collects those of the other sessions and then compares them all.
func (w *wire) checkReplies() (err error) {
	for _, s := range w.touched[1:] {
		if err := w.roundTrip(s, nil); err != nil {
			return err
		}
	}
	for _, s := range w.touched {
		err = errors.Join(err, w.compare(s))
	}
	w.unverified = err != nil
	return err
}

// roundTrip sends in, unless it is nil, and collects all the replies that the
// session has been sent so far.
//
// To know when it has them all without waiting for silence, it follows in with a
// marker: a last sale in no symbol, which changes nothing but is still answered.
// Replies come in order, so the marker's answer is the last.
func (w *wire) roundTrip(s *session, in request.Request) error {
	err := w.login(s)
	if err == nil && in != nil {
		err = s.client.Send(pillarentry.Encode(&venue.Session{User: s.user, Market: s.market}, in))
	}
	if err == nil {
		err = errors.Join(s.client.Send(pillarentry.EncodeInput(&request.LastSale{})), s.client.Flush())
	}
	for err == nil {
		var next *client.Reply
		var e *client.Event
		if next, err = s.client.Receive(serverTimeout); err != nil {
			break
		}
		if e, err = next.Event(); err == nil && e.Kind == client.KindInputAck && e.SymbolID == 0 {
			return nil
		} else if len(s.got) > maxReplies {
			return errTooManyEvents
		} else if err == nil && e.Kind == client.KindOther {
			if !isRiskNews(next.Raw) {
				s.got = append(s.got, otherReply(next.Raw))
			}
		} else if err == nil {
			s.got = appendReplies(s.got, e)
		}
	}
	return fmt.Errorf("the session of %s: %w", s.label, err)
}

// login connects a session, unless it is connected already.
func (w *wire) login(s *session) (err error) {
	if s.client != nil {
		return nil
	}
	if err := headroom.Need(0); err != nil {
		return err
	}
	ctx, stop := context.WithTimeout(context.Background(), serverTimeout)
	defer stop()
	s.client, err = client.Dial(ctx, client.Config{
		Addrs: []string{w.server.Addr()}, User: s.user, Password: w.password, MIC: s.market.String(),
		SkipReference: true, ResendBytes: 64 << 10,
	})
	if err == nil {
		err = w.roundTrip(s, nil)
		// The equities gateway starts its stream of replies with reference data.
		s.got = slices.DeleteFunc(s.got, func(r reply) bool { return r == reply{} })
	}
	return err
}

// Close implements scenario.Backend. Before it stops the server, it checks every
// session for replies that no event accounts for.
func (w *wire) Close() (err error) {
	for _, s := range w.sessions {
		if s.client != nil && err == nil && !w.unverified {
			if err = w.roundTrip(s, nil); err == nil {
				err = w.compare(s)
			}
		}
	}
	if err != nil {
		err = fmt.Errorf("%s: at the end: %w", w.script.Name, err)
	}
	for _, s := range w.sessions {
		if s.client != nil {
			err = errors.Join(err, s.client.Close())
		}
	}
	return errors.Join(err, w.server.Stop())
}

// inputHeader returns that of a new request of the feed role.
func (w *wire) inputHeader(symbol core.SymbolID) request.Header {
	return request.Header{SymbolID: w.books[symbol].id, ClOrdID: w.nextID()}
}

func statedLevel(l core.Level) request.Level {
	return request.Level{Price: request.PriceOf(l.Price), Size: core.Quantity(l.Size)}
}
