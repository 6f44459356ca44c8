package faultsim

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/curb/curb/core"
	"github.com/curb/curb/internal/assembly"
	"github.com/curb/curb/internal/command"
	"github.com/curb/curb/internal/orders"
	"github.com/curb/curb/internal/shard"
	"github.com/curb/curb/internal/venue"
	"github.com/curb/curb/wire/pillar"
)

// transcript is a command.Output that keeps every reply.
type transcript struct {
	command.Discard
	replies []command.Reply
}

func (t *transcript) Commit(r command.Reply) { t.replies = append(t.replies, slices.Clone(r)) }

// audit replays every command into new shards that never crash, save or load,
// and holds the books and the clients' streams against them.
func (w *world) audit() {
	shards, today := w.config.Shards, int(w.engine.Store.Days())
	states, days := make([]*shard.State, shards), make([][][]command.Command, shards)
	for i := range shards {
		var err error
		states[i], err = shard.New(w.config.Venue, shard.Options{Index: i, Shards: shards})
		check(err)
		if days[i] = byDay(w.archive.commands(i)); len(days[i]) != today+1 {
			fail("shard %d started %d new days, and the streams %d", i, len(days[i])-1, today)
		}
	}
	for day := range today + 1 {
		commands, transcripts := make([][]command.Command, shards), make([]transcript, shards)
		for i, state := range states {
			state.SetOutput(&transcripts[i])
			state.SetWatcher(orders.EventWatcher(w.countEvents))
			commands[i] = days[i][day]
			for _, c := range commands[i] {
				state.Apply(c)
			}
		}
		auditTurns(commands)
		for _, c := range w.clients {
			d := clientDay{append(c.past, c.history)[day], c.id, day == today}
			auditRequests(&d, commands)
			w.auditStream(&d, command.GT, transcripts)
			w.auditStream(&d, command.REF, transcripts)
			w.report.Requests += len(d.requests)
		}
	}
	for i, worker := range w.engine.Workers {
		if !bytes.Equal(states[i].Append(nil), worker.State.Append(nil)) {
			fail("shard %d differs from a replay of its %d commands", i, states[i].Commands())
		}
	}
	w.report.Days = today
	w.auditRisk()
	w.auditLimits()
}

// clientDay is what the auditor knows of one client on one day.
type clientDay struct {
	history
	id venue.SessionID
	// whole is false for an earlier day, whose end may have cut off its last
	// requests and replies.
	whole bool
}

// countEvents adds a shard's events to the report.
func (w *world) countEvents(events []core.Event) {
	for i := range events {
		w.report.Events[events[i].Kind]++
	}
}

// auditRequests checks that each request ran as it was sent, in order, and once
// on each of its shards.
func auditRequests(c *clientDay, commands [][]command.Command) {
	runs, copies := make([]int, len(c.requests)), make([]command.Command, len(c.requests))
	for index := range commands {
		var last uint64
		for _, ran := range commands[index] {
			if ran.Session() != c.id || ran.Kind() != command.Message {
				continue
			}
			seq := ran.Seq()
			if seq <= last || seq > uint64(len(runs)) || !ran.IsFor(index) || !ran.IsAsSent(c.requests[seq-1]) {
				fail("shard %d ran session %d's request %d twice, out of order or changed", index, c.id, seq)
			}
			last, copies[seq-1] = seq, ran
			runs[seq-1]++
		}
	}
	for !c.whole && len(copies) > 0 && copies[len(copies)-1] == nil {
		copies = copies[:len(copies)-1]
	}
	for i, ran := range copies {
		want := 1
		if ran != nil && ran.IsFor(0) && ran.IsFor(1) {
			want = len(commands)
		}
		if runs[i] != want {
			fail("session %d's request %d ran %d times, not %d", c.id, i+1, runs[i], want)
		}
	}
}

// auditTurns checks that all shards ran the commands for every shard in the same order.
func auditTurns(commands [][]command.Command) {
	shared := func(index int) []command.Command {
		return slices.DeleteFunc(slices.Clone(commands[index]), func(c command.Command) bool { return !c.IsForAll() })
	}
	same := func(a, b command.Command) bool { return a.Session() == b.Session() && a.Ordinal() == b.Ordinal() }
	for index := 1; index < len(commands); index++ {
		if !slices.EqualFunc(shared(0), shared(index), same) {
			fail("shards 0 and %d ran the commands for every shard in different orders", index)
		}
	}
}

// auditStream checks that a stream is a merge of each shard's replies to it, with
// one copy of those that every shard gives.
func (w *world) auditStream(c *clientDay, lane command.Lane, transcripts []transcript) {
	queues := make([][]command.Reply, len(transcripts))
	for i := range transcripts {
		for _, r := range transcripts[i].replies {
			if r.Session() == c.id && r.Lane() == lane {
				queues[i] = append(queues[i], r)
			}
		}
	}
	// Two shards can give the same bytes, so follow every way to explain them.
	ways := []merge{{}}
	for n, frame := range c.frames[lane] {
		payload, before := frame[pillar.LenSeqMsg:], ways
		ways = nil
		for _, way := range before {
			for from := range queues {
				if next, ok := way.take(queues, from, payload); ok && !slices.Contains(ways, next) {
					ways = append(ways, next)
				}
			}
		}
		kind := pillar.TypeOf(payload)
		if len(ways) == 0 {
			fail("session %d's message %d of lane %d, of type %#x, is no shard's next reply", c.id, n+1, lane, uint16(kind))
		}
		if w.report.Replies++; kind == pillar.TypeEqExecutionReport || kind == pillar.TypeOptExecutionReport {
			w.report.Fills++
		}
	}
	var whole merge
	for i, q := range queues {
		whole.taken[i] = len(q)
	}
	if c.whole && !slices.ContainsFunc(ways, func(way merge) bool { return way.taken == whole.taken }) {
		fail("session %d got %v of the shards' %v replies on lane %d", c.id, ways[0].taken, whole.taken, lane)
	}
}

// merge is how far a stream has got through each shard's replies.
type merge struct {
	taken [maxThreads]int
	once  uint64
}

// take explains a message as one shard's next reply, if it is that.
func (m merge) take(queues [][]command.Reply, from int, payload []byte) (merge, bool) {
	rest := queues[from][m.taken[from]:]
	if len(rest) == 0 || !bytes.Equal(rest[0].Payload(), payload) {
		return m, false
	}
	m.once = max(m.once, rest[0].Once())
	m.taken[from]++
	for i, q := range queues {
		for m.taken[i] < len(q) && q[m.taken[i]].Once() != 0 && q[m.taken[i]].Once() <= m.once {
			m.taken[i]++
		}
	}
	return m, true
}

// auditRisk checks that the shards of a venue at rest agree on each firm's limits, block and kill switch.
func (w *world) auditRisk() {
	for i, f := range w.engine.Venue().Firms {
		first := w.engine.Workers[0].State.Matcher().Risk(core.FirmID(i + 1))
		for _, worker := range w.engine.Workers[1:] {
			risk := worker.State.Matcher().Risk(core.FirmID(i + 1))
			if risk.Limits != first.Limits || risk.Blocked != first.Blocked || risk.Killed != first.Killed {
				fail("the shards disagree on firm %s: %+v and %+v", f.Name, first, risk)
			}
		}
	}
}

// excess is how far the books are beyond the two rules that span shards.
type excess struct {
	orders map[core.FirmID]int // over the firm's limit of open orders
	twice  map[core.Key]bool   // the ClOrdIDs that are open on two shards
}

// auditLimits checks those two rules. A power loss can keep an unsynced order on one shard and lose the
// fill that made room for it on another. So the start after one may find an excess, which must never grow.
func (w *world) auditLimits() {
	v, now := w.engine.Venue(), excess{map[core.FirmID]int{}, map[core.Key]bool{}}
	open := map[core.Key]core.Resting{}
	eachPart(w.engine, func(index int, part core.Part) {
		key := part.Key()
		if part.Symbol = core.SymbolID(index); orders.IsQuote(key.Owner) {
			key.ID = part.Maker.QuoteID(part.Symbol, part.Side)
		}
		if other, seen := open[key]; !seen {
			open[key] = part.Resting
			now.orders[part.Firm]++
		} else if other.Symbol != part.Symbol {
			if now.twice[key] = true; !w.lostPower && !w.excess.twice[key] {
				fail("session %d has ClOrdID %d open twice", orders.SessionOf(key.Owner), key.ID)
			}
		}
	})
	for i, f := range v.Firms {
		id := core.FirmID(i + 1)
		count := now.orders[id]
		if now.orders[id] = max(count-f.MaxOpenOrders, 0); f.MaxOpenOrders > 0 && !w.lostPower && now.orders[id] > w.excess.orders[id] {
			fail("firm %s has %d open orders, over its limit of %d", f.Name, count, f.MaxOpenOrders)
		}
	}
	w.excess, w.lostPower = now, false
}

// eachPart visits the books in the order of Venue.Symbols, each in priority order.
func eachPart(e *assembly.Engine, visit func(index int, part core.Part)) {
	for index := range e.Venue().Symbols {
		for _, w := range e.Workers {
			symbol, here := w.State.Book(index)
			for side := core.Buy; here && side <= core.Sell; side++ {
				for part := range w.State.Matcher().Book(symbol, side) {
					visit(index, part)
				}
			}
		}
	}
}

// Books describes every queue of a venue whose shards are not running.
func Books(e *assembly.Engine) string {
	var text strings.Builder
	eachPart(e, func(index int, p core.Part) {
		fmt.Fprintf(&text, "%s %v %d@%v %v limit=%v display=%v session=%d firm=%d id=%d\n",
			e.Venue().Symbols[index].Name, p.Side, p.Size, p.Working, p.Type, p.Price, p.Display, orders.SessionOf(p.Owner), p.Firm, p.ID)
	})
	return text.String()
}
