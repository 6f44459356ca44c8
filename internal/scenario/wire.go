package scenario

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/daemon"
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/ring"
	"github.com/curb/curb/wire/client"
	"github.com/curb/curb/wire/pillar"
)

// wireTimeout bounds each wait for the server. No check depends on it: a fence
// tells when a session has had all of its replies.
const wireTimeout = 30 * time.Second

// errDisagree marks a mismatch between the matcher and the gateway.
var errDisagree = errors.New("the wire disagrees with the matcher")

// wire plays commands through a server on loopback. The transcript is the
// server's own matcher's, and every session's replies are held against it.
type wire struct {
	*aliases
	server     *daemon.Server
	password   string
	transcript *transcript
	tap        eventTap
	lastID     uint64
	postings   int
	killed     []killed

	// The orders that rest, by the script's key and by the server's.
	byScript, byServer map[core.Key]*placed
	// touched lists the sessions that the current command should reach.
	touched []*wireSession
	// failed is set once a command has; what the sessions get after that is moot.
	failed bool
	// tamper, if set, may change the replies that a session got. Tests use it.
	tamper func([]reply) []reply
}

// eventTap collects the events of the server's one shard, from its thread.
type eventTap struct {
	mu     sync.Mutex
	events []core.Event
	// foreseen is how many of them came at once. An ack can tell of no more.
	foreseen int
}

func (*eventTap) Submitting(*core.Order, core.OrderID) {}

func (t *eventTap) Events(events []core.Event) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if len(t.events) == 0 {
		t.foreseen = len(events)
	}
	t.events = append(t.events, events...)
}

func (t *eventTap) take() (events []core.Event, foreseen int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	events, t.events = t.events, nil
	return events, t.foreseen
}

// playWire plays the script through a server. A server's matcher explains
// nothing, so notes come from a second, direct run, which must give the same events.
func (s *script) playWire(explain bool) error {
	if err := s.play(openWire, false); err != nil || !explain {
		return err
	}
	wired := slices.Clone(s.steps)
	if err := s.play(openDirect, true); err != nil {
		return err
	}
	for i := range s.steps {
		if _, got := s.steps[i].events(); !slices.Equal(got, wired[i].got) {
			return fmt.Errorf("%s:%d: %w:\n%s%s", s.name, wired[i].line, errDisagree,
				appendDiff(nil, "-", got), appendDiff(nil, "+", wired[i].got))
		}
	}
	return nil
}

func openWire(s *script, t *transcript, _ bool) (backend, error) {
	w := &wire{password: rand.Text(), transcript: t, byScript: map[core.Key]*placed{}, byServer: map[core.Key]*placed{}}
	var err error
	if w.aliases, err = newAliases(s, w.password); err != nil {
		return nil, err
	}
	w.server, err = daemon.Start(daemon.Config{
		Venue: w.venue, Idle: ring.Park, Inline: true, LoopsShareCPUs: true, StopTime: true,
		Watch: func(int) shard.Watcher { return &w.tap },
	})
	if err != nil {
		return nil, err
	}
	// An alert reaches a session that has sent nothing, and a new client reads only what follows its login.
	for i, session := range w.sessions {
		if settings := &w.venue.Sessions[i]; err == nil && s.riskCommands > 0 && (settings.Risk || settings.Quotes) {
			err = w.login(session)
		}
	}
	if err == nil {
		err = w.listStrategies()
	}
	if err != nil {
		return nil, errors.Join(err, w.close())
	}
	return w, nil
}

// play has a case for each command, and expect has one for each kind of event.
func (w *wire) play(c command) error {
	switch c := c.(type) {
	case *submit:
		if w.books[c.order.Symbol].legs > 0 && c.order.Type.IsQuote() {
			return w.refuseUnsent(c)
		} else if c.order.Type.IsQuote() {
			return w.quote(c.order)
		}
		return w.order(c.order)
	case cancel:
		return w.cancel(c)
	case replace:
		c.limit = w.orient(c.symbol, c.limit)
		return w.replace(c)
	case awayQuote:
		return w.input(c.symbol, &pillar.AwayQuote{
			SymbolID: symbolID(c.symbol), ClOrdID: w.nextID(),
			BidPrice: shard.WirePrice(c.bid.Price), BidQty: uint32(c.bid.Size),
			OfferPrice: shard.WirePrice(c.offer.Price), OfferQty: uint32(c.offer.Size),
		})
	case lastSale:
		return w.input(c.symbol, &pillar.LastSale{SymbolID: symbolID(c.symbol), ClOrdID: w.nextID(), Price: shard.WirePrice(c.price)})
	case halt:
		return w.act(c.symbol, pillar.ActionHalt)
	case bboQuery:
		return w.queryBook(c.symbol, bboQuery{w.books[c.symbol].served})
	case bookQuery:
		return w.queryBook(c.symbol, bookQuery{w.books[c.symbol].served})
	}
	return w.playDay(c)
}

func (w *wire) queryBook(symbol core.SymbolID, c command) error {
	if w.books[symbol].reversed {
		return errors.New("the server keeps this strategy the other way round: declare it buying its earliest series, or run the file without --wire")
	}
	return w.query(c)
}

func (w *wire) nextID() uint64 {
	w.lastID++
	return w.lastID
}

// query asks the server's matcher, in which c names its symbol.
func (w *wire) query(c command) error {
	t := &transcript{names: make(map[core.Key]string, len(w.byServer)), firms: w.script.firms}
	for key, o := range w.byServer {
		t.names[key] = w.transcript.names[o.terms.Key()]
	}
	ctx, stop := context.WithTimeout(context.Background(), wireTimeout)
	defer stop()
	var failed error
	if err := w.server.InShard(ctx, 0, func(s *shard.State) { failed = c.apply(s.Matcher(), t) }); err != nil {
		return err
	}
	w.transcript.lines = append(w.transcript.lines, t.lines...)
	return failed
}

// exchange sends a request, prints the events that it caused, and checks the
// replies of every session that they concern.
func (w *wire) exchange(r *request, m pillar.Message) (err error) {
	defer func() { w.failed = err != nil }()
	if err := w.ask(r.from, m); err != nil {
		return err
	}
	w.touched = append(w.touched[:0], r.from)
	events, foreseen := w.tap.take()
	if err := w.follow(r, events, foreseen); err != nil {
		return err
	}
	if r.ackLast {
		r.from.want = append(r.from.want[1:], r.from.want[0])
	}
	for _, s := range w.touched[1:] {
		if err := w.ask(s, nil); err != nil {
			return err
		}
	}
	for _, s := range w.touched {
		err = errors.Join(err, w.compare(s))
	}
	return err
}

// ask sends m, if there is one, then a fence, and collects the session's replies
// up to the fence's. A fence is a last sale in no symbol, which changes nothing.
func (w *wire) ask(s *wireSession, m pillar.Message) error {
	err := w.login(s)
	if err == nil && m != nil {
		err = s.client.Send(m)
	}
	if err == nil {
		err = errors.Join(s.client.Send(&pillar.LastSale{}), s.client.Flush())
	}
	for err == nil {
		var next *client.Reply
		var e *client.Event
		if next, err = s.client.Receive(wireTimeout); err != nil {
			break
		}
		if e, err = next.Event(); err == nil && e.Kind == client.KindInputAck && e.SymbolID == 0 {
			return nil
		} else if err == nil && e.Kind == client.KindOther {
			s.got = append(s.got, otherReply(next.Raw))
		} else if err == nil {
			s.got = appendReplies(s.got, e)
		}
	}
	return fmt.Errorf("the session of %s: %w", s.label, err)
}

func (w *wire) login(s *wireSession) (err error) {
	if s.client != nil {
		return nil
	}
	ctx, stop := context.WithTimeout(context.Background(), wireTimeout)
	defer stop()
	s.client, err = client.Dial(ctx, client.Config{
		Addrs: []string{w.server.Addr()}, User: s.user, Password: w.password, MIC: s.market.String(),
		SkipReference: true, ResendBytes: 64 << 10,
	})
	if err == nil {
		err = w.ask(s, nil)
		// The equities gateway starts GT with its reference data.
		s.got = slices.DeleteFunc(s.got, func(r reply) bool { return r == reply{} })
	}
	return err
}

// close looks for replies that no event accounts for.
func (w *wire) close() (err error) {
	for _, s := range w.sessions {
		if s.client != nil && err == nil && !w.failed {
			if err = w.ask(s, nil); err == nil {
				err = w.compare(s)
			}
		}
	}
	if err != nil {
		err = fmt.Errorf("%s: at the end: %w", w.script.name, err)
	}
	for _, s := range w.sessions {
		if s.client != nil {
			err = errors.Join(err, s.client.Close())
		}
	}
	return errors.Join(err, w.server.Stop())
}
